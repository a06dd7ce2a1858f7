//! Copies a proof out of its arena, with tables of just the guards and expressions that it needs.

use std::convert::Infallible;

use super::format::{self, Contents, Evidence, ExprRow, GuardRow, Invariant, VERSION};
use crate::{Arena, Equation, Expr, Guard, GuardNode, Hypothesis, Node, Rule, Step};

/// `evidence` has an entry for each decided step.
pub(super) fn contents(
    arena: &Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    steps: &[Step],
    evidence: &[Evidence<Guard, Expr>],
) -> Contents {
    let stated = hypotheses.iter().map(|h| h.equation).chain(steps.iter().map(|step| step.claim));
    let contexts = steps.iter().filter_map(|step| match step.rule {
        Rule::Rewrite { context, .. } => Some(context),
        _ => None,
    });
    let exprs = stated.chain([goal]).flat_map(Equation::sides).chain(contexts).collect();
    let tables = Tables::new(arena, exprs, evidence);
    let hypothesis = |hypothesis: &Hypothesis| format::Hypothesis {
        name: hypothesis.name.clone(),
        equation: tables.equation(hypothesis.equation),
    };
    let mut evidence = evidence.iter();
    Contents {
        version: VERSION,
        goal: tables.equation(goal),
        hypotheses: hypotheses.iter().map(hypothesis).collect(),
        steps: steps.iter().map_while(|step| tables.step(step, &mut evidence)).collect(),
        guards: tables.guards.iter().map(|&guard| tables.guard_row(guard)).collect(),
        expressions: tables.exprs.iter().map(|&expr| tables.expr_row(expr)).collect(),
    }
}

/// Rows keep the order of the ids. The rechecker relies on that when it writes a set of states as a
/// sorted sum.
struct Tables<'a> {
    arena: &'a Arena,
    guards: Vec<Guard>,
    exprs: Vec<Expr>,
}

impl<'a> Tables<'a> {
    fn new(arena: &'a Arena, mut exprs: Vec<Expr>, evidence: &[Evidence<Guard, Expr>]) -> Self {
        let mut guards = Vec::new();
        for Evidence { markers, invariant } in evidence {
            guards.extend(markers.iter().map(|marker| marker.0));
            exprs.extend(markers.iter().map(|marker| marker.1));
            match invariant {
                Invariant::Bisimulation(pairs) => {
                    guards.extend(pairs.iter().map(|pair| pair.0));
                    exprs.extend(pairs.iter().flat_map(|pair| [pair.1, pair.2]));
                }
                Invariant::Triples(triples) => {
                    guards.extend(triples.iter().flat_map(|triple| [triple.0, triple.2]));
                    exprs.extend(triples.iter().map(|triple| triple.1));
                }
            }
        }
        let mut exprs = arena.subexprs(exprs);
        guards.extend(exprs.iter().filter_map(|&expr| arena.as_guard(expr)));
        let mut guards = arena.subguards(guards);
        guards.sort_unstable();
        exprs.sort_unstable();
        Tables { arena, guards, exprs }
    }

    fn guard(&self, guard: Guard) -> usize {
        self.guards.partition_point(|&earlier| earlier < guard)
    }

    fn expr(&self, expr: Expr) -> usize {
        self.exprs.partition_point(|&earlier| earlier < expr)
    }

    fn equation(&self, equation: Equation) -> format::Equation {
        (self.expr(equation.left), equation.relation, self.expr(equation.right))
    }

    fn guard_row(&self, guard: Guard) -> GuardRow {
        match self.arena.guard_node(guard) {
            GuardNode::False => GuardRow::False,
            GuardNode::True => GuardRow::True,
            GuardNode::Test(test) => GuardRow::Test(self.arena.test_name(test).into()),
            GuardNode::Not(a) => GuardRow::Not(self.guard(a)),
            GuardNode::And(a, b) => GuardRow::And(self.guard(a), self.guard(b)),
            GuardNode::Or(a, b) => GuardRow::Or(self.guard(a), self.guard(b)),
        }
    }

    fn expr_row(&self, expr: Expr) -> ExprRow {
        match self.arena.node(expr) {
            Node::Zero => ExprRow::Zero,
            Node::One => ExprRow::One,
            Node::Action(action) => ExprRow::Action(self.arena.action_name(action).into()),
            Node::Guard(a) => ExprRow::Guard(self.guard(a)),
            Node::Seq(x, y) => ExprRow::Seq(self.expr(x), self.expr(y)),
            Node::Sum(x, y) => ExprRow::Sum(self.expr(x), self.expr(y)),
            Node::Star(x) => ExprRow::Star(self.expr(x)),
        }
    }

    fn step(
        &self,
        step: &Step,
        evidence: &mut std::slice::Iter<Evidence<Guard, Expr>>,
    ) -> Option<format::Step> {
        let rule = match step.rule.clone() {
            Rule::Decide(premises) => {
                let guard = |a| Ok::<_, Infallible>(self.guard(a));
                let Ok(evidence) = evidence.next()?.try_map(guard, |x| Ok(self.expr(x)));
                format::Rule::Decide { premises, evidence }
            }
            Rule::Rewrite { fact, context, hole } => {
                let hole = self.arena.action_name(hole).into();
                format::Rule::Rewrite { fact, context: self.expr(context), hole }
            }
            Rule::Chain(facts) => format::Rule::Chain(facts),
            Rule::Induction(fact) => format::Rule::Induction(fact),
            Rule::Commute(fact) => format::Rule::Commute(fact),
            Rule::Both(forth, back) => format::Rule::Both(forth, back),
        };
        Some(format::Step { claim: self.equation(step.claim), rule })
    }
}
