//! Proves orderings between integers from the branches taken, additions that cannot wrap, and
//! induction over loops. Bounds are exact integers; only the program's own arithmetic wraps.

use katval_ir::analysis::BlockMap;
use katval_ir::bril::{Arith, Function};
use katval_ir::{BlockId, Edge};

use super::numbering::{Numbering, opposite};
use super::ssa::{Def, Value};

/// Limits on one question: the facts looked at, the length of a chain, and the goals tried.
const MAX_FACTS: usize = 24;
const MAX_DEPTH: usize = 7;
const MAX_GOALS: usize = 300;

/// `value + offset`, or a constant if there is no value.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Sum {
    value: Option<Value>,
    offset: i128,
}

impl Sum {
    pub(crate) fn constant(offset: i64) -> Sum {
        Sum { value: None, offset: offset.into() }
    }

    pub(crate) fn plus(self, more: impl Into<i128>) -> Sum {
        Sum { offset: self.offset + more.into(), ..self }
    }
}

/// `low <= high + slack`, where a missing side is zero.
#[derive(Clone, Copy)]
struct Order {
    low: Option<Value>,
    high: Option<Value>,
    slack: i128,
}

fn at_most(low: Sum, high: Sum) -> Order {
    Order { low: low.value, high: high.value, slack: high.offset - low.offset }
}

/// What the branches on the way to a place have shown.
#[derive(Clone, Default)]
struct Facts {
    outcomes: Vec<(Value, bool)>,
    orders: Vec<Order>,
}

pub(crate) struct Orderings<'a> {
    numbering: &'a Numbering<'a>,
    facts: BlockMap<Facts>,
}

impl<'a> Orderings<'a> {
    pub(crate) fn new(function: &Function, numbering: &'a Numbering<'a>) -> Self {
        let ssa = numbering.ssa;
        let mut this =
            Orderings { numbering, facts: BlockMap::new(&function.cfg, Facts::default()) };
        for &block in ssa.dominators.preorder() {
            let Some(parent) = ssa.dominators.parent(block) else { continue };
            let entries = ssa.entries(block).iter();
            let mut forward = entries.filter(|(_, from)| !ssa.dominators.dominates(block, *from));
            this.facts[block] = match (forward.next(), forward.next()) {
                (Some(&(edge, from)), None) => this.along(from, edge),
                _ => this.facts[parent].clone(),
            };
        }
        this
    }

    pub(crate) fn sum(&self, value: Value) -> Sum {
        let unknown = Sum { value: Some(self.numbering.of(value)), offset: 0 };
        self.numbering.int(value).map_or(unknown, Sum::constant)
    }

    /// Whether `low <= high` is sure to hold in `block`.
    pub(crate) fn proves(&self, block: BlockId, low: Sum, high: Sum) -> bool {
        let mut search = Search { orderings: self, assumed: Vec::new(), goals: 0 };
        search.prove(at_most(low, high), &self.facts[block], 0)
    }

    /// What the boolean `condition` is sure to be in `block`.
    pub(crate) fn outcome(&self, block: BlockId, condition: Value) -> Option<bool> {
        let condition = self.numbering.of(condition);
        if let Some(known) = self.facts[block].outcomes.iter().find(|it| it.0 == condition) {
            return Some(known.1);
        }
        let (op, left, right) = self.numbering.binary(condition)?;
        let holds = |op| {
            let orders = self.orders(op, left, right);
            !orders.is_empty()
                && orders.into_iter().all(|(low, high)| self.proves(block, low, high))
        };
        match op {
            _ if holds(op) => Some(true),
            Arith::Eq => (holds(Arith::Lt) || holds(Arith::Gt)).then_some(false),
            _ => holds(opposite(op)?).then_some(false),
        }
    }

    /// The pairs `low <= high` that together say `left op right`; none for other operations.
    fn orders(&self, op: Arith, left: Value, right: Value) -> Vec<(Sum, Sum)> {
        let (left, right) = (self.sum(left), self.sum(right));
        match op {
            Arith::Lt => vec![(left.plus(1), right)],
            Arith::Le => vec![(left, right)],
            Arith::Gt => vec![(right.plus(1), left)],
            Arith::Ge => vec![(right, left)],
            Arith::Eq => vec![(left, right), (right, left)],
            _ => vec![],
        }
    }

    /// The facts on `edge` out of `block`, the newest first.
    fn along(&self, block: BlockId, edge: Edge) -> Facts {
        let (numbering, ssa) = (self.numbering, self.numbering.ssa);
        let mut facts = self.facts[block].clone();
        let tested = ssa[ssa.exit(block)].operands.iter();
        let mut pending: Vec<_> =
            tested.map(|&it| (numbering.of(it), edge == Edge::True)).collect();
        for _ in 0..MAX_FACTS {
            let Some((condition, outcome)) = pending.pop() else { break };
            facts.outcomes.insert(0, (condition, outcome));
            pending.extend(numbering.negated(condition).map(|inner| (inner, !outcome)));
            match (numbering.binary(condition), outcome) {
                (Some((Arith::And, left, right)), true)
                | (Some((Arith::Or, left, right)), false) => {
                    pending.extend([(left, outcome), (right, outcome)]);
                }
                (Some((op, left, right)), _) => {
                    let op = if outcome { Some(op) } else { opposite(op) };
                    let orders = op.into_iter().flat_map(|op| self.orders(op, left, right));
                    facts.orders.splice(..0, orders.map(|(low, high)| at_most(low, high)));
                }
                (None, _) => {}
            }
        }
        facts.outcomes.truncate(MAX_FACTS);
        facts.orders.truncate(MAX_FACTS);
        facts
    }

    /// `(x, c)` if `value` is `x + c`, perhaps wrapped.
    fn shifted(&self, value: Value) -> Option<(Sum, i64)> {
        let int = |value| self.numbering.int(value);
        let (base, shift) = match self.numbering.binary(value)? {
            (Arith::Add, left, right) => {
                int(right).map(|it| (left, it)).or(int(left).map(|it| (right, it)))?
            }
            (Arith::Sub, left, right) => (left, int(right)?.checked_neg()?),
            _ => return None,
        };
        Some((self.sum(base), shift))
    }
}

/// The search for one proof, which [`MAX_DEPTH`] keeps shallow.
struct Search<'a> {
    orderings: &'a Orderings<'a>,
    /// The hypotheses of the inductions under way.
    assumed: Vec<Order>,
    goals: usize,
}

impl Search<'_> {
    fn prove(&mut self, goal: Order, facts: &Facts, depth: usize) -> bool {
        let greatest = goal.low.map_or(0, |_| i128::from(i64::MAX));
        let least = goal.high.map_or(0, |_| i128::from(i64::MIN));
        if goal.low == goal.high {
            return goal.slack >= 0;
        }
        let implies =
            |it: &Order| (it.low, it.high) == (goal.low, goal.high) && it.slack <= goal.slack;
        if greatest <= least + goal.slack || self.assumed.iter().chain(&facts.orders).any(implies) {
            return true;
        }
        self.goals += 1;
        if depth == MAX_DEPTH || self.goals > MAX_GOALS {
            return false;
        }
        [Side::Low, Side::High]
            .into_iter()
            .any(|side| self.by_definition(goal, side, facts, depth + 1))
            || facts.orders.iter().any(|fact| {
                let slack = goal.slack - fact.slack;
                let rest = match (goal.low, goal.high) {
                    (Some(_), _) if fact.low == goal.low => Order { low: fact.high, slack, ..goal },
                    (_, Some(_)) if fact.high == goal.high => {
                        Order { high: fact.low, slack, ..goal }
                    }
                    _ => return false,
                };
                self.prove(rest, facts, depth + 1)
            })
    }

    /// Replaces one side of `goal` with what it was computed from.
    fn by_definition(&mut self, goal: Order, side: Side, facts: &Facts, depth: usize) -> bool {
        let (orderings, ssa) = (self.orderings, self.orderings.numbering.ssa);
        let (Some(value), other) = side.split(goal) else { return false };
        if let Some((base, shift)) = orderings.shifted(value) {
            // Wrapping makes a sum smaller and a difference greater, which one side can bear.
            let exact = base.plus(shift);
            let no_harmful_wrap = match side {
                Side::Low => at_most(Sum::constant(i64::MIN), exact),
                Side::High => at_most(exact, Sum::constant(i64::MAX)),
            };
            return self.prove(no_harmful_wrap, facts, depth)
                && self.prove(side.replace(goal, exact), facts, depth);
        }

        let block = ssa[value].block;
        let is_older = |other: Value| ssa[other].block != block && ssa.dominates(other, value);
        if ssa[value].def != Def::Phi || !other.is_none_or(is_older) {
            return false;
        }
        self.assumed.push(goal);
        let holds =
            ssa[value].operands.iter().zip(ssa.entries(block)).all(|(&input, &(edge, from))| {
                self.prove(
                    side.replace(goal, orderings.sum(input)),
                    &orderings.along(from, edge),
                    depth,
                )
            });
        self.assumed.pop();
        holds
    }
}

#[derive(Clone, Copy)]
enum Side {
    Low,
    High,
}

impl Side {
    /// This side of `order`, and the other.
    fn split(self, order: Order) -> (Option<Value>, Option<Value>) {
        match self {
            Side::Low => (order.low, order.high),
            Side::High => (order.high, order.low),
        }
    }

    fn replace(self, order: Order, sum: Sum) -> Order {
        match self {
            Side::Low => Order { low: sum.value, slack: order.slack - sum.offset, ..order },
            Side::High => Order { high: sum.value, slack: order.slack + sum.offset, ..order },
        }
    }
}
