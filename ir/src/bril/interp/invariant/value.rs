//! What an invariant can say of one register or cell. This is trusted.

use rustc_hash::FxHashMap;

use crate::bril::{Arith, Literal, Type};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    /// Anything, or no value at all.
    Unknown,
    Scalar(Literal),
    /// Any Boolean, float or character.
    Any(Type),
    Linear(Linear),
    /// A float within these bounds, and so no NaN.
    Between(f64, f64),
    /// A pointer into the allocation in this slot, and its offset if that is known. With no slot,
    /// the allocation was made after the run was cut short.
    Pointer(Option<u32>, Option<i64>),
}

/// The integer `base + stride * symbol`, modulo 2^64. A symbol stands for any integer, the same
/// one all over a state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Linear {
    base: i64,
    stride: i64,
    symbol: usize,
}

impl Value {
    /// Any scalar of type `ty`. `symbol` must be new to the state.
    pub(super) fn any(ty: Type, symbol: usize) -> Value {
        let integer = Value::Linear(Linear { base: 0, stride: 1, symbol });
        if ty == Type::INT { integer } else { Value::Any(ty) }
    }

    /// The type, if the value is sure to be a scalar.
    pub(super) fn ty(self) -> Option<Type> {
        match self {
            Value::Scalar(literal) => Some(literal.ty()),
            Value::Any(ty) => Some(ty),
            Value::Linear(_) => Some(Type::INT),
            Value::Between(..) => Some(Type::FLOAT),
            Value::Unknown | Value::Pointer(..) => None,
        }
    }

    /// Whether the value is sure to pass for a `ty`.
    pub(super) fn fits(self, ty: Type) -> bool {
        self.ty() == Some(ty) || (ty.pointee().is_some() && matches!(self, Value::Pointer(..)))
    }

    fn linear(self) -> Option<Linear> {
        match self {
            Value::Scalar(Literal::Int(base)) => Some(Linear { base, stride: 0, symbol: 0 }),
            Value::Linear(linear) => Some(linear),
            _ => None,
        }
    }

    fn floats(self) -> Option<[f64; 2]> {
        match self {
            Value::Scalar(Literal::Float(bits)) => {
                Some([f64::from_bits(bits); 2]).filter(|it| !it[0].is_nan())
            }
            Value::Between(low, high) => Some([low, high]),
            _ => None,
        }
    }

    /// The least and the greatest that the value can be, if it is of type `ty`.
    fn bounds(self, ty: Type) -> Option<[Literal; 2]> {
        match (self, ty) {
            (_, Type::FLOAT) => Some(self.floats()?.map(Literal::float)),
            (Value::Scalar(value), _) => Some([value; 2]),
            (_, Type::INT) => Some([i64::MIN, i64::MAX].map(Literal::Int)),
            (_, Type::BOOL) => Some([false, true].map(Literal::Bool)),
            _ => None,
        }
    }
}

/// The result of `op` wherever it does not fail, and whether it never does. `fresh` is a new symbol.
pub(super) fn evaluate(op: Arith, operands: &[Value], fresh: usize) -> (Value, bool) {
    let result = match *operands {
        [Value::Scalar(x)] => op.evaluate(&[x]).map(Value::Scalar),
        [Value::Scalar(x), Value::Scalar(y)] => op.evaluate(&[x, y]).map(Value::Scalar),
        [x, y] => on_linear(op, x, y, fresh).or_else(|| at_bounds(op, x, y)),
        _ => None,
    };
    let is_defined = !op.can_fail()
        || matches!((op, operands), (Arith::Div, [_, Value::Scalar(y)]) if *y != Literal::Int(0));
    let is_typed = operands.iter().zip(op.operands()).all(|(it, &ty)| it.fits(ty));
    (result.unwrap_or(Value::any(op.result(), fresh)), is_defined && is_typed)
}

fn on_linear(op: Arith, x: Value, y: Value, fresh: usize) -> Option<Value> {
    use Arith::{Add, Eq, Ge, Gt, Le, Lt, Mul, Sub};
    let (x, y) = (x.linear()?, y.linear()?);
    let apply = |x, y| op.evaluate(&[Literal::Int(x), Literal::Int(y)]);
    let int = |x, y| if let Literal::Int(it) = apply(x, y)? { Some(it) } else { None };
    // Whatever the symbols are, neither operand differs from its base below this bit.
    let common = lowest_bit(x.stride | y.stride);
    let (stride, symbol) = match op {
        Eq | Lt | Le | Gt | Ge if x == y => return apply(0, 0).map(Value::Scalar),
        Eq => {
            let gap = x.base.wrapping_sub(y.base);
            let in_step = (x.stride, x.symbol) == (y.stride, y.symbol);
            let never = in_step || gap & common.wrapping_sub(1) != 0;
            return never.then_some(Value::Scalar(Literal::Bool(false)));
        }
        Add | Sub if x.stride == 0 => (int(0, y.stride)?, y.symbol),
        Add | Sub if y.stride == 0 || x.symbol == y.symbol => (int(x.stride, y.stride)?, x.symbol),
        Mul if x.stride == 0 => (int(x.base, y.stride)?, y.symbol),
        Mul if y.stride == 0 => (int(x.stride, y.base)?, x.symbol),
        Add | Sub | Mul => (common, fresh),
        _ => return None,
    };
    let base = int(x.base, y.base)?;
    let is_constant = stride == 0;
    let linear = Value::Linear(Linear { base, stride, symbol });
    Some(if is_constant { Value::Scalar(Literal::Int(base)) } else { linear })
}

/// An operation that is monotone in each operand has its extremes where the operands have theirs.
fn at_bounds(op: Arith, x: Value, y: Value) -> Option<Value> {
    use Arith::{And, Fadd, Fge, Fgt, Fle, Flt, Fsub, Ge, Gt, Le, Lt, Or};
    if !matches!(op, Lt | Le | Gt | Ge | And | Or | Flt | Fle | Fgt | Fge | Fadd | Fsub) {
        return None;
    }
    let ty = op.operands()[0];
    let ([a, b], [c, d]) = (x.bounds(ty)?, y.bounds(ty)?);
    let corners = [[a, c], [a, d], [b, c], [b, d]].map(|it| op.evaluate(&it).map(Value::Scalar));
    if op.result() == Type::BOOL {
        return corners[0].filter(|_| corners.iter().all(|it| *it == corners[0]));
    }
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for corner in corners {
        let [value, _] = corner?.floats()?;
        (low, high) = (low.min(value), high.max(value));
    }
    Some(Value::Between(low, high))
}

/// Values that cover both `old` and `new`, which are equally many. Each symbol is numbered by the
/// first value that has it, so that the result is `old` again once `new` adds nothing.
pub(super) fn join(old: &[Value], new: &[Value]) -> Vec<Value> {
    let mut symbols = FxHashMap::default();
    let join = |(position, (&old, &new)): (usize, (&Value, &Value))| {
        if old == new && !matches!(old, Value::Linear(_)) {
            old
        } else if let Some((x, y)) = old.linear().zip(new.linear()) {
            // Integers that are equally far from their old bases, in both states, share a symbol.
            let gap = y.base.wrapping_sub(x.base);
            let distances = (x.stride, x.symbol, gap, y.stride, y.symbol);
            let symbol = *symbols.entry(distances).or_insert(position);
            let stride = lowest_bit(x.stride | gap | y.stride);
            Value::Linear(Linear { base: x.base, stride, symbol })
        } else if let Some(([low, high], [lower, higher])) = old.floats().zip(new.floats()) {
            let low = if lower < low { f64::NEG_INFINITY } else { low };
            Value::Between(low, if higher > high { f64::INFINITY } else { high })
        } else if let (Value::Pointer(slot, _), Value::Pointer(other, _)) = (old, new)
            && slot == other
        {
            Value::Pointer(slot, None)
        } else {
            old.ty().filter(|&ty| new.fits(ty)).map_or(Value::Unknown, Value::Any)
        }
    };
    old.iter().zip(new).enumerate().map(join).collect()
}

fn lowest_bit(bits: i64) -> i64 {
    bits & bits.wrapping_neg()
}
