//! Bril's types and constants.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
enum Scalar {
    Int,
    Bool,
    Float,
    Char,
}

/// A scalar type under up to 255 levels of `ptr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Type {
    scalar: Scalar,
    pointers: u8,
}

impl Type {
    /// 64-bit integers that wrap.
    pub const INT: Type = Type { scalar: Scalar::Int, pointers: 0 };
    /// Booleans.
    pub const BOOL: Type = Type { scalar: Scalar::Bool, pointers: 0 };
    /// IEEE doubles.
    pub const FLOAT: Type = Type { scalar: Scalar::Float, pointers: 0 };
    /// Unicode scalar values.
    pub const CHAR: Type = Type { scalar: Scalar::Char, pointers: 0 };

    /// `ptr<self>`, unless that nests too deeply.
    pub fn pointer(self) -> Option<Type> {
        Some(Type { pointers: self.pointers.checked_add(1)?, ..self })
    }

    /// `T`, if this is `ptr<T>`.
    pub fn pointee(self) -> Option<Type> {
        Some(Type { pointers: self.pointers.checked_sub(1)?, ..self })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scalar = match self.scalar {
            Scalar::Int => "int",
            Scalar::Bool => "bool",
            Scalar::Float => "float",
            Scalar::Char => "char",
        };
        let depth = usize::from(self.pointers);
        write!(out, "{}{scalar}{}", "ptr<".repeat(depth), ">".repeat(depth))
    }
}

/// A value of a scalar type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Literal {
    /// An `int`.
    Int(i64),
    /// A `bool`.
    Bool(bool),
    /// A `float`, by its bits, so that `0.0` and `-0.0` differ and a NaN equals itself.
    Float(u64),
    /// A `char`.
    Char(char),
}

impl Literal {
    /// The float `value`.
    pub fn float(value: f64) -> Literal {
        Literal::Float(value.to_bits())
    }

    /// The type that the value has.
    pub fn ty(self) -> Type {
        match self {
            Literal::Int(_) => Type::INT,
            Literal::Bool(_) => Type::BOOL,
            Literal::Float(_) => Type::FLOAT,
            Literal::Char(_) => Type::CHAR,
        }
    }
}
