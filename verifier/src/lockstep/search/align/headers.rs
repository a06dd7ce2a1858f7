//! Places a node at the top of a loop that both sides label alike, or that tests further down.
//!
//! Nodes are otherwise made at branches and effects, and there the loops of a nest could come to
//! share one, and lose what only the outer loop changes.

use crate::lockstep::Side;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::Step;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::{Case, Stop};
use crate::lockstep::search::survey::Header;
use crate::symbolic::callee::Effects;
use crate::symbolic::code::{Inst, Pc};

/// A header that one side will come to before its next stop.
#[derive(Clone, Copy)]
struct Ahead {
    pc: Pc,
    header: Header,
    /// The instructions on the way there.
    distance: usize,
    /// Whether any of those does more than copy or jump.
    computes: bool,
    /// Whether the side is outside the loop.
    enters: bool,
}

impl Search<'_> {
    /// Moves the sides to where a loop's body starts, if one is about to, and says whether it did.
    pub(in crate::lockstep::search) fn go_to_header(
        &mut self,
        case: &mut Case,
        steps: &mut Vec<Step>,
    ) -> Result<bool, Gap> {
        let ahead = Side::BOTH.map(|side| self.look_ahead(case, side));
        if let [Some(old), Some(new)] = ahead
            && old.header.tests_first == new.header.tests_first
            && let [Some(label), other] =
                [(0, old), (1, new)].map(|(side, it)| self.pair.code[side].labels.get(&it.pc))
            && Some(label) == other
        {
            self.advance(case, Side::Before, old.distance, steps)?;
            return self.advance(case, Side::After, new.distance, steps).map(|()| true);
        }
        let bodies = Side::BOTH.into_iter().filter_map(|side| Some((side, ahead[side.index()]?)));
        let Some((side, mine)) =
            bodies.filter(|(_, it)| !it.header.tests_first).min_by_key(|(_, it)| it.header.depth)
        else {
            return Ok(false);
        };
        let other = side.other();
        if mine.enters
            && matches!(case.path.next(self.pair, other)?, Inst::Branch(..))
            && self.survey(other).is_bottom_test(case.pc(other))
        {
            // The other side goes on with one loop where this side starts a second.
            self.pass_decided_test(case, other, steps)?;
        }
        if case.trail(other).is_waiting {
            return Ok(false);
        }
        match self.look_ahead(case, other).filter(|theirs| theirs.header.depth == mine.header.depth)
        {
            Some(theirs)
                if self.survey(other).is_lost_in(theirs.pc, self.survey(side), mine.pc) =>
            {
                return Ok(false);
            }
            // The other side's loop is not rotated, and this side's first test may be folded away.
            Some(theirs) if theirs.header.tests_first && theirs.enters => {
                let has_passed = self.pass_decided_test(case, other, steps)?;
                if !has_passed {
                    return Ok(false);
                }
            }
            Some(theirs) if mine.computes || !theirs.header.tests_first => {
                self.advance(case, other, theirs.distance, steps)?;
            }
            _ => {}
        }
        self.advance(case, side, mine.distance, steps)?;
        Ok(true)
    }

    fn look_ahead(&self, case: &Case, side: Side) -> Option<Ahead> {
        let (code, survey) = (&self.pair.code[side.index()], self.survey(side));
        let start = case.pc(side);
        if case.trail(side).is_waiting {
            return None;
        }
        let is_quiet = |effects: Effects| effects.is_pure() && !effects.may_loop;
        let (mut pc, mut computes) = (start, false);
        for distance in 0..code.insts.len() {
            if let Some(header) =
                survey.header(pc).filter(|_| distance > 0 || case.path.moved[side.index()])
            {
                let enters = survey.enters(case.trail(side).last_stop, pc);
                return Some(Ahead { pc, header, distance, computes, enters });
            }
            pc = match *code.insts.get(pc)? {
                Inst::Jump(target) => target,
                Inst::Copy { .. } | Inst::Pass { .. } | Inst::Undef(_) | Inst::Clear(_) => pc + 1,
                Inst::Call { callee, .. } if !is_quiet(self.pair.callees[callee].effects) => {
                    return None;
                }
                Inst::Compute { .. } | Inst::Call { .. } => {
                    computes = true;
                    pc + 1
                }
                _ => return None,
            };
        }
        None
    }

    fn advance(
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
