//! Translation validation for Bril: a proof for all inputs, or an input that shows a difference.
//!
//! ```
//! use katval_ir::bril::Program;
//! use katval_verifier::bril::{Options, validate};
//!
//! let before = Program::read("@main(x: int) { y: int = add x x; print y; }")?;
//! let right = Program::read("@main(x: int) { c: int = const 2; y: int = mul c x; print y; }")?;
//! let wrong = Program::read("@main(x: int) { y: int = mul x x; print y; }")?;
//! assert!(validate(&before, &right, &Options::default()).is_proved());
//! assert!(validate(&before, &wrong, &Options::default()).is_refuted());
//! # Ok::<(), katval_ir::Error>(())
//! ```

mod callees;
mod certificate;
mod chain;
mod diagnosis;
mod linkage;
mod lower;
mod narrate;
mod outcome;
mod parallel;
mod plan;
mod programs;
mod proof;
mod reordering;
mod rewrite;
mod task;
#[cfg(test)]
mod tests;
mod validate;
mod witness;

pub use certificate::{Certificate, certify};
pub(crate) use lower::{lower, lower_instr};
pub use outcome::{
    Change, Defect, Difference, Ending, LongRun, Obstacle, Refutation, Run, Undecided, Validation,
};
pub use proof::{Explained, FunctionProof, Proof};
pub(crate) use validate::prove_in_stages;
pub use validate::{Options, refute, validate};

pub use crate::lockstep::Side;
