//! The heap.

use rustc_hash::FxHashMap;

use super::word::{Pointer, Word};
use super::{Arguments, Cell, Returned};
use crate::bril::Type;

/// A place for an allocation. Freeing it starts a new generation, which old pointers do not match.
pub(super) struct Slot {
    generation: u16,
    pub(super) element: Type,
    /// Empty while the slot is free.
    pub(super) cells: Box<[Word]>,
}

/// What an allocation costs beyond its cells, in cells.
pub(super) const OVERHEAD: usize = 4;

#[derive(Default)]
pub(super) struct Heap {
    pub(super) slots: Vec<Slot>,
    vacant: Vec<u32>,
    pub(super) allocations: usize,
    /// The cells in use, overhead included.
    pub(super) size: usize,
}

impl Heap {
    /// A heap with the arrays of well-formed `arguments` in its first slots, and their values.
    pub(super) fn holding(arguments: &Arguments) -> (Heap, Vec<Word>) {
        let word = |cell: &Cell| match *cell {
            Cell::Unwritten => Word::UNSET,
            Cell::Scalar(literal) => literal.into(),
            Cell::Pointer { allocation, offset } => {
                Pointer { slot: allocation as u32, generation: 0, offset }.into()
            }
            Cell::Dangling => {
                Pointer { slot: arguments.arrays.len() as u32, generation: 0, offset: 0 }.into()
            }
        };
        let mut heap = Heap { allocations: arguments.arrays.len(), ..Heap::default() };
        for &(element, ref cells) in &arguments.arrays {
            heap.size += cells.len() + OVERHEAD;
            heap.slots.push(Slot {
                generation: 0,
                element,
                cells: cells.iter().map(word).collect(),
            });
        }
        // A slot that has been freed, for dangling pointers to name.
        heap.slots.push(Slot { generation: 1, element: Type::INT, cells: Box::default() });
        (heap, arguments.values.iter().map(word).collect())
    }

    /// A new allocation, unless the machine has no room for it.
    pub(super) fn alloc(&mut self, element: Type, count: usize) -> Option<Pointer> {
        let mut cells = Vec::new();
        cells.try_reserve_exact(count).ok()?;
        cells.resize(count, Word::UNSET);
        let index = self.vacant.pop().or_else(|| {
            self.slots.push(Slot { generation: 0, element, cells: Box::default() });
            u32::try_from(self.slots.len() - 1).ok()
        })?;
        let slot = &mut self.slots[index as usize];
        (slot.element, slot.cells) = (element, cells.into());
        self.allocations += 1;
        self.size += count + OVERHEAD;
        Some(Pointer { slot: index, generation: slot.generation, offset: 0 })
    }

    pub(super) fn is_live(&self, pointer: Pointer) -> bool {
        self.slots[pointer.slot as usize].generation == pointer.generation
    }

    pub(super) fn free(&mut self, pointer: Pointer) -> Result<(), String> {
        if !self.is_live(pointer) {
            return Err("this memory was already freed".into());
        }
        if pointer.offset != 0 {
            return Err(format!(
                "`free` needs the start of an allocation, not cell {}",
                pointer.offset
            ));
        }
        let slot = &mut self.slots[pointer.slot as usize];
        self.size -= std::mem::take(&mut slot.cells).len() + OVERHEAD;
        self.allocations -= 1;
        slot.generation += 1;
        if slot.generation < u16::MAX {
            self.vacant.push(pointer.slot);
        }
        Ok(())
    }

    /// The cell that `pointer` names and its type, if it names one.
    #[inline]
    pub(super) fn cell(&mut self, pointer: Pointer) -> Option<(&mut Word, Type)> {
        let slot = self.slots.get_mut(pointer.slot as usize)?;
        let cell = slot.cells.get_mut(usize::try_from(pointer.offset).ok()?)?;
        (slot.generation == pointer.generation).then_some((cell, slot.element))
    }

    /// Why `pointer` names no cell.
    pub(super) fn complaint(&self, pointer: Pointer) -> String {
        if !self.is_live(pointer) {
            return "this memory was freed".into();
        }
        let size = self.slots[pointer.slot as usize].cells.len();
        format!("cell {} is outside an allocation of {size}", pointer.offset)
    }

    /// `value`, the first `arrays` allocations that were made, and what those lead to. The others
    /// are numbered in the order they are met, since no program can tell which slot one has.
    pub(super) fn returned(&self, value: Option<Word>, arrays: usize) -> Returned {
        let is_kept = |slot: u32| self.slots[slot as usize].generation == 0;
        let mut met: Vec<Option<u32>> =
            (0..).take(arrays).map(|slot| is_kept(slot).then_some(slot)).collect();
        let mut numbers: FxHashMap<u32, usize> =
            met.iter().flatten().map(|&slot| (slot, slot as usize)).collect();
        let mut describe = |word: Word, met: &mut Vec<_>| match (word.scalar(), word.pointer()) {
            (Some(literal), _) => Cell::Scalar(literal),
            (_, Some(pointer)) if self.is_live(pointer) => {
                let allocation = *numbers.entry(pointer.slot).or_insert_with(|| {
                    met.push(Some(pointer.slot));
                    met.len() - 1
                });
                Cell::Pointer { allocation, offset: pointer.offset }
            }
            (_, Some(_)) => Cell::Dangling,
            (_, None) => Cell::Unwritten,
        };
        let value = value.map(|word| describe(word, &mut met));
        let mut heap = Vec::new();
        while let Some(&slot) = met.get(heap.len()) {
            let cells = slot.iter().flat_map(|&slot| &self.slots[slot as usize].cells);
            heap.push(cells.map(|&word| describe(word, &mut met)).collect());
        }
        Returned { value, leaked: self.allocations - met.iter().flatten().count(), heap }
    }
}
