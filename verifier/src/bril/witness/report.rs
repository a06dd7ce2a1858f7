//! Replays a witness from the words that spell it, and records what each side does.

use std::ops::ControlFlow;

use indexmap::IndexSet;
use katval_ir::bril::{Arguments, Cell, Function, Future, Observer, Outcome, Returned, Value};
use katval_ir::{BlockId, Exit, Span};
use rustc_hash::FxBuildHasher;

use super::difference::is_same;
use super::output;
use super::trial::{Patience, Trial};
use crate::bril::{Ending, Refutation, Run};

const SHOWN_LINES: usize = 4;
/// An allocation of up to this many cells is shown whole.
const SHOWN_CELLS: usize = 8;

/// `None` if the arguments, as a command line spells them, show no difference after all.
pub(super) fn replay(
    trial: &mut Trial,
    args: &Arguments,
    patience: Patience,
) -> Option<Refutation> {
    let words = args.to_words();
    let args = trial.function.parse_arguments(&words).ok()?;
    trial.always_foresees = true;
    let finding = trial.run(&args, patience, &mut [(), ()]).ok()?;
    let mut left = [None, None];
    let mut runs = [0, 1].map(|side| {
        let (mut log, steps) =
            (Log { skip: finding.common_lines, ..Log::default() }, finding.steps[side]);
        let run = trial.execute(side, &args, steps, true, &mut log);
        let outcome = run.outcome;
        if outcome == (Outcome::Endless { prints: true }) {
            log = Log { skip: finding.common_lines, stops_early: true, ..Log::default() };
            trial.execute(side, &args, steps, false, &mut log);
        }
        let program = trial.sides.programs[side];
        let span_of = |(function, block, _): (usize, BlockId, bool)| {
            program.functions[function].cfg[block].exit_span
        };
        let start = program.function(&trial.function.name).map(only_return);
        let last_place = log.last_branch.map(span_of).or(start).unwrap_or_default();
        let (ending, place) = match outcome {
            Outcome::Returned(returned) => {
                let value = left[side].insert(returned).value;
                (Ending::Returned(value.map(|it| it.to_string())), last_place)
            }
            Outcome::Error(error) => (Ending::Failed(error.message), error.span),
            Outcome::Endless { .. } => (Ending::Endless, last_place),
            Outcome::Foreseen(Future::NeverEnds | Future::NeverReturns) => {
                (if side == 0 { Ending::Endless } else { Ending::Trapped }, last_place)
            }
            Outcome::Foreseen(_) if finding.is_complete && log.lines.is_empty() => {
                let line = run.next_print.map(|values| Value::line(&values).to_string());
                (Ending::MustPrint(line), last_place)
            }
            _ => (Ending::Stopped, last_place),
        };
        let branches = log
            .branches
            .iter()
            .map(|&(at, block, taken)| (program.functions[at].name.clone(), block, taken));
        Run {
            common_lines: finding.common_lines,
            more_lines: log.printed > log.skip + SHOWN_LINES,
            place: log.first_line.unwrap_or(place),
            branches: branches.collect(),
            lines: log.lines,
            ending,
            memory: Vec::new(),
        }
    });
    if let [Some(old), Some(new)] = &left {
        (runs[0].memory, runs[1].memory) = (memory(old, new), memory(new, old));
    }
    let function = trial.function.name.clone();
    Some(Refutation { function, args: words, difference: finding.difference, runs, defect: None })
}

/// The `ret` of a function that has just one, or else its name.
fn only_return(function: &Function) -> Span {
    let blocks = function.cfg.layout().iter().map(|&block| &function.cfg[block]);
    let returns =
        blocks.filter(|it| matches!(it.exit(), Exit::Return(_)) && !it.exit_span.is_empty());
    match Vec::from_iter(returns)[..] {
        [only] => only.exit_span,
        _ => function.span,
    }
}

/// What `own` leaves in memory that `other` does not.
fn memory(own: &Returned, other: &Returned) -> Vec<String> {
    let mut lines = Vec::new();
    for (number, cells) in own.heap.iter().enumerate() {
        let others = other.heap.get(number).map_or(&[][..], |it| it);
        let pairs = cells.iter().zip(others).enumerate();
        let mut unequal = pairs.filter(|(_, (x, y))| !is_same(x, y)).peekable();
        match cells.len() {
            length if length == others.len() && unequal.peek().is_none() => {}
            0 => lines.push(format!("memory{number} freed")),
            1..=SHOWN_CELLS => {
                let cells: Vec<String> = cells.iter().map(Cell::to_string).collect();
                lines.push(format!("memory{number} = [{}]", cells.join(", ")));
            }
            length if length != others.len() => {
                lines.push(format!("memory{number} with {length} cells"))
            }
            _ => lines.extend(
                unequal
                    .take(SHOWN_LINES)
                    .map(|(at, (it, _))| format!("memory{number}[{at}] = {it}")),
            ),
        }
    }
    lines.truncate(SHOWN_LINES);
    lines.extend(match own.leaked {
        0 => None,
        1 => Some("1 allocation that nothing points to".into()),
        count => Some(format!("{count} allocations that nothing points to")),
    });
    lines
}

/// What a run does up to the first line that is its own, and a few lines from there.
#[derive(Default)]
struct Log {
    skip: usize,
    stops_early: bool,
    printed: usize,
    lines: Vec<String>,
    first_line: Option<Span>,
    branches: IndexSet<(usize, BlockId, bool), FxBuildHasher>,
    last_branch: Option<(usize, BlockId, bool)>,
}

impl Observer for Log {
    fn print(&mut self, values: &[Value], span: Span) -> ControlFlow<()> {
        let common = self.skip.saturating_sub(self.printed);
        self.printed += output::line_count(values);
        if self.printed > self.skip && self.lines.len() < SHOWN_LINES {
            self.first_line.get_or_insert(span);
            self.lines.extend(output::lines(values).into_iter().skip(common));
            self.lines.truncate(SHOWN_LINES);
        }
        let is_done = self.stops_early && self.printed > self.skip + SHOWN_LINES;
        if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn branch(&mut self, function: usize, block: BlockId, taken: bool) -> ControlFlow<()> {
        if self.first_line.is_none() {
            self.last_branch = Some((function, block, taken));
            self.branches.extend(self.last_branch);
        }
        ControlFlow::Continue(())
    }
}
