//! The columns of a [`Row`](super::row::Row), as a persistent map.
//!
//! A column has the same number at every node, and a row lacks those of registers that are dead. Rows
//! share what they have in common, so the search costs what [differs](Contents::differences) between
//! them, as long as it does not go through all their [columns](Contents::columns).

use std::ops::Index;

use cranelift_entity::EntityRef;

use super::row::{COUNTER, Content, HEAP};
use crate::lockstep::Side;
use crate::symbolic::code::Reg;
use crate::symbolic::state::RegMap;
use crate::symbolic::term::Term;

/// The columns of one register: whether it is assigned, whether it is *proper* (holds something
/// other than `undef`), its value or a pointer's offset, and a pointer's region.
pub(super) type Columns = [Content; PER_REGISTER];
const PER_REGISTER: usize = 4;
/// Where the value is among those.
pub(super) const VALUE: usize = 2;
/// How many registers each side has numbers for. Those of `before` come first.
const PER_SIDE: usize = usize::MAX / (4 * PER_REGISTER);

#[derive(Clone)]
pub(super) struct Contents {
    /// The counter and the heap.
    fixed: [Content; HEAP.end],
    pub(super) registers: [RegMap<Columns>; 2],
}

/// The number of one of the [`Columns`] of a register.
pub(super) fn column(side: Side, register: Reg, part: usize) -> usize {
    HEAP.end + PER_REGISTER * (side.index() * PER_SIDE + register.index()) + part
}

/// The inverse of [`column()`].
pub(super) fn locate(column: usize) -> Option<(Side, Reg, usize)> {
    let offset = column.checked_sub(HEAP.end)?;
    let (position, part) = (offset / PER_REGISTER, offset % PER_REGISTER);
    Some((Side::BOTH[position / PER_SIDE], Reg::new(position % PER_SIDE), part))
}

impl Default for Contents {
    fn default() -> Contents {
        let mut fixed = [Content::Unknown; HEAP.end];
        fixed[COUNTER] = Content::Is(Term::ZERO);
        Contents { fixed, registers: Default::default() }
    }
}

impl Index<usize> for Contents {
    type Output = Content;

    fn index(&self, column: usize) -> &Content {
        let Some((side, register, part)) = locate(column) else { return &self.fixed[column] };
        self.registers[side.index()].get(register).map_or(&Content::Unknown, |it| &it[part])
    }
}

impl Contents {
    pub(super) fn set(&mut self, column: usize, content: Content) {
        let Some((side, register, part)) = locate(column) else {
            return self.fixed[column] = content;
        };
        let registers = &mut self.registers[side.index()];
        if let Some(mut columns) = registers.get(register).copied() {
            columns[part] = content;
            registers.insert(register, columns);
        }
    }

    pub(super) fn heap(&self) -> &[Content] {
        &self.fixed[HEAP]
    }

    /// How many registers have columns, on both sides together.
    pub(super) fn register_count(&self) -> usize {
        self.registers.iter().map(RegMap::len).sum()
    }

    /// Every column with its content, in order.
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, Content)> {
        let registers = Side::BOTH.into_iter().flat_map(|side| {
            self.registers[side.index()]
                .entries()
                .into_iter()
                .flat_map(move |(register, all)| (column(side, register, 0)..).zip(all))
        });
        self.fixed.into_iter().enumerate().chain(registers)
    }

    /// The columns in which `other`, a row of the same node, has something else, in order.
    pub(super) fn differences(&self, other: &Contents) -> Vec<usize> {
        let mut columns: Vec<usize> =
            (0..HEAP.end).filter(|&at| self.fixed[at] != other.fixed[at]).collect();
        for side in Side::BOTH {
            let [mine, theirs] = [self, other].map(|it| &it.registers[side.index()]);
            for (register, changed) in mine.changes_from(theirs) {
                let old = theirs.get(register).unwrap_or(&[Content::Unknown; PER_REGISTER]);
                let parts = (0..PER_REGISTER).filter(|&part| changed[part] != old[part]);
                columns.extend(parts.map(|part| column(side, register, part)));
            }
        }
        columns
    }
}

/// `columns` in order, each once.
pub(super) fn in_order(columns: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut columns = Vec::from_iter(columns);
    columns.sort();
    columns.dedup();
    columns
}
