//! Replaces the tests of flags by control flow.
//!
//! A *flag* is a test to which some action gives a known value, as `clear = clear;[!f]` does. This is
//! constant propagation that keeps one copy of the code for each thing that is known. It turns
//!
//! ```text
//! clear;([!f & a];p;([b];set + [!b]))*;[f | !a]   into   clear;([a];p;[!b])*;([!a] + [a];p;[b];set)
//! ```
//!
//! where nothing reads what `clear` and `set` write, so that they can be moved and absorbed.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::MAX_LEAVES;
use crate::closure::close;
use crate::hints::prover::Prover;
use crate::hints::shape::{common_ends, factors, fits, normal, product, sum, terms};
use crate::{Arena, Equation, Expr, Guard, GuardNode, Node, Test};

/// The most copies that are made of the body of one loop.
const MAX_COPIES: usize = 24;

/// The flags whose values are known.
type Values = BTreeMap<Test, bool>;

/// The runs of an expression, grouped by what is known after them.
type Outcomes = BTreeMap<Values, Expr>;

/// An expression that should equal the normal `expr`, and tests a flag only where it is not known.
pub(super) fn without_flags(prover: &mut Prover, expr: Expr) -> Option<Expr> {
    let flags = flags_in(prover, expr);
    if flags.is_empty() {
        return None;
    }
    let mut propagation = Propagation { prover, flags, done: FxHashMap::default() };
    let outcomes = propagation.run(expr, &Values::new())?;
    Some(outcomes.into_values().fold(Expr::ZERO, |all, runs| either(prover.arena, all, runs)))
}

/// Each try is a decision, so a test and an action are tried only if they share a hypothesis, or if
/// by their meanings the action turns another test into this one.
fn flags_in(prover: &mut Prover, expr: Expr) -> Vec<Test> {
    let (tests, mut flags) = (prover.arena.tests_in([expr]), Vec::new());
    let mut laws: Vec<Equation> = prover.known.iter().filter_map(|known| known.normal).collect();
    if let Some(semantics) = &mut prover.semantics {
        let exprs: Vec<Expr> = laws.iter().flat_map(|law| law.sides()).chain([expr]).collect();
        let conjectures = semantics.conjectures(prover.arena, &exprs).into_iter();
        laws.extend(conjectures.filter(|it| prover.arena.tests_in(it.sides()).len() > 1));
    }
    for law in laws {
        let [action] = prover.arena.actions_in(law.sides())[..] else { continue };
        let action = prover.arena.perform(action);
        for test in prover.arena.tests_in(law.sides()) {
            let is_new = tests.contains(&test) && !flags.contains(&test) && !prover.is_spent();
            if is_new && value_after(prover, None, action, test).is_some() {
                flags.push(test);
            }
        }
    }
    flags
}

/// The value that `flag` must have after `action`, given the value that it had `before`.
fn value_after(
    prover: &mut Prover,
    before: Option<bool>,
    action: Expr,
    flag: Test,
) -> Option<bool> {
    let holds = prover.arena.primitive(flag);
    let literals = [prover.arena.not(holds), holds];
    let pre = before.map_or(Guard::TRUE, |value| literals[usize::from(value)]);
    let likelier = before.unwrap_or(true);
    [likelier, !likelier].into_iter().find(|&value| {
        let triple = Equation::hoare(prover.arena, pre, action, literals[usize::from(value)]);
        prover.settle(triple).is_ok()
    })
}

struct Propagation<'p, 'a> {
    prover: &'p mut Prover<'a>,
    flags: Vec<Test>,
    done: FxHashMap<(Expr, Values), Outcomes>,
}

impl Propagation<'_, '_> {
    /// The runs of `expr` from where `values` are known, unless that takes too much.
    fn run(&mut self, expr: Expr, values: &Values) -> Option<Outcomes> {
        if let Some(outcomes) = self.done.get(&(expr, values.clone())) {
            return Some(outcomes.clone());
        }
        self.prover.work += 10;
        if self.prover.is_spent() {
            return None;
        }
        let mut outcomes = Outcomes::new();
        match self.prover.arena.node(expr) {
            Node::Zero | Node::One => self.add(&mut outcomes, values.clone(), expr),
            Node::Guard(guard) => {
                let rest = given(self.prover.arena, guard, values);
                let rest = self.prover.arena.guard(rest);
                self.add(&mut outcomes, values.clone(), rest);
            }
            Node::Action(_) => {
                let after = self.flags.iter().filter_map(|&flag| {
                    Some((flag, value_after(self.prover, values.get(&flag).copied(), expr, flag)?))
                });
                outcomes.insert(after.collect(), expr);
            }
            Node::Sum(..) => {
                for term in terms(self.prover.arena, expr) {
                    for (after, runs) in self.run(term, values)? {
                        self.add(&mut outcomes, after, runs);
                    }
                }
            }
            Node::Seq(..) => {
                outcomes.insert(values.clone(), Expr::ONE);
                for factor in factors(self.prover.arena, expr) {
                    for (between, so_far) in std::mem::take(&mut outcomes) {
                        for (after, runs) in self.run(factor, &between)? {
                            let runs = product(self.prover.arena, &[so_far, runs]);
                            self.add(&mut outcomes, after, runs);
                        }
                    }
                }
            }
            Node::Star(body) => outcomes = self.repeat(body, values)?,
        }
        self.done.insert((expr, values.clone()), outcomes.clone());
        Some(outcomes)
    }

    fn repeat(&mut self, body: Expr, values: &Values) -> Option<Outcomes> {
        let (mut heads, mut rounds) = (IndexSet::from([values.clone()]), Vec::new());
        while let Some(head) = heads.get_index(rounds.len()).cloned() {
            let round = self.run(body, &head).filter(|_| heads.len() <= MAX_COPIES)?;
            heads.extend(round.keys().cloned());
            rounds.push(round);
        }
        let row = |round: &Outcomes| {
            heads.iter().map(|next| round.get(next).copied().unwrap_or(Expr::ZERO)).collect()
        };
        let mut matrix: Vec<Vec<Expr>> = rounds.iter().map(row).collect();
        close(self.prover.arena, &mut matrix);
        self.prover.work += heads.len().pow(3);
        let arena = &mut *self.prover.arena;
        let reached = heads.into_iter().zip(matrix.swap_remove(0));
        let outcome =
            |(head, runs)| fits(arena, runs, MAX_LEAVES).then(|| (head, normal(arena, runs)));
        reached.map(outcome).collect()
    }

    fn add(&mut self, outcomes: &mut Outcomes, values: Values, runs: Expr) {
        if runs != Expr::ZERO {
            let all = outcomes.entry(values).or_insert(Expr::ZERO);
            *all = either(self.prover.arena, *all, runs);
        }
    }
}

/// `first + second`, with the factors that they start and end with written once.
fn either(arena: &mut Arena, first: Expr, second: Expr) -> Expr {
    let runs = [first, second].map(|it| factors(arena, it));
    let (start, end) = common_ends(&runs);
    let middles = runs.each_ref().map(|run| product(arena, &run[start..run.len() - end]));
    let middle = sum(arena, &middles);
    product(arena, &[&runs[0][..start], &[middle], &runs[0][runs[0].len() - end..]].concat())
}

/// What is left of `guard` once `values` are put in.
fn given(arena: &mut Arena, guard: Guard, values: &Values) -> Guard {
    let constant = |&value: &bool| if value { Guard::TRUE } else { Guard::FALSE };
    arena.replace_guards(guard, |arena, part| match arena.guard_node(part) {
        GuardNode::Test(test) => values.get(&test).map(constant),
        _ => None,
    })
}
