//! Chooses which side moves when both have stopped.

mod headers;
mod lookahead;
mod names;

use super::Search;
use super::case::{Case, Stop};
use crate::lockstep::Side;
use crate::lockstep::check::path::{Gap, Path};
use crate::symbolic::term::Term;

/// How many decided branches a side looks ahead.
const DECIDED_LOOKAHEAD: usize = 70;
/// The same, where it takes the solver to decide them.
const SOLVED_LOOKAHEAD: usize = 17;
/// A decided branch passed this often is in a cycle, though it leaves none.
const CYCLE_PASSES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mover {
    /// Not yet known: the sides are at the top of a loop, and have not stopped.
    Undecided,
    /// Both, by a print or a call.
    Effect,
    /// Both, out of their branches.
    Both,
    /// One side, at a branch that can go either way.
    One(Side),
    /// One side, at a branch whose outcome is known.
    Decided(Side),
}

impl Mover {
    /// Whether `side` is to leave a branch or go round a cycle.
    pub(super) fn leaves(self, side: Side) -> bool {
        match self {
            Mover::Undecided | Mover::Effect => false,
            Mover::Both => true,
            Mover::One(mover) | Mover::Decided(mover) => mover == side,
        }
    }
}

impl Search<'_> {
    pub(super) fn choose(&mut self, case: &mut Case, stops: [Stop; 2]) -> Result<Mover, Gap> {
        let side = match stops {
            [Stop::Branch, Stop::Branch] => return self.between_branches(case),
            [Stop::Branch | Stop::Spin, Stop::Branch | Stop::Spin] => return Ok(Mover::Both),
            [Stop::Effect, Stop::Effect] => return Ok(Mover::Effect),
            [Stop::Branch, _] => Side::Before,
            [_, Stop::Branch] => Side::After,
            _ => return Err(case.path.mismatch()),
        };
        self.alone(case, side)
    }

    fn alone(&mut self, case: &mut Case, side: Side) -> Result<Mover, Gap> {
        let condition = case.path.condition(&mut self.terms, self.pair, side)?;
        Ok(match self.decide(&mut case.path, condition) {
            Some(_)
                if self.is_extra(case, side) && self.survey(side).is_top_test(case.pc(side)) =>
            {
                self.pass_extra(case, side)
            }
            Some(_) => Mover::Decided(side),
            None => Mover::One(side),
        })
    }

    /// The value that the facts force on `condition`.
    pub(super) fn decide(&mut self, path: &mut Path, condition: Term) -> Option<bool> {
        path.facts.lookup(&self.terms, condition).or_else(|| {
            self.spend(20);
            [true, false].into_iter().find(|&outcome| {
                let claim = self.terms.is(condition, outcome);
                path.facts.implies(&mut self.terms, claim)
            })
        })
    }

    fn between_branches(&mut self, case: &mut Case) -> Result<Mover, Gap> {
        let old = case.path.condition(&mut self.terms, self.pair, Side::Before)?;
        let new = case.path.condition(&mut self.terms, self.pair, Side::After)?;
        if let Some(side) = Side::BOTH.into_iter().find(|&side| self.is_in_lost_loop(case, side)) {
            return self.alone(case, side);
        }
        if self.terms.literal(old).is_none()
            && self.terms.polarity(old).0 == self.terms.polarity(new).0
        {
            return Ok(Mover::Both);
        }
        Ok(match [old, new].map(|condition| self.decide(&mut case.path, condition).is_some()) {
            [true, true] => self.between_decided(case),
            [true, false] => self.beside_open(case, Side::Before, old),
            [false, true] => self.beside_open(case, Side::After, new),
            [false, false] if self.are_alike(&mut case.path, old, new) => Mover::Both,
            [false, false] => self.between_unlike(case, [old, new]),
        })
    }

    /// Whether two conditions always agree, or always disagree.
    fn are_alike(&mut self, path: &mut Path, x: Term, y: Term) -> bool {
        self.spend(40);
        [y, self.terms.not(y)].into_iter().any(|y| path.facts.equal(&mut self.terms, x, y))
    }

    /// A decided branch is passed at once, unless it is a loop's test that happens to be known this
    /// time round, and passing it brings the sides no closer.
    fn beside_open(&mut self, case: &Case, side: Side, condition: Term) -> Mover {
        let is_top_test = self.survey(side).is_top_test(case.pc(side));
        let is_incidental =
            self.strategy.keeps_relations && is_top_test && self.terms.literal(condition).is_none();
        if (is_incidental && self.steps_behind(case, side, SOLVED_LOOKAHEAD).is_none())
            || self.with_extra_branch(case) == Some(side.other())
        {
            return Mover::One(side.other());
        }
        if self.is_extra(case, side) && !self.is_extra(case, side.other()) && is_top_test {
            return self.pass_extra(case, side);
        }
        Mover::Decided(side)
    }

    /// Two loops over constants should go round together, unless one side is behind the other.
    fn between_decided(&mut self, case: &Case) -> Mover {
        let is_plain =
            |&side: &Side| !self.leaves_loop(case, side) && case.passes(side) < CYCLE_PASSES;
        let [old, new] = Side::BOTH.map(|side| self.compared(case, side));
        let name = |side: Side| self.condition_name(case, side);
        if old == new && name(Side::Before) == name(Side::After) && !self.strategy.unrolls {
            return Mover::Both;
        }
        let plain = Side::BOTH.into_iter().find(is_plain);
        if let Some(side) = self.with_extra_branch(case) {
            return self.pass_extra(case, side);
        }
        if let Some(side) =
            Side::BOTH.into_iter().find(|&side| self.comes_round(case, side, plain)).or(plain)
        {
            return Mover::Decided(side);
        }
        if self.strategy.unrolls {
            return Mover::Decided(Side::Before);
        }
        if old == new {
            return Mover::Both;
        }
        let lags =
            Side::BOTH.map(|side| Some((self.steps_behind(case, side, DECIDED_LOOKAHEAD)?, side)));
        match (lags.into_iter().flatten().min(), Side::BOTH.map(|side| case.trail(side).is_ahead()))
        {
            (Some((_, side)), _) => Mover::Decided(side),
            (None, [true, false]) => Mover::One(Side::After),
            (None, [false, true]) => Mover::One(Side::Before),
            (None, _) => Mover::Both,
        }
    }

    /// Whether `side` is at the bottom of a loop whose next round the other side has begun, or is
    /// about to guard. `plain` is a side whose branch leaves no loop.
    fn comes_round(&self, case: &Case, side: Side, plain: Option<Side>) -> bool {
        let [mine, theirs] = [side, side.other()].map(|side| self.is_extra(case, side));
        let is_next_round = if plain == Some(side.other()) { !theirs } else { theirs && !mine };
        is_next_round
            && self.strategy.aligns_by_structure
            && self.survey(side).is_bottom_test(case.pc(side))
    }

    /// The side to move is the one that is likelier to come to the other's condition.
    fn between_unlike(&mut self, case: &Case, [old, new]: [Term; 2]) -> Mover {
        let chances = [self.chance(case, Side::Before, new), self.chance(case, Side::After, old)];
        let scores = Side::BOTH.map(|side| (chances[side.index()], !self.leaves_loop(case, side)));
        let is_extra =
            Side::BOTH.map(|side| self.is_extra(case, side) && chances[side.index()] > 0);
        match scores {
            _ if is_extra[0] != is_extra[1] && self.strategy.aligns_by_structure => {
                Mover::One(if is_extra[0] { Side::Before } else { Side::After })
            }
            // Two loops with unlike tests may still match, by a fact that is yet to be found.
            [(0, false), (0, false)] if self.strategy.pairs_unlike_loops => Mover::Both,
            [old, new] => Mover::One(if new > old { Side::After } else { Side::Before }),
        }
    }

    fn leaves_loop(&self, case: &Case, side: Side) -> bool {
        self.survey(side).leaves_loop(case.pc(side))
    }
}
