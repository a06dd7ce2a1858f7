//! Bril: core, memory, floats, characters, bit casts and `set`/`get` SSA.

mod arith;
mod generate;
mod instr;
mod program;
mod types;

pub use arith::Arith;
pub use generate::generate;
pub use instr::{Instr, Op};
pub use program::{Function, Param, Program, Var, Vars};
pub use types::{Literal, Type};
