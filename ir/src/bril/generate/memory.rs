//! Arrays of integers, and accesses that stay inside them.

use super::builder::{Builder, Role};
use crate::bril::{Arith, Instr, Op, Type, Var};

/// The length of every array.
pub(super) const CELLS: i64 = 3;

impl Builder<'_> {
    /// Allocates and fills an array that lives until the function returns.
    pub(super) fn allocate(&mut self) {
        let Some(ty) = Type::INT.pointer() else { return };
        let (cells, one) = (self.int(CELLS), self.int(1));
        let array = self.owned_array("array", ty, cells);
        let mut cell = array;
        for index in 0..CELLS {
            if index > 0 {
                cell = self.temporary(ty, Op::PtrAdd, &[cell, one]);
            }
            self.store(cell);
        }
        self.declare(array, ty, Role::Array);
        self.declare(cell, ty, Role::Cell);
    }

    /// Allocates `cells` cells, which are freed if the function returns.
    pub(super) fn alloc(&mut self, stem: &str, ty: Type, cells: i64) -> Var {
        let cells = self.int(cells);
        self.owned_array(stem, ty, cells)
    }

    fn owned_array(&mut self, stem: &str, ty: Type, cells: Var) -> Var {
        let array = self.fresh(stem);
        self.emit(Instr::value(array, ty, Op::Alloc, &[cells]));
        self.owned.push(array);
        array
    }

    /// Loads, stores or makes an alias.
    pub(super) fn access(&mut self) {
        let Some(array) = self.find(|local| local.role == Role::Array) else { return };
        let known = self.find(|local| local.ty == array.ty);
        match (self.rng.u8(..8), known) {
            (0, _) => self.alias(array.var, array.ty),
            (1, _) => self.checked_access(array.var, array.ty),
            (2..6, Some(cell)) => self.load_or_store(cell.var),
            _ => {
                let index = match self.find(|local| local.role == Role::Index) {
                    Some(counter) => counter.var,
                    None => {
                        let index = self.rng.i64(0..CELLS);
                        self.int(index)
                    }
                };
                let cell = self.temporary(array.ty, Op::PtrAdd, &[array.var, index]);
                self.declare(cell, array.ty, Role::Cell);
                self.load_or_store(cell);
            }
        }
    }

    /// Makes a pointer that is one of two others, depending on a condition.
    pub(super) fn alias(&mut self, array: Var, ty: Type) {
        let Some(other) = self.find(|local| local.ty == ty) else { return };
        let alias = self.temporary(ty, Op::Id, &[array]);
        let condition = self.condition();
        self.when(condition, true, |this| this.emit(Instr::value(alias, ty, Op::Id, &[other.var])));
        self.declare(alias, ty, Role::Cell);
    }

    /// Accesses the array behind a bounds check, which a loop counter always passes.
    fn checked_access(&mut self, array: Var, ty: Type) {
        let index = match self.find(|local| local.role == Role::Index) {
            Some(counter) => counter.var,
            None => self.operand(Type::INT),
        };
        let (zero, cells) = (self.int(0), self.int(CELLS));
        let sides = [self.arith(Arith::Ge, &[index, zero]), self.arith(Arith::Lt, &[index, cells])];
        let inside = self.arith(Arith::And, &sides);
        self.when(inside, true, |this| {
            let cell = this.temporary(ty, Op::PtrAdd, &[array, index]);
            this.load_or_store(cell);
        });
    }

    pub(super) fn load_or_store(&mut self, cell: Var) {
        if self.rng.u8(..5) < 3 {
            self.assign(Type::INT, Op::Load, &[cell])
        } else {
            self.store(cell)
        }
    }

    pub(super) fn store(&mut self, cell: Var) {
        let value = self.operand(Type::INT);
        self.emit(Instr::effect(Op::Store, &[cell, value]));
    }
}
