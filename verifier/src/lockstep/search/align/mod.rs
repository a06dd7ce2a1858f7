//! Aligns the two sides: chooses which moves next, when each has come to a [`Stop`], which is a
//! branch, an effect, a return or the end of a cycle that has none of those.
//!
//! Any choice is sound, but an invariant is only easy to find where the sides have done the same
//! work. So branches that correspond should be taken together, and a branch that only one side has
//! should be taken by that side alone. These heuristics guess which is which, from the conditions,
//! from running a side ahead ([`lookahead`]), and from the [`names`] that passes tend to keep.
//! [`headers`] aligns loops at their tops, before either side has stopped, and [`joins`] stops
//! one side where its arms meet.
//!
//! - A branch is *decided* if the facts force its outcome, and otherwise *open*.
//! - A *top test* is the exit of a `while` loop, and a *bottom test* that of a `do`-`while` loop.
//! - A branch is *plain* if it leaves no loop, and has not been passed [`CYCLE_PASSES`] times.
//! - A branch is *one-sided* if the other side never branches on a variable with the name of its
//!   condition. Numeric suffixes are ignored, so `c.1` counts as `c`.
//! - To *pass* a branch is to follow one way out of it.

mod headers;
mod joins;
mod lookahead;
mod names;

use super::case::{Case, Stop};
use super::{QUERY_COST, Search};
use crate::lockstep::Side;
use crate::lockstep::check::path::{Gap, Path};
use crate::symbolic::term::Term;

/// How many decided branches a side passes in looking for the other's, when both are decided. It
/// lets a side catch up with one that has been unrolled 64 times.
const LONG_LOOKAHEAD: usize = 70;
/// The same where one may be open, so that each branch may need the solver. It allows for unrolling
/// 16 times.
const SHORT_LOOKAHEAD: usize = 17;
/// A decided branch that has been passed this often is treated as a loop's test, though it is no
/// exit.
const CYCLE_PASSES: usize = 8;

/// What the sides do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Move {
    /// Not yet known: they are at the top of a loop, and have not stopped.
    AtHeader,
    /// Not yet known: this side is at the join of a branch that it took alone.
    AtJoin(Side),
    /// Both make a print or a call.
    Effect,
    /// Both take their branches. A side in an endless loop goes round it once instead.
    Both,
    /// One takes its branch while the other waits. A node may be made first, as for those above.
    Alone(Side),
    /// One takes a decided branch as if it were a jump, so that a loop over constants is unrolled.
    /// No node is made first, unless the loop has proved too long for that.
    Decided(Side),
}

impl Move {
    /// Whether `side` is to leave a branch or go round a cycle.
    pub(super) fn leaves(self, side: Side) -> bool {
        match self {
            Move::AtHeader | Move::AtJoin(_) | Move::Effect => false,
            Move::Both => true,
            Move::Alone(mover) | Move::Decided(mover) => mover == side,
        }
    }
}

impl Search<'_> {
    /// The next move, when the sides are at these `stops` and are not both about to return.
    pub(super) fn choose(&mut self, case: &mut Case, stops: [Stop; 2]) -> Result<Move, Gap> {
        match stops {
            [Stop::Branch, Stop::Branch] => self.between_branches(case),
            [Stop::Branch | Stop::Spin, Stop::Branch | Stop::Spin] => Ok(Move::Both),
            [Stop::Effect, Stop::Effect] => Ok(Move::Effect),
            [Stop::Branch, _] => self.move_alone(case, Side::Before),
            [_, Stop::Branch] => self.move_alone(case, Side::After),
            _ => Err(case.path.mismatch()),
        }
    }

    /// The value that the facts force on `condition`.
    pub(super) fn decide(&mut self, path: &mut Path, condition: Term) -> Option<bool> {
        path.facts.lookup(&self.terms, condition).or_else(|| {
            self.spend(2 * QUERY_COST);
            [true, false].into_iter().find(|&outcome| {
                let claim = self.terms.is(condition, outcome);
                path.facts.implies_directly(&mut self.terms, claim)
            })
        })
    }

    /// The move by which `side` takes its branch while the other waits.
    fn move_alone(&mut self, case: &mut Case, side: Side) -> Result<Move, Gap> {
        let condition = case.path.condition(&mut self.terms, self.pair, side)?;
        let needs_node = self.strategy.solves_loops && self.leaves_loop(case, side);
        Ok(if needs_node || self.decide(&mut case.path, condition).is_none() {
            Move::Alone(side)
        } else if self.is_one_sided(case, side) && self.is_at_top_test(case, side) {
            self.pass_one_sided(case, side)
        } else {
            Move::Decided(side)
        })
    }

    fn between_branches(&mut self, case: &mut Case) -> Result<Move, Gap> {
        let old = case.path.condition(&mut self.terms, self.pair, Side::Before)?;
        let new = case.path.condition(&mut self.terms, self.pair, Side::After)?;
        if let Some(side) = Side::BOTH.into_iter().find(|&it| self.tests_unmatched_loop(case, it)) {
            return self.move_alone(case, side);
        }
        let is_constant = self.terms.literal(old).is_some();
        if !is_constant && self.terms.polarity(old).0 == self.terms.polarity(new).0 {
            return Ok(Move::Both);
        }
        if let Some(side) = self.side_for_closed_form(case) {
            return self.move_alone(case, side);
        }
        Ok(match [old, new].map(|condition| self.decide(&mut case.path, condition).is_some()) {
            [true, true] => self.both_decided(case),
            [true, false] => self.one_decided(case, Side::Before, old),
            [false, true] => self.one_decided(case, Side::After, new),
            [false, false] if self.are_equivalent(&mut case.path, old, new) => Move::Both,
            [false, false] => self.both_open(case, [old, new]),
        })
    }

    /// The side to move, if one tests a loop that the other is not deep enough in loops to have. The
    /// branches of a formula for it go first, so that it is solved once, with the other at one place.
    fn side_for_closed_form(&self, case: &Case) -> Option<Side> {
        let depth = |side| self.survey(side).depth(case.pc(side));
        let deeper = Side::BOTH.into_iter().find(|&it| depth(it) > depth(it.other()))?;
        let mover = if self.leaves_loop(case, deeper.other()) { deeper } else { deeper.other() };
        (self.strategy.solves_loops && self.leaves_loop(case, deeper)).then_some(mover)
    }

    /// Whether two conditions always agree, or always disagree.
    fn are_equivalent(&mut self, path: &mut Path, x: Term, y: Term) -> bool {
        // There are two equivalences to try, and each is two implications.
        self.spend(4 * QUERY_COST);
        [y, self.terms.not(y)].into_iter().any(|y| path.facts.equal(&mut self.terms, x, y))
    }

    /// The branch of `side`, on `condition`, is decided and the other's is open. The decided one is
    /// usually a branch that the other side has folded away, and is passed at once.
    fn one_decided(&mut self, case: &Case, side: Side, condition: Term) -> Move {
        let is_top_test = self.is_at_top_test(case, side);
        // A loop's test may just happen to be known in this iteration. Then it waits for its
        // counterpart, unless passing it leads to the branch that the other side is at.
        let is_known_by_chance =
            self.strategy.keeps_relations && is_top_test && self.terms.literal(condition).is_none();
        if (is_known_by_chance && self.lag(case, side, SHORT_LOOKAHEAD).is_none())
            || self.side_with_extra_branch(case) == Some(side.other())
        {
            return Move::Alone(side.other());
        }
        if is_top_test && self.is_one_sided(case, side) && !self.is_one_sided(case, side.other()) {
            return self.pass_one_sided(case, side);
        }
        Move::Decided(side)
    }

    /// Both branches are decided, as in the first iteration of loops over constants. Such loops
    /// should go round together, so that they get an invariant, unless one side is behind the
    /// other.
    fn both_decided(&mut self, case: &Case) -> Move {
        let [old, new] = Side::BOTH.map(|side| self.compared(case, side));
        let [old_name, new_name] = Side::BOTH.map(|side| self.condition_name(case, side));
        if old == new && old_name == new_name && !self.strategy.unrolls {
            return Move::Both;
        }
        if let Some(side) = self.side_with_extra_branch(case) {
            return self.pass_one_sided(case, side);
        }
        // A branch that is no loop's test can be passed with no risk of unrolling a loop.
        let at_plain_branch = Side::BOTH
            .into_iter()
            .find(|&side| !self.leaves_loop(case, side) && case.passes(side) < CYCLE_PASSES);
        let at_latch = Side::BOTH
            .into_iter()
            .find(|&side| self.is_iteration_behind(case, side, at_plain_branch));
        if let Some(side) = at_latch.or(at_plain_branch) {
            return Move::Decided(side);
        }
        if self.strategy.unrolls {
            return Move::Decided(Side::Before);
        }
        if old == new {
            return Move::Both;
        }
        let lags = Side::BOTH.map(|side| Some((self.lag(case, side, LONG_LOOKAHEAD)?, side)));
        if let Some((_, side)) = lags.into_iter().flatten().min() {
            return Move::Decided(side);
        }
        match Side::BOTH.map(|side| case.progress(side).is_ahead()) {
            [true, false] => Move::Alone(Side::After),
            [false, true] => Move::Alone(Side::Before),
            _ => Move::Both,
        }
    }

    /// Whether `side` is at a bottom test, and the other side has gone on to the next iteration.
    /// If the other is the side `at_plain_branch`, the sign is that its branch is not one-sided.
    /// Otherwise the sign is that only its branch is one-sided.
    fn is_iteration_behind(&self, case: &Case, side: Side, at_plain_branch: Option<Side>) -> bool {
        let [mine, theirs] = [side, side.other()].map(|side| self.is_one_sided(case, side));
        let has_gone_on =
            if at_plain_branch == Some(side.other()) { !theirs } else { theirs && !mine };
        has_gone_on
            && self.strategy.aligns_by_structure
            && self.survey(side).is_bottom_test(case.pc(side))
    }

    /// Both branches are open, on unrelated conditions. The side to move is the only one whose
    /// branch is one-sided and may lead to the other's condition. Failing that, it is the one that
    /// is likelier to come to that condition, and then the one that is not at the exit of a loop.
    fn both_open(&mut self, case: &Case, [old, new]: [Term; 2]) -> Move {
        let chances = [
            self.chance_of_reaching(case, Side::Before, new),
            self.chance_of_reaching(case, Side::After, old),
        ];
        let is_extra =
            Side::BOTH.map(|side| self.is_one_sided(case, side) && chances[side.index()] > 0);
        if is_extra[0] != is_extra[1] && self.strategy.aligns_by_structure {
            return Move::Alone(if is_extra[0] { Side::Before } else { Side::After });
        }
        match Side::BOTH.map(|side| (chances[side.index()], !self.leaves_loop(case, side))) {
            [(0, false), (0, false)] if self.strategy.pairs_unlike_loops => Move::Both,
            [old, new] => Move::Alone(if new > old { Side::After } else { Side::Before }),
        }
    }

    fn leaves_loop(&self, case: &Case, side: Side) -> bool {
        self.survey(side).leaves_loop(case.pc(side))
    }

    fn is_at_top_test(&self, case: &Case, side: Side) -> bool {
        self.survey(side).is_top_test(case.pc(side))
    }
}
