//! Lists the ways in which two instances can *flip*: the earlier order runs one first, and the later
//! order the other.
//!
//! An order runs `x` before `y` if they are in the same iteration of some loops around both and `x`
//! is in an earlier iteration of the next, or if they share all iterations and `x` is written first.

use super::Checker;
use super::control::Trend;
use super::instance::Instance;
use super::nest::{Cut, Kind};
use super::plan::Variable;
use crate::symbolic::term::Term;

/// One way to flip. Its facts may say less than is true, which only makes commuting harder to show.
pub(super) struct Flip {
    pub(super) facts: Vec<Term>,
    /// Of how many loops of the earlier order the instances share an iteration.
    pub(super) shared_depth: usize,
}

impl Flip {
    /// Whether both instances use the same copy of `variable`.
    pub(super) fn shares(&self, variable: &Variable) -> bool {
        variable.private.is_none_or(|[depth, _]| depth <= self.shared_depth)
    }
}

/// What follows for the axes of two instances from their iterations of a loop around both.
#[derive(Default, PartialEq)]
struct Comparison {
    same: Vec<Term>,
    /// If the first instance, or the second, is in an earlier iteration.
    ahead: [Vec<Term>; 2],
}

impl Checker<'_> {
    /// The ways in which the earlier order runs the first of `pair` first, and the later does not.
    /// `None` if the same loops lie around both in both orders, so that nothing has moved.
    pub(super) fn flips(&mut self, pair: [&Instance; 2]) -> Option<Vec<Flip>> {
        let [earlier, later] = [0, 1].map(|version| self.compare(version, pair));
        // A loop with no facts for `same` is known only in part, so two such comparisons can be equal
        // although the loops order the instances differently.
        let tells_all = earlier.0.iter().all(|it| !it.same.is_empty());
        if tells_all && earlier == later {
            return None;
        }
        let mut flips = Vec::new();
        for (shared_depth, forth) in ways(&earlier, 0) {
            for (_, back) in ways(&later, 1) {
                let mut facts = forth.clone();
                let is_possible = back.into_iter().all(|fact| {
                    let is_excluded = self.solver.excludes(&facts, fact);
                    facts.extend((!facts.contains(&fact)).then_some(fact));
                    !is_excluded
                });
                flips.extend(is_possible.then_some(Flip { facts, shared_depth }));
            }
        }
        Some(flips)
    }

    /// A comparison for each loop around both, and which statement is written first, if they differ.
    fn compare(
        &mut self,
        version: usize,
        pair: [&Instance; 2],
    ) -> (Vec<Comparison>, Option<usize>) {
        let order = &self.region.orders[version];
        let places = pair.map(|it| order.find(it.statement).map(|(place, _)| place));
        let mut comparisons = Vec::new();
        while let [Some(x), Some(y)] =
            pair.map(|it| self.nests[it.statement][version].get(comparisons.len()))
            && x.number == y.number
        {
            let cuts = [*x, *y];
            comparisons.push(self.comparison(cuts, pair).unwrap_or_default());
        }
        (comparisons, (places[0] != places[1]).then_some(usize::from(places[1] < places[0])))
    }

    fn comparison(&mut self, cuts: [Cut; 2], pair: [&Instance; 2]) -> Option<Comparison> {
        let [x, y] = [0, 1].map(|at| pair[at].axes[cuts[at].axis]);
        let trend = |descends| if descends { Trend::Falls } else { Trend::Rises };
        let (solver, first_local) = (&mut self.solver, self.first_local);
        let mut found = Comparison::default();
        // Each entry is two values that a trend orders as the iterations of `pair` are ordered.
        let mut ordered = Vec::new();
        match cuts.map(|cut| cut.kind) {
            [kind @ Kind::Parts(_, descends), other] if kind == other => {
                ordered.push((trend(descends), [x, y]));
            }
            [Kind::Points(p, p_descends), Kind::Points(q, q_descends)] => {
                // In each iteration `p = sign * q + shift`, which turns a value of either axis into
                // the value that the other has in the same iteration.
                let sign = if p_descends == q_descends { 1 } else { -1 };
                let [q, signed_y] = [q, y].map(|it| solver.terms.scale(it, sign));
                let (shift, terms) = (solver.minus(p, q), &mut solver.terms);
                (!terms.has_symbol_from(shift, first_local)).then_some(())?;
                let (y_as_x, shifted_x) = (terms.add(signed_y, shift), terms.sub(x, shift));
                let x_as_y = terms.scale(shifted_x, sign);
                found.same.push(terms.same(x, y_as_x));
                ordered
                    .extend([(trend(p_descends), [x, y_as_x]), (trend(q_descends), [x_as_y, y])]);
            }
            [Kind::Sequence(step), Kind::Sequence(_)] => {
                let ranks = [0, 1].map(|at| pair[at].ranks[cuts[at].axis]);
                found.same.extend([solver.terms.same(ranks[0], ranks[1]), solver.terms.same(x, y)]);
                ordered.push((Trend::Rises, ranks));
                ordered.extend(cuts[0].trend.map(|trend| (trend, [x, y])));
                if let Some(step) = step.filter(|_| cuts[0].trend.is_none() && self.ends) {
                    // The loop ends because it sweeps a region, which is too small for the distance
                    // between two values of its counter to wrap around.
                    let distance = solver.terms.sub(y, x);
                    ordered.push((trend(step < 0), [Term::ZERO, distance]));
                }
            }
            _ => return None,
        }
        for (trend, [x, y]) in ordered {
            found.ahead[0].push(trend.precedes(solver, x, y));
            found.ahead[1].push(trend.precedes(solver, y, x));
        }
        found.ahead.iter_mut().for_each(Vec::dedup);
        Some(found)
    }
}

/// The ways in which an order runs the instance `first` before the other, each with how many
/// iterations they share.
fn ways(
    (levels, written_first): &(Vec<Comparison>, Option<usize>),
    first: usize,
) -> Vec<(usize, Vec<Term>)> {
    let (mut same, mut ways) = (Vec::new(), Vec::new());
    for (depth, level) in levels.iter().enumerate() {
        ways.push((depth, [&same[..], &level.ahead[first]].concat()));
        same.extend(&level.same);
    }
    ways.extend((*written_first == Some(first)).then_some((levels.len(), same)));
    ways
}
