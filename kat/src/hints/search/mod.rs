//! The search for hints. It tries rewriting the goal, its two inclusions and induction; then the same
//! on simplified sides, on the part in which they differ, and with guessed lemmas. Each gets a small
//! share of the budget first, and a larger one after.

mod by_terms;
mod distance;
mod expose;
mod flags;
mod lemmas;
mod meet;
mod moves;
mod simplify;

use self::by_terms::by_terms;
use self::lemmas::by_lemmas;
use self::meet::meet;
use self::simplify::simplify;
use super::complete::renumber;
use super::prover::Prover;
use super::shape::{count, factors, fits, product, sum, terms};
use super::{Hint, Law, Lemma, Script, Tactic};
use crate::{Arena, Equation, Expr, Node, Relation, Side};

/// The search leaves larger expressions alone.
const MAX_LEAVES: usize = 1_000;
/// The solver steps for each call of the decision procedure.
const STEPS: u64 = 400_000;
/// How many inductions may be nested.
const INDUCTIONS: usize = 2;

/// A script that proves `goal`, found with about `budget` units of [`Prover::work`].
pub(super) fn find(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Script> {
    if !goal.sides().iter().all(|&side| fits(prover.arena, side, MAX_LEAVES)) {
        return None;
    }
    let (limits, normal) = (prover.limits, prover.normal_equation(goal)?);
    prover.limits = limits.proof_only();
    prover.limits.steps = limits.steps.min(STEPS);
    prover.forget();
    let script = [budget / 8, budget].into_iter().find_map(|budget| {
        let whole = by_cases(prover, normal, budget);
        whole
            .or_else(|| by_simplifying(prover, normal, budget / 2))
            .or_else(|| by_part(prover, normal, budget / 2))
            .or_else(|| by_lemmas(prover, normal, budget / 2))
    });
    let script = script.and_then(|script| without_spares(prover, goal, script));
    prover.limits = limits;
    script
}

fn without_spares(prover: &mut Prover, goal: Equation, mut script: Script) -> Option<Script> {
    prover.replay(goal, &script, &mut Vec::new()).ok()?;
    for place in prover.spare_hints(goal, &script).into_iter().rev() {
        let hints = place.lemma.map_or(&mut script.hints, |at| &mut script.lemmas[at].hints);
        hints.remove(place.hint?);
    }
    let proof = prover.replay(goal, &script, &mut Vec::new()).ok()?;
    let mut shorter = script.clone();
    for spare in prover.spare_lemmas(proof).into_iter().rev().filter_map(|place| place.lemma) {
        shorter.lemmas.remove(spare);
        renumber(&mut shorter, |law| match law {
            Law::Lemma(at) if at > spare => Law::Lemma(at - 1),
            other => other,
        });
    }
    let stands = shorter == script || prover.replay(goal, &shorter, &mut Vec::new()).is_ok();
    Some(if stands { shorter } else { script })
}

/// Proves what is left of `goal` once both sides are simplified, if they can be.
fn by_simplifying(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Script> {
    let (hints, rest) = simplify(prover, goal, budget);
    if hints.is_empty() {
        return None;
    }
    let mut script =
        by_cases(prover, rest, budget / 4).or_else(|| by_part(prover, rest, budget / 4))?;
    script.hints.splice(..0, hints);
    Some(script)
}

/// Proves `goal` as it stands or, if it is an equation, as two inclusions.
fn by_cases(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Script> {
    let mut whole_or_by_terms = |claim, budget, lemmas: &mut Vec<Lemma>| {
        by_hints(prover, claim, budget, INDUCTIONS)
            .or_else(|| by_terms(prover, claim, budget, lemmas))
    };
    let mut lemmas = Vec::new();
    if let Some(hints) = whole_or_by_terms(goal, budget / 2, &mut lemmas) {
        return Some(Script { lemmas, hints });
    }
    if goal.relation != Relation::Equal {
        return None;
    }
    for (name, relation) in [("forth", Relation::AtMost), ("back", Relation::AtLeast)] {
        let claim = Equation { relation, ..goal };
        let hints = whole_or_by_terms(claim, budget / 4, &mut lemmas)?;
        lemmas.extend((!hints.is_empty()).then(|| Lemma { name: name.into(), claim, hints }));
    }
    Some(Script { lemmas, hints: Vec::new() })
}

/// Rewrites `goal`, or else what induction makes of it.
fn by_hints(prover: &mut Prover, goal: Equation, budget: usize, depth: usize) -> Option<Vec<Hint>> {
    if let Some(hints) = meet(prover, goal, budget) {
        return Some(hints);
    }
    let side = match goal.relation {
        Relation::AtMost if depth > 0 => Side::Left,
        Relation::AtLeast if depth > 0 => Side::Right,
        _ => return None,
    };
    [Side::Left, Side::Right].into_iter().find_map(|end| {
        let induction = Hint { side, tactic: Tactic::Induction(end) };
        let premise = prover.after_hint(goal, induction)?;
        Some([vec![induction], by_hints(prover, premise, budget / 2, depth - 1)?].concat())
    })
}

/// Proves as a lemma the part in which the sides differ.
fn by_part(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Script> {
    let mut parts = Vec::new();
    while let Some(part) = peel(prover.arena, parts.last().copied().unwrap_or(goal.sides())) {
        parts.push(part);
    }
    let share = budget / parts.len().max(1);
    parts.into_iter().rev().find_map(|[left, right]| {
        let claim = Equation::new(left, goal.relation, right);
        let Script { mut lemmas, hints } = by_cases(prover, claim, share)?;
        let law = Law::Lemma(lemmas.len());
        lemmas.push(Lemma { name: "part".into(), claim, hints });
        let mut script = Script { lemmas, hints: Vec::new() };
        let count = count(prover.arena, goal.left, left);
        let is_found = (0..count).any(|at| {
            let tactic = Tactic::Rewrite { law, reverse: false, at: (count > 1).then_some(at) };
            script.hints = vec![Hint { side: Side::Left, tactic }];
            prover.replay(goal, &script, &mut Vec::new()).is_ok()
        });
        prover.forget();
        is_found.then_some(script)
    })
}

/// The two sides without a star, or outer factors or terms, that they have in common.
fn peel(arena: &mut Arena, sides: [Expr; 2]) -> Option<[Expr; 2]> {
    if let [Node::Star(left), Node::Star(right)] = sides.map(|side| arena.node(side)) {
        return Some([left, right]);
    }
    if let Some(inner) = differing(sides.map(|side| factors(arena, side))) {
        return Some(inner.map(|run| product(arena, &run)));
    }
    Some(differing(sides.map(|side| terms(arena, side)))?.map(|choices| sum(arena, &choices)))
}

/// The lists without their common start and end, if they have either. Neither is left empty.
fn differing([mut left, mut right]: [Vec<Expr>; 2]) -> Option<[Vec<Expr>; 2]> {
    let length = left.len();
    for _ in 0..2 {
        while left.len() > 1 && right.len() > 1 && left.last() == right.last() {
            left.pop();
            right.pop();
        }
        left.reverse();
        right.reverse();
    }
    (left.len() < length).then_some([left, right])
}
