//! Shows a run endless by Brent's method: keep one state, and compare later ones with it.
//!
//! A state is the place, the top frame and the heap. If it comes back before that frame has
//! returned, the run between the two never looked at a lower frame, so it repeats for ever, be it
//! as a loop or as a recursion. Scalars that can never affect a branch, an effect or an error are
//! compared by type alone, so that an idle counter does not hide the repetition.

use std::sync::OnceLock;

use super::code::{Code, Compiled, Register};
use super::heap::Heap;
use super::word::{Pointer, Word};
use crate::bril::Type;

/// A view of the running machine.
pub(super) struct State<'a> {
    pub(super) pc: usize,
    pub(super) depth: usize,
    pub(super) registers: &'a [Word],
    /// Which registers' values matter.
    pub(super) relevant: &'a [bool],
    pub(super) heap: &'a Heap,
    pub(super) steps: u64,
    pub(super) printed: u64,
}

struct Snapshot {
    pc: usize,
    registers: Vec<Word>,
    heap: Vec<(Type, Vec<Word>)>,
    printed: u64,
}

#[derive(Default)]
pub(super) struct Watch {
    snapshot: Option<Snapshot>,
    /// The depth of the snapshot's frame; without a snapshot, the greatest depth for the next.
    depth: usize,
    /// The step at which to drop the snapshot for a newer one.
    renew_at: u64,
    /// The cells copied and compared so far, which is kept in proportion to the steps run.
    spent: u64,
}

impl Watch {
    /// Called at each backward jump, call and return. On a repetition, says whether it prints.
    pub(super) fn repeats(&mut self, state: &State<'_>) -> Option<bool> {
        if state.steps >= self.renew_at {
            self.renew_at = state.steps.saturating_mul(2).max(16);
            (self.snapshot, self.depth) = (None, state.depth);
        } else if state.depth < self.depth {
            (self.snapshot, self.depth) = (None, state.depth);
        }
        if self.spent > state.steps.saturating_mul(4) {
            return None;
        }
        let heap_cost = (state.heap.size + state.heap.slots.len()) as u64;
        match &self.snapshot {
            Some(earlier) if earlier.pc == state.pc && same_registers(earlier, state) => {
                self.spent += heap_cost;
                same_heap(earlier, state.heap).then_some(earlier.printed != state.printed)
            }
            None if state.depth == self.depth => {
                self.spent += heap_cost + state.registers.len() as u64;
                self.snapshot = Some(snapshot(state));
                None
            }
            _ => None,
        }
    }
}

/// The word without what no program can see: generations, and where a dangling pointer points.
fn visible(word: Word, heap: &Heap) -> Word {
    match word.pointer() {
        Some(live) if heap.is_live(live) => Pointer { generation: 0, ..live }.into(),
        Some(_) => Pointer { slot: 0, generation: 1, offset: 0 }.into(),
        None => word,
    }
}

fn snapshot(state: &State<'_>) -> Snapshot {
    let copy = |words: &[Word]| words.iter().map(|&word| visible(word, state.heap)).collect();
    let heap = state.heap.slots.iter().map(|slot| (slot.element, copy(&slot.cells))).collect();
    Snapshot { pc: state.pc, registers: copy(state.registers), heap, printed: state.printed }
}

fn same_registers(earlier: &Snapshot, state: &State<'_>) -> bool {
    let mut registers = earlier.registers.iter().zip(state.registers).zip(state.relevant);
    registers.all(|((&then, &now), &relevant)| match (then.scalar(), now.scalar()) {
        (Some(then), Some(now)) if !relevant => then.ty() == now.ty(),
        _ => then == visible(now, state.heap),
    })
}

fn same_heap(earlier: &Snapshot, heap: &Heap) -> bool {
    earlier.heap.len() == heap.slots.len()
        && earlier.heap.iter().zip(&heap.slots).all(|((element, cells), slot)| {
            let now = slot.cells.iter().map(|&word| visible(word, heap));
            *element == slot.element && now.eq(cells.iter().copied())
        })
}

/// For each routine, the registers whose values matter; worked out on first use.
#[derive(Debug, Default)]
pub(super) struct Relevance(OnceLock<Vec<Vec<bool>>>);

impl Relevance {
    pub(super) fn of(&self, compiled: &Compiled<'_>) -> &[Vec<bool>] {
        self.0.get_or_init(|| {
            let ends = compiled.routines.iter().skip(1).map(|next| next.entry);
            let routines = compiled.routines.iter().zip(ends.chain([compiled.code.len()]));
            routines
                .map(|(r, end)| relevant(&compiled.code[r.entry..end], r.registers.len()))
                .collect()
        })
    }
}

/// The registers that flow into anything but arithmetic that cannot fail.
fn relevant(code: &[Code], registers: usize) -> Vec<bool> {
    let mut sources: Vec<Vec<Register>> = vec![Vec::new(); registers];
    let mut pending: Vec<Register> = Vec::new();
    for code in code {
        match *code {
            Code::Copy { dest, source } => sources[dest].push(source),
            Code::Unary { op, dest, x } if !op.can_fail() => sources[dest].push(x),
            Code::Binary { op, dest, x, y } if !op.can_fail() => sources[dest].extend([x, y]),
            Code::Unary { x, .. }
            | Code::Alloc { cells: x, .. }
            | Code::Free { pointer: x }
            | Code::Load { pointer: x, .. }
            | Code::Branch { condition: x, .. } => pending.push(x),
            Code::Binary { x, y, .. }
            | Code::Store { pointer: x, value: y }
            | Code::PtrAdd { pointer: x, offset: y, .. } => pending.extend([x, y]),
            Code::Call { ref args, .. } | Code::Print { ref args } => pending.extend(args),
            Code::Return { value } => pending.extend(value),
            Code::Const { .. } | Code::Undef { .. } | Code::Jump { .. } => {}
            Code::Nop | Code::End | Code::Fail(_) => {}
        }
    }
    let mut relevant = vec![false; registers];
    while let Some(register) = pending.pop() {
        relevant[register] = true;
        pending.append(&mut sources[register]);
    }
    relevant
}
