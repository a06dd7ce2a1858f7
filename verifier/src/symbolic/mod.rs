//! The symbolic core: what instructions do when their operands are terms. This is trusted.
//!
//! Bril and flow are both lowered to [`code`], which the [`machine`] runs. It computes [`term`]s,
//! and lists the conditions under which an instruction does not fail. [`facts`] decides what follows
//! from the conditions that are known. The lockstep checker, its search and the letters of fixtures
//! all evaluate instructions here and nowhere else, so they cannot disagree about one.

pub(crate) mod bits;
pub(crate) mod callee;
pub(crate) mod code;
pub(crate) mod facts;
pub(crate) mod integers;
pub(crate) mod machine;
pub(crate) mod state;
pub(crate) mod term;
#[cfg(test)]
mod tests;
