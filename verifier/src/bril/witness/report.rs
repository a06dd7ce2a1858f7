//! Replays a witness from the words that spell it, and records what each side does.

use std::ops::ControlFlow;

use indexmap::IndexSet;
use katval_ir::bril::{Cell, Literal, Observer, Outcome, Value};
use katval_ir::{BlockId, Span};
use rustc_hash::FxBuildHasher;

use super::trial::Trial;
use super::{Hunt, output};
use crate::bril::{Ending, Refutation, Run};

const SHOWN_LINES: usize = 4;

/// `None` if the arguments, as a command line spells them, show no difference after all.
pub(super) fn replay(
    hunt: &Hunt,
    trial: &mut Trial,
    args: &[Literal],
    steps: u64,
) -> Option<Refutation> {
    let words: Vec<String> = args.iter().map(|arg| arg.to_argument()).collect();
    let args = trial.function.parse_args(&words).ok()?;
    let finding = trial.run(&args, steps, &mut [(), ()]).ok()?;
    let runs = [0, 1].map(|side| {
        let mut log = Log { skip: finding.common_lines, ..Log::default() };
        let outcome = trial.execute(side, &args, steps, true, &mut log);
        if outcome == (Outcome::Endless { prints: true }) {
            log = Log { skip: finding.common_lines, stops_early: true, ..Log::default() };
            trial.execute(side, &args, steps, false, &mut log);
        }
        let program = hunt.programs[side];
        let span_of = |(function, block, _): (usize, BlockId, bool)| {
            program.functions[function].cfg[block].exit_span
        };
        let start = program.function(&trial.function.name).map(|function| function.span);
        let last_place = log.last_branch.map(span_of).or(start).unwrap_or_default();
        let (ending, place) = match outcome {
            Outcome::Returned(returned) => {
                (Ending::Returned(returned.value.map(spell)), last_place)
            }
            Outcome::Error(error) => (Ending::Failed(error.message), error.span),
            Outcome::Endless { .. } => (Ending::Endless, last_place),
            _ if finding.is_trapped => (Ending::Trapped, last_place),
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
        }
    });
    let function = trial.function.name.clone();
    Some(Refutation { function, args: words, difference: finding.difference, runs, defect: None })
}

fn spell(cell: Cell) -> String {
    match cell {
        Cell::Scalar(value) => value.to_argument(),
        _ => "a pointer".into(),
    }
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
