//! The `katval` command.

mod changes;
mod commands;
mod fixture;
mod io;
mod options;
mod parallel;
mod pipeline;
mod reduce;
mod replay;
mod report;
mod status;
mod sweep;
mod validation;

use std::process::ExitCode;

use crate::status::Failure;

fn main() -> ExitCode {
    let command = commands::Command::from_environment();
    parallel::quieten_panics();
    let outcome = parallel::isolate(|| command.execute()).unwrap_or_else(|panic| Err(panic.into()));
    outcome.map_or_else(Failure::report, ExitCode::from)
}
