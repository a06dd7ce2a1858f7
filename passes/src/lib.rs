//! The classic optimisations, on katval's control-flow graphs.
//!
//! Nothing here is trusted or validated: the `katval` crate runs a [`Pass`] and proves the result.
//!
//! ```
//! use katval_ir::bril::Program;
//! use katval_passes::{Builtin, Pass};
//!
//! let before = Program::read("@main(x: int) { unused: int = mul x x; print x; }")?;
//! let after = "dce".parse::<Builtin>()?.apply(&before);
//! assert!(!after.to_text().contains("mul"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builtin;
mod dialects;
mod draft;
mod facts;
mod flow;
mod graph;
mod pass;
mod values;

mod bounds_check;
mod copy_prop;
mod cse;
mod dce;
mod induction;
mod inline;
mod licm;
mod load_store;
mod promote;
mod reorder;
mod schedule;
mod sentinel;
mod simplify;
mod simplify_cfg;
mod tail_call;
mod unroll;

pub use builtin::{Builtin, NAMES, UnknownPass, lookup, names};
pub use pass::{Context, Pass, pass_fn};
