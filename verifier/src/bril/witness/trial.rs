//! Runs both programs on one input, and says whether that shows a difference.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::time::Instant;

use katval_ir::bril::{
    Arguments, Arith, Function, Future, Interpreter, Limit, Limits, Literal, Observer, Outcome,
    Program, Run, Value,
};
use katval_ir::{BlockId, Span};
use rustc_hash::FxHashSet;

use super::difference::{compare, is_infallible};
use super::output::{Comparison, Output};
use super::{Found, inputs};
use crate::bril::{Difference, LongRun};

/// The steps for a run that is one of many.
pub(super) const SHORT_RUN: u64 = 20_000;
/// `after` usually gets this many times the steps that `before` took.
const USUAL_SLOWDOWN: u64 = 8;
/// Values printed, and cells allocated, that one run may reach.
const MAX_OUTPUT: u64 = 1 << 21;
const MAX_CELLS: usize = 1 << 23;
/// What starting a run counts for in steps, and what looking in vain for an invariant does.
const OVERHEAD: u64 = 1500;
const FORESIGHT_COST: u64 = 200_000;
/// After this many short runs of a side, only one in as many that are cut gets an invariant sought.
const FORESIGHT_PERIOD: u32 = 12;

/// The two programs, ready to run.
pub(super) struct Sides<'p> {
    pub(super) programs: [&'p Program; 2],
    interpreters: [Interpreter<'p>; 2],
    deadline: Option<Instant>,
    /// Whether `before` has no instruction that can fail, so that part of a run is as good as all.
    is_infallible: OnceCell<bool>,
}

impl<'p> Sides<'p> {
    pub(super) fn new(programs: [&'p Program; 2], deadline: Option<Instant>) -> Self {
        let interpreters = programs.map(Interpreter::new);
        Sides { programs, interpreters, deadline, is_infallible: OnceCell::new() }
    }
}

/// What the runs of one entry have shown so far.
#[derive(Default)]
pub(super) struct Record {
    /// The fingerprints of the inputs on which both sides did the same.
    pub(super) agreed: FxHashSet<u64>,
    /// The inputs that reached something new.
    pub(super) fruitful: Vec<Arguments>,
    /// The inputs on which only `after` was cut short, with the steps that `before` took.
    pub(super) slow_after: Vec<(Arguments, u64)>,
    pub(super) long_run: Option<LongRun>,
}

/// The steps that `before` is given, and those of `after` unless they follow from what it took.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    before: u64,
    after: Option<u64>,
}

impl Patience {
    pub(super) const SHORT: Patience = Patience::of(SHORT_RUN);

    pub(super) const fn of(before: u64) -> Patience {
        Patience { before, after: None }
    }

    pub(super) fn for_after(self, steps: u64) -> Patience {
        Patience { after: Some(steps), ..self }
    }
}

pub(super) struct Trial<'h, 'p> {
    pub(super) sides: &'h Sides<'p>,
    pub(super) function: &'p Function,
    pub(super) record: &'h mut Record,
    /// The steps run so far.
    pub(super) spent: u64,
    /// Whether an invariant is sought for every run that is cut short, and not only for some.
    pub(super) always_foresees: bool,
    /// How many runs of each side have been cut short.
    cuts: [u32; 2],
}

pub(super) struct Finding {
    pub(super) difference: Difference,
    /// How many lines both print alike.
    pub(super) common_lines: usize,
    /// The patience with which it was found, and the steps that this gave each side.
    pub(super) patience: Patience,
    pub(super) steps: [u64; 2],
    /// Whether it rests on an invariant of a run that was cut short.
    pub(super) is_foreseen: bool,
    /// Whether `before` ran to its end, rather than being shown endless or unable to fail.
    pub(super) is_complete: bool,
}

pub(super) enum Miss {
    /// The runs agree, or `before` commits an error.
    NoDifference,
    OutOfSteps,
    /// `before` ended and `after` was cut short, each after this many steps.
    AfterIsSlow {
        steps: [u64; 2],
    },
}

impl<'h, 'p> Trial<'h, 'p> {
    pub(super) fn new(
        sides: &'h Sides<'p>,
        function: &'p Function,
        record: &'h mut Record,
    ) -> Self {
        Trial { sides, function, record, spent: 0, always_foresees: false, cuts: [0; 2] }
    }

    pub(super) fn is_late(&self) -> bool {
        self.sides.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    /// One side's run, which is `watched` for signs that it will not end.
    pub(super) fn execute(
        &mut self,
        side: usize,
        args: &Arguments,
        steps: u64,
        watched: bool,
        observer: &mut impl Observer,
    ) -> Run {
        let cuts = self.cuts[side];
        let mut limits = Limits::default();
        (limits.steps, limits.cells, limits.output) = (steps, MAX_CELLS, MAX_OUTPUT);
        (limits.deadline, limits.detect_endless) = (self.sides.deadline, watched);
        limits.foresee = watched
            && (self.always_foresees
                || cuts < FORESIGHT_PERIOD
                || cuts.is_multiple_of(FORESIGHT_PERIOD)
                || steps >= FORESIGHT_COST * u64::from(FORESIGHT_PERIOD));
        let run = self.sides.interpreters[side].call(&self.function.name, args, &limits, observer);
        self.spent += run.steps + OVERHEAD + inputs::cells(args).count() as u64;
        if let Outcome::Limit(_) | Outcome::Foreseen(Future::PrintsBeforeReturning) = run.outcome {
            self.cuts[side] += 1;
            self.spent += if limits.foresee { FORESIGHT_COST } else { 0 };
        }
        run
    }

    pub(super) fn attempt(&mut self, args: Arguments, patience: Patience) -> Option<Found> {
        self.run(&args, patience, &mut [(), ()]).ok().map(|finding| (args, finding))
    }

    pub(super) fn run(
        &mut self,
        args: &Arguments,
        patience: Patience,
        [old, new]: &mut [impl Observer; 2],
    ) -> Result<Finding, Miss> {
        let mut recorder = Watcher { output: Output::default(), inner: old };
        let before = self.execute(0, args, patience.before, true, &mut recorder);
        let cannot_fail =
            || *self.sides.is_infallible.get_or_init(|| is_infallible(self.sides.programs[0]));
        match before.outcome {
            Outcome::Returned(_)
            | Outcome::Endless { prints: false }
            | Outcome::Foreseen(Future::NeverEnds) => {}
            Outcome::Endless { prints: true } => {
                // `after` may only go wrong after more rounds than it took to see the cycle.
                recorder.output = Output::default();
                self.execute(0, args, patience.before.min(SHORT_RUN), false, &mut recorder);
            }
            Outcome::Limit(_) | Outcome::Foreseen(_) if cannot_fail() => {}
            Outcome::Limit(Limit::Steps) | Outcome::Foreseen(Future::PrintsBeforeReturning) => {
                return Err(Miss::OutOfSteps);
            }
            _ => return Err(Miss::NoDifference),
        }
        let is_complete = matches!(before.outcome, Outcome::Returned(_));
        let usual = match is_complete {
            true => (before.steps * USUAL_SLOWDOWN).max(2 * SHORT_RUN),
            false => u64::MAX,
        };
        let steps = [patience.before, patience.after.unwrap_or(usual.min(2 * patience.before))];
        let expected = recorder.output;
        let mut comparer = Watcher { output: Comparison::new(&expected), inner: new };
        let mut after = self.execute(1, args, steps[1], true, &mut comparer);
        if let Outcome::Foreseen(Future::NeverEnds | Future::NeverReturns) = before.outcome
            && after.outcome == Outcome::Stopped
            && !comparer.output.expects_more()
        {
            // `before` may yet print that line, but it will not end, and `after` may.
            after = self.execute(1, args, steps[1], true, &mut ());
        }
        let (outcomes, common_lines) =
            ([&before.outcome, &after.outcome], comparer.output.common_lines);
        let difference = compare(outcomes, comparer.output.expects_more()).or_else(|| {
            // If `after` does not get to print this wrong line, it fails or never ends.
            let next = after.next_print.as_ref().filter(|_| is_complete)?;
            comparer.print(next, Span::default()).is_break().then_some(Difference::Output)
        });
        let Some(difference) = difference else {
            return Err(self.note_miss(args, [&before, &after]));
        };
        let is_foreseen = outcomes.iter().any(|it| matches!(it, Outcome::Foreseen(_)));
        Ok(Finding { difference, common_lines, patience, steps, is_foreseen, is_complete })
    }

    fn note_miss(&mut self, args: &Arguments, [before, after]: [&Run; 2]) -> Miss {
        use Outcome::{Endless, Foreseen, Returned};
        match (&before.outcome, &after.outcome) {
            (Returned(old), Returned(_)) if old.leaked > 0 => Miss::NoDifference,
            (Returned(_), Returned(_)) | (Endless { .. }, Endless { .. }) => {
                self.record.agreed.insert(inputs::fingerprint(args));
                Miss::NoDifference
            }
            (Returned(_), Outcome::Limit(Limit::Steps | Limit::Depth) | Foreseen(_)) => {
                self.record.slow_after.push((args.clone(), before.steps));
                Miss::AfterIsSlow { steps: [before.steps, after.steps] }
            }
            (Outcome::Limit(_) | Foreseen(Future::PrintsBeforeReturning), _) => Miss::OutOfSteps,
            _ => Miss::NoDifference,
        }
    }
}

/// Hands prints to `output`, and the rest to `inner`.
struct Watcher<'o, P, O> {
    output: P,
    inner: &'o mut O,
}

impl<P: Observer, O: Observer> Observer for Watcher<'_, P, O> {
    fn print(&mut self, values: &[Value], span: Span) -> ControlFlow<()> {
        self.output.print(values, span)
    }

    fn branch(&mut self, function: usize, block: BlockId, taken: bool) -> ControlFlow<()> {
        self.inner.branch(function, block, taken)
    }

    fn compare(&mut self, op: Arith, operands: [Literal; 2], span: Span) -> ControlFlow<()> {
        self.inner.compare(op, operands, span)
    }
}
