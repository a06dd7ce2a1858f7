//! The `katval` command.

mod batch;
mod case;
mod commands;
mod diagram;
mod exports;
mod findings;
mod io;
mod options;
mod pair;
mod reduce;
mod report;
mod status;
mod sweep;

use std::process::ExitCode;

use crate::status::Failure;

fn main() -> ExitCode {
    let command = commands::Command::from_environment();
    batch::quieten_panics();
    let outcome = batch::isolate(|| command.execute()).unwrap_or_else(|panic| Err(panic.into()));
    outcome.map_or_else(Failure::report, ExitCode::from)
}
