//! Shows that two instances commute although they share something, by running them in both orders.
//! That is how sums, products and maxima of integers commute, and why sums of floats do not.

use super::Checker;
use super::expr::Scope;
use super::flips::Flip;
use super::instance::Instance;
use super::run::{Access, Path, Place};
use crate::symbolic::code::Pc;
use crate::symbolic::term::Term;

/// How many paths one order may have. Each is compared with each of the other order.
const MAX_PATHS: usize = 16;
/// How many pairs of pointers are tried both equal and different.
const MAX_ALIASES: usize = 4;

/// A way through both instances.
struct Outcome {
    path: Path,
    /// What each instance left in the private variables that it does not share with the other.
    copies: [Vec<Option<Term>>; 2],
    /// How many of the accesses were made by the instance that ran first.
    first_accesses: usize,
}

impl Checker<'_> {
    /// Whether, from any state in which `premises` hold and the pair does not fail, it does not
    /// fail in the other order, and prints and leaves the same. The instructions in `apart` are
    /// known to use different cells.
    pub(super) fn both_orders_agree(
        &mut self,
        pair: [&Instance; 2],
        flip: &Flip,
        premises: &[Term],
        apart: &[[Pc; 2]],
    ) -> bool {
        let (region, start) = (self.region, self.unknown_state());
        let copies = [(); 2].map(|()| {
            let unshared = region.variables.iter().filter(|it| !flip.shares(it));
            unshared.map(|it| (it.register, self.solver.fresh("?", it.sort))).collect::<Scope>()
        });
        let orders = [[0, 1], [1, 0]].map(|order| self.outcomes(&start, pair, &copies, order));
        let [Some(earlier), Some(later)] = orders else { return false };
        earlier.iter().all(|old| {
            let mut known = premises.to_vec();
            let open = self.aliases(old, apart, &mut known);
            open.len() <= MAX_ALIASES
                && (0..1 << open.len()).all(|choice: usize| {
                    let terms = &mut self.solver.terms;
                    let case = open
                        .iter()
                        .enumerate()
                        .map(|(at, &it)| terms.is(it, choice >> at & 1 == 1));
                    let case: Vec<Term> = case.collect();
                    later.iter().all(|new| {
                        self.agree(
                            &known,
                            &[&case[..], &old.path.conditions, &new.path.conditions].concat(),
                            flip,
                            [old, new],
                        )
                    })
                })
        })
    }

    /// The ways from `start` through `pair`, in this order.
    fn outcomes(
        &mut self,
        start: &Path,
        pair: [&Instance; 2],
        copies: &[Scope; 2],
        order: [usize; 2],
    ) -> Option<Vec<Outcome>> {
        let mut outcomes =
            vec![Outcome { path: start.clone(), copies: Default::default(), first_accesses: 0 }];
        for at in order {
            let instance = Some(pair[at]).filter(|it| it.is_exact)?;
            let statement = &self.region.statements[instance.statement];
            for Outcome { mut path, copies: left, .. } in std::mem::take(&mut outcomes) {
                let first_accesses = path.accesses.len();
                path.assign(&self.scope(statement, &instance.axes));
                path.assign(&copies[at]);
                let paths = path.run(&mut self.solver, &self.pair.callees, &statement.body)?;
                paths.cycles.is_empty().then_some(())?;
                for path in paths.ended {
                    let own = self
                        .region
                        .variables
                        .iter()
                        .filter(|it| copies[at].contains_key(&it.register));
                    let mut copies = left.clone();
                    copies[at] = own.map(|it| path.value(it.register)).collect();
                    outcomes.push(Outcome { path, copies, first_accesses });
                }
                (outcomes.len() <= MAX_PATHS).then_some(())?;
            }
        }
        Some(outcomes)
    }

    /// For each cell that one instance writes and each that the other uses, the condition that they
    /// are the same. It is returned if it is open, and otherwise added to what is `known`.
    fn aliases(
        &mut self,
        outcome: &Outcome,
        apart: &[[Pc; 2]],
        known: &mut Vec<Term>,
    ) -> Vec<Term> {
        let (first, second) = outcome.path.accesses.split_at(outcome.first_accesses);
        let pairs = first.iter().flat_map(|x| second.iter().map(move |y| (x, y)));
        let mut open = Vec::new();
        for (x, y) in pairs.filter(|(x, y): &(&Access, &Access)| x.writes || y.writes) {
            let (Place::Cell(p), Place::Cell(q)) = (x.place, y.place) else { continue };
            let same = self.solver.terms.same_cell(p, q);
            if apart.contains(&[x.pc, y.pc]) {
                known.push(self.solver.terms.not(same));
            } else {
                open.push(same);
            }
        }
        let mut distinct = Vec::new();
        for same in open {
            let same = self.solver.simplify(known, same);
            if !distinct.contains(&same) && !self.solver.follows(known, same) {
                distinct.push(same);
            }
        }
        distinct
    }

    /// Whether the second outcome does what the first does, wherever `known` and `case` hold.
    fn agree(
        &mut self,
        known: &[Term],
        case: &[Term],
        flip: &Flip,
        outcomes: [&Outcome; 2],
    ) -> bool {
        let mut known = known.to_vec();
        for &fact in case {
            if self.solver.excludes(&known, fact) {
                return true;
            }
            known.push(fact);
        }
        // The solver restates each fact by those before it, so these come after the aliases.
        known.extend(&outcomes[0].path.needs);
        let variables = self.region.variables.iter().filter(|it| flip.shares(it));
        let registers: Vec<_> =
            variables.map(|it| it.register).chain(self.region.outputs.clone()).collect();
        let [old, new] = outcomes.map(|Outcome { path, copies, .. }| {
            let heap = [path.thread.shape, path.thread.cells];
            let printed =
                path.printed.iter().flat_map(|line| line.iter().map(|&it| Some(it)).chain([None]));
            let held = registers.iter().map(|&register| path.value(register));
            held.chain(copies.concat()).chain(heap.map(Some)).chain(printed).collect::<Vec<_>>()
        });
        let (terms, mut claims) = (&mut self.solver.terms, outcomes[1].path.needs.clone());
        for pair in old.iter().zip(&new) {
            match pair {
                (&Some(x), &Some(y)) if terms.sort(x) == terms.sort(y) => {
                    claims.push(terms.same(x, y))
                }
                (None, None) => {}
                _ => return false,
            }
        }
        old.len() == new.len() && self.solver.all_follow(&known, &claims)
    }
}
