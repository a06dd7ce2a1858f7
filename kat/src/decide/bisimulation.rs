//! Explores pairs of states breadth first, until they form a bisimulation or two of them differ.
//!
//! Each pair carries the atoms in which it can be entered, since hypotheses let one atom say
//! something about the next. A pair that is entered in every possible atom joins two classes of a
//! union-find, and pairs within one class are skipped.

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, Move};
use super::regions::partition;
use super::trace::{Arrival, Difference, trace};
use crate::atoms::{Atoms, Set};
use crate::limits::{Bounded, Limit};
use crate::{Action, Equation, Expr, Relation, Side};

pub(crate) type Pair = (Expr, Expr);

/// Pairs that have the same runs from the given atoms, or a run that tells the sides apart.
pub(crate) type Outcome = Result<Vec<(Pair, Set)>, Difference>;

pub(crate) fn explore<A: Atoms>(automaton: &mut Automaton<A>, goal: Equation) -> Bounded<Outcome> {
    let Equation { left, relation, right } = goal;
    let start = match relation {
        Relation::Equal => (left, right),
        Relation::AtMost => (automaton.arena.sum(left, right), right),
        Relation::AtLeast => (left, automaton.arena.sum(left, right)),
    };
    let possible = automaton.atoms.possible();
    let (visits, arrivals, partial, parents) = Default::default();
    let mut search = Search { automaton, visits, arrivals, partial, parents, next_layer: 0 };
    if start.0 != start.1 {
        search.enter(start, possible)?;
    }
    search.run()
}

struct Search<'s, 'a, A> {
    automaton: &'s mut Automaton<'a, A>,
    /// The queue. A pair recurs if a longer run enters it in new atoms.
    visits: Vec<(Pair, Set)>,
    /// Where the visits begin that are one action further away than the current one.
    next_layer: usize,
    arrivals: Vec<Arrival>,
    /// For a pair not yet entered in every atom: the atoms so far, and its latest visit.
    partial: FxHashMap<Pair, (Set, usize)>,
    /// The union-find. A state with no entry is a root.
    parents: FxHashMap<Expr, Expr>,
}

impl<A: Atoms> Search<'_, '_, A> {
    fn run(mut self) -> Bounded<Outcome> {
        let (mut left_moves, mut right_moves) = (Vec::new(), Vec::new());
        let mut visit = 0;
        while let Some(&(pair, atoms)) = self.visits.get(visit) {
            if visit == self.next_layer {
                self.next_layer = self.visits.len();
            }
            if let Some((side, last)) = self.disagreement(pair, atoms)? {
                let atoms = &mut self.automaton.atoms;
                return Ok(Err(trace(atoms, &self.arrivals, visit, last, side)?));
            }
            self.automaton.moves(pair.0, &mut left_moves)?;
            self.automaton.moves(pair.1, &mut right_moves)?;
            let mut sides = [&left_moves[..], &right_moves[..]];
            while let Some(action) = sides.iter().filter_map(|s| Some(s.first()?.action)).min() {
                let moves = sides.each_mut().map(|side| {
                    let count = side.iter().take_while(|step| step.action == action).count();
                    side.split_off(..count).unwrap_or_default()
                });
                self.follow(visit, action, moves)?;
            }
            visit += 1;
        }
        Ok(Ok(self.visits))
    }

    /// A side that can finish where the other cannot, and the atoms in which it can.
    fn disagreement(&mut self, (left, right): Pair, atoms: Set) -> Bounded<Option<(Side, Set)>> {
        let (left, right) = (self.automaton.accepting(left)?, self.automaton.accepting(right)?);
        if left == right {
            return Ok(None);
        }
        for (side, own, other) in [(Side::Left, left, right), (Side::Right, right, left)] {
            let alone = self.automaton.atoms.and(own, !other)?;
            let alone = self.automaton.atoms.meet(alone, atoms)?;
            if alone != Set::EMPTY {
                return Ok(Some((side, alone)));
            }
        }
        Ok(None)
    }

    /// Takes `action` from the pair of `visit`, by the `moves` of each side.
    fn follow(&mut self, visit: usize, action: Action, moves: [&[Move]; 2]) -> Bounded<()> {
        match moves {
            [[x], [y]] if x.atoms == y.atoms => {
                self.step(visit, x.atoms, action, (x.target, y.target))
            }
            // A sum is 0 when each of its terms is, so there is no need for subsets.
            [lone, []] => lone
                .iter()
                .try_for_each(|x| self.step(visit, x.atoms, action, (x.target, Expr::ZERO))),
            [[], lone] => lone
                .iter()
                .try_for_each(|y| self.step(visit, y.atoms, action, (Expr::ZERO, y.target))),
            _ => {
                for region in partition(self.automaton, self.visits[visit].1, moves)? {
                    for pair in region.pairs(self.automaton)? {
                        self.step(visit, region.atoms, action, pair)?;
                    }
                }
                Ok(())
            }
        }
    }

    /// Follows `action` to `pair`, from those atoms of visit `source` that are `enabled`.
    fn step(&mut self, source: usize, enabled: Set, action: Action, pair: Pair) -> Bounded<()> {
        if self.root(pair.0) == self.root(pair.1) {
            return Ok(());
        }
        let from = self.automaton.atoms.meet(self.visits[source].1, enabled)?;
        if from == Set::EMPTY {
            return Ok(());
        }
        let atoms = self.automaton.atoms.after(from, action)?;
        if let Some((target, reached)) = self.enter(pair, atoms)? {
            self.automaton.budget.keep(2 * size_of::<Arrival>())?;
            self.arrivals.push(Arrival { source, from, action, target, reached });
        }
        Ok(())
    }

    /// Queues `pair` for those of `atoms` that are new to it, and returns its visit and them.
    fn enter(&mut self, pair: Pair, atoms: Set) -> Bounded<Option<(usize, Set)>> {
        let algebra = &mut self.automaton.atoms;
        let (known, latest) = self.partial.get(&pair).copied().unzip();
        let known = known.unwrap_or(Set::EMPTY);
        let (new, all) = (algebra.and(atoms, !known)?, algebra.or(atoms, known)?);
        if new == Set::EMPTY {
            return Ok(None);
        }
        let visit = latest.filter(|&visit| visit >= self.next_layer).unwrap_or(self.visits.len());
        match self.visits.get_mut(visit) {
            Some((_, queued)) => *queued = algebra.or(*queued, new)?,
            None if visit >= self.automaton.budget.limits.states => return Err(Limit::States),
            None => self.visits.push((pair, new)),
        }
        if all == algebra.possible() {
            self.unite(pair);
        } else {
            self.partial.insert(pair, (all, visit));
        }
        Ok(Some((visit, new)))
    }

    fn unite(&mut self, (left, right): Pair) {
        let (left, right) = (self.root(left), self.root(right));
        if left != right {
            self.parents.insert(left.max(right), left.min(right));
        }
    }

    fn root(&mut self, mut state: Expr) -> Expr {
        while let Some(&parent) = self.parents.get(&state) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(state, grandparent);
            state = grandparent;
        }
        state
    }
}
