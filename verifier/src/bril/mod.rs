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

mod certificate;
mod check;
mod covered;
mod describe;
mod outcome;
mod proof;
mod search;
mod unset;
mod validate;
mod witness;

pub use certificate::{Certificate, certify};
pub(crate) use covered::{Item, is_covered};
pub use outcome::{
    Defect, Difference, Ending, Obstacle, Refutation, Run, Side, Undecided, Validation,
};
pub use proof::{Explained, FunctionProof, Proof};
pub(crate) use unset::read_while_unset;
pub use validate::{Options, refute, validate};
