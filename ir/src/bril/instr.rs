//! Bril's instructions, other than those that transfer control.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Arith, Literal, Type, Var};
use crate::{Name, Span};

/// What an instruction does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    /// `const`. A number is read as a float just where `float` is declared.
    Const(Literal),
    /// `id x`
    Id,
    /// A scalar operation.
    Arith(Arith),
    /// `call @f x...`
    Call(Name),
    /// `print x...`
    Print,
    /// `nop`
    Nop,
    /// `alloc cells`
    Alloc,
    /// `free pointer`
    Free,
    /// `load pointer`
    Load,
    /// `store pointer value`
    Store,
    /// `ptradd pointer offset`
    PtrAdd,
    /// `set shadow x`: writes the shadow of the variable given here. Its one argument is `x`.
    Set(Var),
    /// `get`: reads the shadow of its destination.
    Get,
    /// `undef`
    Undef,
    /// `select condition x y`: copies `x` or `y` as `id` does, and does not read the other.
    Select,
    /// The old `phi`, with a label for each argument. It does a [`Op::Move`] from the argument whose
    /// label was passed before the current one, or a [`Op::Clear`] if there is none.
    Phi(Arc<[Name]>),
    /// `speculate`: saves the variables, for an [`Exit::Guard`](crate::Exit::Guard) to restore.
    Speculate,
    /// `commit`: drops what the latest `speculate` saved.
    Commit,
    /// Copies a variable, and if that has no value, leaves the destination with none. Only
    /// [lowering](super::Program::lowered) makes this and the next two, and no reader takes them.
    Move,
    /// Leaves the destination with no value.
    Clear,
    /// Fails.
    Trap,
}

/// One instruction. Its arguments are exactly the variables that it reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Instr {
    /// The operation.
    pub op: Op,
    /// The variable written.
    pub dest: Option<Var>,
    /// The type declared for `dest`.
    pub ty: Option<Type>,
    /// The variables read.
    pub args: SmallVec<[Var; 4]>,
    /// The source text.
    pub span: Span,
}

impl Instr {
    /// `dest: ty = op args`
    pub fn value(dest: Var, ty: Type, op: Op, args: &[Var]) -> Instr {
        Instr { dest: Some(dest), ty: Some(ty), ..Instr::effect(op, args) }
    }

    /// `op args`
    pub fn effect(op: Op, args: &[Var]) -> Instr {
        Instr { op, dest: None, ty: None, args: args.into(), span: Span::default() }
    }
}
