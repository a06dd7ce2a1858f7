//! Runs both programs on one input, and says whether that shows a difference.

use std::ops::ControlFlow;

use katval_ir::analysis::Liveness;
use katval_ir::bril::{
    Arith, Cell, Function, Limit, Limits, Literal, Observer, Outcome, Program, Returned, Value,
};
use katval_ir::{BlockId, Exit, Span};
use petgraph::visit::{Dfs, Walker};

use super::Hunt;
use super::output::{Comparison, Output};
use crate::bril::Difference;

/// Values printed, and cells allocated, that one run may reach.
const MAX_OUTPUT: u64 = 1 << 21;
const MAX_CELLS: usize = 1 << 23;
/// What starting a run counts for, in steps.
const OVERHEAD: u64 = 1500;

pub(super) struct Trial<'h, 'p> {
    hunt: &'h Hunt<'p>,
    pub(super) function: &'p Function,
    /// The steps run so far.
    pub(super) spent: u64,
}

pub(super) struct Finding {
    pub(super) difference: Difference,
    /// How many lines both print alike.
    pub(super) common_lines: usize,
    /// The limit on steps under which it was found.
    pub(super) steps: u64,
    /// Whether `after` was cut short in code that it can never leave.
    pub(super) is_trapped: bool,
    /// Whether `before` ran to its end, rather than being shown endless or unable to fail.
    pub(super) is_complete: bool,
}

pub(super) enum Miss {
    /// The runs agree, or `before` commits an error.
    NoDifference,
    OutOfSteps,
}

impl<'h, 'p> Trial<'h, 'p> {
    pub(super) fn new(hunt: &'h Hunt<'p>, function: &'p Function) -> Self {
        Trial { hunt, function, spent: 0 }
    }

    pub(super) fn is_late(&self) -> bool {
        self.hunt.deadline.is_some_and(|deadline| std::time::Instant::now() > deadline)
    }

    /// One side's run. `after` may be slower than `before`, and is given longer.
    pub(super) fn execute(
        &mut self,
        side: usize,
        args: &[Literal],
        steps: u64,
        detect_endless: bool,
        observer: &mut impl Observer,
    ) -> Outcome {
        let mut limits = Limits::default();
        limits.steps = if side == 0 { steps } else { steps * 2 };
        limits.cells = MAX_CELLS;
        limits.output = MAX_OUTPUT;
        limits.deadline = self.hunt.deadline;
        limits.detect_endless = detect_endless;
        let run = self.hunt.interpreters[side].run(&self.function.name, args, &limits, observer);
        self.spent += run.steps + OVERHEAD;
        run.outcome
    }

    pub(super) fn run(
        &mut self,
        args: &[Literal],
        steps: u64,
        [old, new]: &mut [impl Observer; 2],
    ) -> Result<Finding, Miss> {
        let mut recorder = Watcher { output: Output::default(), last_branch: None, inner: old };
        let before = self.execute(0, args, steps, true, &mut recorder);
        match before {
            Outcome::Returned(_) | Outcome::Endless { prints: false } => {}
            Outcome::Endless { prints: true } => {
                // `after` may only go wrong after more rounds than it took to see the cycle.
                recorder.output = Output::default();
                self.execute(0, args, steps.min(super::SHORT_RUN), false, &mut recorder);
            }
            Outcome::Limit(_)
                if *self
                    .hunt
                    .is_infallible
                    .get_or_init(|| is_infallible(self.hunt.programs[0])) => {}
            Outcome::Limit(Limit::Steps) => return Err(Miss::OutOfSteps),
            _ => return Err(Miss::NoDifference),
        }
        let expected = recorder.output;
        let mut comparer =
            Watcher { output: Comparison::new(&expected), last_branch: None, inner: new };
        let after = self.execute(1, args, steps, true, &mut comparer);
        let common_lines = comparer.output.common_lines;
        let is_trapped = matches!((&before, &after), (Outcome::Returned(_), Outcome::Limit(_)))
            && comparer.last_branch.is_some_and(|(function, block)| {
                is_trap(&self.hunt.programs[1].functions[function], block)
            });
        let difference = match is_trapped {
            true => Difference::Termination,
            false => compare(&before, &after, comparer.output.expects_more())?,
        };
        let is_complete = matches!(before, Outcome::Returned(_));
        Ok(Finding { is_complete, difference, common_lines, steps, is_trapped })
    }
}

/// `after` is stopped at the first line that `before` was not seen to print.
fn compare(before: &Outcome, after: &Outcome, has_more_lines: bool) -> Result<Difference, Miss> {
    use Outcome::{Endless, Error, Returned, Stopped};
    Ok(match (before, after) {
        (_, Error(_)) => Difference::Error,
        (Returned(_), Endless { .. }) | (Endless { .. }, Returned(_)) => Difference::Termination,
        (_, Stopped | Returned(_) | Endless { prints: false }) if has_more_lines => {
            Difference::Output
        }
        (Returned(_) | Endless { prints: false }, Stopped)
        | (Endless { prints: false }, Endless { prints: true })
        | (Endless { prints: true }, Endless { prints: false }) => Difference::Output,
        (Returned(old), Returned(new)) => return compare_results(old, new),
        (Outcome::Limit(_), _) | (_, Outcome::Limit(Limit::Steps)) => return Err(Miss::OutOfSteps),
        _ => return Err(Miss::NoDifference),
    })
}

fn compare_results(old: &Returned, new: &Returned) -> Result<Difference, Miss> {
    let is_nan = |cell: &Cell| matches!(cell, &Cell::Scalar(Literal::Float(bits)) if f64::from_bits(bits).is_nan());
    let same = |old: &[Cell], new: &[Cell]| {
        old.len() == new.len()
            && old.iter().zip(new).all(|(x, y)| x == y || (is_nan(x) && is_nan(y)))
    };
    let same_heap =
        old.heap.len() == new.heap.len() && old.heap.iter().zip(&new.heap).all(|(x, y)| same(x, y));
    match same(old.value.as_slice(), new.value.as_slice()) {
        // A program that calls this function is bound to commit an error at its end.
        _ if old.leaked > 0 => Err(Miss::NoDifference),
        false => Ok(Difference::Result),
        true if same_heap && new.leaked == 0 => Err(Miss::NoDifference),
        true => Ok(Difference::Heap),
    }
}

/// Whether no way out of `function` can be reached from `block`.
fn is_trap(function: &Function, block: BlockId) -> bool {
    let graph = function.cfg.graph();
    Dfs::new(graph, block).iter(graph).all(|reached| graph.neighbors(reached).next().is_some())
}

fn is_infallible(program: &Program) -> bool {
    const MAX_BLOCKS: usize = 2000;
    let is_safe = |function: &Function| {
        let cfg = &function.cfg;
        if cfg.layout().len() > MAX_BLOCKS || !function.is_lowered() {
            return false;
        }
        let returns =
            |&block: &BlockId| !matches!(cfg[block].exit(), Exit::End | Exit::Return(None));
        let mut effects = function.instrs().map(|instr| instr.op.effects());
        effects.all(|it| it.calls || !(it.can_fail || it.is_pseudo))
            && (function.returns.is_none() || cfg.layout().iter().all(returns))
            && reads_only_what_is_set(function)
    };
    program.functions.iter().all(is_safe) && program.check_types().is_ok()
}

/// Hands prints to `output`, and the rest to `inner`.
struct Watcher<'o, P, O> {
    output: P,
    last_branch: Option<(usize, BlockId)>,
    inner: &'o mut O,
}

impl<P: Observer, O: Observer> Observer for Watcher<'_, P, O> {
    fn print(&mut self, values: &[Value], span: Span) -> ControlFlow<()> {
        self.output.print(values, span)
    }

    fn branch(&mut self, function: usize, block: BlockId, taken: bool) -> ControlFlow<()> {
        self.last_branch = Some((function, block));
        self.inner.branch(function, block, taken)
    }

    fn compare(&mut self, op: Arith, operands: [Literal; 2], span: Span) -> ControlFlow<()> {
        self.inner.compare(op, operands, span)
    }
}

/// Whether every path writes each variable, other than a parameter, before reading it.
fn reads_only_what_is_set(function: &Function) -> bool {
    let live = Liveness::new(function).at_start(function, function.cfg.entry());
    live.iter().all(|var| function.params.iter().any(|param| param.var == var))
}
