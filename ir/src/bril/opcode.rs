//! The name and shape of each operation.

use super::{Function, Instr, Op, Type};

impl Op {
    /// The opcode.
    pub fn name(&self) -> &'static str {
        match self {
            Op::Const(_) => "const",
            Op::Id => "id",
            Op::Arith(arith) => arith.name(),
            Op::Call(_) => "call",
            Op::Print => "print",
            Op::Nop => "nop",
            Op::Alloc => "alloc",
            Op::Free => "free",
            Op::Load => "load",
            Op::Store => "store",
            Op::PtrAdd => "ptradd",
            Op::Set(_) => "set",
            Op::Get => "get",
            Op::Undef => "undef",
        }
    }

    /// How many variables the operation reads, if that is fixed.
    pub(super) fn arity(&self) -> Option<usize> {
        match self {
            Op::Call(_) | Op::Print => None,
            Op::Const(_) | Op::Nop | Op::Get | Op::Undef => Some(0),
            Op::Id | Op::Alloc | Op::Free | Op::Load | Op::Set(_) => Some(1),
            Op::Store | Op::PtrAdd => Some(2),
            Op::Arith(arith) => Some(arith.operands().len()),
        }
    }

    /// Whether the operation has a destination, if that is fixed.
    fn has_result(&self) -> Option<bool> {
        match self {
            Op::Call(_) => None,
            Op::Print | Op::Nop | Op::Free | Op::Store | Op::Set(_) => Some(false),
            _ => Some(true),
        }
    }
}

impl Instr {
    /// Checks the number of arguments and the presence of a destination.
    pub(super) fn check_shape(&self) -> Result<(), String> {
        let opcode = self.op.name();
        if let Some(arity) = self.op.arity() {
            expect_count(opcode, arity, "argument", self.args.len())?;
        }
        match (self.op.has_result(), self.dest) {
            (Some(true), None) => Err(format!("`{opcode}` needs a destination")),
            (Some(false), Some(_)) => Err(format!("`{opcode}` has no result to assign")),
            _ => Ok(()),
        }
    }

    /// The type of the cells that an `alloc` makes.
    pub(super) fn allocated_type(&self) -> Result<Type, String> {
        self.ty.and_then(Type::pointee).ok_or_else(|| "`alloc` needs a pointer type".into())
    }
}

impl Function {
    /// Checks that `call` suits this function, as far as that shows without its arguments' types.
    pub(super) fn check_call(&self, call: &Instr) -> Result<(), String> {
        let name = format!("@{}", self.name);
        expect_count(&name, self.params.len(), "argument", call.args.len())?;
        match (self.returns, call.dest, call.ty) {
            (None, Some(_), _) => Err(format!("`{name}` returns nothing to assign")),
            (Some(ty), None, _) => {
                Err(format!("the {ty} that `{name}` returns needs a destination"))
            }
            (Some(ty), _, Some(declared)) if ty != declared => {
                Err(format!("`{name}` returns {ty}, not {declared}"))
            }
            _ => Ok(()),
        }
    }
}

/// Checks that `taker` got as many of `noun` as it takes.
pub(super) fn expect_count(
    taker: &str,
    expected: usize,
    noun: &str,
    found: usize,
) -> Result<(), String> {
    if found == expected {
        return Ok(());
    }
    let plural = if expected == 1 { "" } else { "s" };
    Err(format!("`{taker}` takes {expected} {noun}{plural}, not {found}"))
}
