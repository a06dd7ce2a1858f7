//! Makes each side of a goal smaller, greedily: it removes flags, and then actions that are dead.

use super::distance::outline;
use super::flags::without_flags;
use crate::hints::prover::Prover;
use crate::hints::replay::from_side;
use crate::hints::shape::{count, factors, fits};
use crate::hints::{Hint, Law, Tactic};
use crate::{Equation, Expr, Node, Relation, Side};

/// Hints that simplify the normal `goal`, found within `budget`, and the goal that they leave.
pub(super) fn simplify(
    prover: &mut Prover,
    goal: Equation,
    budget: usize,
) -> (Vec<Hint>, Equation) {
    let (mut hints, mut goal) = (Vec::new(), goal);
    prover.allowance = prover.work + budget;
    for side in [Side::Left, Side::Right] {
        let mut step = unflag(prover, goal, side).or_else(|| shrink(prover, goal, side));
        while let Some((hint, next)) = step {
            hints.push(hint);
            goal = next;
            step = shrink(prover, goal, side);
        }
    }
    prover.allowance = usize::MAX;
    (hints, goal)
}

fn unflag(prover: &mut Prover, goal: Equation, side: Side) -> Option<(Hint, Equation)> {
    let expr = from_side(goal, side).left;
    let plain = without_flags(prover, expr).filter(|&plain| plain != expr)?;
    let hint = Hint { side, tactic: Tactic::Via(plain) };
    fits(prover.arena, plain, super::MAX_LEAVES)
        .then(|| prover.after_hint(goal, hint))?
        .map(|next| (hint, next))
}

/// A hint that leaves an equal side with fewer actions.
fn shrink(prover: &mut Prover, goal: Equation, side: Side) -> Option<(Hint, Equation)> {
    let expr = from_side(goal, side).left;
    let size = outline(prover.arena, expr).len();
    for tactic in shrinking_tactics(prover, expr) {
        prover.work += 2 * size;
        if prover.is_spent() {
            break;
        }
        let hint = Hint { side, tactic };
        let next = prover.after_hint(goal, hint);
        let is_smaller =
            |next: &Equation| outline(prover.arena, from_side(*next, side).left).len() < size;
        if let Some(next) = next.filter(is_smaller) {
            return Some((hint, next));
        }
    }
    None
}

/// For each law `x;w = w`, absorbing with `w` from its last occurrence back, since one journey may
/// do the work of many rewrites. After those, rewriting with each law that shortens.
fn shrinking_tactics(prover: &mut Prover, expr: Expr) -> Vec<Tactic> {
    let (mut absorbers, mut rewrites) = (Vec::new(), Vec::new());
    for (position, reverse, _, law) in prover.laws(Relation::Equal) {
        let [from, to] = law.sides().map(|side| outline(prover.arena, side).len());
        if from <= to {
            continue;
        }
        rewrites.push(Tactic::Rewrite { law: Law::Hypothesis(position), reverse, at: None });
        let is_absorber =
            factors(prover.arena, law.left).ends_with(&factors(prover.arena, law.right));
        if is_absorber && to > 0 && !absorbers.contains(&law.right) {
            absorbers.push(law.right);
        }
    }
    if prover.semantics.is_some() {
        // An assignment at the end may overwrite earlier ones, with no law to say so.
        let is_action = |it: &Expr| matches!(prover.arena.node(*it), Node::Action(_));
        absorbers.extend(factors(prover.arena, expr).into_iter().rev().take_while(is_action));
    }
    let mut journeys = Vec::new();
    for mover in absorbers {
        let count = count(prover.arena, expr, mover);
        let absorb = |at| (count - at, Tactic::Absorb { mover, at: (count > 1).then_some(at) });
        journeys.extend((0..count).map(absorb));
    }
    journeys.sort_by_key(|&(from_last, _)| from_last);
    journeys.into_iter().map(|(_, tactic)| tactic).chain(rewrites).collect()
}
