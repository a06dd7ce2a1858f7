//! Reasoning about assignments over uninterpreted functions.
//!
//! Each assignment is a KAT action and each predicate a test, with its meaning kept in [`Letters`].
//! Running letters on terms gives facts for proofs, and runs that refute.

mod chart;
mod facts;
mod letters;
mod lockstep;
mod refute;
mod runs;
mod terms;

pub(crate) use chart::Chart;
pub(crate) use letters::{Change, Letters, Meaning};
pub(crate) use lockstep::{Product, lockstep};
pub use refute::Witness;
pub(crate) use refute::refute;
pub(crate) use terms::Term;
