//! What the names of conditions and loops say about which branches belong together. Passes keep
//! most names, so a branch whose name only one side has was probably added or removed.

use super::{Mover, SOLVED_LOOKAHEAD};
use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::Case;
use crate::lockstep::search::survey::condition_name;

impl Search<'_> {
    /// The test of a loop that the other side goes round too needs a node, though it is decided.
    pub(super) fn pass_extra(&self, case: &Case, side: Side) -> Mover {
        let depth = |side: Side| self.survey(side).depth(case.pc(side));
        let is_paired = self.leaves_loop(case, side) && depth(side.other()) >= depth(side);
        if is_paired { Mover::One(side) } else { Mover::Decided(side) }
    }

    /// Whether both are at the tests of loops, and that of `side` is gone from the other side.
    pub(super) fn is_in_lost_loop(&self, case: &Case, side: Side) -> bool {
        let (mine, theirs) = (self.survey(side), self.survey(side.other()));
        self.strategy.aligns_by_structure
            && !self.is_extra(case, side)
            && mine.is_loop_test(case.pc(side))
            && theirs.is_loop_test(case.pc(side.other()))
            && mine.is_lost_in(case.pc(side), theirs, case.pc(side.other()))
    }

    /// Whether `side` branches on a name that the other never does.
    pub(super) fn is_extra(&self, case: &Case, side: Side) -> bool {
        let other = self.survey(side.other());
        self.condition_name(case, side).is_some_and(|name| !other.branches_on(name))
    }

    /// The side whose branch has a name that the other never branches on, if the other is at one
    /// that both have, and is not catching up.
    pub(super) fn with_extra_branch(&mut self, case: &Case) -> Option<Side> {
        let is_extra = Side::BOTH.map(|side| self.is_extra(case, side));
        let side = Side::BOTH
            .into_iter()
            .find(|side| is_extra[side.index()] && !is_extra[side.other().index()])?;
        // A test at the bottom of a loop is best passed, since the top is where the sides meet.
        let (other, pc) = (self.survey(side.other()), case.pc(side.other()));
        let is_at_bottom = other.is_bottom_test(pc) && self.leaves_loop(case, side);
        let is_patient =
            self.strategy.keeps_relations && self.strategy.aligns_by_structure && !is_at_bottom;
        (is_patient && self.steps_behind(case, side.other(), SOLVED_LOOKAHEAD).is_none())
            .then_some(side)
    }

    pub(super) fn condition_name(&self, case: &Case, side: Side) -> Option<&str> {
        condition_name(&self.pair.code[side.index()], case.pc(side))
    }
}
