//! `katval run`: interprets a Bril program.

use std::ffi::OsString;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use katval_ir::Span;
use katval_ir::bril::{Cell, Interpreter, Limit, Limits, Observer, Outcome, Returned, Value};

use crate::io::{Source, Stdout};
use crate::options;
use crate::report::Diagnostic;
use crate::status::{Failure, Status};

/// Interpret a Bril program
#[derive(Args)]
#[command(
    after_help = "Example:\n  katval run --profile program.bril 10 -3 true\n  katval run --function copy program.bril '[1,2,_]' '&memory0[1]' 2"
)]
pub(crate) struct Run {
    /// Start at this function, and print what it returns
    #[arg(long, value_name = "NAME", default_value = "main")]
    function: String,
    /// Write the number of instructions executed to standard error, as `brili -p` does
    #[arg(short, long)]
    profile: bool,
    /// The most instructions to execute
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps)]
    max_steps: u64,
    /// The most calls in progress
    #[arg(long, value_name = "N", default_value_t = Limits::default().depth)]
    max_depth: usize,
    /// The most heap cells and variables, of 16 bytes each
    #[arg(long, value_name = "N", default_value_t = Limits::default().cells)]
    max_cells: usize,
    /// The most lines and values to print
    #[arg(long, value_name = "N", default_value_t = Limits::default().output)]
    max_output: u64,
    /// The longest to run for
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,
    /// The program, as text or JSON, or - for standard input
    file: PathBuf,
    /// The function's arguments. For a pointer: an array, as in [1,2,_] or [1,2,3]+1, or a cell of
    /// an earlier array, as in &memory0[1]
    #[arg(value_name = "ARG")]
    args: Vec<String>,
}

/// Goes before a negative number. Clap alone would take `-1e-7` or `-Infinity` for options, and if
/// told not to, would take options that follow the arguments for arguments.
const SHIELD: char = '\0';

/// A word of `run`'s command line, marked if it is a negative number.
pub(super) fn shield(word: OsString) -> OsString {
    match word.to_str() {
        Some(text) if text.starts_with('-') && text.parse::<f64>().is_ok() => {
            format!("{SHIELD}{text}").into()
        }
        _ => word,
    }
}

impl Run {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let source = Source::read(&self.file)?;
        let program = source.bril()?;
        let name = self.function.strip_prefix('@').unwrap_or(&self.function);
        let function = program.function(name).ok_or_else(|| {
            Diagnostic::error(format!("{} has no function `@{name}`", source.name))
        })?;
        let words: Vec<_> = self.args.iter().map(|word| word.trim_start_matches(SHIELD)).collect();
        let args = function.parse_arguments(&words).map_err(|error| source.locate(&error))?;

        let mut printer = Printer { out: Stdout::new(), written: Ok(()) };
        let run = Interpreter::new(&program).call(name, &args, &self.limits(), &mut printer);
        printer.written?;
        if let Outcome::Returned(returned) = &run.outcome
            && (name != "main" || !args.arrays.is_empty())
        {
            printer.out.write(describe(returned))?;
        }
        printer.out.flush()?;
        match run.outcome {
            Outcome::Error(error) => return Err(source.locate(&error).into()),
            Outcome::Limit(limit) => return Err(self.exceeded(limit).into()),
            _ if self.profile => _ = writeln!(std::io::stderr(), "total_dyn_inst: {}", run.steps),
            _ => {}
        }
        Ok(Status::Success)
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.steps = self.max_steps;
        limits.depth = self.max_depth;
        limits.cells = self.max_cells;
        limits.output = self.max_output;
        limits.deadline = options::deadline(self.timeout);
        limits
    }

    fn exceeded(&self, limit: Limit) -> Diagnostic {
        let (bound, flag) = match limit {
            Limit::Steps => (format!("{} steps", self.max_steps), "--max-steps"),
            Limit::Depth => (format!("{} calls in progress", self.max_depth), "--max-depth"),
            Limit::Memory => (format!("{} cells of memory", self.max_cells), "--max-cells"),
            Limit::Output => {
                (format!("{} lines and values printed", self.max_output), "--max-output")
            }
            _ => ("time".into(), "--timeout"),
        };
        Diagnostic::error(format!("the run reached its limit of {bound}"))
            .note(format!("{flag} sets it"))
    }
}

struct Printer {
    out: Stdout,
    written: Result<(), Failure>,
}

impl Observer for Printer {
    fn print(&mut self, values: &[Value], _: Span) -> ControlFlow<()> {
        self.written = self.out.write(format_args!("{}\n", Value::line(values)));
        if self.written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// The returned value and the memory left behind, a line for each part.
fn describe(returned: &Returned) -> String {
    let mut lines: String = returned.value.iter().map(|it| format!("returns {it}\n")).collect();
    for (number, cells) in returned.heap.iter().enumerate() {
        let cells: Vec<String> = cells.iter().map(Cell::to_string).collect();
        lines += &match cells.is_empty() {
            true => format!("memory{number} is freed\n"),
            false => format!("memory{number} = [{}]\n", cells.join(", ")),
        };
    }
    if returned.leaked > 0 {
        lines += &format!("allocations leaked: {}\n", returned.leaked);
    }
    lines
}
