//! Aligns two loops at their headers, and asks for a node there.
//!
//! Other nodes are made at branches and effects. That is too late for a `do`-`while` loop: in a
//! nest of them, the first branch after each header is the same one, so the loops would share a
//! node, and the inner loop would forget what only the outer one changes.

use crate::lockstep::Side;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::Step;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::{Case, Stop};
use crate::lockstep::search::survey::Header;
use crate::symbolic::code::{Inst, Pc};

/// A header that one side will come to before its next stop.
#[derive(Clone, Copy)]
struct HeaderAhead {
    pc: Pc,
    header: Header,
    /// How many instructions are on the way there.
    distance: usize,
    /// Whether any of those does more than copy or jump.
    computes: bool,
    /// Whether the side is about to start the loop rather than repeat it.
    enters: bool,
}

impl Search<'_> {
    /// If a loop is about to start or repeat, takes the sides to where its node belongs. Returns
    /// whether a node is to be made there. A side may have moved even if not.
    pub(in crate::lockstep::search) fn go_to_header(
        &mut self,
        case: &mut Case,
        steps: &mut Vec<Step>,
    ) -> Result<bool, Gap> {
        let ahead = Side::BOTH.map(|side| self.header_ahead(case, side));
        if let [Some(old), Some(new)] = ahead
            && old.header.tests_first == new.header.tests_first
            && let [Some(label), other] =
                [(0, old), (1, new)].map(|(side, it)| self.pair.code[side].labels.get(&it.pc))
            && Some(label) == other
        {
            // They share a label, and both or neither test first, so they are surely the same loop.
            self.advance(case, Side::Before, old.distance, steps)?;
            self.advance(case, Side::After, new.distance, steps)?;
            return Ok(true);
        }
        // Otherwise only a `do`-`while` loop needs a node at its header, and the outer one first.
        let loops = Side::BOTH.into_iter().filter_map(|side| Some((side, ahead[side.index()]?)));
        let do_whiles = loops.filter(|(_, it)| !it.header.tests_first);
        let Some((side, mine)) = do_whiles.min_by_key(|(_, it)| it.header.depth) else {
            return Ok(false);
        };
        let is_aligned = self.bring_alongside(case, side, mine, steps)?;
        if is_aligned {
            self.advance(case, side, mine.distance, steps)?;
        }
        Ok(is_aligned)
    }

    /// Takes the other side to the place that matches `mine`, the header of a `do`-`while` loop
    /// that is ahead of `side`. It stays put if it has no header ahead at the same depth. Returns
    /// false if it has already stopped, or its loop cannot be lined up with this one.
    fn bring_alongside(
        &mut self,
        case: &mut Case,
        side: Side,
        mine: HeaderAhead,
        steps: &mut Vec<Step>,
    ) -> Result<bool, Gap> {
        let other = side.other();
        if mine.enters
            && matches!(case.path.next(self.pair, other)?, Inst::Branch(..))
            && self.survey(other).is_bottom_test(case.pc(other))
        {
            // The other side repeats its loop where this side enters a new one, as after peeling.
            self.pass_decided_test(case, other, steps)?;
        }
        if case.progress(other).is_waiting {
            return Ok(false);
        }
        let theirs = self.header_ahead(case, other);
        let Some(theirs) = theirs.filter(|it| it.header.depth == mine.header.depth) else {
            return Ok(true);
        };
        if self.survey(other).is_unmatched_loop(theirs.pc, self.survey(side), mine.pc) {
            return Ok(false);
        }
        if theirs.header.tests_first && theirs.enters {
            // This side's loop was rotated, and the guard before it folded away if it was decided.
            return self.pass_decided_test(case, other, steps);
        }
        if mine.computes || !theirs.header.tests_first {
            self.advance(case, other, theirs.distance, steps)?;
        }
        Ok(true)
    }

    /// The header that `side` comes to before its next stop, other than that of the node just left.
    fn header_ahead(&self, case: &Case, side: Side) -> Option<HeaderAhead> {
        let (code, survey) = (&self.pair.code[side.index()], self.survey(side));
        let start = case.pc(side);
        if case.progress(side).is_waiting {
            return None;
        }
        let (mut pc, mut computes) = (start, false);
        for distance in 0..code.insts.len() {
            if let Some(header) =
                survey.header(pc).filter(|_| distance > 0 || case.path.moved[side.index()])
            {
                let enters = survey.enters(case.progress(side).last_stop, pc);
                return Some(HeaderAhead { pc, header, distance, computes, enters });
            }
            pc = match *code.insts.get(pc)? {
                Inst::Jump(target) => target,
                Inst::Copy { .. }
                | Inst::Move { .. }
                | Inst::Pass { .. }
                | Inst::Undef(_)
                | Inst::Clear(_) => pc + 1,
                Inst::Call { callee, .. } if !self.pair.callees[callee].is_quiet() => {
                    return None;
                }
                Inst::Compute { .. }
                | Inst::Call { .. }
                | Inst::Apply { .. }
                | Inst::Require(..) => {
                    computes = true;
                    pc + 1
                }
                _ => return None,
            };
        }
        None
    }

    /// Runs `distance` instructions of `side`.
    pub(super) fn advance(
        &mut self,
        case: &mut Case,
        side: Side,
        distance: usize,
        steps: &mut Vec<Step>,
    ) -> Result<(), Gap> {
        let mut count = 0;
        let ran = (0..distance).try_for_each(|_| self.step(case, side).map(|()| count += 1));
        steps.extend((count > 0).then_some(Step::Run(side, count)));
        ran
    }

    /// Runs `side` to its next stop, and past it if that is a decided branch. Says whether it was.
    fn pass_decided_test(
        &mut self,
        case: &mut Case,
        side: Side,
        steps: &mut Vec<Step>,
    ) -> Result<bool, Gap> {
        if self.run(case, side, steps)? != Stop::Branch {
            return Ok(false);
        }
        let condition = case.path.condition(&mut self.terms, self.pair, side)?;
        let Some(outcome) = self.decide(&mut case.path, condition) else { return Ok(false) };
        steps.push(Step::Take(side, outcome));
        self.follow(case, side, outcome).map(|()| true)
    }
}
