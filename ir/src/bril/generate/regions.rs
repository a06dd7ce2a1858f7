//! Allocations that live for one statement: private ones, and ones whose pointer escapes.

use super::builder::{Builder, Role};
use super::calls::Purpose;
use super::memory::CELLS;
use crate::bril::{Arith, Instr, Op, Type, Var};

/// An allocation that is only ever loaded from and stored to, at constant offsets.
#[derive(Clone, Copy)]
pub(super) enum Private {
    /// Integers, and how many.
    Record(Var, i64),
    /// One cell that holds a pointer to an array.
    Holder(Var),
}

impl Builder<'_> {
    /// Allocates, runs statements of about `size` instructions, and frees.
    pub(super) fn region(&mut self, size: usize, nesting: usize) {
        let (owned, private) = (self.owned.len(), self.private.len());
        // A `break` or `continue` would skip the `free`.
        let loops = std::mem::take(&mut self.loops);
        self.max_loop_depth -= loops.len();
        self.scoped(|this| {
            let is_private = this.rng.bool();
            let array = if is_private { this.record() } else { this.escaping_array() };
            let Some(array) = array else { return };
            this.statements(size / 2, nesting);
            let shown = this.temporary(Type::INT, Op::Load, &[array]);
            this.emit(Instr::effect(Op::Print, &[shown]));
            for region in this.owned.split_off(owned) {
                this.release(region, !is_private && region == array);
            }
        });
        self.private.truncate(private);
        self.max_loop_depth += loops.len();
        self.loops = loops;
    }

    /// Loads or stores a cell of a private allocation.
    pub(super) fn private_access(&mut self) {
        let Some(ty) = Type::INT.pointer() else { return };
        let cell = match self.rng.choice(&self.private).copied() {
            Some(Private::Record(record, cells)) => {
                let offset = self.rng.i64(0..cells);
                self.cell_at(record, ty, offset)
            }
            Some(Private::Holder(holder)) => self.temporary(ty, Op::Load, &[holder]),
            None => return,
        };
        self.load_or_store(cell);
    }

    fn record(&mut self) -> Option<Var> {
        let (ty, cells) = (Type::INT.pointer()?, self.among([1, 1, 2, CELLS]));
        let record = self.alloc("record", ty, cells);
        for offset in 0..cells {
            let cell = self.cell_at(record, ty, offset);
            self.store(cell);
        }
        self.private.push(Private::Record(record, cells));
        Some(record)
    }

    /// An array that any statement may use. It may come from a call, and be stored in the heap.
    fn escaping_array(&mut self) -> Option<Var> {
        let ty = Type::INT.pointer()?;
        match self.callee_for(Purpose::Make) {
            Some(make) => {
                let argument = self.operand(Type::INT);
                let array = self.temporary(ty, make, &[argument]);
                self.owned.push(array);
                self.declare(array, ty, Role::Array);
            }
            None => self.allocate(),
        }
        let array = *self.owned.last()?;
        if self.rng.bool() {
            let holder = self.alloc("holder", ty.pointer()?, 1);
            self.emit(Instr::effect(Op::Store, &[holder, array]));
            self.private.push(Private::Holder(holder));
            self.private_access();
        }
        Some(array)
    }

    /// Frees `region`, has a callee free it if it `is_array`, or leaks it on some runs.
    fn release(&mut self, region: Var, is_array: bool) {
        let free = Instr::effect(Op::Free, &[region]);
        if let Some(release) = self.callee_for(Purpose::Release).filter(|_| is_array) {
            let argument = self.operand(Type::INT);
            self.emit(Instr::effect(release, &[argument, region]));
        } else if self.features.hazards && self.one_in(4) {
            let args = [self.operand(Type::INT), self.int(2)];
            let leaks = self.arith(Arith::Eq, &args);
            self.when(leaks, false, |this| this.emit(free));
        } else {
            self.emit(free);
        }
    }

    fn callee_for(&self, purpose: Purpose) -> Option<Op> {
        let callee = self.callees.iter().find(|callee| callee.purpose == purpose)?;
        Some(Op::Call(callee.name.clone()))
    }

    pub(super) fn cell_at(&mut self, base: Var, ty: Type, offset: i64) -> Var {
        if offset == 0 {
            return base;
        }
        let offset = self.int(offset);
        self.temporary(ty, Op::PtrAdd, &[base, offset])
    }

    /// Takes on what a function that makes, releases or picks arrays owes its callers.
    pub(super) fn serve_purpose(&mut self) {
        match (self.signature.purpose, self.scope.get(1).copied()) {
            (Purpose::Make, _) => {
                self.allocate();
                self.result = self.owned.pop();
            }
            (Purpose::Release, Some(array)) => self.owned.push(array.var),
            (Purpose::Pick, Some(array)) => {
                self.alias(array.var, array.ty);
                self.result = self.scope.last().map(|alias| alias.var);
            }
            _ => {}
        }
    }
}
