//! What can be shown of one loop from its counter alone: that it ends, and which values it covers.

use super::solver::Solver;
use crate::symbolic::term::{Sort, Term};

/// `for counter = first; test; counter = next`, where `test` and `next` speak of the symbol `counter`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Control {
    pub(crate) counter: Term,
    pub(crate) first: Term,
    pub(crate) test: Term,
    pub(crate) next: Term,
}

/// How the counter moves, if it never wraps around. Then the loop ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trend {
    Rises,
    Falls,
}

/// The claim that the iterations of a loop cut an interval into consecutive parts.
pub(crate) struct Partition {
    pub(crate) whole: [Term; 2],
    /// Whether the parts may reach past each end of the whole.
    pub(crate) clipped: [bool; 2],
    /// The part of one iteration, in terms of the counter.
    pub(crate) part: [Term; 2],
    pub(crate) descends: bool,
}

impl Control {
    /// What each iteration adds to the counter, if that is a constant.
    pub(crate) fn step(&self, solver: &mut Solver) -> Option<i64> {
        (solver.terms.sort(self.counter) == Sort::INT).then_some(())?;
        let step = solver.minus(self.next, self.counter);
        solver.terms.as_int(step)
    }

    /// By induction: a counter that has not gone back past its first value moves on further.
    pub(crate) fn trend(&self, solver: &mut Solver, outside: &[Term]) -> Option<Trend> {
        (solver.terms.sort(self.counter) == Sort::INT).then_some(())?;
        [Trend::Rises, Trend::Falls].into_iter().find(|&trend| {
            let moves_on = trend.precedes(solver, self.counter, self.next);
            let has_gone_back = trend.precedes(solver, self.counter, self.first);
            let premises = [outside, &[self.test, solver.terms.not(has_gone_back)]].concat();
            solver.follows(&premises, moves_on)
        })
    }

    /// What holds of the counter in every iteration, given the loop's trend.
    pub(crate) fn facts(
        &self,
        solver: &mut Solver,
        outside: &[Term],
        trend: Option<Trend>,
    ) -> Vec<Term> {
        let Some(trend) = trend else { return vec![self.test] };
        let has_gone_back = trend.precedes(solver, self.counter, self.first);
        let mut facts = vec![self.test, solver.terms.not(has_gone_back)];
        // A rising counter that starts at 0 or above has moved by at most the greatest integer.
        let is_natural = solver.terms.at_most(Term::ZERO, self.first);
        if let (Trend::Rises, Some(step @ 2..)) = (trend, self.step(solver))
            && solver.follows(outside, is_natural)
        {
            let (count, limit) =
                (solver.fresh("count", Sort::INT), solver.terms.int(i64::MAX / step + 1));
            let moved = solver.terms.scale(count, step);
            let reached = solver.terms.add(self.first, moved);
            facts.extend(solver.within(count, [Term::ZERO, limit]));
            facts.push(solver.terms.same(self.counter, reached));
        }
        facts
    }

    /// Whether `claim` holds of a loop that ends. `outside` is known where the loop starts, and
    /// `inside` in each iteration.
    ///
    /// The first part starts at one end of the whole, each starts where the last stopped, and the
    /// loop stops at the other end.
    pub(crate) fn partitions(
        &self,
        solver: &mut Solver,
        [outside, inside]: [&[Term]; 2],
        claim: &Partition,
    ) -> Option<()> {
        let Partition { whole, clipped, part, descends } = *claim;
        let (start, stop) = if descends { (1, 0) } else { (0, 1) };
        let reaches = |solver: &mut Solver, end: usize, value: Term| match (clipped[end], end) {
            (false, _) => solver.terms.same(value, whole[end]),
            (true, 0) => solver.terms.at_most(value, whole[end]),
            (true, _) => solver.terms.at_most(whole[end], value),
        };
        let at = |solver: &mut Solver, term, value| solver.replace(term, self.counter, value);
        let [runs, goes_on] = [self.first, self.next].map(|value| at(solver, self.test, value));
        let [first, next] = [self.first, self.next].map(|value| at(solver, part[start], value));
        let (runs, goes_on) = (runs?, goes_on?);
        let claims = [
            (outside, solver.terms.not(runs), solver.terms.at_most(whole[1], whole[0])),
            (outside, runs, reaches(solver, start, first?)),
            (inside, Term::TRUE, solver.terms.at_most(part[0], part[1])),
            (inside, goes_on, solver.terms.same(next?, part[stop])),
            (inside, solver.terms.not(goes_on), reaches(solver, stop, part[stop])),
        ];
        let holds = |(known, case, goal): (&[Term], Term, Term)| {
            solver.excludes(known, case)
                || solver.all_follow_exactly(&[known, &[case]].concat(), &[goal])
        };
        claims.into_iter().all(holds).then_some(())
    }
}

impl Trend {
    /// That a counter with this trend takes the value `x` before `y`, if it takes both.
    pub(crate) fn precedes(self, solver: &mut Solver, x: Term, y: Term) -> Term {
        match self {
            Trend::Rises => solver.terms.less(x, y),
            Trend::Falls => solver.terms.less(y, x),
        }
    }
}
