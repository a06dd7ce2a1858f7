//! `katval generate`: the random programs that `sweep --generate` uses.

use clap::Args;

use crate::io;
use crate::status::{Failure, Status};

/// Print a random Bril program, as `sweep --generate` makes them
#[derive(Args)]
#[command(after_help = "Example:\n  katval generate --seed 7 > program.bril")]
pub(crate) struct Generate {
    /// The seed of the program; in a sweep, of the first, and the others count on from it
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(super) seed: u64,
    /// About how many instructions a generated `main` has
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub(super) size: u32,
}

impl Generate {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        io::print(katval_ir::bril::generate(self.seed, self.size as usize).to_text())?;
        Ok(Status::Success)
    }
}
