//! Flow: while programs and flowchart schemes over uninterpreted symbols.
//!
//! ```
//! use katval_ir::flow::Program;
//!
//! let program = Program::parse("y := x; while !P(y) { y := f(y); log }")?;
//! assert_eq!(program.statements().count(), 3);
//! # Ok::<(), katval_ir::Error>(())
//! ```

mod lex;
mod print;
mod read;
mod read_term;
mod syntax;

pub use syntax::{Cond, EQUALS, Effect, MAX_DEPTH, Program, Statement, Term};

#[cfg(test)]
mod tests;
