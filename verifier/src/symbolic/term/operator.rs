//! The operators of terms, their sorts, and what they mean.
//!
//! Every operator is a total function, so that a rewrite is valid whatever the symbols stand for.
//! Where Bril would fail the result is some fixed value, and a division by zero gives zero.

use katval_ir::bril::{Arith, Literal, Type};
use serde::{Deserialize, Serialize};

/// How many places one [`Operator::Patch`] may name. Comparing two takes quadratic time.
const MAX_PATCHED: usize = 64;
/// The greatest count of an [`Operator::Choose`], which is enough for sums of fourth powers.
pub(crate) const MAX_CHOSEN: u8 = 5;

/// What kind of thing a term denotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Sort {
    /// A Bril value.
    Value(Type),
    /// An allocation that pointers of this type point into.
    Region(Type),
    /// The size of each live region, and a count of all the regions ever made.
    Shape,
    /// For each pointer, whether it has been written through, and what.
    Cells,
    /// A value of which nothing is known, such as that of a flow variable.
    Opaque,
}

impl Sort {
    pub(crate) const INT: Sort = Sort::Value(Type::INT);
    pub(crate) const BOOL: Sort = Sort::Value(Type::BOOL);

    /// The type, if this is the sort of a pointer.
    pub(crate) fn pointer(self) -> Option<Type> {
        match self {
            Sort::Value(ty) => ty.pointee().map(|_| ty),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Operator {
    Const(Literal),
    /// An argument of the function, or the heap at its start.
    Input(u32, Sort),
    /// A value that is chosen anew each time the node that owns it is entered.
    Symbol(u32, Sort),
    /// The numbered function of which nothing is known, applied to any operands.
    Uninterpreted(u32, Sort),
    /// A numeral of flow, by the number of its name. It is an opaque value unlike every other numeral.
    Numeral(u32),

    /// Modulo 2^64.
    Add,
    /// Modulo 2^64.
    Mul,
    /// Signed.
    Less,
    /// Identity, at any sort. For floats it is not `feq`.
    Same,
    Not,
    And,
    /// `(condition, x, y)`: `x` if the condition holds, and otherwise `y`.
    Ite,
    /// Division, conversions, bit operations and the float operations.
    Scalar(Arith),
    /// Whether `int2char` accepts the operand.
    IsChar,
    /// The binomial coefficient of the signed operand and this count, modulo 2^64. No instruction
    /// computes it, but the closed form of a sum needs it.
    Choose(u8),

    /// `(region, offset)`
    Pointer,
    Region,
    Offset,
    /// The region that the next `alloc` makes in a shape, numbered by the shape's count.
    NewRegion(Type),
    /// A region that this call alone has: no input points into it, and no count names it. Each number gives another.
    Reserved(u32, Type),
    /// `(shape, region, size)`, which also raises the count.
    Allocate,
    /// `(shape, region)`
    Release,
    /// `(shape, pointer)`
    InBounds,
    /// `(cells, pointer, value)`
    Store,
    /// `(cells, region)`: makes all the region's cells unwritten.
    Forget,
    /// `(cells, other, place...)`: the cells, but as in `other` at these pointers and in these regions.
    Patch,
    /// `(cells, pointer)`
    Load,
    /// `(cells, pointer)`
    Written,

    /// The result, shape or cells after a call to the numbered function of `before`. The operands
    /// are the shape and cells, if the callee uses memory, and then the arguments.
    Call(u32, Sort),
    /// Whether such a call returns without error.
    Returns(u32),
}

impl Operator {
    /// The sort of the result, if the operands have the sorts that they must.
    pub(super) fn result(self, operands: &[Sort]) -> Option<Sort> {
        use Operator::*;
        use Sort::{Cells, Shape, Value};
        let is_place = |sort: &Sort| matches!(sort, Sort::Region(_)) || sort.pointer().is_some();
        let pointee = |sort: Sort| sort.pointer()?.pointee().map(Value);
        Some(match (self, operands) {
            (Const(literal), []) => Value(literal.ty()),
            (Input(_, sort) | Symbol(_, sort), []) => sort,
            (Numeral(_), []) => Sort::Opaque,
            (Uninterpreted(_, sort) | Call(_, sort), _) => sort,
            (Add | Mul, [Sort::INT, Sort::INT]) | (Choose(2..=MAX_CHOSEN), [Sort::INT]) => {
                Sort::INT
            }
            (Less, [Sort::INT, Sort::INT])
            | (IsChar, [Sort::INT])
            | (Not, [Sort::BOOL])
            | (And, [Sort::BOOL, Sort::BOOL])
            | (Returns(_), _) => Sort::BOOL,
            (Ite, &[Sort::BOOL, x @ Value(_), y]) if x == y => x,
            (Same, [x, y]) if x == y => Sort::BOOL,
            (Scalar(op), _) if op.operands().iter().map(|&ty| Value(ty)).eq(operands.to_vec()) => {
                Value(op.result())
            }
            (Pointer, &[Sort::Region(ty), Sort::INT]) => Value(Value(ty).pointer()?),
            (Region, [pointer]) => Sort::Region(pointer.pointer()?),
            (Offset, [pointer]) => pointer.pointer().and(Some(Sort::INT))?,
            (NewRegion(ty), [Shape]) | (Reserved(_, ty), []) => Sort::Region(ty),
            (Allocate, [Shape, Sort::Region(_), Sort::INT])
            | (Release, [Shape, Sort::Region(_)]) => Shape,
            (InBounds, [Shape, pointer]) | (Written, [Cells, pointer]) => {
                pointer.pointer().and(Some(Sort::BOOL))?
            }
            (Store, &[Cells, pointer, value]) if pointee(pointer) == Some(value) => Cells,
            (Forget, [Cells, Sort::Region(_)]) => Cells,
            (Patch, [Cells, Cells, places @ ..])
                if places.len() <= MAX_PATCHED && places.iter().all(is_place) =>
            {
                Cells
            }
            (Load, &[Cells, pointer]) => pointee(pointer)?,
            _ => return None,
        })
    }
}
