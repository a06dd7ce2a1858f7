//! Chooses the shape of an invariant. This is not trusted: every choice here is sound, and a poor
//! one only lets a state in that may return.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Future;
use super::super::heap::Heap;
use super::super::machine::Frame;
use super::state::{State, integer};

const MAX_FRAMES: usize = 64;
const MAX_CELLS: usize = 64;
/// Whether to enter calls, and the longest cycle of values to follow, from the cheapest guess on.
const EFFORTS: [(bool, usize); 4] = [(false, 0), (true, 0), (true, 8), (true, 128)];

/// Which of the calls in progress to follow: the latest. If those are not all, then a loop that
/// calls a deep recursion may be among the earliest.
pub(super) fn windows(frames: &[Frame]) -> Vec<Range<usize>> {
    let first = frames.len().saturating_sub(MAX_FRAMES);
    let is_new = |&at: &usize| frames[..at].iter().all(|it| it.routine != frames[at].routine);
    let earliest = (first > 0).then(|| 0..(0..MAX_FRAMES).take_while(is_new).count());
    std::iter::once(first..frames.len()).chain(earliest).collect()
}

/// The cells to follow. A counter or a flag is most likely in a small allocation.
pub(super) fn cells(heap: &Heap) -> Vec<(u32, i64)> {
    let mut sizes: Vec<_> = heap.slots.iter().map(|slot| slot.cells.len()).zip(0..).collect();
    sizes.sort_unstable();
    let cells =
        sizes.into_iter().flat_map(|(size, slot)| (0..).take(size).map(move |at| (slot, at)));
    cells.take(MAX_CELLS).collect()
}

/// What to make of a call.
pub(super) enum Call {
    /// It returns any value, and may write to any cell.
    Skip,
    Enter,
    /// It is to be shown never to return, so its callers are forgotten.
    EnterForGood,
}

#[derive(Clone)]
pub(super) struct Guess {
    enters_calls: bool,
    /// The addresses of the calls that make an endless recursion.
    recursion: Vec<usize>,
    /// An integer is followed value by value until it has had this many at one place.
    cycle: usize,
    /// Those values, by the address and the integer's position in the state.
    seen: FxHashMap<(usize, usize), FxHashSet<i64>>,
}

impl Guess {
    pub(super) fn all(frames: &[Frame]) -> Vec<Guess> {
        // The upper frames may be a helper's, which will return.
        let lower = frames[..frames.len() / 2].iter().map(|frame| frame.pc);
        let recurs = |pc: &usize| frames.iter().filter(|frame| frame.pc == *pc).count() > 1;
        let mut recursions = vec![lower.filter(recurs).collect(), Vec::new()];
        recursions.dedup();
        let with = |(enters_calls, cycle), recursion: &Vec<usize>| Guess {
            enters_calls,
            recursion: recursion.clone(),
            cycle,
            seen: FxHashMap::default(),
        };
        EFFORTS.iter().flat_map(|&it| recursions.iter().map(move |calls| with(it, calls))).collect()
    }

    /// What, once known, makes this guess and the later ones not worth their cost.
    pub(super) fn is_needless_from(&self) -> Future {
        if self.cycle > 0 { Future::NeverReturns } else { Future::NeverEnds }
    }

    pub(super) fn call(&self, frames: &[Frame], callee: usize) -> Call {
        if frames.last().is_some_and(|frame| self.recursion.contains(&frame.pc)) {
            Call::EnterForGood
        } else if self.enters_calls && frames.iter().all(|frame| frame.routine != callee) {
            Call::Enter
        } else {
            Call::Skip
        }
    }

    /// States at one place are merged if they are of one class.
    pub(super) fn class(&mut self, state: &State) -> Vec<(usize, i64)> {
        let Some(top) = state.frames.last().filter(|_| self.cycle > 0) else { return Vec::new() };
        let values = state.values.iter().enumerate();
        let integers = values.filter_map(|(position, &it)| Some((position, integer(it)?)));
        let cycles = |&(position, value): &(usize, i64)| {
            let seen = self.seen.entry((top.pc, position)).or_default();
            seen.extend((seen.len() <= self.cycle).then_some(value));
            seen.len() <= self.cycle
        };
        integers.filter(cycles).collect()
    }
}
