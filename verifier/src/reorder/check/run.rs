//! Runs a statement on terms, along all its paths, and records what it does on each.
//!
//! A loop inside a statement is run once, from a state in which all that it writes is unknown. That
//! stands for each of its iterations.

use std::collections::BTreeMap;

use katval_ir::bril::Op;

use super::control::Trend;
use super::solver::Solver;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::{Needs, Thread};
use crate::symbolic::term::{Operands, Sort, Term};

/// How many instructions may be run, over all the paths of one statement.
const MAX_STEPS: usize = 4096;
/// How many paths one statement may have, each of which is kept.
const MAX_PATHS: usize = 256;
/// How many branches and uses of the heap one path may have. Each use keeps the branches before it.
const MAX_EVENTS: usize = 192;

/// A use of the heap.
#[derive(Clone)]
pub(super) struct Access {
    pub(super) pc: Pc,
    pub(super) place: Place,
    pub(super) writes: bool,
    /// The branch conditions that lead to it.
    pub(super) conditions: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// The cell at this pointer.
    Cell(Term),
    /// The whole region of this pointer, which `free` takes away.
    Region(Term),
    /// The count of regions, which `alloc` raises. No other access can be to the new region without
    /// reading the result, since a plan has no operator that names a region before it is made.
    Count,
    /// Anything, as far as is known of a callee.
    Anywhere,
}

impl Place {
    /// The pointer, if this is a cell.
    pub(super) fn pointer(self) -> Option<Term> {
        if let Place::Cell(pointer) = self { Some(pointer) } else { None }
    }
}

/// One way through some statements.
#[derive(Clone)]
pub(super) struct Path {
    pub(super) thread: Thread,
    pub(super) conditions: Vec<Term>,
    /// The conditions under which it does not fail.
    pub(super) needs: Vec<Term>,
    pub(super) printed: Vec<Operands>,
    pub(super) accesses: Vec<Access>,
    /// The loops that it has entered, each with the values at its top of the registers it writes.
    tops: BTreeMap<Pc, Vec<(Reg, Term)>>,
}

/// All the ways through a statement.
pub(super) struct Paths {
    /// Those that reach its end.
    pub(super) ended: Vec<Path>,
    /// Those that come back to the top of a loop.
    pub(super) cycles: Vec<Path>,
    /// Whether each of its loops has a register that only rises or only falls.
    pub(super) loops_end: bool,
}

impl Path {
    pub(super) fn new(thread: Thread) -> Path {
        let (conditions, needs, printed, accesses, tops) = Default::default();
        Path { thread, conditions, needs, printed, accesses, tops }
    }

    /// The value of `register`, if it surely has one.
    pub(super) fn value(&self, register: Reg) -> Option<Term> {
        self.thread.slot(register).filter(|slot| slot.proper == Term::TRUE)?.value
    }

    /// Goes on through `body`. `None` if that reads a register with no value, or is too long.
    pub(super) fn run(
        mut self,
        solver: &mut Solver,
        callees: &[Summary],
        body: &Code,
    ) -> Option<Paths> {
        let loops = loops(body)?;
        let (mut ended, mut cycles, mut steps) = (Vec::new(), Vec::new(), 0..MAX_STEPS);
        (self.thread.pc, self.tops) = (0, BTreeMap::new());
        let mut pending = vec![self];
        while let Some(mut path) = pending.pop() {
            let pc = path.thread.pc;
            let Some(inst) = body.insts.get(pc) else {
                ended.push(path);
                continue;
            };
            if path.tops.contains_key(&pc) {
                cycles.push(path);
                continue;
            }
            if let Some(&last) = loops.get(&pc) {
                path.forget(solver, &body.insts[pc..=last]);
            }
            steps.next()?;
            let events = path.conditions.len() + path.accesses.len();
            (events < MAX_EVENTS && ended.len() + cycles.len() + pending.len() < MAX_PATHS)
                .then_some(())?;
            let args = inst.operands().1.iter().map(|&register| path.value(register));
            let args: Operands = args.collect::<Option<_>>()?;
            let Inst::Branch(_, targets) = *inst else {
                path.step(solver, callees, inst, args)?;
                pending.push(path);
                continue;
            };
            (solver.terms.sort(args[0]) == Sort::BOOL).then_some(())?;
            let outcomes = [args[0], solver.terms.not(args[0])];
            for (taken, other) in [(0, 1), (1, 0)] {
                if outcomes[other] != Term::TRUE && !path.conditions.contains(&outcomes[other]) {
                    let mut path = path.clone();
                    path.conditions.push(outcomes[taken]);
                    path.thread.pc = targets[taken];
                    pending.push(path);
                }
            }
        }
        let keeps_sorts = |path: &Path| {
            let sort = |value| solver.terms.sort(value);
            let mut written = path.tops[&path.thread.pc].iter();
            written.all(|&(register, top)| path.value(register).map(sort) == Some(sort(top)))
        };
        cycles.iter().all(keeps_sorts).then_some(())?;
        let loops_end = loops.keys().all(|&top| has_rank(solver, &cycles, top));
        Some(Paths { ended, cycles, loops_end })
    }

    /// Enters the loop that consists of `insts`.
    fn forget(&mut self, solver: &mut Solver, insts: &[Inst]) {
        let mut top: Vec<(Reg, Term)> = Vec::new();
        for register in insts.iter().filter_map(|inst| inst.operands().0) {
            if let Some(value) = self.value(register)
                && top.iter().all(|&(other, _)| other != register)
            {
                let unknown = solver.fresh("?", solver.terms.sort(value));
                self.thread.write(Some(register), unknown);
                top.push((register, unknown));
            }
        }
        self.thread.shape = solver.fresh("regions", Sort::Shape);
        self.thread.cells = solver.fresh("memory", Sort::Cells);
        self.tops.insert(self.thread.pc, top);
    }

    fn step(
        &mut self,
        solver: &mut Solver,
        callees: &[Summary],
        inst: &Inst,
        args: Operands,
    ) -> Option<()> {
        let access = match (inst, &args[..]) {
            (Inst::Print(_), _) => {
                self.printed.push(args);
                self.thread.pc += 1;
                return Some(());
            }
            (Inst::Compute { op: Op::Load, .. }, &[at]) => Some((Place::Cell(at), false)),
            (Inst::Compute { op: Op::Store, .. }, &[at, _]) => Some((Place::Cell(at), true)),
            (Inst::Compute { op: Op::Free, .. }, &[at]) => Some((Place::Region(at), true)),
            (Inst::Compute { op: Op::Alloc, .. }, [_]) => Some((Place::Count, true)),
            (Inst::Compute { op, .. }, _) if op.effects().uses_heap => return None,
            (&Inst::Call { callee, .. }, _) => {
                let effects = callees.get(callee)?.effects;
                effects.uses_memory.then_some((Place::Anywhere, effects.stores || effects.reshapes))
            }
            _ => None,
        };
        if let Some((place, writes)) = access {
            let (pc, conditions) = (self.thread.pc, self.conditions.clone());
            self.accesses.push(Access { pc, place, writes, conditions });
        }
        let mut needs = Needs::new();
        self.thread.step(&mut solver.terms, callees, inst, &mut needs)?;
        self.needs.extend(needs.iter().map(|&(need, _)| need).filter(|&it| it != Term::TRUE));
        Some(())
    }
}

/// The first and last place of each loop. `None` if one can be entered other than at its top.
fn loops(body: &Code) -> Option<BTreeMap<Pc, Pc>> {
    let insts = || body.insts.iter().enumerate();
    let jumps =
        || insts().flat_map(|(from, inst)| inst.targets().iter().map(move |&to| (from, to)));
    (body.insts.len() <= MAX_STEPS).then_some(())?;
    let loops: BTreeMap<Pc, Pc> =
        jumps().filter(|(from, to)| to <= from).map(|(from, to)| (to, from)).collect();
    let is_sealed = |(&top, &last): (&Pc, &Pc)| {
        jumps().all(|(from, to)| (top..=last).contains(&from) || !(top + 1..=last).contains(&to))
    };
    loops.iter().all(is_sealed).then_some(loops)
}

/// Whether some integer moves the same way on each of `cycles` that comes back to `top`.
fn has_rank(solver: &mut Solver, cycles: &[Path], top: Pc) -> bool {
    let cycles: Vec<&Path> = cycles.iter().filter(|path| path.thread.pc == top).collect();
    let Some(first) = cycles.first() else { return true };
    let candidates = first.tops[&top].iter().map(|&(register, _)| register);
    let mut candidates = candidates.flat_map(|it| [(it, Trend::Rises), (it, Trend::Falls)]);
    candidates.any(|(register, trend)| {
        cycles.iter().all(|path| {
            let old = path.tops[&top].iter().find(|it| it.0 == register).map(|it| it.1);
            let values =
                old.filter(|&it| solver.terms.sort(it) == Sort::INT).zip(path.value(register));
            values.is_some_and(|(old, new)| {
                let moves_on = trend.precedes(solver, old, new);
                solver.follows(&path.conditions, moves_on)
            })
        })
    })
}
