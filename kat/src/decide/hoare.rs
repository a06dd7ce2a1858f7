//! Decides a goal under Hoare hypotheses, those of the form `z = 0`.
//!
//! The paper adds `Σ*zΣ*` to both sides. Here the runs of `z` are kept out of the search instead:
//! those with no action rule out atoms, and those with one rule out steps. A longer one sets a
//! marker, an extra test which says that the rest of it must not follow.

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::bisimulation::{self, Pair};
use super::postconditions::{self, Postconditions};
use super::trace::Difference;
use crate::atoms::{Atoms, Circuits, Constrained, Set};
use crate::limits::{Bounded, Budget};
use crate::{Arena, Equation, Expr, Test};

/// Why a goal holds.
pub(crate) enum Evidence {
    Bisimulation(Vec<(Pair, Set)>),
    Postconditions(Postconditions),
}

pub(crate) type Outcome = Result<Evidence, Difference>;

/// Decides `goal`, given that none of `zeros` has a run.
pub(crate) fn solve(
    arena: &mut Arena,
    goal: Equation,
    zeros: &[Expr],
    budget: &Budget,
) -> Bounded<Outcome> {
    if zeros.is_empty() {
        search(&mut Automaton::new(arena, Circuits::new(budget), budget), goal)
    } else {
        search(&mut constrained(arena, goal, zeros, budget)?, goal)
    }
}

/// Whether postconditions show that `expr` has no run, given that none of `zeros` has one. Unlike
/// [`solve`] it does not go on to find a run, which in a tangled program costs far more.
pub(super) fn is_plainly_empty(
    arena: &mut Arena,
    expr: Expr,
    zeros: &[Expr],
    budget: &Budget,
) -> Bounded<bool> {
    let table = if zeros.is_empty() {
        postconditions::show_empty(&mut Automaton::new(arena, Circuits::new(budget), budget), expr)
    } else {
        let goal = Equation::equal(expr, Expr::ZERO);
        postconditions::show_empty(&mut constrained(arena, goal, zeros, budget)?, expr)
    };
    Ok(table?.is_some())
}

pub(crate) fn search<A: Atoms>(automaton: &mut Automaton<A>, goal: Equation) -> Bounded<Outcome> {
    if let Some(expr) = goal.claimed_empty()
        && let Some(table) = postconditions::show_empty(automaton, expr)?
    {
        return Ok(Ok(Evidence::Postconditions(table)));
    }
    Ok(bisimulation::explore(automaton, goal)?.map(Evidence::Bisimulation))
}

/// The automaton for `goal` in which none of `zeros` has a run.
pub(crate) fn constrained<'a>(
    arena: &'a mut Arena,
    goal: Equation,
    zeros: &[Expr],
    budget: &'a Budget,
) -> Bounded<Automaton<'a, Constrained<'a>>> {
    let atoms = Constrained::new(&related_tests(arena, goal, zeros, budget)?, budget);
    let mut automaton = Automaton::new(arena, atoms, budget);
    let mut pending: Vec<(Set, Expr)> = zeros.iter().map(|&zero| (Set::ALL, zero)).collect();
    let mut endings = FxHashMap::<Expr, Set>::default();
    let (mut allowed, mut moves, mut later_moves) = (Vec::new(), Vec::new(), Vec::new());
    while let Some((marked, forbidden)) = pending.pop() {
        let accepting = automaton.accepting(forbidden)?;
        allowed.push(!automaton.atoms.and(marked, accepting)?);
        automaton.moves(forbidden, &mut moves)?;
        for step in &moves {
            let before = automaton.atoms.and(marked, step.atoms)?;
            let after = match endings.get(&step.target) {
                Some(&known) => known,
                None => {
                    automaton.moves(step.target, &mut later_moves)?;
                    if later_moves.is_empty() {
                        automaton.accepting(step.target)?
                    } else {
                        let marker = automaton.atoms.marker(step.target, before)?;
                        pending.push((marker, step.target));
                        !marker
                    }
                }
            };
            endings.insert(step.target, after);
            automaton.atoms.forbid(before, step.action, after)?;
        }
    }
    automaton.atoms.allow_only(&allowed)?;
    Ok(automaton)
}

/// The tests of each guard of the goal and of each hypothesis, the smaller groups first.
fn related_tests(
    arena: &Arena,
    goal: Equation,
    zeros: &[Expr],
    budget: &Budget,
) -> Bounded<Vec<Vec<Test>>> {
    let guards = arena.subexprs(goal.sides()).into_iter().filter(|&x| arena.as_guard(x).is_some());
    let mut groups = Vec::new();
    for expr in guards.chain(zeros.iter().copied()) {
        let parts = arena.subexprs([expr]);
        let guards = arena.subguards(parts.iter().filter_map(|&part| arena.as_guard(part)));
        budget.spend(8 + parts.len() + guards.len())?;
        let tests = arena.primitives_among(guards);
        budget.keep(size_of_val(&tests[..]))?;
        groups.push(tests);
    }
    groups.sort_by_key(Vec::len);
    Ok(groups)
}
