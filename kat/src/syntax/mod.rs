//! Expressions as text.
//!
//! ```text
//! x, y ::= name | [a] | 0 | 1 | x;y | x y | x + y | x* | (x)
//! a, b ::= name | 0 | 1 | !a | a & b | a | b | (a)
//! goal ::= x = y | x <= y | x >= y | {a} x {b}
//! ```
//!
//! `true` and `false` are `1` and `0`, and `x^*` is `x*`.
//!
//! An expression or a goal may open with any number of `let name = x in`. A name that stands for
//! `[a]` can be used inside guards as well. A name in double quotes, single quotes or backticks,
//! such as `"x := y"`, is any text, and is a primitive action or test unless
//! [`Abbreviations::define_quoted`] says otherwise. `#` starts a comment.

mod abbreviations;
mod lexer;
mod parser;
mod printer;

use std::ops::Range;

pub use abbreviations::Abbreviations;
pub(crate) use lexer::spell;
pub(crate) use parser::postfix;
pub(crate) use printer::Binding;
pub use printer::Printed;

use crate::Expr;

/// How deep brackets may nest in an expression. Printing uses `let` to stay below it.
pub const MAX_NESTING: usize = 500;

/// A leaf or an operator as it is written, before an arena has simplified anything.
#[derive(Clone, Copy)]
pub(crate) enum Written {
    /// A letter, a constant or an abbreviation.
    Leaf(Expr),
    Brackets,
    Star,
    Product,
    Sum,
    /// `&` or `|`.
    Connective,
    Relation,
}

impl Written {
    pub(crate) fn arity(self) -> usize {
        match self {
            Written::Leaf(_) => 0,
            Written::Brackets | Written::Star => 1,
            Written::Product | Written::Sum | Written::Connective | Written::Relation => 2,
        }
    }
}

/// What is wrong with a text, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ParseError {
    /// What is wrong, as a sentence without its full stop.
    pub message: String,
    /// The bytes at fault.
    pub span: Range<usize>,
}

impl ParseError {
    pub(crate) fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        ParseError { message: message.into(), span }
    }
}
