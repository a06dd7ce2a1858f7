//! A *case*: one path through both sides, with what the search notices on it in order to align
//! them.

use katval_ir::bril::{Arith, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Search;
use super::key::Context;
use super::row::MAX_POINTERS;
use crate::lockstep::Side;
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Step;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::term::{Sort, Term};

/// An instruction at which one side waits until it is known what the other does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Branch,
    Effect,
    Return,
    /// The jump that closes an endless loop with no branch and no effect.
    Spin,
}

#[derive(Clone)]
pub(super) struct Case {
    pub(super) path: Path,
    progress: [Progress; 2],
    pub(super) context: Context,
    /// The pointers used lately, the latest first.
    pub(super) pointers: Vec<Term>,
    /// The sides that the present move has yet to take past their stops, the next one last.
    pub(super) due: Vec<Side>,
    /// Whether either side has come to a place that has several ways in.
    pub(super) passed_merge: bool,
    /// The side that is in the arms of a branch for which the other side may have selects.
    pub(super) in_arms: Option<Side>,
    /// How many splits and effects it has passed. Each costs time in proportion to all that is
    /// known.
    pub(super) length: usize,
}

/// What one side has done since the last node.
#[derive(Clone, Default)]
pub(super) struct Progress {
    /// Whether it has run up to a stop, and not left it.
    pub(super) is_waiting: bool,
    /// The last branch that it left, or else where it started.
    pub(super) last_stop: Pc,
    /// Whether, since its last stop, it has computed something that only the other side had.
    pub(super) is_catching_up: bool,
    /// What it has computed since its last stop.
    latest: Vec<Term>,
    /// What it has computed and the other side has not.
    lead: FxHashSet<Term>,
    /// How often it has passed each branch.
    passes: FxHashMap<Pc, usize>,
    /// For each register that holds a constant made by a comparison, what was compared. All such
    /// conditions fold to `true` or `false`, so only this tells `3 < 10` from `0 < 5`.
    compared: FxHashMap<Reg, [Term; 2]>,
}

impl Progress {
    /// Whether it has just computed something, and nothing that the other side has.
    pub(super) fn is_ahead(&self) -> bool {
        !self.latest.is_empty() && self.latest.iter().all(|value| self.lead.contains(value))
    }

    fn leave_stop(&mut self) {
        self.latest.clear();
        (self.is_waiting, self.is_catching_up) = (false, false);
    }
}

impl Case {
    pub(super) fn new(path: Path, context: Context, pointers: Vec<Term>) -> Case {
        let progress = path
            .threads
            .each_ref()
            .map(|thread| Progress { last_stop: thread.pc, ..Progress::default() });
        Case {
            path,
            progress,
            context,
            pointers,
            due: Vec::new(),
            passed_merge: false,
            in_arms: None,
            length: 0,
        }
    }

    pub(super) fn progress(&self, side: Side) -> &Progress {
        &self.progress[side.index()]
    }

    pub(super) fn pc(&self, side: Side) -> Pc {
        self.path.threads[side.index()].pc
    }

    /// How often `side` has already passed the branch that it is at.
    pub(super) fn passes(&self, side: Side) -> usize {
        self.progress(side).passes.get(&self.pc(side)).copied().unwrap_or(0)
    }

    pub(super) fn leave_effect(&mut self) {
        self.progress.iter_mut().for_each(Progress::leave_stop);
    }

    fn value(&self, side: Side, register: Reg) -> Option<Term> {
        self.path.threads[side.index()].slot(register)?.value
    }

    /// Notes that `side` has computed `value`, either first or after the other side.
    fn note_result(&mut self, side: Side, value: Term) {
        let was_others = self.progress[side.other().index()].lead.remove(&value);
        let progress = &mut self.progress[side.index()];
        progress.latest.push(value);
        progress.is_catching_up |= was_others;
        progress.lead.extend((!was_others).then_some(value));
    }
}

impl Search<'_> {
    /// Runs one side to its next stop, and adds that to `steps`.
    pub(super) fn run(
        &mut self,
        case: &mut Case,
        side: Side,
        steps: &mut Vec<Step>,
    ) -> Result<Stop, Gap> {
        let (mut count, mut has_gone_round) = (0, false);
        let stop = loop {
            let spins = self.survey(side).spins(case.pc(side));
            let stepped = match case.path.next(self.pair, side)? {
                _ if case.path.facts.is_absurd() => Err(case.path.mismatch()),
                Inst::Branch(..) => break Ok(Stop::Branch),
                Inst::Return(_) => break Ok(Stop::Return),
                _ if case.path.is_at_effect(&mut self.terms, self.pair, side) => {
                    break Ok(Stop::Effect);
                }
                _ if spins && has_gone_round => break Ok(Stop::Spin),
                _ => self.step(case, side),
            };
            if let Err(gap) = stepped {
                break Err(gap);
            }
            has_gone_round |= spins;
            count += 1;
        };
        steps.extend((count > 0).then_some(Step::Run(side, count)));
        case.progress[side.index()].is_waiting = true;
        stop
    }

    /// Runs one instruction that is no stop.
    pub(super) fn step(&mut self, case: &mut Case, side: Side) -> Result<(), Gap> {
        self.spend(1);
        let inst = case.path.next(self.pair, side)?;
        let (dest, args) = inst.operands();
        let [first, second] = [0, 1].map(|at| args.get(at).and_then(|&it| case.value(side, it)));
        case.path.step(&mut self.terms, self.pair, side)?;
        case.progress[side.index()].is_waiting = false;
        case.passed_merge |= self.survey(side).is_merge(case.pc(side));

        let cells = case.path.threads[side.index()].cells;
        match (inst, dest, dest.map_or(Some(cells), |dest| case.value(side, dest))) {
            (_, Some(dest), Some(Term::FALSE | Term::TRUE)) => {
                let progress = &mut case.progress[side.index()];
                let compared = match inst {
                    Inst::Copy { .. }
                    | Inst::Move { .. }
                    | Inst::Compute { op: Op::Arith(Arith::Not), .. } => {
                        args.first().and_then(|source| progress.compared.get(source)).copied()
                    }
                    _ => first.zip(second).map(|(x, y)| [x.min(y), x.max(y)]),
                };
                progress.compared.insert(dest, compared.unwrap_or([Term::FALSE; 2]));
            }
            (Inst::Compute { .. }, _, Some(result))
                if self.strategy.keeps_relations
                    && !args.is_empty()
                    && self.terms.sort(result) != Sort::BOOL =>
            {
                case.note_result(side, result);
            }
            _ => {}
        }
        if let (Inst::Compute { op: Op::Load | Op::Store, .. }, Some(pointer)) = (inst, first) {
            case.pointers.retain(|&other| other != pointer);
            case.pointers.insert(0, pointer);
            case.pointers.truncate(MAX_POINTERS);
        }
        Ok(())
    }

    /// Takes one way out of the branch that `side` is at.
    pub(super) fn follow(&mut self, case: &mut Case, side: Side, outcome: bool) -> Result<(), Gap> {
        let (pc, progress) = (case.pc(side), &mut case.progress[side.index()]);
        progress.leave_stop();
        progress.last_stop = pc;
        *progress.passes.entry(pc).or_default() += 1;
        case.path.follow(&mut self.terms, self.pair, side, outcome)?;
        case.passed_merge |= self.survey(side).is_merge(case.pc(side));
        Ok(())
    }

    /// The operands of the comparison that decided the branch of `side`, or else its condition.
    pub(super) fn compared(&self, case: &Case, side: Side) -> Option<[Term; 2]> {
        let Ok(&Inst::Branch(register, _)) = case.path.next(self.pair, side) else { return None };
        match case.value(side, register)? {
            Term::FALSE | Term::TRUE => case.progress(side).compared.get(&register).copied(),
            condition => Some([self.terms.polarity(condition).0; 2]),
        }
    }
}
