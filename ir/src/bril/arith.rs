//! The operations from scalars to a scalar: their names, types and meaning.
//!
//! The interpreter, the passes and the proof checker all fold constants with [`Arith::evaluate`].

use serde::{Deserialize, Serialize};

use super::{Literal, Type};

macro_rules! operations {
    ($($variant:ident $name:literal ($($operand:ident),+) -> $result:ident,)+) => {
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
                match self { $(Arith::$variant => &[$(Type::$operand),+],)+ }
            }

            /// The type of the result.
            pub fn result(self) -> Type {
                match self { $(Arith::$variant => Type::$result,)+ }
            }
        }
    };
}

operations! {
    Add "add" (INT, INT) -> INT,
    Sub "sub" (INT, INT) -> INT,
    Mul "mul" (INT, INT) -> INT,
    Div "div" (INT, INT) -> INT,
    Eq "eq" (INT, INT) -> BOOL,
    Lt "lt" (INT, INT) -> BOOL,
    Le "le" (INT, INT) -> BOOL,
    Gt "gt" (INT, INT) -> BOOL,
    Ge "ge" (INT, INT) -> BOOL,
    Not "not" (BOOL) -> BOOL,
    And "and" (BOOL, BOOL) -> BOOL,
    Or "or" (BOOL, BOOL) -> BOOL,
    Fadd "fadd" (FLOAT, FLOAT) -> FLOAT,
    Fsub "fsub" (FLOAT, FLOAT) -> FLOAT,
    Fmul "fmul" (FLOAT, FLOAT) -> FLOAT,
    Fdiv "fdiv" (FLOAT, FLOAT) -> FLOAT,
    Feq "feq" (FLOAT, FLOAT) -> BOOL,
    Flt "flt" (FLOAT, FLOAT) -> BOOL,
    Fle "fle" (FLOAT, FLOAT) -> BOOL,
    Fgt "fgt" (FLOAT, FLOAT) -> BOOL,
    Fge "fge" (FLOAT, FLOAT) -> BOOL,
    Ceq "ceq" (CHAR, CHAR) -> BOOL,
    Clt "clt" (CHAR, CHAR) -> BOOL,
    Cle "cle" (CHAR, CHAR) -> BOOL,
    Cgt "cgt" (CHAR, CHAR) -> BOOL,
    Cge "cge" (CHAR, CHAR) -> BOOL,
    CharToInt "char2int" (CHAR) -> INT,
    IntToChar "int2char" (INT) -> CHAR,
    FloatToBits "float2bits" (FLOAT) -> INT,
    BitsToFloat "bits2float" (INT) -> FLOAT,
}

/// IEEE leaves the bits of a computed NaN open. Fixing them makes runs the same on every machine.
const COMPUTED_NAN: Literal = Literal::Float(0x7ff8_0000_0000_0000);

impl Arith {
    /// Whether some well-typed operands make the operation fail.
    pub fn can_fail(self) -> bool {
        matches!(self, Arith::Div | Arith::IntToChar)
    }

    /// The result, or `None` if the operation fails on these operands or they are ill-typed.
    #[inline(always)]
    pub fn evaluate(self, operands: &[Literal]) -> Option<Literal> {
        use Literal::{Bool, Char, Float, Int};
        match (self, operands) {
            (_, &[Int(x), Int(y)]) => self.on_ints(x, y),
            (_, &[Float(x), Float(y)]) => self.on_floats(f64::from_bits(x), f64::from_bits(y)),
            (_, &[Char(x), Char(y)]) => self.on_chars(x, y),
            (Arith::Not, &[Bool(x)]) => Some(Bool(!x)),
            (Arith::And, &[Bool(x), Bool(y)]) => Some(Bool(x && y)),
            (Arith::Or, &[Bool(x), Bool(y)]) => Some(Bool(x || y)),
            (Arith::CharToInt, &[Char(x)]) => Some(Int(u32::from(x).into())),
            (Arith::IntToChar, &[Int(x)]) => char::from_u32(x.try_into().ok()?).map(Char),
            (Arith::FloatToBits, &[Float(bits)]) => Some(Int(bits.cast_signed())),
            (Arith::BitsToFloat, &[Int(bits)]) => Some(Float(bits.cast_unsigned())),
            _ => None,
        }
    }

    #[inline]
    fn on_ints(self, x: i64, y: i64) -> Option<Literal> {
        Some(match self {
            Arith::Add => Literal::Int(x.wrapping_add(y)),
            Arith::Sub => Literal::Int(x.wrapping_sub(y)),
            Arith::Mul => Literal::Int(x.wrapping_mul(y)),
            Arith::Div if y != 0 => Literal::Int(x.wrapping_div(y)),
            Arith::Eq => Literal::Bool(x == y),
            Arith::Lt => Literal::Bool(x < y),
            Arith::Le => Literal::Bool(x <= y),
            Arith::Gt => Literal::Bool(x > y),
            Arith::Ge => Literal::Bool(x >= y),
            _ => return None,
        })
    }

    #[inline]
    fn on_floats(self, x: f64, y: f64) -> Option<Literal> {
        let number = |x: f64| if x.is_nan() { COMPUTED_NAN } else { Literal::float(x) };
        Some(match self {
            Arith::Fadd => number(x + y),
            Arith::Fsub => number(x - y),
            Arith::Fmul => number(x * y),
            Arith::Fdiv => number(x / y),
            Arith::Feq => Literal::Bool(x == y),
            Arith::Flt => Literal::Bool(x < y),
            Arith::Fle => Literal::Bool(x <= y),
            Arith::Fgt => Literal::Bool(x > y),
            Arith::Fge => Literal::Bool(x >= y),
            _ => return None,
        })
    }

    fn on_chars(self, x: char, y: char) -> Option<Literal> {
        Some(Literal::Bool(match self {
            Arith::Ceq => x == y,
            Arith::Clt => x < y,
            Arith::Cle => x <= y,
            Arith::Cgt => x > y,
            Arith::Cge => x >= y,
            _ => return None,
        }))
    }
}
