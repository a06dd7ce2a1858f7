//! Checks loop-free equations about letters, and guesses some that are worth checking.
//!
//! An equation holds if, however the conditions turn out, both sides end in the same states. That
//! covers commuting, substitution into tests, equal runs and agreeing tests at once. An opaque action
//! counts as a function of the whole state. That is no loss: it leaves its mark in the hidden state,
//! which nothing else writes, so two paths that end alike took the same actions in the same states,
//! and one can copy the other's choices.

use std::collections::BTreeSet;

use katval_kat::hints::Semantics;
use katval_kat::{Arena, Equation, Expr, Guard, Node, Test};

use super::paths::Interruption;
use super::{Letters, Values};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Operator, Term, Terms};

/// The steps that checking one fact may take.
const FUEL: usize = 200_000;
/// How much of the solver's work counts as one step.
const WORK_PER_STEP: usize = 16;
/// The most pairs of a test and an action that are tried for one goal.
const CONJECTURES: usize = 4_000;
/// The most pairs of comparisons that are put to the solver for one goal.
const COMPARISONS: usize = 200;

impl Semantics for Letters {
    fn holds(&mut self, arena: &Arena, claim: Equation) -> bool {
        let is_loop = |part| matches!(arena.node(part), Node::Star(_));
        !arena.subexprs(claim.sides()).into_iter().any(is_loop)
            && claim.inclusions().all(|inclusion| self.is_included(arena, inclusion))
    }

    /// Each test moves back over each action, where that gives a guard that can be written; an action
    /// has no run where it fails; and one comparison may decide another.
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
        conjectures.extend(self.implications(arena, &tests, &outcomes));
        conjectures
    }
}

impl Letters {
    /// The triples `{a} p {b}` in which the comparison `a` decides what `b` will ask after `p`, as
    /// `gt d zero` decides `z` after `z = eq d zero`. `p` is `1`, or an action with its outcome.
    fn implications(
        &mut self,
        arena: &mut Arena,
        tests: &[Test],
        outcomes: &[(Expr, Values)],
    ) -> Vec<Equation> {
        let start = self.start();
        let unchanged: Vec<_> = tests.iter().map(|&test| self.ask(test, &start)).collect();
        let comparison = |terms: &Terms, question: Option<Term>| {
            let operator = terms.view(terms.polarity(question?).0).0;
            question.filter(|_| matches!(operator, Operator::Less | Operator::Same))
        };
        let premises = tests.iter().zip(&unchanged);
        let premises: Vec<(Test, Term)> = premises
            .filter_map(|(&test, &it)| Some((test, comparison(&self.terms, it)?)))
            .collect();
        let mut conclusions: Vec<_> = premises.iter().map(|&it| (Expr::ONE, it)).collect();
        let later =
            outcomes.iter().flat_map(|it| tests.iter().zip(&unchanged).map(move |test| (it, test)));
        for ((action, state), (&test, &old)) in
            later.take(if premises.is_empty() { 0 } else { CONJECTURES })
        {
            let new = self.ask(test, state).filter(|&new| Some(new) != old);
            // A question that some test asks as it stands is moved back exactly.
            let new = comparison(&self.terms, new).filter(|new| !self.askers.contains_key(new));
            conclusions.extend(new.map(|question| (*action, (test, question))));
        }
        let pairs = conclusions
            .iter()
            .rev()
            .flat_map(|last| premises.iter().map(move |first| (first, last)));
        let mut triples = Vec::new();
        for (&(first, known), &(action, (last, asked))) in pairs.take(COMPARISONS) {
            for value in self.consequences(known, asked).into_iter().filter(|_| known != asked) {
                let [pre, post] = [(first, value[0]), (last, value[1])].map(|(test, holds)| {
                    let guard = arena.primitive(test);
                    if holds { guard } else { arena.not(guard) }
                });
                triples.push(Equation::hoare(arena, pre, action, post));
            }
        }
        triples
    }

    /// Each value of `known` that decides `asked`, with the value that `asked` then has.
    fn consequences(&mut self, known: Term, asked: Term) -> Vec<[bool; 2]> {
        let terms = &mut self.terms;
        let consequences = self.consequences.entry([known, asked]).or_insert_with(|| {
            let mut cases = vec![[true, true], [true, false], [false, true], [false, false]];
            cases.retain(|&[premise, conclusion]| {
                let (mut facts, conclusion) = (Facts::default(), terms.is(asked, conclusion));
                facts.assign(terms, known, premise);
                facts.implies_directly(terms, conclusion)
            });
            cases
        });
        consequences.clone()
    }

    /// Whether, from every state, `larger` can end in each state that `smaller` can.
    fn is_included(&mut self, arena: &Arena, (smaller, larger): (Expr, Expr)) -> bool {
        let (mut cases, mut fuel) = (vec![(Facts::default(), self.start())], FUEL);
        self.terms.work = 0;
        while let Some((mut facts, start)) = cases.pop() {
            fuel = fuel.saturating_sub(std::mem::take(&mut self.terms.work) / WORK_PER_STEP);
            let mut oracle = |terms: &Terms, question| facts.lookup(terms, question);
            let mut run = |side| self.endings(arena, side, &start, &mut oracle, &mut fuel);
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
                            let (facts, start) = cases.push_mut((facts.clone(), start.clone()));
                            facts.assign(terms, question, answer);
                            let assumed = terms.is(question, answer);
                            use_equality(terms, assumed, start);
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

/// If `fact` says that a variable equals a term, starts that variable with the term. Axioms apply to a
/// term only as it is built, so they would not see an equality that the solver uses afterwards.
fn use_equality(terms: &Terms, fact: Term, start: &mut Values) {
    if let (Operator::Same, &[older, newer]) = terms.view(fact)
        && matches!(terms.view(older).0, Operator::Input(..))
        && !terms.axioms().is_empty()
    {
        start.iter_mut().filter(|value| **value == older).for_each(|value| *value = newer);
    }
}
