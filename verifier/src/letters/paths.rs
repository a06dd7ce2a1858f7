//! Runs a KAT expression on terms, along every path that an oracle's answers allow.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use katval_kat::{Arena, Expr, Guard, GuardNode, Node};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Letters, Values};
use crate::symbolic::term::{Term, Terms};

/// How many terms and operands there may be before running gives up.
const MAX_TERMS: usize = 1 << 22;

/// Says whether a Boolean term holds, or leaves that open.
pub(crate) type Oracle<'a> = dyn FnMut(&Terms, Term) -> Option<bool> + 'a;

/// Why not all paths were followed to their end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interruption {
    /// The oracle left this question open.
    Open(Term),
    OutOfFuel,
    /// The machine cannot run a letter.
    Stuck,
}

/// What is left to run: an expression and the number of what follows it, or nothing.
type Rest = Option<usize>;

impl Letters {
    /// Every state in which a run of `expr` from `start` ends.
    pub(crate) fn endings(
        &mut self,
        arena: &Arena,
        expr: Expr,
        start: &Values,
        oracle: &mut Oracle,
        fuel: &mut usize,
    ) -> Result<BTreeSet<Values>, Interruption> {
        let mut states = IndexSet::<Values, FxBuildHasher>::from_iter([start.clone()]);
        let mut rests = IndexSet::<(Expr, Rest), FxBuildHasher>::from_iter([(expr, None)]);
        let (mut pending, mut seen) = (vec![(Some(0), 0)], FxHashSet::default());
        let mut endings = BTreeSet::new();
        while let Some((rest, state)) = pending.pop() {
            *fuel = fuel.checked_sub(1 + states[0].len() / 8).ok_or(Interruption::OutOfFuel)?;
            if self.terms.size() > MAX_TERMS {
                return Err(Interruption::OutOfFuel);
            }
            let Some(number) = rest else {
                endings.insert(states[state].clone());
                continue;
            };
            if !seen.insert((number, state)) {
                continue;
            }
            let (expr, then) = rests[number];
            let mut before = |expr, then| Some(rests.insert_full((expr, then)).0);
            match arena.node(expr) {
                Node::Zero => {}
                Node::One => pending.push((then, state)),
                Node::Sum(x, y) => pending.extend([x, y].map(|it| (before(it, then), state))),
                Node::Star(body) => pending.extend([(before(body, rest), state), (then, state)]),
                Node::Seq(x, y) => {
                    let second = before(y, then);
                    pending.push((before(x, second), state));
                }
                Node::Guard(guard) => {
                    let value = self.evaluate(arena, guard, &states[state], oracle)?;
                    pending.extend(value.then_some((then, state)));
                }
                Node::Action(action) => {
                    let mut next = states[state].clone();
                    let completes = self.perform(action, &mut next);
                    if self.consult(oracle, completes)? {
                        pending.push((then, states.insert_full(next).0));
                    }
                }
            }
        }
        Ok(endings)
    }

    /// Whether `guard` holds in `state`. A test that cannot change the result may stay open.
    fn evaluate(
        &mut self,
        arena: &Arena,
        guard: Guard,
        state: &Values,
        oracle: &mut Oracle,
    ) -> Result<bool, Interruption> {
        let mut values = FxHashMap::<Guard, Result<bool, Interruption>>::default();
        let join = |first, second, decisive: bool| match (first, second) {
            _ if first == Ok(decisive) || second == Ok(decisive) => Ok(decisive),
            (Err(open), _) | (_, Err(open)) => Err(open),
            _ => Ok(!decisive),
        };
        for part in arena.subguards([guard]) {
            let value = match arena.guard_node(part) {
                GuardNode::False => Ok(false),
                GuardNode::True => Ok(true),
                GuardNode::Not(a) => values[&a].map(|value| !value),
                GuardNode::And(a, b) => join(values[&a], values[&b], false),
                GuardNode::Or(a, b) => join(values[&a], values[&b], true),
                GuardNode::Test(test) => {
                    let question = self.ask(test, state);
                    self.consult(oracle, question)
                }
            };
            values.insert(part, value);
        }
        values[&guard]
    }

    fn consult(&self, oracle: &mut Oracle, question: Option<Term>) -> Result<bool, Interruption> {
        match question.ok_or(Interruption::Stuck)? {
            Term::TRUE => Ok(true),
            Term::FALSE => Ok(false),
            question => oracle(&self.terms, question).ok_or(Interruption::Open(question)),
        }
    }
}
