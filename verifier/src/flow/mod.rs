//! Flow programs: their letters and KAT expressions, their proofs in lockstep, and runs that refute.

mod chart;
mod flags;
mod lower;
mod refute;
mod scratch;
mod syntax;

pub(crate) use chart::Chart;
pub(crate) use flags::{mentions_flags, without_flags};
pub(crate) use lower::lower;
pub use refute::Witness;
pub(crate) use refute::refute;
pub(crate) use scratch::advice_on_scratch;
