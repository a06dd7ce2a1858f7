//! Proofs in several steps: what hints come to, and what certificates and Coq scripts are made of.

use crate::decide::{equations, holds};
use crate::limits::Budget;
use crate::recheck::{Fault, Rejection, check_steps};
use crate::{Action, Arena, Equation, Expr, Hypothesis, Limits};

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
    /// From the facts `x <= y` and `y <= x` follows `x = y`.
    Both(usize, usize),
}

impl Step {
    /// The whole derivation of a goal that [`decide`](crate::decide) proves from `hypotheses`.
    pub fn decided(goal: Equation, hypotheses: &[Hypothesis]) -> Step {
        Step { claim: goal, rule: Rule::Decide((0..hypotheses.len()).collect()) }
    }
}

impl Rule {
    /// The numbers of the facts that this rule uses.
    pub(crate) fn facts_mut(&mut self) -> Vec<&mut usize> {
        match self {
            Rule::Decide(facts) | Rule::Chain(facts) => facts.iter_mut().collect(),
            Rule::Rewrite { fact, .. } | Rule::Induction(fact) | Rule::Commute(fact) => vec![fact],
            Rule::Both(forth, back) => vec![forth, back],
        }
    }
}

/// Checks that `steps` derive `goal` from `hypotheses`.
pub fn check_derivation(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
    limits: &Limits,
) -> Result<(), Rejection> {
    let budget = Budget::new(limits);
    check_steps(arena, goal, equations(hypotheses), steps, &budget, |arena, _, claim, premises| {
        let proved = holds(arena, claim, premises, &Budget::new(limits))?;
        Fault::unless(proved, "the decision procedure does not prove it")
    })
}
