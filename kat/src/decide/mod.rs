//! Decides a goal under hypotheses.
//!
//! [`eliminate`] reduces the hypotheses to the form `z = 0`, and [`hoare`] decides the goal under
//! those. A difference between the sides counts only once [`crate::refute`] has evaluated it.

pub(crate) mod automaton;
pub(crate) mod bisimulation;
pub(crate) mod eliminate;
pub(crate) mod hoare;
mod postconditions;
mod regions;
mod trace;
mod warnings;

pub(crate) use trace::Difference;
pub use warnings::warnings;

use crate::limits::{Bounded, Budget};
use crate::{Arena, Equation, Hypothesis, Limit, Limits, Proof, Reason, Unknown, Verdict, refute};
use eliminate::{Consequences, Reduced};

/// Decides whether `goal` follows from `hypotheses` in every Kleene algebra with tests.
///
/// Within `limits` the answer is never unknown if all hypotheses [are eliminable](is_eliminable).
/// Of another hypothesis, only what it says about the first and last atoms of runs is used.
///
/// ```
/// use katval_kat::{Arena, Limits, Verdict, decide};
///
/// let mut arena = Arena::new();
/// let goal = arena.parse_equation("p;([a];q + [!a]) = p")?;
/// let Verdict::Refuted(refutation) = decide(&mut arena, goal, &[], &Limits::default()) else {
///     panic!("nothing says that `a` is false");
/// };
/// assert_eq!(refutation.string.to_string(), "p;[a]");
/// # Ok::<(), katval_kat::ParseError>(())
/// ```
pub fn decide(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    limits: &Limits,
) -> Verdict {
    if goal.left == goal.right {
        return Verdict::Proved(Proof { used: Vec::new(), identical: true });
    }
    let assumed = equations(hypotheses);
    let (reason, difference) = match attempt(arena, goal, &assumed, limits) {
        Ok(Attempt::Proved(used)) => return Verdict::Proved(Proof { used, identical: false }),
        Ok(Attempt::Differs(difference, reduced)) => {
            let budget = Budget::new(limits);
            match refute::confirm(arena, goal, &assumed, &reduced.images, &difference, &budget) {
                Ok(Some(refutation)) => return Verdict::Refuted(refutation),
                Ok(None) => (Reason::Unconfirmed, Some(difference)),
                Err(limit) => (Reason::Limit(limit), None),
            }
        }
        Err(limit) => (Reason::Limit(limit), None),
    };
    let budget = Budget::new(limits);
    let stubborn = |h: &&Hypothesis| eliminable(arena, h.equation, &budget) == Ok(false);
    let uneliminated: Vec<_> = hypotheses.iter().filter(stubborn).map(|h| h.name.clone()).collect();
    let reason = match (reason, budget.spend(0)) {
        (Reason::Unconfirmed, _) if !uneliminated.is_empty() => Reason::Uneliminated,
        (Reason::Unconfirmed, Err(limit)) => Reason::Limit(limit),
        _ => reason,
    };
    if reason == Reason::Uneliminated
        && let Some(refutation) = refute::search(arena, goal, &assumed, limits)
    {
        return Verdict::Refuted(refutation);
    }
    let difference = difference.map(|found| (refute::spell_out(arena, &found), found.accepted_by));
    Verdict::Unknown(Unknown { reason, uneliminated, difference })
}

/// Whether [`decide`] makes full use of `hypothesis`, with no need for rewriting.
///
/// That is so of `x = 0`; `[a];x = x;[b]` and its two halves; `x <= [a];x` and `x <= x;[a]`;
/// `[a] = [b]` and `[a] <= [b]`; `[a];p = [a]` and `p;[a] = [a]` for an action `p`; and of any other
/// hypothesis that follows from what it says about the first and last atoms of runs.
pub fn is_eliminable(arena: &mut Arena, hypothesis: Equation) -> bool {
    eliminable(arena, hypothesis, &Budget::of_steps(1_000_000, &Limits::default())) == Ok(true)
}

fn eliminable(arena: &mut Arena, hypothesis: Equation, budget: &Budget) -> Bounded<bool> {
    Ok(hypothesis.claimed_empty().is_some() || holds(arena, hypothesis, &[hypothesis], budget)?)
}

pub(crate) fn equations(hypotheses: &[Hypothesis]) -> Vec<Equation> {
    hypotheses.iter().map(|hypothesis| hypothesis.equation).collect()
}

/// Whether `goal` follows from what can be eliminated of `assumed`.
pub(crate) fn holds(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    budget: &Budget,
) -> Bounded<bool> {
    budget.spend(100 + 10 * assumed.len())?;
    let reduced = Consequences::of(arena, assumed, budget)?.reduce(arena, goal);
    Ok(hoare::solve(arena, reduced.goal, &reduced.zeros, budget)?.is_ok())
}

pub(crate) enum Attempt {
    /// The goal follows from the hypotheses at these positions.
    Proved(Vec<usize>),
    Differs(Difference, Reduced),
}

pub(crate) fn attempt(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    limits: &Limits,
) -> Bounded<Attempt> {
    let budget = Budget::new(limits);
    let consequences = Consequences::of(arena, assumed, &budget)?;
    let reduced = consequences.reduce(arena, goal);
    match hoare::solve(arena, reduced.goal, &reduced.zeros, &budget) {
        Ok(Ok(_)) => {
            Ok(Attempt::Proved(trim(arena, goal, assumed, consequences.sources(), limits)))
        }
        Ok(Err(difference)) => Ok(Attempt::Differs(difference, reduced)),
        // Guards too large for decision diagrams may yet be easy without the hypotheses.
        Err(Limit::GuardSize | Limit::Steps)
            if !reduced.zeros.is_empty()
                && holds(arena, goal, &[], &Budget::of_steps(limits.steps / 10, limits))
                    == Ok(true) =>
        {
            Ok(Attempt::Proved(Vec::new()))
        }
        Err(limit) => Err(limit),
    }
}

/// Drops ever smaller runs of `used` for as long as the goal still holds and the budget lasts.
fn trim(
    arena: &mut Arena,
    goal: Equation,
    assumed: &[Equation],
    mut used: Vec<usize>,
    limits: &Limits,
) -> Vec<usize> {
    let budget = Budget::of_steps(limits.trimming_steps, limits);
    let mut run = if limits.trimming_steps == 0 { 0 } else { used.len() };
    while run > 0 {
        let mut start = 0;
        while start < used.len() {
            let dropped = start..used.len().min(start + run);
            let kept = used[..start].iter().chain(&used[dropped.end..]);
            let kept: Vec<Equation> = kept.map(|&position| assumed[position]).collect();
            match holds(arena, goal, &kept, &budget) {
                Ok(true) => drop(used.drain(dropped)),
                Ok(false) => start = dropped.end,
                Err(_) => return used,
            }
        }
        run /= 2;
    }
    used
}
