//! Hints and lemmas, as a user writes them or the search finds them.

use crate::{Equation, Expr, Side};

/// Lemmas, and then the hints that lead to a goal which the decision procedure closes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Script {
    /// Each may use those before it.
    pub lemmas: Vec<Lemma>,
    /// Applied to the goal in order.
    pub hints: Vec<Hint>,
}

impl Script {
    /// Whether there is neither a lemma nor a hint.
    pub fn is_empty(&self) -> bool {
        self.lemmas.is_empty() && self.hints.is_empty()
    }
}

/// A statement that is proved first, and is from then on as good as a hypothesis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lemma {
    /// Any text.
    pub name: String,
    /// What it states.
    pub claim: Equation,
    /// The hints for its proof.
    pub hints: Vec<Hint>,
}

/// A change to one side of the goal, such that the new goal implies the old.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hint {
    /// The side that changes. Induction on an inequation always takes the smaller side.
    pub side: Side,
    /// How it changes.
    pub tactic: Tactic,
}

/// What a [`Hint`] does. Occurrences count from 0, left to right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tactic {
    /// Replaces the left side of a law by its right, matching up to associativity.
    Rewrite {
        /// The law.
        law: Law,
        /// Whether to replace its right side by its left instead.
        reverse: bool,
        /// One occurrence, or else all.
        at: Option<usize>,
    },
    /// Replaces the whole side by an expression that the decision procedure relates to it.
    Via(Expr),
    /// Moves an expression across its neighbours, sums and stars included.
    Move {
        /// What moves.
        mover: Expr,
        /// Which way.
        toward: Side,
        /// Its occurrence, if there are several.
        at: Option<usize>,
        /// How many factors it crosses, or else as many as it can.
        across: Option<usize>,
    },
    /// Moves an expression as far left as it goes and back, which deletes what it absorbs.
    Absorb {
        /// What moves.
        mover: Expr,
        /// Its occurrence, if there are several.
        at: Option<usize>,
    },
    /// Induction on the star at this end: `x*;y <= z` becomes `y + x;z <= z`, and `y;x* <= z`
    /// becomes `y + z;x <= z`. Of an equation, the other inclusion must need no hint.
    Induction(Side),
}

/// What a [`Tactic::Rewrite`] rewrites with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// The hypothesis at this position.
    Hypothesis(usize),
    /// The lemma at this position.
    Lemma(usize),
    /// A statement that needs no hint of its own.
    Stated(Equation),
}

/// A part of a [`Script`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The position of the lemma, or else the main goal is meant.
    pub lemma: Option<usize>,
    /// The position of one of its hints, or else the lemma or goal as a whole is meant.
    pub hint: Option<usize>,
}
