//! Proves that one function refines another by running the two side by side, on terms.
//!
//! The untrusted [`search`] proposes a schedule, and the trusted [`check`] tests it. Both Bril and
//! flow come here, lowered to [`Code`](crate::symbolic::code::Code).

pub(crate) mod check;
mod complaint;
mod describe;
mod explain;
pub(crate) mod search;
mod side;

pub(crate) use describe::spell;
pub use side::Side;
