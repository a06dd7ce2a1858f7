//! Asks for a node at the join of a branch that the other side may have turned into selects.
//!
//! Other nodes are made at the next branch or effect. By then the side has gone on computing with
//! what the arms gave it, and a choice between those results is not the term that a `select` makes.

use super::Move;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::Step;
use crate::lockstep::search::Search;
use crate::lockstep::search::case::Case;
use crate::symbolic::code::Inst;

impl Search<'_> {
    /// Notes whether `next` takes one side into, or on through, arms that the other may not have.
    pub(in crate::lockstep::search) fn note_arms(&self, case: &mut Case, next: Move) {
        case.in_arms = match next {
            Move::Alone(side) if self.leaves_loop(case, side) => None,
            Move::Alone(side) | Move::AtJoin(side) => Some(side)
                .filter(|side| self.strategy.keeps_relations && self.selects[side.other().index()]),
            Move::Decided(side) => case.in_arms.filter(|&it| it == side),
            Move::AtHeader | Move::Effect | Move::Both => None,
        };
    }

    /// If a side in such arms comes to a join before its next stop, takes it there.
    pub(in crate::lockstep::search) fn go_to_join(
        &mut self,
        case: &mut Case,
        steps: &mut Vec<Step>,
    ) -> Result<Option<Move>, Gap> {
        let Some(side) = case.in_arms else { return Ok(None) };
        let (code, survey) = (&self.pair.code[side.index()], self.survey(side));
        let mut pc = case.pc(side);
        for distance in 0..code.insts.len() {
            let has_moved = distance > 0 || case.path.moved[side.index()];
            if has_moved && survey.is_merge(pc) {
                if survey.header(pc).is_some() || case.progress(side).is_waiting {
                    break;
                }
                self.advance(case, side, distance, steps)?;
                return Ok(Some(Move::AtJoin(side)));
            }
            pc = match code.insts.get(pc) {
                Some(&Inst::Jump(target)) => target,
                Some(Inst::Call { .. }) | None => break,
                Some(Inst::Branch(..) | Inst::Print(_) | Inst::Return(_) | Inst::Fail) => break,
                Some(_) => pc + 1,
            };
        }
        Ok(None)
    }
}
