//! Adjacent loops over one range, and perfect nests. Their dependences may forbid any reordering.

use super::builder::{Builder, Role};
use super::memory::CELLS;
use crate::bril::{Arith, Instr, Op, Type, Var};

/// The rows and the columns of a grid.
const GRID: [i64; 2] = [2, 3];

/// Variables that hold 0 and 1 throughout.
#[derive(Clone, Copy)]
struct Units {
    zero: Var,
    one: Var,
}

impl Builder<'_> {
    /// Two loops, one after the other or one inside the other, and then what they computed.
    pub(super) fn loop_pair(&mut self) {
        let units = Units { zero: self.int(0), one: self.int(1) };
        let sums = [(); 2].map(|()| {
            let start = self.operand(Type::INT);
            self.temporary(Type::INT, Op::Id, &[start])
        });
        match self.rng.u8(..5) {
            0 if self.features.memory => self.fill_grid(units),
            0..3 => {
                let (bound, role) = self.bound();
                for own in sums {
                    let sum = if self.one_in(6) { sums[0] } else { own };
                    self.range(units, bound, |this, index| this.kernel(sum, &[(index, role)]));
                }
            }
            _ => {
                let [(rows, row_role), (columns, column_role)] = [self.bound(), self.bound()];
                self.range(units, rows, |this, row| {
                    this.range(units, columns, |this, column| {
                        this.kernel(sums[0], &[(row, row_role), (column, column_role)]);
                    });
                });
            }
        }
        self.emit(Instr::effect(Op::Print, &sums));
    }

    /// `for index in 0..bound { body }`
    fn range(&mut self, units: Units, bound: Var, body: impl FnOnce(&mut Self, Var)) {
        let (index, [header, inside, exit]) = (self.fresh("i"), self.blocks());
        self.emit(Instr::value(index, Type::INT, Op::Id, &[units.zero]));
        self.go(header, header);
        let more = self.arith(Arith::Lt, &[index, bound]);
        self.branch(more, [inside, exit], inside);
        self.scoped(|this| body(this, index));
        self.emit(Instr::value(index, Type::INT, Op::Arith(Arith::Add), &[index, units.one]));
        self.go(header, exit);
    }

    /// Computes a term from the `indices`, and adds it to `sum`, stores it or prints it.
    fn kernel(&mut self, sum: Var, indices: &[(Var, Role)]) {
        let mut term = self.operand(Type::INT);
        for &(index, _) in indices {
            let op = self.among([Arith::Add, Arith::Mul, Arith::Sub]);
            term = self.arith(op, &[term, index]);
        }
        let (index, role) = indices[self.rng.usize(..indices.len())];
        let array = self.find(|local| local.role == Role::Array);
        if let Some(array) = array.filter(|_| role == Role::Index && !self.one_in(3)) {
            let mut offset = index;
            if self.one_in(5) {
                let last = self.int(CELLS - 1);
                offset = self.arith(Arith::Sub, &[last, index]);
            }
            let cell = self.temporary(array.ty, Op::PtrAdd, &[array.var, offset]);
            let old = self.temporary(Type::INT, Op::Load, &[cell]);
            term = self.arith(Arith::Mul, &[old, term]);
            if self.rng.bool() {
                self.emit(Instr::effect(Op::Store, &[cell, term]));
            }
        }
        let update = |op| Instr::value(sum, Type::INT, Op::Arith(op), &[sum, term]);
        match self.rng.u8(..8) {
            0 => self.emit(Instr::effect(Op::Print, &[term])),
            1 => [Arith::Mul, Arith::Add].into_iter().for_each(|op| self.emit(update(op))),
            _ => self.emit(update(Arith::Add)),
        }
    }

    /// Stores to each `grid[row * columns + column]`, and prints one of them.
    fn fill_grid(&mut self, units: Units) {
        let Some(ty) = Type::INT.pointer() else { return };
        let grid = self.alloc("grid", ty, GRID[0] * GRID[1]);
        let ([rows, columns], factor) = (GRID.map(|it| self.int(it)), self.operand(Type::INT));
        self.range(units, rows, |this, row| {
            this.range(units, columns, |this, column| {
                let start = this.arith(Arith::Mul, &[row, columns]);
                let offset = this.arith(Arith::Add, &[start, column]);
                let cell = this.temporary(ty, Op::PtrAdd, &[grid, offset]);
                let scaled = this.arith(Arith::Mul, &[row, factor]);
                let value = this.arith(Arith::Sub, &[scaled, column]);
                this.emit(Instr::effect(Op::Store, &[cell, value]));
            });
        });
        let offset = self.rng.i64(0..GRID[0] * GRID[1]);
        let cell = self.cell_at(grid, ty, offset);
        let shown = self.temporary(Type::INT, Op::Load, &[cell]);
        self.emit(Instr::effect(Op::Print, &[shown]));
        self.owned.pop();
        self.emit(Instr::effect(Op::Free, &[grid]));
    }
}
