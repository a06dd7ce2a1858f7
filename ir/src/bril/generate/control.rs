//! Branches, loops and early exits. Every cycle counts its rounds, so every run ends.

use super::builder::{Builder, Role};
use super::calls::Purpose;
use super::memory::CELLS;
use crate::bril::{Arith, Instr, Op, Type, Var};

/// How deeply statements nest, which also bounds the recursion here.
const MAX_NESTING: usize = 5;

/// The most instructions that one nested statement aims for.
const MAX_BODY: usize = 60;

/// A variable that moves by `step` while `counter test bound` holds.
#[derive(Clone, Copy)]
struct Count {
    counter: Var,
    role: Role,
    advance: Arith,
    step: Var,
    test: Arith,
    bound: Var,
}

impl Builder<'_> {
    /// Generates statements of about `size` instructions in all.
    pub(super) fn statements(&mut self, size: usize, nesting: usize) {
        let end = self.emitted.saturating_add(size);
        while self.emitted < end {
            let room = (end - self.emitted).min(MAX_BODY);
            if room < 5 || nesting == MAX_NESTING {
                self.simple_statement();
                continue;
            }
            let (body, nesting) = (self.rng.usize(room / 4..=room - 4), nesting + 1);
            let may_loop = self.loops.len() < self.max_loop_depth;
            let may_allocate = self.features.pointers && !self.signature.pure;
            match self.rng.u8(..40) {
                0..4 => self.conditional(body, nesting),
                4 | 5 if self.one_in(2) || !self.loops.is_empty() => self.early_exit(),
                6..13 if may_loop => self.counted_loop(body, nesting),
                13 if may_loop => self.two_entry_loop(body, nesting),
                14..24 if may_allocate => self.region(body, nesting),
                24..34 if may_loop && self.features.nests => self.loop_pair(),
                _ => self.simple_statement(),
            }
        }
    }

    /// Shows some of the state, frees the arrays and returns.
    pub(super) fn leave(&mut self) {
        self.print(4);
        for array in self.owned.clone() {
            self.emit(Instr::effect(Op::Free, &[array]));
        }
        let value = self.result.or_else(|| self.function.returns.map(|ty| self.operand(ty)));
        self.function.cfg.set_return(self.block, value);
    }

    fn body(&mut self, size: usize, nesting: usize) {
        self.scoped(|this| this.statements(size, nesting));
    }

    fn conditional(&mut self, size: usize, nesting: usize) {
        let condition = self.condition();
        if self.one_in(3) {
            return self.when(condition, true, |this| this.statements(size, nesting));
        }
        let [yes, no, join] = self.blocks();
        self.branch(condition, [yes, no], yes);
        self.body(size.div_ceil(2), nesting);
        self.go(join, no);
        self.body(size / 2, nesting);
        self.go(join, join);
    }

    /// A conditional `break`, `continue` or return.
    fn early_exit(&mut self) {
        let (condition, [rest]) = (self.condition(), self.blocks());
        match self.rng.choice(&self.loops).copied().filter(|_| !self.one_in(4)) {
            Some(targets) => {
                let target = self.among(targets);
                self.branch(condition, [target, rest], rest);
            }
            None => {
                // A second condition makes returns rare enough for most of a long function to run.
                let args = [self.operand(Type::INT), self.int(5)];
                let rare = self.arith(Arith::Eq, &args);
                let (both, [leave]) = (self.arith(Arith::And, &[condition, rare]), self.blocks());
                self.branch(both, [leave, rest], leave);
                self.scoped(Self::leave);
                self.enter(rest);
            }
        }
    }

    /// A bound for a counter, and the role of the values below it. It is a constant, the first
    /// argument of `main`, or a remainder of some variable; the last two may not be positive.
    pub(super) fn bound(&mut self) -> (Var, Role) {
        match self.rng.u8(..4) {
            0 if self.signature.purpose == Purpose::Main => (self.scope[0].var, Role::Fixed),
            0 | 1 => {
                let bound = self.among([0, 1, 2, CELLS, CELLS, CELLS]);
                (self.int(bound), Role::Index)
            }
            _ => {
                let value = self.operand(Type::INT);
                (self.remainder(value, CELLS + 1), Role::Index)
            }
        }
    }

    /// Starts a counter.
    fn count(&mut self) -> Count {
        let (bound, role) = self.bound();
        let step = self.among([1, 1, 1, 2]);
        let (zero, step, counter) = (self.int(0), self.int(step), self.fresh("i"));
        let up = Count { counter, role, advance: Arith::Add, step, test: Arith::Lt, bound };
        let down =
            Count { role: Role::Fixed, advance: Arith::Sub, test: Arith::Gt, bound: zero, ..up };
        let (start, count) = if self.one_in(4) { (bound, down) } else { (zero, up) };
        self.emit(Instr::value(counter, Type::INT, Op::Id, &[start]));
        count
    }

    fn test(&mut self, count: Count) -> Var {
        self.arith(count.test, &[count.counter, count.bound])
    }

    fn advance(&mut self, Count { counter, advance, step, .. }: Count) {
        self.emit(Instr::value(counter, Type::INT, Op::Arith(advance), &[counter, step]));
    }

    /// A loop tested at the top or at the bottom, which a condition on data may end early.
    fn counted_loop(&mut self, size: usize, nesting: usize) {
        let count = self.count();
        let [header, body, latch, exit] = self.blocks();
        let tested_first = !self.one_in(5);
        self.go(header, header);
        self.scoped(|this| {
            if tested_first {
                let mut more = this.test(count);
                if this.one_in(5) {
                    let data = this.condition();
                    more = this.arith(Arith::And, &[more, data]);
                }
                this.branch(more, [body, exit], body);
            } else {
                this.go(body, body);
            }
            this.declare(count.counter, Type::INT, count.role);
            if this.one_in(3) {
                let factor = this.operand(Type::INT);
                this.assign(Type::INT, Op::Arith(Arith::Mul), &[count.counter, factor]);
            }
            this.loops.push([latch, exit]);
            this.statements(size, nesting);
            this.loops.pop();
        });
        self.go(latch, latch);
        self.advance(count);
        if tested_first {
            self.go(header, exit);
        } else {
            let more = self.test(count);
            self.branch(more, [header, exit], exit);
        }
        if self.one_in(4) {
            self.declare(count.counter, Type::INT, Role::Fixed);
        }
    }

    /// A cycle of two halves that is entered at either: irreducible flow.
    fn two_entry_loop(&mut self, size: usize, nesting: usize) {
        let (count, condition) = (self.count(), self.condition());
        let [first, second, latch, exit] = self.blocks();
        self.loops.push([latch, exit]);
        self.branch(condition, [first, second], first);
        self.body(size.div_ceil(2), nesting);
        self.go(second, second);
        self.body(size / 2, nesting);
        self.loops.pop();
        self.go(latch, latch);
        self.advance(count);
        let more = self.test(count);
        self.branch(more, [first, exit], exit);
    }
}
