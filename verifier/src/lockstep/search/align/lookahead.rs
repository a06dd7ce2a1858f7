//! Runs one side ahead on a copy of the case, to see whether it comes to where the other is.

use std::collections::VecDeque;

use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::{Case, Stop};
use crate::symbolic::term::Term;

/// How many branches a side looks ahead, on all its ways together. Each copies the case.
const MAX_BRANCHES: usize = 24;
/// The solver is asked at only this many of those, the first, as it costs far more than a copy.
const MAX_SOLVED_BRANCHES: usize = 3;
/// A probability of one, in fixed point, with room to be halved at every branch.
const CERTAIN: u64 = 1 << 60;
/// A way loses one part in this many of its weight at each branch, so that sooner counts for more.
const DISCOUNT: u64 = 8;

impl Search<'_> {
    /// How far `side` is behind: how many decided branches it must pass, after the one that it is
    /// at, to make the comparison that the other side is at. If it only comes to compute some value
    /// that the other has, which is weaker evidence, `limit` is added. `None` if it does neither
    /// within `limit` branches.
    pub(super) fn lag(&mut self, case: &Case, side: Side, limit: usize) -> Option<usize> {
        let wanted = self.compared(case, side.other())?;
        let (mut ahead, mut weaker_match) = (case.clone(), None);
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
            if ahead.progress(side).is_catching_up {
                weaker_match.get_or_insert(limit + steps);
            }
            if stop != Stop::Branch {
                break;
            }
        }
        weaker_match
    }

    /// The probability that `side`, tossing a coin at each open branch, soon comes to a branch on
    /// `wanted` or learns its value. It is a share of [`CERTAIN`], less the [`DISCOUNT`].
    pub(super) fn chance_of_reaching(&mut self, case: &Case, side: Side, wanted: Term) -> u64 {
        let mut pending = VecDeque::from([(case.clone(), CERTAIN)]);
        let mut chance = 0;
        for turn in 0..MAX_BRANCHES {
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
                if turn < MAX_SOLVED_BRANCHES
                    && known.is_none()
                    && self.decide(&mut ahead.path, wanted).is_some()
                {
                    chance += share;
                } else if matches!(self.run(&mut ahead, side, &mut Vec::new()), Ok(Stop::Branch)) {
                    pending.push_back((ahead, share - share / DISCOUNT));
                }
            }
        }
        chance
    }
}
