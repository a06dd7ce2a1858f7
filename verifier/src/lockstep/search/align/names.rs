//! What the names of conditions and loops say about which branches belong together. Passes keep
//! most names, so a branch whose name only one side has was probably added or removed.

use super::{Move, SHORT_LOOKAHEAD};
use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::Case;
use crate::lockstep::search::survey::condition_name;

impl Search<'_> {
    /// The move for a decided, one-sided branch. If it tests a loop and the other side is in one at
    /// least as deep, they are probably the same loop. That needs a node, which [`Move::Alone`]
    /// allows, or it would be unrolled.
    pub(super) fn pass_one_sided(&self, case: &Case, side: Side) -> Move {
        let depth = |side: Side| self.survey(side).depth(case.pc(side));
        let is_same_loop = self.leaves_loop(case, side) && depth(side.other()) >= depth(side);
        if is_same_loop { Move::Alone(side) } else { Move::Decided(side) }
    }

    /// Whether both sides are at the tests of loops, but the labels show that the loop of `side`
    /// has no counterpart. The tests may still look alike, as two loops over `0..n` do.
    pub(super) fn tests_unmatched_loop(&self, case: &Case, side: Side) -> bool {
        let (mine, theirs) = (self.survey(side), self.survey(side.other()));
        self.strategy.aligns_by_structure
            && !self.is_one_sided(case, side)
            && mine.is_loop_test(case.pc(side))
            && theirs.is_loop_test(case.pc(side.other()))
            && mine.is_unmatched_loop(case.pc(side), theirs, case.pc(side.other()))
    }

    /// Whether `side` is at a branch on a name that the other never branches on.
    pub(super) fn is_one_sided(&self, case: &Case, side: Side) -> bool {
        let other = self.survey(side.other());
        self.condition_name(case, side).is_some_and(|name| !other.branches_on(name))
    }

    /// The only side whose branch is one-sided, if the other should wait for it to be taken.
    pub(super) fn side_with_extra_branch(&mut self, case: &Case) -> Option<Side> {
        let side = match Side::BOTH.map(|side| self.is_one_sided(case, side)) {
            [true, false] => Side::Before,
            [false, true] => Side::After,
            _ => return None,
        };
        // The other side does not wait at a bottom test, since loops are matched at their tops.
        let other = side.other();
        let is_at_bottom =
            self.survey(other).is_bottom_test(case.pc(other)) && self.leaves_loop(case, side);
        let may_wait =
            self.strategy.keeps_relations && self.strategy.aligns_by_structure && !is_at_bottom;
        // Nor does it wait if it is only behind, and will come to the same test under another name.
        (may_wait && self.lag(case, other, SHORT_LOOKAHEAD).is_none()).then_some(side)
    }

    pub(super) fn condition_name(&self, case: &Case, side: Side) -> Option<&str> {
        condition_name(&self.pair.code[side.index()], case.pc(side))
    }
}
