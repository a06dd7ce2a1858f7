//! Shows a run endless by Brent's method: keep one state, and compare later ones with it.
//!
//! A state is the place, the top frame and the heap. If it comes back before that frame has
//! returned, the run between the two never looked at a lower frame, so it repeats for ever, be it
//! as a loop or as a recursion. A register that, in the code run between the two, cannot affect a
//! branch, a call, the heap or an error is compared by type alone: the next round takes the same
//! path whatever it holds, though it may print other values.

use super::code::{Code, Register, Routine};
use super::heap::Heap;
use super::word::{Pointer, Word};
use crate::bril::{Arith, Type};

/// A view of the running machine.
pub(super) struct State<'a> {
    pub(super) pc: usize,
    pub(super) depth: usize,
    /// The top frame, followed by each copy of it that a `speculate` has saved.
    pub(super) registers: &'a [Word],
    pub(super) code: &'a [Code],
    pub(super) routine: &'a Routine<'a>,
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
    /// Where control has landed since the snapshot, as a list and by address.
    landings: Vec<usize>,
    landed: Vec<bool>,
    /// Which registers' values matter, unless there have been new landings since that was known.
    relevant: Option<Vec<bool>>,
}

impl Watch {
    /// Called at each jump, call and return, with the address that it leads to.
    #[inline]
    pub(super) fn land(&mut self, pc: usize) {
        if self.landed.len() <= pc {
            self.landed.resize(pc + 1, false);
        }
        if !std::mem::replace(&mut self.landed[pc], true) {
            self.landings.push(pc);
            self.relevant = None;
        }
    }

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
        let Some(earlier) = &self.snapshot else {
            if state.depth == self.depth {
                self.spent += heap_cost + state.registers.len() as u64;
                self.snapshot = Some(snapshot(state));
                self.landings.drain(..).for_each(|pc| self.landed[pc] = false);
                self.land(state.pc);
            }
            return None;
        };
        if earlier.pc != state.pc || earlier.registers.len() != state.registers.len() {
            return None;
        }
        let relevant = self.relevant.get_or_insert_with(|| {
            self.spent += (state.routine.end - state.routine.entry + self.landings.len()) as u64;
            relevant(stretches(state, &self.landings, &self.landed), state.routine)
        });
        self.spent += state.registers.len() as u64 / 16;
        if !same_registers(earlier, state, relevant) {
            return None;
        }
        self.spent += heap_cost;
        same_heap(earlier, state.heap).then_some(earlier.printed != state.printed)
    }
}

/// The running function's code from each landing up to the next jump, return or landing.
fn stretches<'a>(
    state: &State<'a>,
    landings: &[usize],
    landed: &[bool],
) -> impl Iterator<Item = &'a Code> {
    let ends_at = |pc: usize| {
        use Code::{Branch, End, Guard, Jump, Return};
        matches!(state.code[pc], Jump { .. } | Branch { .. } | Guard { .. } | Return { .. } | End)
            || landed.get(pc + 1) == Some(&true)
    };
    let own = landings.iter().filter(|&pc| (state.routine.entry..state.routine.end).contains(pc));
    let addresses = own.flat_map(move |&start| {
        std::iter::successors(Some(start), move |&pc| (!ends_at(pc)).then_some(pc + 1))
    });
    addresses.map(|pc| &state.code[pc])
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

fn same_registers(earlier: &Snapshot, state: &State<'_>, relevant: &[bool]) -> bool {
    let mut registers = earlier.registers.iter().zip(state.registers).zip(relevant.iter().cycle());
    registers.all(
        |((&then, &now), &relevant)| {
            if relevant { then == visible(now, state.heap) } else { then.is_same_kind(now) }
        },
    )
}

fn same_heap(earlier: &Snapshot, heap: &Heap) -> bool {
    earlier.heap.len() == heap.slots.len()
        && earlier.heap.iter().zip(&heap.slots).all(|((element, cells), slot)| {
            let now = slot.cells.iter().map(|&word| visible(word, heap));
            *element == slot.element && now.eq(cells.iter().copied())
        })
}

/// The registers that flow into anything but `print` and operations that only a type can fail.
fn relevant<'a>(code: impl Iterator<Item = &'a Code>, routine: &Routine) -> Vec<bool> {
    let (registers, hidden) = (routine.registers.len(), routine.hidden);
    let mut sources: Vec<Vec<Register>> = vec![Vec::new(); registers];
    let mut pending: Vec<Register> = Vec::new();
    for code in code {
        match *code {
            Code::Copy { dest, source } | Code::Move { dest, source } => sources[dest].push(source),
            Code::Select { dest, condition, yes, no } => {
                sources[dest].extend([yes, no]);
                pending.push(condition);
            }
            Code::Phi { dest, sources: ref choices } => {
                sources[dest].extend(choices.iter().map(|&(_, source)| source));
                pending.extend([hidden.label, hidden.previous_label]);
            }
            Code::Unary { op, dest, x } if !op.can_fail() => sources[dest].push(x),
            Code::Binary { op, dest, x, y } if !op.can_fail() => sources[dest].extend([x, y]),
            Code::PtrAdd { dest, pointer, offset } => sources[dest].extend([pointer, offset]),
            Code::Binary { op: Arith::Div, dest, x, y } => {
                sources[dest].push(x);
                pending.push(y);
            }
            Code::Unary { x, .. }
            | Code::Alloc { cells: x, .. }
            | Code::Free { pointer: x }
            | Code::Load { pointer: x, .. }
            | Code::Guard { condition: x, .. }
            | Code::Branch { condition: x, .. } => pending.push(x),
            Code::Binary { x, y, .. } | Code::Store { pointer: x, value: y } => {
                pending.extend([x, y])
            }
            Code::Call { ref args, .. } => pending.extend(args),
            Code::Return { value } => pending.extend(value),
            Code::Const { .. } | Code::Undef { .. } | Code::Jump { .. } => {}
            Code::Print { .. } | Code::Nop | Code::End | Code::Fail(_) => {}
            Code::Label(_) | Code::Speculate | Code::Commit | Code::RequireCommitted => {}
        }
    }
    let mut relevant = vec![false; registers];
    while let Some(register) = pending.pop() {
        relevant[register] = true;
        pending.append(&mut sources[register]);
    }
    relevant
}
