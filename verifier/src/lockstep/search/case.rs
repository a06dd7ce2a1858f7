//! A path through both sides, with what the search notices on the way in order to align them.

use katval_ir::bril::{Arith, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Search;
use super::key::Route;
use crate::lockstep::Side;
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Step;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::term::{Sort, Term};

const MAX_POINTERS: usize = 16;

/// Where one side has to wait for the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Branch,
    Effect,
    Return,
    /// The end of a cycle with no branch and no effect.
    Spin,
}

#[derive(Clone)]
pub(super) struct Case {
    pub(super) path: Path,
    trails: [Trail; 2],
    pub(super) route: Route,
    /// The pointers used lately, the latest first.
    pub(super) pointers: Vec<Term>,
    /// The sides that are due to leave their stops, last first.
    pub(super) due: Vec<Side>,
    /// Whether either side has come to a place that has several ways in.
    pub(super) passed_merge: bool,
    /// How often the path has been copied, at splits and effects.
    pub(super) copies: usize,
}

/// What one side has done since the last node.
#[derive(Clone, Default)]
pub(super) struct Trail {
    /// Whether it has run up to a stop, and not left it.
    pub(super) is_waiting: bool,
    /// The last branch that it left, or else where it started.
    pub(super) last_stop: Pc,
    /// Whether, since its last stop, it has computed something that only the other side had.
    pub(super) is_following: bool,
    /// What it has computed since its last stop.
    latest: Vec<Term>,
    /// What it has computed and the other side has not.
    lead: FxHashSet<Term>,
    /// How often it has passed each branch.
    passes: FxHashMap<Pc, usize>,
    /// For each register that holds a constant made by a comparison, what was compared.
    compared: FxHashMap<Reg, [Term; 2]>,
}

impl Trail {
    /// Whether it has just computed something, and nothing that the other side has.
    pub(super) fn is_ahead(&self) -> bool {
        !self.latest.is_empty() && self.latest.iter().all(|value| self.lead.contains(value))
    }

    fn leave_stop(&mut self) {
        self.latest.clear();
        (self.is_waiting, self.is_following) = (false, false);
    }
}

impl Case {
    pub(super) fn new(path: Path, route: Route, pointers: Vec<Term>) -> Case {
        let trails = path
            .threads
            .each_ref()
            .map(|thread| Trail { last_stop: thread.pc, ..Trail::default() });
        Case { path, trails, route, pointers, due: Vec::new(), passed_merge: false, copies: 0 }
    }

    pub(super) fn trail(&self, side: Side) -> &Trail {
        &self.trails[side.index()]
    }

    pub(super) fn pc(&self, side: Side) -> Pc {
        self.path.threads[side.index()].pc
    }

    /// How often `side` has already passed the branch that it is at.
    pub(super) fn passes(&self, side: Side) -> usize {
        self.trail(side).passes.get(&self.pc(side)).copied().unwrap_or(0)
    }

    pub(super) fn leave_effect(&mut self) {
        self.trails.iter_mut().for_each(Trail::leave_stop);
    }

    fn value(&self, side: Side, register: Reg) -> Option<Term> {
        self.path.threads[side.index()].slot(register)?.value
    }

    fn note_result(&mut self, side: Side, value: Term) {
        let was_others = self.trails[side.other().index()].lead.remove(&value);
        let trail = &mut self.trails[side.index()];
        trail.latest.push(value);
        trail.is_following |= was_others;
        trail.lead.extend((!was_others).then_some(value));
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
        case.trails[side.index()].is_waiting = true;
        stop
    }

    /// Runs one instruction that is no stop.
    pub(super) fn step(&mut self, case: &mut Case, side: Side) -> Result<(), Gap> {
        self.spend(1);
        let inst = case.path.next(self.pair, side)?;
        let (dest, args) = inst.operands();
        let [first, second] = [0, 1].map(|at| args.get(at).and_then(|&it| case.value(side, it)));
        case.path.step(&mut self.terms, self.pair, side)?;
        case.trails[side.index()].is_waiting = false;
        case.passed_merge |= self.survey(side).is_merge(case.pc(side));

        let cells = case.path.threads[side.index()].cells;
        match (inst, dest, dest.map_or(Some(cells), |dest| case.value(side, dest))) {
            (_, Some(dest), Some(Term::FALSE | Term::TRUE)) => {
                let trail = &mut case.trails[side.index()];
                let compared = match inst {
                    Inst::Copy { .. } | Inst::Compute { op: Op::Arith(Arith::Not), .. } => {
                        args.first().and_then(|source| trail.compared.get(source)).copied()
                    }
                    _ => first.zip(second).map(|(x, y)| [x.min(y), x.max(y)]),
                };
                trail.compared.insert(dest, compared.unwrap_or([Term::FALSE; 2]));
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
        let (pc, trail) = (case.pc(side), &mut case.trails[side.index()]);
        trail.leave_stop();
        trail.last_stop = pc;
        *trail.passes.entry(pc).or_default() += 1;
        case.path.follow(&mut self.terms, self.pair, side, outcome)?;
        case.passed_merge |= self.survey(side).is_merge(case.pc(side));
        Ok(())
    }

    /// The operands of the comparison that decided the branch of `side`, or else its condition.
    pub(super) fn compared(&self, case: &Case, side: Side) -> Option<[Term; 2]> {
        let Ok(&Inst::Branch(register, _)) = case.path.next(self.pair, side) else { return None };
        match case.value(side, register)? {
            Term::FALSE | Term::TRUE => case.trail(side).compared.get(&register).copied(),
            condition => Some([self.terms.polarity(condition).0; 2]),
        }
    }
}
