//! `katval generate`: the random programs that `sweep --generate` uses.

use clap::Args;
use katval_ir::bril::Features;

use crate::io;
use crate::status::{Failure, Status};
use crate::sweep::Generated;

/// Print a random Bril program, as `sweep --generate` makes them
#[derive(Args)]
#[command(
    after_help = "Example:\n  katval generate --seed 7 --features core,memory > program.bril"
)]
pub(crate) struct Generate {
    /// The seed of the program; in a sweep, of the first, and the others count on from it
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// About how many instructions a generated `main` has
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    size: u32,
    /// What generated programs may use: core, memory, float, char, bitcast, recursion, constants,
    /// pointers, nests, hazards
    #[arg(long, value_name = "A,B,C", default_value_t)]
    features: Features,
}

impl Generate {
    /// The program whose seed is `offset` past the first.
    pub(super) fn nth(&self, offset: u32) -> Generated {
        let Generate { seed, size, features } = *self;
        Generated { seed: seed.wrapping_add(offset.into()), size: size as usize, features }
    }

    pub(crate) fn execute(self) -> Result<Status, Failure> {
        io::print(self.nth(0).program().to_text())?;
        Ok(Status::Success)
    }
}
