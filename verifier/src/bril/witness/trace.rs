//! Runs a program on terms along the path that some concrete arguments take, through its loops and
//! calls. What it prints, and the condition of the path, come out as terms over the arguments.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use katval_ir::bril::{Arguments, Cell, Interpreter, Limits, Observer, Program};
use katval_ir::{BlockId, Name};
use rustc_hash::FxHashMap;

use super::inputs;
use crate::bril::lower;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::{Hazard, Needs, Thread};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How far one run is followed, and how many stores a load at an unknown address looks back over.
const MAX_STEPS: u64 = 6000;
const MAX_STORES: usize = 160;
/// The number of the input that stands for the first argument. The heap has those before it.
pub(super) const FIRST_INPUT: u32 = 2;

/// A function by its number, a block that ends in a branch, and the way that it goes.
pub(super) type Turn = (usize, BlockId, bool);
/// A function by its number, and an instruction of it.
pub(super) type Site = (usize, Pc);

/// Something that holds on the path.
pub(super) struct Condition {
    pub(super) term: Term,
    pub(super) site: Site,
    /// The branch that it decides. Without one, it keeps an instruction from failing.
    pub(super) turn: Option<Turn>,
}

#[derive(Default)]
pub(super) struct Trace {
    pub(super) conditions: Vec<Condition>,
    /// The values printed, and then the value returned and the cells of the arguments' arrays.
    pub(super) results: Vec<(Term, Site)>,
    pub(super) steps: u64,
}

/// The arguments as terms. Each scalar is the input that is numbered by its position.
pub(super) struct Start {
    values: Vec<Term>,
    heap: Thread,
    /// A pointer to each cell of the arrays.
    cells: Vec<Term>,
}

impl Start {
    pub(super) fn new(terms: &mut Terms, args: &Arguments) -> Option<Start> {
        let (mut heap, mut regions, mut cells) = (Thread::empty(terms), Vec::new(), Vec::new());
        for (ty, array) in &args.arrays {
            let region = terms.apply(Operator::NewRegion(ty.pointer()?), &[heap.shape])?;
            let size = terms.int(array.len() as i64);
            heap.shape = terms.apply(Operator::Allocate, &[heap.shape, region, size])?;
            for offset in 0..array.len() as i64 {
                cells.push(pointer(terms, region, offset)?);
            }
            regions.push(region);
        }
        let term = |(cell, number)| match cell {
            Cell::Scalar(value) => Some(terms.input(number, Sort::Value(value.ty()))),
            Cell::Pointer { allocation, offset } => pointer(terms, regions[allocation], offset),
            _ => None,
        };
        let all: Vec<Option<Term>> = inputs::cells(args).zip(FIRST_INPUT..).map(term).collect();
        let (values, contents) = all.split_at(args.values.len());
        for (&cell, content) in cells.iter().zip(contents) {
            if let Some(content) = *content {
                heap.cells = terms.apply(Operator::Store, &[heap.cells, cell, content])?;
            }
        }
        Some(Start { values: values.iter().copied().collect::<Option<_>>()?, heap, cells })
    }
}

fn pointer(terms: &mut Terms, region: Term, offset: i64) -> Option<Term> {
    let offset = terms.int(offset);
    terms.apply(Operator::Pointer, &[region, offset])
}

/// A lowered program, for both machines.
pub(super) struct Tracer<'p> {
    program: &'p Program,
    interpreter: Interpreter<'p>,
    numbers: FxHashMap<&'p str, usize>,
    code: Vec<OnceCell<Option<Code>>>,
}

struct Frame<'c> {
    function: usize,
    code: &'c Code,
    thread: Thread,
    /// The caller's register for the result.
    dest: Option<Reg>,
}

impl<'p> Tracer<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let numbers = program.functions.iter().map(|it| &*it.name).zip(0..).collect();
        let code = program.functions.iter().map(|_| OnceCell::new()).collect();
        Tracer { program, interpreter: Interpreter::new(program), numbers, code }
    }

    /// The branches that a run takes, as far as it is followed.
    pub(super) fn turns(&self, entry: &str, args: &Arguments) -> Vec<Turn> {
        let (mut limits, mut turns) = (Limits::default(), Turns(Vec::new()));
        limits.steps = MAX_STEPS;
        self.interpreter.call(entry, args, &limits, &mut turns);
        turns.0
    }

    /// Follows `turns` from `start`, until the entry returns or the terms can go no further.
    pub(super) fn trace(
        &self,
        terms: &mut Terms,
        entry: &str,
        start: &Start,
        turns: &[Turn],
    ) -> Trace {
        let mut trace = Trace::default();
        let frame = self
            .numbers
            .get(entry)
            .and_then(|&it| self.enter(terms, it, &start.values, &start.heap, None));
        if let Some(frame) = frame {
            self.follow(terms, frame, &start.cells, turns, &mut trace);
        }
        trace
    }

    fn enter(
        &self,
        terms: &mut Terms,
        function: usize,
        args: &[Term],
        caller: &Thread,
        dest: Option<Reg>,
    ) -> Option<Frame<'_>> {
        let link = |name: &Name| self.numbers.get(&**name).copied();
        let lowered = || lower(&self.program.functions[function], &link);
        let code = self.code[function].get_or_init(lowered).as_ref()?;
        let mut thread = Thread::empty(terms);
        (thread.shape, thread.cells) = (caller.shape, caller.cells);
        code.params.iter().zip(args).for_each(|(param, &arg)| thread.write(Some(param.0), arg));
        Some(Frame { function, code, thread, dest })
    }

    fn follow<'c>(
        &'c self,
        terms: &mut Terms,
        mut frame: Frame<'c>,
        cells: &[Term],
        turns: &[Turn],
        trace: &mut Trace,
    ) -> Option<()> {
        let (mut callers, mut turns) = (Vec::new(), turns.iter());
        while trace.steps < MAX_STEPS {
            trace.steps += 1;
            let (site, mut needs) = ((frame.function, frame.thread.pc), Needs::new());
            let (inst, thread) = (frame.code.insts.get(site.1)?, &mut frame.thread);
            match *inst {
                Inst::Branch(condition, [yes, no]) => {
                    let (condition, &turn) =
                        (thread.read(&[condition], &mut needs)?[0], turns.next()?);
                    let condition = terms.apply(Operator::And, &[condition, Term::TRUE])?;
                    trace.note(terms.is(condition, turn.2), site, Some(turn));
                    thread.pc = if turn.2 { yes } else { no };
                }
                Inst::Print(ref args) => {
                    trace
                        .results
                        .extend(thread.read(args, &mut needs)?.iter().map(|&it| (it, site)));
                    thread.pc += 1;
                }
                Inst::Call { callee, dest, ref args, .. } => {
                    let args = thread.read(args, &mut needs)?;
                    let callee = self.enter(terms, callee, &args, thread, dest)?;
                    callers.push(std::mem::replace(&mut frame, callee));
                }
                Inst::Return(ref value) => {
                    let value = thread.read(value, &mut needs)?.first().copied();
                    let Some(mut caller) = callers.pop() else {
                        let left =
                            cells.iter().map(|&it| content(terms, thread.cells, it).unwrap_or(it));
                        trace.results.extend(value.into_iter().chain(left).map(|it| (it, site)));
                        return Some(());
                    };
                    (caller.thread.shape, caller.thread.cells) = (thread.shape, thread.cells);
                    value.inspect(|&value| caller.thread.write(frame.dest, value));
                    caller.thread.pc += 1;
                    frame = caller;
                }
                _ => {
                    thread.step(terms, &[], inst, &mut needs)?;
                    let dest = inst.operands().0;
                    if let Some(value) = dest.and_then(|dest| thread.slot(dest)?.value)
                        && let (Operator::Load, &[cells, pointer]) = terms.view(value)
                    {
                        trace.steps += MAX_STORES as u64 / 8;
                        thread.write(dest, content(terms, cells, pointer).unwrap_or(value));
                    }
                }
            }
            // The solver does not know which cells are written.
            let needs = needs.into_iter().filter(|need| need.1 != Hazard::Unwritten);
            needs.for_each(|(term, _)| trace.note(term, site, None));
        }
        None
    }
}

impl Trace {
    fn note(&mut self, term: Term, site: Site, turn: Option<Turn>) {
        if term != Term::TRUE && term != Term::FALSE {
            self.conditions.push(Condition { term, site, turn });
        }
    }
}

/// What `pointer` names in `cells`, as a choice among the values that were stored in its region.
fn content(terms: &mut Terms, mut cells: Term, pointer: Term) -> Option<Term> {
    let (region, offset) = terms.parts(pointer)?;
    let mut stores = Vec::new();
    for _ in 0..MAX_STORES {
        if let (Operator::Store, &[_, at, value]) = terms.view(cells)
            && let Some((_, other)) = terms.parts(at).filter(|it| it.0 == region)
        {
            stores.push((terms.same(offset, other), value));
        }
        match terms.changed_places(cells) {
            Some((earlier, _)) if stores.last().is_none_or(|it| it.0 != Term::TRUE) => {
                cells = earlier
            }
            _ => break,
        }
    }
    let (_, oldest) = stores.pop()?;
    let newer = |older, &(is_it, value): &_| terms.apply(Operator::Ite, &[is_it, value, older]);
    stores.iter().rev().try_fold(oldest, newer)
}

struct Turns(Vec<Turn>);

impl Observer for Turns {
    fn branch(&mut self, function: usize, block: BlockId, taken: bool) -> ControlFlow<()> {
        self.0.push((function, block, taken));
        ControlFlow::Continue(())
    }
}
