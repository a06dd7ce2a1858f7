//! The operations from scalars to a scalar: their names, types and meaning, in one table.
//!
//! The interpreter, the passes and the proof checker all fold constants with [`Arith::evaluate`].

use serde::{Deserialize, Serialize};

use super::{Literal, Type};

macro_rules! operations {
    ($($variant:ident $name:literal ($($x:ident: $operand:ty),+) -> $result:ty = $value:expr;)+) => {
        /// An operation whose result depends only on its scalar operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Arith {
            $(#[doc = concat!("`", $name, "`")] $variant,)+
        }

        impl Arith {
            /// Every operation.
            pub const ALL: &[Arith] = &[$(Arith::$variant),+];

            /// The opcode.
            pub fn name(self) -> &'static str {
                match self { $(Arith::$variant => $name,)+ }
            }

            /// The operation with this opcode.
            pub fn named(opcode: &str) -> Option<Arith> {
                match opcode { $($name => Some(Arith::$variant),)+ _ => None }
            }

            /// The types of the operands.
            pub fn operands(self) -> &'static [Type] {
                match self { $(Arith::$variant => &[$(<$operand>::TYPE),+],)+ }
            }

            /// The type of the result.
            pub fn result(self) -> Type {
                match self { $(Arith::$variant => <$result>::TYPE,)+ }
            }

            /// Whether some well-typed operands make the operation fail.
            pub fn can_fail(self) -> bool {
                match self { $(Arith::$variant => <$result>::IS_OPTIONAL,)+ }
            }

            /// The result, or `None` if the operation fails on these operands or they are ill-typed.
            #[inline(always)]
            pub fn evaluate(self, operands: &[Literal]) -> Option<Literal> {
                match self {
                    $(Arith::$variant => {
                        let &[$($x),+] = operands else { return None };
                        $(let $x = <$operand>::from_literal($x)?;)+
                        let result: $result = $value;
                        result.into_literal()
                    })+
                }
            }
        }
    };
}

// An operation can fail exactly if its result is an `Option`.
operations! {
    Add "add" (x: i64, y: i64) -> i64 = x.wrapping_add(y);
    Sub "sub" (x: i64, y: i64) -> i64 = x.wrapping_sub(y);
    Mul "mul" (x: i64, y: i64) -> i64 = x.wrapping_mul(y);
    Div "div" (x: i64, y: i64) -> Option<i64> = (y != 0).then(|| x.wrapping_div(y));
    Eq "eq" (x: i64, y: i64) -> bool = x == y;
    Lt "lt" (x: i64, y: i64) -> bool = x < y;
    Le "le" (x: i64, y: i64) -> bool = x <= y;
    Gt "gt" (x: i64, y: i64) -> bool = x > y;
    Ge "ge" (x: i64, y: i64) -> bool = x >= y;
    Not "not" (x: bool) -> bool = !x;
    And "and" (x: bool, y: bool) -> bool = x && y;
    Or "or" (x: bool, y: bool) -> bool = x || y;
    Fadd "fadd" (x: f64, y: f64) -> f64 = canonical(x + y);
    Fsub "fsub" (x: f64, y: f64) -> f64 = canonical(x - y);
    Fmul "fmul" (x: f64, y: f64) -> f64 = canonical(x * y);
    Fdiv "fdiv" (x: f64, y: f64) -> f64 = canonical(x / y);
    Feq "feq" (x: f64, y: f64) -> bool = x == y;
    Flt "flt" (x: f64, y: f64) -> bool = x < y;
    Fle "fle" (x: f64, y: f64) -> bool = x <= y;
    Fgt "fgt" (x: f64, y: f64) -> bool = x > y;
    Fge "fge" (x: f64, y: f64) -> bool = x >= y;
    Ceq "ceq" (x: char, y: char) -> bool = x == y;
    Clt "clt" (x: char, y: char) -> bool = x < y;
    Cle "cle" (x: char, y: char) -> bool = x <= y;
    Cgt "cgt" (x: char, y: char) -> bool = x > y;
    Cge "cge" (x: char, y: char) -> bool = x >= y;
    CharToInt "char2int" (x: char) -> i64 = u32::from(x).into();
    IntToChar "int2char" (x: i64) -> Option<char> = x.try_into().ok().and_then(char::from_u32);
    FloatToBits "float2bits" (x: f64) -> i64 = x.to_bits().cast_signed();
    BitsToFloat "bits2float" (x: i64) -> f64 = f64::from_bits(x.cast_unsigned());
    // These are eggcc's. A shift uses the low six bits of its count.
    Neg "neg" (x: i64) -> i64 = x.wrapping_neg();
    Abs "abs" (x: i64) -> i64 = x.wrapping_abs();
    Smax "smax" (x: i64, y: i64) -> i64 = x.max(y);
    Smin "smin" (x: i64, y: i64) -> i64 = x.min(y);
    Fmax "fmax" (x: f64, y: f64) -> f64 = if x > y { x } else { y };
    Fmin "fmin" (x: f64, y: f64) -> f64 = if x < y { x } else { y };
    Bitand "bitand" (x: i64, y: i64) -> i64 = x & y;
    Shl "shl" (x: i64, y: i64) -> i64 = x << (y & 63);
    Shr "shr" (x: i64, y: i64) -> i64 = x >> (y & 63);
}

/// IEEE leaves the bits of a computed NaN open. Fixing them makes runs the same on every machine.
fn canonical(x: f64) -> f64 {
    if x.is_nan() { f64::from_bits(0x7ff8_0000_0000_0000) } else { x }
}

/// A Rust type that stands for a Bril type in the table.
trait Scalar: Sized {
    const TYPE: Type;
    const IS_OPTIONAL: bool = false;
    fn from_literal(literal: Literal) -> Option<Self>;
    fn into_literal(self) -> Option<Literal>;
}

macro_rules! scalar {
    ($rust:ty, $ty:ident, $variant:ident, $decode:path, $encode:path) => {
        impl Scalar for $rust {
            const TYPE: Type = Type::$ty;

            #[inline(always)]
            fn from_literal(literal: Literal) -> Option<Self> {
                if let Literal::$variant(x) = literal { Some($decode(x)) } else { None }
            }

            #[inline(always)]
            fn into_literal(self) -> Option<Literal> {
                Some($encode(self))
            }
        }
    };
}

scalar!(i64, INT, Int, i64::from, Literal::Int);
scalar!(bool, BOOL, Bool, bool::from, Literal::Bool);
scalar!(f64, FLOAT, Float, f64::from_bits, Literal::float);
scalar!(char, CHAR, Char, char::from, Literal::Char);

impl<T: Scalar> Scalar for Option<T> {
    const TYPE: Type = T::TYPE;
    const IS_OPTIONAL: bool = true;

    fn from_literal(literal: Literal) -> Option<Self> {
        Some(T::from_literal(literal))
    }

    #[inline(always)]
    fn into_literal(self) -> Option<Literal> {
        self?.into_literal()
    }
}
