//! Bril: core, memory, floats, characters, bit casts, both forms of SSA, speculation, imports and
//! eggcc's operations.

mod arith;
mod generate;
mod instr;
mod interp;
mod literal;
mod lower;
mod opcode;
mod print;
mod program;
mod read;
mod typecheck;
mod types;

pub use arith::Arith;
pub use generate::{Features, generate, generate_with};
pub use instr::{Instr, Op};
pub use interp::{
    Arguments, Cell, Future, Interpreter, Limit, Limits, Observer, Outcome, Returned, Run, Value,
};
pub use lower::Lowered;
pub use opcode::Effects;
pub use program::{Function, Import, Param, Program, Var, Vars};
pub use read::Format;
pub use types::{Literal, Type};
