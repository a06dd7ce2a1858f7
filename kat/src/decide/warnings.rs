//! Spots goals and hypotheses that do not say what their author meant.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::eliminate::Consequences;
use super::{equations, hoare};
use crate::limits::{Bounded, Budget};
use crate::{Arena, Equation, Expr, Hypothesis, Limits, Warning};

/// What the warnings of one goal may cost. One that would cost more is not given.
const STEPS: u64 = 2_000_000;

/// Looks for signs that `goal` and `hypotheses` do not say what their author meant.
pub fn warnings(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    limits: &Limits,
) -> Vec<Warning> {
    let vacuity = vacuity(arena, goal, &equations(hypotheses), &Budget::of_steps(STEPS, limits));
    let mut warnings = Vec::from_iter(vacuity);
    for (hypothesis, action) in strays(goal, hypotheses, |it| arena.actions_in(it.sides())) {
        warnings
            .push(Warning::StrayAction { hypothesis, action: arena.action_name(action).into() });
    }
    for (hypothesis, test) in strays(goal, hypotheses, |it| arena.tests_in(it.sides())) {
        warnings.push(Warning::StrayTest { hypothesis, test: arena.test_name(test).into() });
    }
    warnings
}

fn vacuity(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    budget: &Budget,
) -> Option<Warning> {
    let mut are_zero = |exprs: &[Expr], assumed: &[Equation]| {
        exprs.iter().all(|&expr| is_zero(arena, expr, assumed, budget) == Ok(true))
    };
    if !assumed.is_empty() && are_zero(&[Expr::ONE], assumed) {
        return Some(Warning::Contradictory);
    }
    // A Hoare triple is meant to come out as 0 = 0.
    let is_meant = goal.claimed_empty().is_some_and(|program| program != Expr::ZERO);
    if is_meant || !are_zero(&goal.sides(), assumed) {
        return None;
    }
    let is_plain = assumed.is_empty() || are_zero(&goal.sides(), &[]);
    Some(if is_plain { Warning::NoRuns } else { Warning::BothSidesZero })
}

fn is_zero(arena: &mut Arena, expr: Expr, assumed: &[Equation], budget: &Budget) -> Bounded<bool> {
    let goal = Equation::equal(expr, Expr::ZERO);
    let reduced = Consequences::of(arena, assumed, budget)?.reduce(arena, goal);
    hoare::is_plainly_empty(arena, reduced.goal.left, &reduced.zeros, budget)
}

/// The letters that are in one hypothesis and nowhere else, each with the name of that hypothesis.
fn strays<Letter: Copy + Eq + Hash>(
    goal: Equation,
    hypotheses: &[Hypothesis],
    letters_in: impl Fn(Equation) -> Vec<Letter>,
) -> Vec<(String, Letter)> {
    if hypotheses.is_empty() {
        return Vec::new();
    }
    let named: Vec<_> = hypotheses.iter().map(|it| letters_in(it.equation)).collect();
    let mut mentions = FxHashMap::<Letter, usize>::default();
    for &letter in letters_in(goal).iter().chain(named.iter().flatten()) {
        *mentions.entry(letter).or_default() += 1;
    }
    let mut strays = Vec::new();
    for (hypothesis, letters) in hypotheses.iter().zip(named) {
        let alone = letters.into_iter().filter(|letter| mentions[letter] == 1);
        strays.extend(alone.map(|letter| (hypothesis.name.clone(), letter)));
    }
    strays
}
