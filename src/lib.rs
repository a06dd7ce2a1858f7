//! Proves compiler optimisations correct, or finds an input that breaks them.
//!
//! This is the library side of the `katval` command. It runs a [`Pass`] on a Bril program and
//! validates the result, for all inputs and any number of iterations. In a test:
//!
//! ```
//! use katval::ir::bril::{Arith, Function, Literal, Op};
//!
//! /// Rewrites `x - x` to `0`.
//! fn cancel(function: &mut Function) {
//!     for block in function.cfg.layout().to_vec() {
//!         for instr in &mut function.cfg[block].instrs {
//!             if instr.op == Op::Arith(Arith::Sub) && instr.args[0] == instr.args[1] {
//!                 instr.op = Op::Const(Literal::Int(0));
//!                 instr.args.clear();
//!             }
//!         }
//!     }
//! }
//!
//! let pass = katval::pass_fn("cancel", cancel);
//! let after = katval::assert_proved(&pass, "@main(x: int) { y: int = sub x x; print y; }");
//! assert!(after.to_text().contains("const 0"));
//! katval::assert_proved_on_random(&pass, 0..10);
//! ```
//!
//! A failure's message has both programs, and the arguments on which they differ. In a compiler,
//! [`apply_validated`] keeps the changes that are proved and hands back the others.

mod api;

pub use api::{
    Applied, Rejection, apply_validated, apply_validated_with, assert_proved,
    assert_proved_on_random,
};
pub use katval_passes::{Context, Pass, pass_fn};
pub use {
    katval_ir as ir, katval_kat as kat, katval_passes as passes, katval_verifier as verifier,
};

/// Runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
