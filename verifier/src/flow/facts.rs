//! Loop-free facts about assignments.
//!
//! An equation holds if, however the predicates turn out, both sides leave the same terms in every
//! variable. That covers commuting, substitution into tests, equal runs and agreeing tests at once.
//! An opaque action counts as a function of the whole state. That is no loss: it leaves its mark in
//! a slot that nothing else writes, so two paths that end alike made the same calls in the same
//! states, and one can copy the other's choices.

use katval_kat::hints::Semantics;
use katval_kat::{Action, Arena, Equation, Expr, Node, Relation, Test};

use super::letters::Letters;
use super::runs::{Interruption, look_up};

/// The steps that checking one fact may take.
const FUEL: usize = 200_000;
/// The most pairs of a test and an action that are tried for one goal.
const CONJECTURES: usize = 4_000;

impl Semantics for Letters {
    fn holds(&mut self, arena: &Arena, claim: Equation) -> bool {
        let is_loop = |part| matches!(arena.node(part), Node::Star(_));
        if arena.subexprs(claim.sides()).into_iter().any(is_loop) {
            return false;
        }
        let (mut cases, mut fuel) = (vec![Vec::new()], FUEL);
        while let Some(answers) = cases.pop() {
            let mut oracle = |question| look_up(&answers, question);
            let mut run = |side| self.endings(arena, side, &mut oracle, &mut fuel);
            match run(claim.left).and_then(|left| Ok((left, run(claim.right)?))) {
                Err(Interruption::OutOfFuel) => return false,
                Err(Interruption::Open(question)) => {
                    cases.extend([true, false].map(|it| [&answers[..], &[(question, it)]].concat()))
                }
                Ok((left, right)) => {
                    let agree = match claim.relation {
                        Relation::Equal => left == right,
                        Relation::AtMost => left.is_subset(&right),
                        Relation::AtLeast => left.is_superset(&right),
                        _ => false,
                    };
                    if !agree {
                        return false;
                    }
                }
            }
        }
        true
    }

    /// Each test moves back over each action, where that gives a test which has a letter; and an
    /// action has no run where it fails.
    fn conjectures(&mut self, arena: &mut Arena, exprs: &[Expr]) -> Vec<Equation> {
        let mut actions = arena.actions_in(exprs.iter().copied());
        actions.retain(|&action| self.meaning(action).is_some());
        let mut tests = arena.tests_in(exprs.iter().copied());
        let mut conjectures = Vec::new();
        for &action in &actions {
            let unless = self.meaning(action).and_then(|it| self.test_asking(it.unless?));
            if let Some(fails) = unless.filter(|fails| tests.contains(fails)) {
                conjectures.push(Equation::equal(beside(arena, fails, action)[0], Expr::ZERO));
            }
        }
        let mut next = 0;
        while let Some(&test) =
            tests.get(next).filter(|_| (next + 1) * actions.len() <= CONJECTURES)
        {
            next += 1;
            for &action in &actions {
                let Some(earlier) = self.test_before(action, test) else { continue };
                let (before, after) = (beside(arena, earlier, action), beside(arena, test, action));
                conjectures.push(Equation::equal(after[1], before[0]));
                tests.extend((!tests.contains(&earlier)).then_some(earlier));
            }
        }
        conjectures
    }
}

/// `[test];action` and `action;[test]`.
fn beside(arena: &mut Arena, test: Test, action: Action) -> [Expr; 2] {
    let guard = arena.primitive(test);
    let (test, action) = (arena.guard(guard), arena.perform(action));
    [arena.seq(test, action), arena.seq(action, test)]
}

impl Letters {
    /// The test that says before `action` what `test` says after it.
    fn test_before(&mut self, action: Action, test: Test) -> Option<Test> {
        let (template, mut state) = (self.question(test)?, self.start());
        self.perform(action, &mut state);
        let question = self.terms.evaluate(template, &state);
        self.test_asking(question)
    }
}
