//! Spells out the elimination of hypotheses as steps of a derivation.
//!
//! Afterwards a decided step has only premises `z = 0`, so that neither the rechecker nor Coq needs
//! to know the other shapes, or to trust how they were eliminated.

use crate::decide::eliminate::{Consequences, Exclusion, NoOp, remainder};
use crate::decide::{Attempt, attempt, equations};
use crate::limits::Budget;
use crate::recheck::{Fault, check_steps};
use crate::{Action, Arena, Equation, Expr, Hypothesis, Limits, Rejection, Rule, Step};

pub(crate) fn elaborate(
    arena: &mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
    limits: &Limits,
) -> Result<Vec<Step>, Rejection> {
    let (facts, budget) = (equations(hypotheses), Budget::new(limits));
    // From here on, all that a step refers to exists.
    check_steps(arena, goal, facts.clone(), steps, &budget, |_, _, _, _| Ok(()))?;
    let mut renumbered: Vec<usize> = (0..facts.len()).collect();
    let mut out = Elaboration { arena, facts, steps: Vec::new() };
    for (number, Step { claim, rule }) in steps.iter().enumerate() {
        let mut rule = rule.clone();
        rule.facts_mut().into_iter().for_each(|fact| *fact = renumbered[*fact]);
        renumbered.push(match rule {
            Rule::Decide(premises) => {
                out.decide(*claim, premises, limits).map_err(|fault| fault.at(Some(number)))?
            }
            rule => out.add(*claim, rule),
        });
    }
    Ok(out.steps)
}

struct Elaboration<'a> {
    arena: &'a mut Arena,
    facts: Vec<Equation>,
    steps: Vec<Step>,
}

/// Fact `fact` says that `action` equals `image`.
struct Definition {
    action: Action,
    image: Expr,
    fact: usize,
}

impl Elaboration<'_> {
    fn add(&mut self, claim: Equation, rule: Rule) -> usize {
        self.steps.push(Step { claim, rule });
        self.facts.push(claim);
        self.facts.len() - 1
    }

    fn decide(
        &mut self,
        claim: Equation,
        mut premises: Vec<usize>,
        limits: &Limits,
    ) -> Result<usize, Fault> {
        let stated =
            |premises: &[usize]| premises.iter().map(|&p| self.facts[p]).collect::<Vec<_>>();
        if limits.trimming_steps > 0 && !premises.is_empty() {
            let Attempt::Proved(used) = attempt(self.arena, claim, &stated(&premises), limits)?
            else {
                return Err(Fault::Invalid("the decision procedure does not prove it"));
            };
            premises = used.into_iter().map(|position| premises[position]).collect();
        }
        let found = Consequences::of(self.arena, &stated(&premises), &Budget::new(limits))?;
        let definitions: Vec<_> =
            found.no_ops.iter().map(|(&p, no_ops)| self.define(p, no_ops, &premises)).collect();
        let mut zeros = Vec::new();
        for exclusion in &found.exclusions {
            let (zero, fact) = self.exclude(exclusion, premises[exclusion.source]);
            let (image, mut links) = self.unfold(zero, &definitions);
            links.reverse();
            links.push(fact);
            if image != Expr::ZERO {
                zeros.push(self.chain(Equation::at_most(image, Expr::ZERO), links));
            }
        }
        let (left, mut links) = self.unfold(claim.left, &definitions);
        let (right, back) = self.unfold(claim.right, &definitions);
        links.push(self.add(Equation::new(left, claim.relation, right), Rule::Decide(zeros)));
        links.extend(back.into_iter().rev());
        Ok(self.chain(claim, links))
    }

    fn chain(&mut self, claim: Equation, links: Vec<usize>) -> usize {
        match links[..] {
            [only] => only,
            _ => self.add(claim, Rule::Chain(links)),
        }
    }

    /// The expression that `exclusion` shows to have no run, and the fact that says so.
    fn exclude(&mut self, exclusion: &Exclusion, fact: usize) -> (Expr, usize) {
        let &Exclusion { smaller, larger, end, outside, .. } = exclusion;
        if larger == Expr::ZERO {
            return (smaller, fact);
        }
        let hole = self.arena.action_id("_");
        let [context, smaller, larger] =
            [self.arena.perform(hole), smaller, larger].map(|x| end.check(self.arena, outside, x));
        let links = vec![
            self.add(Equation::at_most(smaller, larger), Rule::Rewrite { fact, context, hole }),
            self.add(Equation::equal(larger, Expr::ZERO), Rule::Decide(Vec::new())),
        ];
        (smaller, self.chain(Equation::at_most(smaller, Expr::ZERO), links))
    }

    /// Splits `action` by cases, and replaces each case that a no-op speaks of.
    fn define(&mut self, action: Action, no_ops: &[NoOp], premises: &[usize]) -> Definition {
        let name = format!("{}'", self.arena.action_name(action));
        let (hole, whole) = (self.arena.action_id(&name), self.arena.perform(action));
        let mut terms = vec![remainder(self.arena, action, no_ops)];
        terms.extend(no_ops.iter().map(|no_op| no_op.restricted));
        let mut image = self.arena.sum_all(terms.iter().copied());
        let mut links = vec![self.add(Equation::equal(whole, image), Rule::Decide(Vec::new()))];
        for (position, no_op) in no_ops.iter().enumerate() {
            let [context, next] = [self.arena.perform(hole), no_op.result].map(|term| {
                terms[position + 1] = term;
                self.arena.sum_all(terms.iter().copied())
            });
            let rule = Rule::Rewrite { fact: premises[no_op.source], context, hole };
            links.push(self.add(Equation::equal(image, next), rule));
            image = next;
        }
        Definition { action, image, fact: self.chain(Equation::equal(whole, image), links) }
    }

    /// `expr` with the defined actions replaced, and the facts that lead there.
    fn unfold(&mut self, mut expr: Expr, definitions: &[Definition]) -> (Expr, Vec<usize>) {
        let mut links = Vec::new();
        for &Definition { action, image, fact } in definitions {
            let next = self.arena.substitute(expr, |p| (p == action).then_some(image));
            if next != expr {
                let rule = Rule::Rewrite { fact, context: expr, hole: action };
                links.push(self.add(Equation::equal(expr, next), rule));
                expr = next;
            }
        }
        (expr, links)
    }
}
