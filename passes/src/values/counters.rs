//! Loop counters: variables that every iteration moves by the same amount.

use katval_ir::BlockId;
use katval_ir::analysis::{Loop, Loops};
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};

use super::numbering::{Numbering, mirror, opposite};
use super::ssa::{Ssa, Value};
use crate::graph::branch;
use crate::graph::loops::preheader;

/// A loop with a preheader and one latch, which runs once at the end of each iteration.
pub(crate) struct SimpleLoop<'a> {
    pub(crate) natural: &'a Loop,
    pub(crate) preheader: BlockId,
    pub(crate) latch: BlockId,
    pub(crate) counters: Vec<Counter>,
    loops: &'a Loops,
    numbering: &'a Numbering<'a>,
}

/// `current` is `start` in the first iteration, and `next = current advance step` in the one after.
#[derive(Clone, Copy)]
pub(crate) struct Counter {
    pub(crate) var: Var,
    pub(crate) current: Value,
    pub(crate) start: Value,
    pub(crate) next: Value,
    pub(crate) advance: Arith,
    pub(crate) step: Value,
}

/// A branch that stays in the loop exactly when `tested test bound` holds.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub(crate) counter: Counter,
    /// The counter's `current` or `next`.
    pub(crate) tested: Value,
    pub(crate) test: Arith,
    pub(crate) bound: Value,
    pub(crate) stay: BlockId,
    pub(crate) leave: BlockId,
}

impl<'a> SimpleLoop<'a> {
    pub(crate) fn new(
        function: &Function,
        numbering: &'a Numbering<'a>,
        loops: &'a Loops,
        natural: &'a Loop,
    ) -> Option<Self> {
        let &[latch] = &natural.latches[..] else { return None };
        let mut onward = function.cfg.successors(latch).map(|(_, to)| to);
        if onward.any(|to| to != natural.header && loops.contains(natural, to)) {
            return None;
        }
        let preheader = preheader(&function.cfg, loops, natural)?;
        let mut this = SimpleLoop { natural, preheader, latch, counters: vec![], loops, numbering };
        let phis = numbering.ssa.phis(natural.header);
        this.counters = phis.filter_map(|phi| this.counter(phi)).collect();
        Some(this)
    }

    fn counter(&self, current: Value) -> Option<Counter> {
        let (ssa, numbering) = (self.numbering.ssa, self.numbering);
        let var = ssa[current].var?;
        let [start, next] =
            [self.preheader, self.latch].map(|from| ssa.value_of(var, ssa.exit(from)));
        let (advance, step) = match numbering.binary(next)? {
            (op @ (Arith::Add | Arith::Sub), left, step) if left == current => (op, step),
            (Arith::Add, step, right) if right == current => (Arith::Add, step),
            _ => return None,
        };
        let (start, next) = (numbering.of(start), numbering.of(next));
        self.is_invariant(step).then_some(Counter { var, current, start, next, advance, step })
    }

    /// Whether `value` is a constant, or is in some variable at the end of the preheader.
    pub(crate) fn is_invariant(&self, value: Value) -> bool {
        self.numbering.int(value).is_some() || self.holder(value).is_some()
    }

    fn holder(&self, value: Value) -> Option<Var> {
        self.numbering.holder(value, self.numbering.ssa.exit(self.preheader))
    }

    /// A variable that holds the invariant `value` at the end of the preheader.
    pub(crate) fn fetch(&self, function: &mut Function, value: Value) -> Var {
        self.holder(value).unwrap_or_else(|| {
            let constant = Literal::Int(self.numbering.int(value).unwrap_or_default());
            self.prepare(function, Type::INT, Op::Const(constant), &[])
        })
    }

    /// Computes into a new variable at the end of the preheader.
    pub(crate) fn prepare(&self, function: &mut Function, ty: Type, op: Op, args: &[Var]) -> Var {
        let dest = function.vars.fresh("loop");
        function.cfg[self.preheader].instrs.push(Instr::value(dest, ty, op, args));
        dest
    }

    /// The comparison of a counter with an invariant by which `block` leaves the loop.
    pub(crate) fn limit(&self, function: &Function, block: BlockId) -> Option<Limit> {
        let ssa: &Ssa = self.numbering.ssa;
        let (_, yes, no) = branch(&function.cfg, block)?;
        let (op, left, right) = self.numbering.binary(*ssa[ssa.exit(block)].operands.first()?)?;
        let (op, stay, leave) = match [yes, no].map(|to| self.loops.contains(self.natural, to)) {
            [true, false] => (op, yes, no),
            [false, true] => (opposite(op)?, no, yes),
            _ => return None,
        };
        [(left, op, right), (right, mirror(op)?, left)].into_iter().find_map(
            |(tested, test, bound)| {
                let counter =
                    *self.counters.iter().find(|it| [it.current, it.next].contains(&tested))?;
                self.is_invariant(bound).then_some(Limit {
                    counter,
                    tested,
                    test,
                    bound,
                    stay,
                    leave,
                })
            },
        )
    }
}

impl Counter {
    /// What each iteration adds, if that is a constant.
    pub(crate) fn stride(self, numbering: &Numbering) -> Option<i64> {
        let step = numbering.int(self.step)?;
        if self.advance == Arith::Add { Some(step) } else { step.checked_neg() }
    }
}
