//! Checks loop-free equations about letters, and guesses some that are worth checking.
//!
//! An equation holds if, however the conditions turn out, both sides end in the same states. That
//! covers commuting, substitution into tests, equal runs and agreeing tests at once. An opaque action
//! counts as a function of the whole state. That is no loss: it leaves its mark in the hidden state,
//! which nothing else writes, so two paths that end alike took the same actions in the same states,
//! and one can copy the other's choices.

use std::collections::BTreeSet;

use katval_kat::hints::Semantics;
use katval_kat::{Arena, Equation, Expr, Guard, Node};

use super::paths::Interruption;
use super::{Letters, Values};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Term, Terms};

/// The steps that checking one fact may take.
const FUEL: usize = 200_000;
/// How much of the solver's work counts as one step.
const WORK_PER_STEP: usize = 16;
/// The most pairs of a test and an action that are tried for one goal.
const CONJECTURES: usize = 4_000;

impl Semantics for Letters {
    fn holds(&mut self, arena: &Arena, claim: Equation) -> bool {
        let is_loop = |part| matches!(arena.node(part), Node::Star(_));
        !arena.subexprs(claim.sides()).into_iter().any(is_loop)
            && claim.inclusions().all(|inclusion| self.is_included(arena, inclusion))
    }

    /// Each test moves back over each action, where that gives a guard that can be written; and an
    /// action has no run where it fails.
    fn conjectures(&mut self, arena: &mut Arena, exprs: &[Expr]) -> Vec<Equation> {
        let mut tests = arena.tests_in(exprs.iter().copied());
        let (mut conjectures, mut outcomes) = (Vec::new(), Vec::new());
        for action in arena.actions_in(exprs.iter().copied()) {
            let mut state = self.start();
            // With no locals, nothing is known after an opaque action.
            let has_meaning = self.actions.contains_key(&action) || !self.locals.is_empty();
            let Some(completes) = self.perform(action, &mut state).filter(|_| has_meaning) else {
                continue;
            };
            let (action, fails) = (arena.perform(action), self.terms.not(completes));
            for guard in self.guards_asking(fails).into_iter().filter(|&it| it != Guard::FALSE) {
                conjectures.push(Equation::equal(arena.when(guard, action), Expr::ZERO));
            }
            outcomes.push((action, state));
        }
        let mut next = 0;
        while let Some(&test) =
            tests.get(next).filter(|_| (next + 1) * outcomes.len() <= CONJECTURES)
        {
            next += 1;
            let (itself, start) = (arena.primitive(test), self.start());
            let (later, unchanged) = (arena.guard(itself), self.ask(test, &start));
            for (action, state) in &outcomes {
                let Some(question) = self.ask(test, state) else { continue };
                let mut guards = self.guards_asking(question);
                guards.extend((guards.is_empty() && Some(question) == unchanged).then_some(itself));
                for guard in guards {
                    let (after, before) = (arena.seq(*action, later), arena.when(guard, *action));
                    conjectures.push(Equation::equal(after, before));
                    let earlier = arena.guard(guard);
                    let mut new = arena.tests_in([earlier]);
                    new.retain(|it| !tests.contains(it));
                    tests.extend(new);
                }
            }
        }
        conjectures
    }
}

impl Letters {
    /// Whether, from every state, `larger` can end in each state that `smaller` can.
    fn is_included(&mut self, arena: &Arena, (smaller, larger): (Expr, Expr)) -> bool {
        let (mut cases, mut fuel) = (vec![Facts::default()], FUEL);
        self.terms.work = 0;
        while let Some(mut facts) = cases.pop() {
            fuel = fuel.saturating_sub(std::mem::take(&mut self.terms.work) / WORK_PER_STEP);
            let mut oracle = |terms: &Terms, question| facts.lookup(terms, question);
            let mut run = |side| self.endings(arena, side, &mut oracle, &mut fuel);
            let endings = run(smaller).and_then(|few| {
                let many = if few.is_empty() { BTreeSet::new() } else { run(larger)? };
                Ok((few, many))
            });
            let terms = &mut self.terms;
            match endings {
                Err(Interruption::OutOfFuel | Interruption::Stuck) => return false,
                Err(Interruption::Open(question)) => {
                    for answer in [true, false] {
                        let opposite = terms.is(question, !answer);
                        if !facts.implies(terms, opposite) {
                            cases.push_mut(facts.clone()).assign(terms, question, answer);
                        }
                    }
                }
                Ok((few, many)) => {
                    // States that are not the same terms are compared by the solver, in pairs.
                    fuel = fuel.saturating_sub(few.difference(&many).count() * many.len());
                    let mut are_equal = |first: &Values, second: &Values| {
                        first.iter().zip(second).all(|(&x, &y)| facts.equal(terms, x, y))
                    };
                    let mut rest = few.difference(&many);
                    if fuel == 0 || !rest.all(|it| many.iter().any(|other| are_equal(it, other))) {
                        return false;
                    }
                }
            }
        }
        true
    }

    /// Guards that hold of the starting state just when `question` does.
    fn guards_asking(&self, question: Term) -> Vec<Guard> {
        match question {
            Term::TRUE => vec![Guard::TRUE],
            Term::FALSE => vec![Guard::FALSE],
            _ => self.askers.get(&question).cloned().unwrap_or_default(),
        }
    }
}
