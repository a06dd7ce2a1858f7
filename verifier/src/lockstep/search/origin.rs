//! The *origin* of a walk: a node's invariant, both as columns and as the registers of the machine.
//!
//! A walk turns columns into registers when it sets out, and registers into columns when it arrives.
//! Each time only what has changed is converted, and the rest is shared with the origin before. The
//! schedule is written in the same way, as differences from the invariants of earlier nodes.

use super::Search;
use super::contents::{Columns, Contents};
use super::graph::NodeId;
use super::row::{Content, HEAP, Layout, Row};
use super::survey::Survey;
use crate::lockstep::check::path::Path;
use crate::lockstep::check::schedule::{Base, Invariant};
use crate::symbolic::code::Reg;
use crate::symbolic::state::{RegMap, Slot, Slots, State};
use crate::symbolic::term::{Operator, Term, Terms};

/// An invariant of up to this many registers is written in full, so that it can be read by itself.
const MAX_IN_FULL: usize = 64;

pub(super) struct Origin {
    /// The invariant, apart from what it says of registers.
    invariant: Invariant,
    slots: [Slots; 2],
    /// The columns that `slots` come to.
    registers: [RegMap<Columns>; 2],
    layout: Layout,
    /// The node whose origin this one shares its unchanged registers with.
    pub(super) base: Option<NodeId>,
    /// How many registers it does not share.
    pub(super) changes: usize,
}

/// Whether `new` registers are best made from `old` ones. Dropping more than half of those, as at an
/// early exit, would cost more than starting afresh.
fn is_worth_sharing(old: usize, new: usize) -> bool {
    old <= 2 * new
}

impl Origin {
    /// The invariant that `row` stands for. `source` is a node with a forward edge to this one.
    pub(super) fn new(
        search: &mut Search,
        (layout, row): (&Layout, &Row),
        symbols: Vec<Term>,
        debts: Vec<Term>,
        source: Option<(NodeId, &Origin)>,
    ) -> Origin {
        let (terms, contents) = (&mut search.terms, &row.contents);
        let source = source.filter(|(_, it)| is_worth_sharing(it.len(), contents.register_count()));
        let (mut slots, old) =
            source.map(|(_, it)| (it.slots.clone(), it.registers.clone())).unwrap_or_default();
        let (mut registers, mut changes) = (contents.registers.clone(), 0);
        for (side, new) in contents.registers.iter().enumerate() {
            new.dropped_from(&old[side]).for_each(|register| slots[side].set(register, None));
            for (register, columns) in new.changes_from(&old[side]) {
                let slot = to_slot(terms, columns);
                slots[side].insert(register, slot);
                let columns = to_columns(terms, &search.surveys[side], register, slot);
                registers[side].insert(register, columns);
                changes += 1;
            }
        }
        let states = [0, 1].map(|side| {
            let [shape, cells] = [0, 1].map(|part| or_false(contents.heap()[2 * side + part]));
            State { pc: layout.pcs[side], slots: Vec::new(), shape, cells }
        });
        let invariant = Invariant { symbols, states, facts: row.fact_terms(terms), debts };
        let base = source.map(|(node, _)| node);
        Origin { invariant, slots, registers, layout: layout.clone(), base, changes }
    }

    fn len(&self) -> usize {
        self.slots.iter().map(Slots::len).sum()
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(super) fn fact_count(&self) -> usize {
        self.invariant.facts.len()
    }

    /// Any pair of states of which the invariant holds.
    pub(super) fn path(&self, terms: &Terms) -> Path {
        Path::resume(terms, &self.invariant, &self.slots)
    }

    /// The invariant, with every register listed.
    pub(super) fn in_full(&self) -> Invariant {
        self.listing_changes(&Default::default())
    }

    /// The invariant as a schedule has it, given the number there of its base, and that one's origin.
    pub(super) fn written(&self, base: Option<(usize, &Origin)>) -> (Invariant, Option<Base>) {
        let Some((node, base)) = base.filter(|_| self.len() > MAX_IN_FULL) else {
            return (self.in_full(), None);
        };
        let dropped = [0, 1].map(|side| self.slots[side].dropped_from(&base.slots[side]).collect());
        (self.listing_changes(&base.slots), Some(Base { node, dropped }))
    }

    fn listing_changes(&self, old: &[Slots; 2]) -> Invariant {
        let mut invariant = self.invariant.clone();
        for (side, state) in invariant.states.iter_mut().enumerate() {
            state.slots = self.slots[side].changes_from(&old[side]);
        }
        invariant
    }
}

/// The columns of `path`, which has come from `origin`, or else from the start, to `layout`.
pub(super) fn contents_on_arrival(
    search: &mut Search,
    origin: Option<&Origin>,
    layout: &Layout,
    path: &Path,
) -> Contents {
    let mut contents = Contents::default();
    let heap = path.threads.iter().flat_map(|thread| [thread.shape, thread.cells]);
    HEAP.zip(heap).for_each(|(column, term)| contents.set(column, Content::Is(term)));
    for (side, (thread, live)) in path.threads.iter().zip(&layout.live).enumerate() {
        let registers = &mut contents.registers[side];
        let stale = match origin.map(|origin| (origin, &origin.layout.live[side])) {
            Some((origin, old)) if is_worth_sharing(old.rough_len(), live.rough_len()) => {
                *registers = origin.registers[side].clone();
                let written = thread.slots().changes_from(&origin.slots[side]);
                let mut stale = live.differences(old);
                stale.extend(written.into_iter().map(|(register, _)| register));
                stale.sort();
                stale.dedup();
                stale
            }
            _ => live.members(),
        };
        for register in stale {
            let columns = live.contains(register).then(|| {
                let slot = thread.slot(register).unwrap_or(Slot::EMPTY);
                to_columns(&mut search.terms, &search.surveys[side], register, slot)
            });
            registers.set(register, columns);
        }
    }
    contents
}

fn to_columns(terms: &mut Terms, survey: &Survey, register: Reg, slot: Slot) -> Columns {
    let Slot { assigned, proper, value } = slot;
    let [value, region] = match value {
        _ if survey.is_faint(register) => [Content::Unknown; 2],
        Some(value) => match terms.parts(value) {
            Some((region, offset)) => [Content::Is(offset), Content::Is(region)],
            None => [Content::Is(value), Content::Unknown],
        },
        None if proper == Term::FALSE => [Content::Unset; 2],
        None => [Content::Unknown; 2],
    };
    [Content::Is(assigned), Content::Is(proper), value, region]
}

fn to_slot(terms: &mut Terms, [assigned, proper, value, region]: Columns) -> Slot {
    let value = match (value, region) {
        (Content::Is(offset), Content::Is(region)) => {
            terms.apply(Operator::Pointer, &[region, offset])
        }
        _ => value.term(),
    };
    Slot { assigned: or_false(assigned), proper: or_false(proper), value }
}

fn or_false(content: Content) -> Term {
    content.term().unwrap_or(Term::FALSE)
}
