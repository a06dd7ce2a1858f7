//! Runs one side ahead on a copy of the case, to see whether it comes to where the other is.

use std::collections::VecDeque;

use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::{Case, Stop};
use crate::symbolic::term::Term;

/// How many branches a side looks ahead, on all its ways together.
const LOOKAHEAD: usize = 24;
/// For how many of those it asks the solver.
const SOLVER_LOOKAHEAD: usize = 3;

impl Search<'_> {
    /// How many decided branches `side` must pass to compare what the other side just did, or
    /// failing that, to compute what it did.
    pub(super) fn steps_behind(&mut self, case: &Case, side: Side, limit: usize) -> Option<usize> {
        let wanted = self.compared(case, side.other())?;
        let (mut ahead, mut closer) = (case.clone(), None);
        for steps in 0..limit {
            let Ok(condition) = ahead.path.condition(&mut self.terms, self.pair, side) else {
                break;
            };
            let Some(outcome) = self.decide(&mut ahead.path, condition) else { break };
            if self.follow(&mut ahead, side, outcome).is_err() {
                break;
            }
            let Ok(stop) = self.run(&mut ahead, side, &mut Vec::new()) else { break };
            if self.compared(&ahead, side) == Some(wanted) {
                return Some(steps);
            }
            if ahead.trail(side).is_following {
                closer.get_or_insert(limit + steps);
            }
            if stop != Stop::Branch {
                break;
            }
        }
        closer
    }

    /// How soon and how surely `side` alone comes to a branch on `wanted`, or decides it.
    pub(super) fn chance(&mut self, case: &Case, side: Side, wanted: Term) -> u64 {
        let mut pending = VecDeque::from([(case.clone(), 1_u64 << 60)]);
        let mut chance = 0;
        for turn in 0..LOOKAHEAD {
            let Some((mut here, share)) = pending.pop_front() else { break };
            let Ok(condition) = here.path.condition(&mut self.terms, self.pair, side) else {
                continue;
            };
            let [x, y] =
                [condition, wanted].map(|term| here.path.facts.simplify(&mut self.terms, term));
            if self.terms.polarity(x).0 == self.terms.polarity(y).0 {
                chance += share;
                continue;
            }
            let known = here.path.facts.lookup(&self.terms, x);
            let share = if known.is_some() { share } else { share / 2 };
            for outcome in [true, false].into_iter().filter(|&it| known != Some(!it)) {
                let mut ahead = here.clone();
                if self.follow(&mut ahead, side, outcome).is_err() {
                    continue;
                }
                if turn < SOLVER_LOOKAHEAD
                    && known.is_none()
                    && self.decide(&mut ahead.path, wanted).is_some()
                {
                    chance += share;
                } else if matches!(self.run(&mut ahead, side, &mut Vec::new()), Ok(Stop::Branch)) {
                    pending.push_back((ahead, share - share / 8));
                }
            }
        }
        chance
    }
}
