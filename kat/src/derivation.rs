//! Proofs in several steps: what hints come to, and what certificates and Coq scripts are made of.

use crate::{Action, Equation, Expr};

/// One step of a derivation, whose last step claims the goal.
///
/// Steps refer to *facts* by number: the hypotheses come first, and then the claims of the earlier
/// steps. A fact may be read in either direction, and an equation serves as either inequation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// What this step establishes.
    pub claim: Equation,
    /// Why it holds.
    pub rule: Rule,
}

/// Why the claim of a [`Step`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// [`decide`](crate::decide) proves it with these facts as hypotheses. With none, this is how
    /// an expression is reassociated.
    Decide(Vec<usize>),
    /// The sides of the claim are `context` with the sides of a fact
    /// [substituted](crate::Arena::substitute) for `hole`.
    Rewrite {
        /// The fact that is applied.
        fact: usize,
        /// What surrounds the places where it is applied.
        context: Expr,
        /// The action that marks those places. It need not be fresh.
        hole: Action,
    },
    /// These facts lead from the left side of the claim to the right, each starting with the very
    /// expression that the one before ends with.
    Chain(Vec<usize>),
    /// From the fact `x;y <= y` follows `x*;y <= y`, and from `y;x <= y` follows `y;x* <= y`.
    Induction(usize),
    /// From the fact `x;y R z;x` follows `x;y* R z*;x`, where `R` is `=`, `<=` or `>=`.
    Commute(usize),
}
