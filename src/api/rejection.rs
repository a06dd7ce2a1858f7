//! A change that was not proved, and how a failing test shows it.

use std::fmt;

use katval_ir::Name;
use katval_ir::bril::Program;
use katval_verifier::bril::{Refutation, Side, Undecided, Validation};

/// A change to one function that was refuted, or that could not be proved.
///
/// It displays as the verdict, its evidence, and the function before and after.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// The pass at fault.
    pub pass: String,
    /// The function that it changed.
    pub function: Name,
    /// The program without the change.
    pub before: Program,
    /// The program with it.
    pub after: Program,
    /// Why it was left out.
    pub validation: Validation,
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Rejection { pass, function, .. } = self;
        match &self.validation {
            Validation::Refuted(refutation) => {
                writeln!(out, "`{pass}` miscompiles @{function}: {}", refutation.difference)?;
                write_runs(out, refutation)?;
            }
            Validation::Invalid(defect) => {
                writeln!(out, "`{pass}` breaks @{function}: {}", defect.error)?;
            }
            Validation::Unknown(Undecided { obstacles, .. }) => {
                writeln!(out, "what `{pass}` does to @{function} is neither proved nor refuted")?;
                obstacles.iter().try_for_each(|obstacle| writeln!(out, "  {obstacle}"))?;
            }
            _ => {}
        }
        for (side, program) in Side::BOTH.into_iter().zip([&self.before, &self.after]) {
            if let Some(function) = program.function(function) {
                write!(out, "\n{side}:\n{}", function.to_text())?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Rejection {}

fn write_runs(out: &mut fmt::Formatter<'_>, refutation: &Refutation) -> fmt::Result {
    write!(out, "On @{}({})", refutation.function, refutation.args.join(", "))?;
    match refutation.runs[0].common_lines {
        0 => writeln!(out, ":")?,
        lines => writeln!(out, ", from line {} of the output:", lines + 1)?,
    }
    for (side, run) in Side::BOTH.into_iter().zip(&refutation.runs) {
        write!(out, "  {side} ")?;
        run.lines.iter().try_for_each(|line| write!(out, "prints {line:?}, "))?;
        writeln!(out, "{}{}", if run.more_lines { "prints more, " } else { "" }, run.ending)?;
        run.memory.iter().try_for_each(|left| writeln!(out, "    and leaves {left}"))?;
    }
    Ok(())
}
