//! Turns differences into refutations, by building a finite relational model and evaluating in it.

mod finite;
mod search;

use std::collections::BTreeMap;

pub(crate) use search::search;

use crate::decide::Difference;
use crate::limits::{Bounded, Budget};
use crate::{Action, Arena, CounterModel, Equation, Expr, GuardedString, Refutation, Test};
use finite::{Evaluator, Structure};

/// Checks `difference`, which was found after replacing actions by their `images`.
///
/// The model has a state for each atom of the string. `None` means that it breaks a hypothesis.
pub(crate) fn confirm(
    arena: &Arena,
    goal: Equation,
    assumed: &[Equation],
    images: &BTreeMap<Action, Expr>,
    difference: &Difference,
    budget: &Budget,
) -> Bounded<Option<Refutation>> {
    let mut path = Structure { states: difference.atoms.len(), ..Structure::default() };
    for (state, atom) in difference.atoms.iter().enumerate() {
        path.holding.extend(atom.iter().filter(|(_, value)| *value).map(|(a, _)| (*a, state)));
        path.steps.extend(difference.actions.get(state).map(|&p| (p, state, state + 1)));
    }
    let mut model = path.clone();
    model.steps.retain(|(action, ..)| !images.contains_key(action));
    let mut evaluator = Evaluator::new(arena, &path, budget);
    for (&action, &image) in images {
        for from in 0..path.states {
            model
                .steps
                .extend(evaluator.row(image, from)?.into_iter().map(|to| (action, from, to)));
        }
    }
    checked(arena, goal, assumed, &model, (0, path.states - 1), difference, budget)
}

/// The refutation, if `model` satisfies all that is `assumed` and breaks `goal` at `pair`.
fn checked(
    arena: &Arena,
    goal: Equation,
    assumed: &[Equation],
    model: &Structure,
    pair: (usize, usize),
    difference: &Difference,
    budget: &Budget,
) -> Bounded<Option<Refutation>> {
    let mut evaluator = Evaluator::new(arena, model, budget);
    let accepted_by = difference.accepted_by;
    if !evaluator.breaks(goal, accepted_by, pair)? || !evaluator.satisfies(assumed)? {
        return Ok(None);
    }
    let model = (!assumed.is_empty()).then(|| describe(arena, &sides(goal, assumed), model, pair));
    Ok(Some(Refutation { string: spell_out(arena, difference), accepted_by, model }))
}

fn sides(goal: Equation, assumed: &[Equation]) -> Vec<Expr> {
    [goal].iter().chain(assumed).flat_map(|equation| equation.sides()).collect()
}

fn describe(
    arena: &Arena,
    sides: &[Expr],
    model: &Structure,
    pair: (usize, usize),
) -> CounterModel {
    let test = |test: Test| {
        let states = model.holding.range((test, 0)..=(test, usize::MAX)).map(|held| held.1);
        (arena.test_name(test).to_owned(), states.collect())
    };
    let action = |action: Action| {
        let steps = model.steps.range((action, 0, 0)..(action, usize::MAX, 0));
        (arena.action_name(action).to_owned(), steps.map(|step| (step.1, step.2)).collect())
    };
    CounterModel {
        states: model.states,
        tests: arena.tests_in(sides.iter().copied()).into_iter().map(test).collect(),
        actions: arena.actions_in(sides.iter().copied()).into_iter().map(action).collect(),
        pair,
    }
}

/// The string of `difference`, with names for ids.
pub(crate) fn spell_out(arena: &Arena, difference: &Difference) -> GuardedString {
    let literal = |&(test, value): &(Test, bool)| (arena.test_name(test).to_owned(), value);
    GuardedString {
        atoms: difference.atoms.iter().map(|atom| atom.iter().map(literal).collect()).collect(),
        actions: difference.actions.iter().map(|&p| arena.action_name(p).to_owned()).collect(),
    }
}
