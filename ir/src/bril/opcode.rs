//! The one statement of each operation's name, operands, effects and failures.
//!
//! The table has no default arm, so a new operation does not compile until it has a row. What an
//! operation computes is in [`Arith`](super::Arith) for scalars, and otherwise in the interpreter.

use super::{Function, Instr, Op, Type};

/// What an operation may do besides reading its arguments and writing its destination.
///
/// A call may do all that its callee does, so it is given every effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// It can fail although its arguments hold values of the right types.
    pub can_fail: bool,
    /// It reads or changes the heap.
    pub uses_heap: bool,
    /// It overwrites or frees cells.
    pub writes_cells: bool,
    /// It allocates or frees.
    pub reshapes_heap: bool,
    /// It prints.
    pub prints: bool,
    /// It calls a function, which may never return.
    pub calls: bool,
    /// It is a pseudo-instruction, which deals in more than values: in shadow variables, `undef`,
    /// variables with no value, labels or speculation.
    pub is_pseudo: bool,
}

impl Effects {
    /// Whether the result depends on the arguments alone, and is all that the operation does
    /// unless it fails.
    pub fn is_pure(self) -> bool {
        Effects { can_fail: false, ..self } == NONE
    }

    /// Whether the operation is pure and cannot fail.
    pub fn is_total(self) -> bool {
        self == NONE
    }
}

const NONE: Effects = Effects {
    can_fail: false,
    uses_heap: false,
    writes_cells: false,
    reshapes_heap: false,
    prints: false,
    calls: false,
    is_pseudo: false,
};
const HEAP: Effects = Effects { can_fail: true, uses_heap: true, ..NONE };
const FREE: Effects = Effects { writes_cells: true, reshapes_heap: true, ..HEAP };
const PSEUDO: Effects = Effects { is_pseudo: true, ..NONE };
const FALLIBLE_PSEUDO: Effects = Effects { can_fail: true, ..PSEUDO };

/// Whether an operation has a destination.
enum Dest {
    Always,
    Never,
    AsCallee,
}

impl Op {
    /// The opcode, the number of arguments if that is fixed, the destination, and the effects.
    fn row(&self) -> (&'static str, Option<usize>, Dest, Effects) {
        use Dest::{Always, AsCallee, Never};
        match self {
            Op::Const(_) => ("const", Some(0), Always, NONE),
            Op::Id => ("id", Some(1), Always, NONE),
            Op::Arith(op) => {
                let effects = Effects { can_fail: op.can_fail(), ..NONE };
                (op.name(), Some(op.operands().len()), Always, effects)
            }
            Op::Call(_) => ("call", None, AsCallee, Effects { calls: true, prints: true, ..FREE }),
            Op::Print => ("print", None, Never, Effects { prints: true, ..NONE }),
            Op::Nop => ("nop", Some(0), Never, NONE),
            Op::Alloc => ("alloc", Some(1), Always, Effects { reshapes_heap: true, ..HEAP }),
            Op::Free => ("free", Some(1), Never, FREE),
            Op::Load => ("load", Some(1), Always, HEAP),
            Op::Store => ("store", Some(2), Never, Effects { writes_cells: true, ..HEAP }),
            Op::PtrAdd => ("ptradd", Some(2), Always, NONE),
            Op::Set(_) => ("set", Some(1), Never, PSEUDO),
            Op::Get => ("get", Some(0), Always, FALLIBLE_PSEUDO),
            Op::Undef => ("undef", Some(0), Always, PSEUDO),
            Op::Select => ("select", Some(3), Always, NONE),
            Op::Phi(labels) => ("phi", Some(labels.len()), Always, FALLIBLE_PSEUDO),
            Op::Speculate => ("speculate", Some(0), Never, PSEUDO),
            Op::Commit => ("commit", Some(0), Never, FALLIBLE_PSEUDO),
            Op::Move => ("move", Some(1), Always, PSEUDO),
            Op::Clear => ("clear", Some(0), Always, PSEUDO),
            Op::Trap => ("trap", Some(0), Never, FALLIBLE_PSEUDO),
        }
    }

    /// The opcode.
    pub fn name(&self) -> &'static str {
        self.row().0
    }

    /// What the operation may do.
    pub fn effects(&self) -> Effects {
        self.row().3
    }
}

impl Instr {
    /// Checks the number of arguments and the presence of a destination.
    pub(super) fn check_shape(&self) -> Result<(), String> {
        let (opcode, arity, dest, _) = self.op.row();
        if let Some(arity) = arity {
            expect_count(opcode, arity, "argument", self.args.len())?;
        }
        match (dest, self.dest) {
            (Dest::Always, None) => Err(format!("`{opcode}` needs a destination")),
            (Dest::Never, Some(_)) => Err(format!("`{opcode}` has no result to assign")),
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
