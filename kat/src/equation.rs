//! Goals and hypotheses.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Arena, Expr, Guard};

/// How the two sides of an [`Equation`] compare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Relation {
    /// `=`: both have the same runs.
    #[default]
    #[serde(rename = "=")]
    Equal,
    /// `<=`: every run of the left side is a run of the right.
    #[serde(rename = "<=", alias = "≤")]
    AtMost,
    /// `>=`: every run of the right side is a run of the left.
    #[serde(rename = ">=", alias = "≥")]
    AtLeast,
}

impl Relation {
    /// The relation that holds with the sides exchanged.
    pub fn flipped(self) -> Relation {
        match self {
            Relation::Equal => Relation::Equal,
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
        }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Relation::Equal => "=",
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
        })
    }
}

/// One side of an [`Equation`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// The side written first: the program before.
    Left,
    /// The side written second: the program after.
    Right,
}

/// An equation or inequation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Equation {
    /// The side written first.
    pub left: Expr,
    /// How the sides compare.
    pub relation: Relation,
    /// The side written second.
    pub right: Expr,
}

impl Equation {
    /// `left relation right`
    pub fn new(left: Expr, relation: Relation, right: Expr) -> Self {
        Equation { left, relation, right }
    }

    /// `left = right`
    pub fn equal(left: Expr, right: Expr) -> Self {
        Equation::new(left, Relation::Equal, right)
    }

    /// `left <= right`
    pub fn at_most(left: Expr, right: Expr) -> Self {
        Equation::new(left, Relation::AtMost, right)
    }

    /// The Hoare triple `{pre} program {post}`, which is `[pre];program;[!post] = 0`.
    pub fn hoare(arena: &mut Arena, pre: Guard, program: Expr, post: Guard) -> Self {
        let broken = arena.not(post);
        let (pre, broken) = (arena.guard(pre), arena.guard(broken));
        Equation::equal(arena.seq_all([pre, program, broken]), Expr::ZERO)
    }

    /// The same statement, written from right to left.
    pub fn flipped(self) -> Self {
        Equation::new(self.right, self.relation.flipped(), self.left)
    }

    /// The left side and the right.
    pub fn sides(self) -> [Expr; 2] {
        [self.left, self.right]
    }

    /// The `x`, if all that this says is `x <= 0`.
    pub(crate) fn claimed_empty(self) -> Option<Expr> {
        self.inclusions().find(|&(_, larger)| larger == Expr::ZERO).map(|(smaller, _)| smaller)
    }

    /// The one or two inclusions that this states, each as (smaller, larger).
    pub fn inclusions(self) -> impl Iterator<Item = (Expr, Expr)> {
        let forth = (self.relation != Relation::AtLeast).then_some((self.left, self.right));
        let back = (self.relation != Relation::AtMost).then_some((self.right, self.left));
        forth.into_iter().chain(back)
    }
}

/// An equation that is assumed, with the name by which reports refer to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hypothesis {
    /// Any text.
    pub name: String,
    /// What is assumed.
    pub equation: Equation,
}

impl Hypothesis {
    /// Names `equation`.
    pub fn new(name: impl Into<String>, equation: Equation) -> Self {
        Hypothesis { name: name.into(), equation }
    }
}
