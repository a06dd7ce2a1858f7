//! The commands, one to a file.

mod check;
mod completions;
mod generate;
mod opt;
mod prove;
mod recheck;
mod reduce;
mod run;
mod show;
mod sweep;
mod validate;

use clap::Parser;

use crate::status::{Failure, Status};

/// Proves compiler optimisations correct, or finds an input that breaks them.
#[derive(Parser)]
#[command(name = "katval", version, after_help = EXIT_STATUS)]
pub(crate) enum Command {
    Check(check::Check),
    Prove(prove::Prove),
    Validate(validate::Validate),
    Sweep(sweep::Sweep),
    Reduce(reduce::Reduce),
    Recheck(recheck::Recheck),
    Opt(opt::Opt),
    Run(run::Run),
    Show(show::Show),
    Generate(generate::Generate),
    Completions(completions::Completions),
}

const EXIT_STATUS: &str = "\
Exit status: 0 all proved, 1 something refuted, 2 bad input or usage, 3 something unknown.
`katval COMMAND --help` shows an example.";

impl Command {
    /// The command that this process was started with. Bad usage ends the process.
    pub(crate) fn from_environment() -> Command {
        let words = std::env::args_os();
        match std::env::args_os().nth(1) {
            Some(command) if command == "run" => Command::parse_from(words.map(run::shield)),
            _ => Command::parse_from(words),
        }
    }

    pub(crate) fn execute(self) -> Result<Status, Failure> {
        match self {
            Command::Check(command) => command.execute(),
            Command::Prove(command) => command.execute(),
            Command::Validate(command) => command.execute(),
            Command::Sweep(command) => command.execute(),
            Command::Reduce(command) => command.execute(),
            Command::Recheck(command) => command.execute(),
            Command::Opt(command) => command.execute(),
            Command::Run(command) => command.execute(),
            Command::Show(command) => command.execute(),
            Command::Generate(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
