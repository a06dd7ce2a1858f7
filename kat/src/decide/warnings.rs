//! Spots hypotheses that do not say what their author meant.

use rustc_hash::FxHashMap;

use super::{equations, holds};
use crate::limits::Budget;
use crate::{Action, Arena, Equation, Expr, Hypothesis, Limits, Warning};

/// What the warnings of one goal may cost. One that would cost more is not given.
const STEPS: u64 = 2_000_000;

/// Looks for signs that `hypotheses` do not say what their author meant.
pub fn warnings(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    limits: &Limits,
) -> Vec<Warning> {
    if hypotheses.is_empty() {
        return Vec::new();
    }
    let vacuity = vacuity(arena, goal, &equations(hypotheses), &Budget::of_steps(STEPS, limits));
    vacuity.into_iter().chain(stray_actions(arena, goal, hypotheses)).collect()
}

fn vacuity(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    budget: &Budget,
) -> Option<Warning> {
    let both = arena.sum(goal.left, goal.right);
    let mut is_zero =
        |x, assumed| holds(arena, Equation::equal(x, Expr::ZERO), assumed, budget).ok();
    if is_zero(Expr::ONE, assumed)? {
        return Some(Warning::Contradictory);
    }
    // A Hoare triple is meant to come out as 0 = 0.
    let meant = goal.claimed_empty().is_some();
    (!meant && is_zero(both, assumed)? && !is_zero(both, &[])?).then_some(Warning::BothSidesZero)
}

fn stray_actions(arena: &Arena, goal: Equation, hypotheses: &[Hypothesis]) -> Vec<Warning> {
    let named: Vec<_> = hypotheses.iter().map(|h| arena.actions_in(h.equation.sides())).collect();
    let mut mentions = FxHashMap::<Action, usize>::default();
    for &action in arena.actions_in(goal.sides()).iter().chain(named.iter().flatten()) {
        *mentions.entry(action).or_default() += 1;
    }
    let mut warnings = Vec::new();
    for (hypothesis, actions) in hypotheses.iter().zip(named) {
        for action in actions.into_iter().filter(|action| mentions[action] == 1) {
            let (hypothesis, action) = (hypothesis.name.clone(), arena.action_name(action).into());
            warnings.push(Warning::StrayAction { hypothesis, action });
        }
    }
    warnings
}
