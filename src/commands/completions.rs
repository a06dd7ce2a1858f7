//! `katval completions`: a completion script for a shell.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::io;
use crate::status::{Failure, Status};

/// Print a completion script for a shell
#[derive(Args)]
#[command(
    after_help = "Example:\n  katval completions fish > ~/.config/fish/completions/katval.fish"
)]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut super::Command::command(), "katval", &mut script);
        io::print(String::from_utf8_lossy(&script))?;
        Ok(Status::Success)
    }
}
