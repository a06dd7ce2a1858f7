//! The heap.

use rustc_hash::FxHashMap;

use super::word::{Pointer, Word};
use super::{Cell, Returned};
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

    /// `value` and what it leads to, with allocations numbered in the order they are met.
    pub(super) fn returned(&self, value: Option<Word>) -> Returned {
        let mut numbers = FxHashMap::default();
        let mut describe = |word: Word, met: &mut Vec<u32>| match (word.scalar(), word.pointer()) {
            (Some(literal), _) => Cell::Scalar(literal),
            (_, Some(pointer)) if self.is_live(pointer) => {
                let allocation = *numbers.entry(pointer.slot).or_insert_with(|| {
                    met.push(pointer.slot);
                    met.len() - 1
                });
                Cell::Pointer { allocation, offset: pointer.offset }
            }
            (_, Some(_)) => Cell::Dangling,
            (_, None) => Cell::Unwritten,
        };
        let (mut met, mut heap) = (Vec::new(), Vec::new());
        let value = value.map(|word| describe(word, &mut met));
        while let Some(&slot) = met.get(heap.len()) {
            let cells = self.slots[slot as usize].cells.iter();
            heap.push(cells.map(|&word| describe(word, &mut met)).collect());
        }
        Returned { value, leaked: self.allocations - heap.len(), heap }
    }
}
