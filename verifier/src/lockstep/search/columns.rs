//! The states of both sides as one row of terms, so that rows can be compared column by column.

use std::ops::Range;
use std::rc::Rc;

use crate::lockstep::Side;
use crate::lockstep::check::path::Path;
use crate::symbolic::code::{Pc, Reg};
use crate::symbolic::facts::Facts;
use crate::symbolic::state::{Slot, State};
use crate::symbolic::term::Instance;
use crate::symbolic::term::{Operator, Term, Terms};

/// A made-up column that counts the iterations of a loop.
pub(super) const COUNTER: usize = 0;
/// The shape and cells of each side.
pub(super) const HEAP: Range<usize> = 1..5;
/// Whether it is assigned, whether it is proper, its value or offset, and its region.
const PER_REGISTER: usize = 4;

/// The column of the other side's cells, if `column` has one side's.
pub(super) fn other_cells(column: usize) -> Option<usize> {
    let [before, after] = [HEAP.start + 1, HEAP.start + 3];
    [(before, after), (after, before)].into_iter().find(|it| it.0 == column).map(|it| it.1)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Entry {
    /// The register has no value, so any claim about its value is true.
    Any,
    /// Nothing can be claimed.
    Lost,
    Is(Term),
}

impl Entry {
    pub(super) fn term(self) -> Option<Term> {
        match self {
            Entry::Is(term) => Some(term),
            _ => None,
        }
    }
}

/// What is known at a pair of places.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) entries: Vec<Entry>,
    pub(super) facts: Facts,
    /// The pointers used lately, whose cells are worth knowing about.
    pub(super) pointers: Vec<Term>,
}

/// A symbol, and the column that it takes its value from.
pub(super) type Anchor = (Term, usize);

impl Row {
    /// The value that each anchor's symbol has in this row.
    pub(super) fn values(&self, anchors: &[Anchor]) -> Vec<Term> {
        anchors
            .iter()
            .map(|&(symbol, column)| self.entries[column].term().unwrap_or(symbol))
            .collect()
    }

    /// What gives the anchors' symbols their values in this row.
    pub(super) fn instance(&self, terms: &Terms, anchors: &[Anchor]) -> Option<Instance> {
        let symbols: Vec<Term> = anchors.iter().map(|&(symbol, _)| symbol).collect();
        Instance::new(terms, &symbols, &self.values(anchors))
    }

    /// Whether `claim`, about the anchors' symbols, holds in this row.
    pub(super) fn satisfies(
        &mut self,
        terms: &mut Terms,
        instance: &mut Option<Instance>,
        claim: Term,
    ) -> bool {
        let claim = instance.as_mut().and_then(|instance| instance.of(terms, claim));
        claim.is_some_and(|claim| {
            self.facts.lookup(terms, claim).unwrap_or_else(|| self.facts.implies(terms, claim))
        })
    }

    /// Whether `template`, over the anchors' symbols, comes to `value` in this row.
    pub(super) fn agrees(
        &mut self,
        terms: &mut Terms,
        instance: &mut Option<Instance>,
        template: Term,
        value: Entry,
    ) -> bool {
        let claimed = instance.as_mut().and_then(|instance| instance.of(terms, template));
        claimed.zip(value.term()).is_some_and(|(claimed, value)| {
            claimed == value
                || self.facts.simplify(terms, claimed) == self.facts.simplify(terms, value)
        })
    }

    pub(super) fn fact_terms(&self, terms: &mut Terms) -> Vec<Term> {
        self.facts.iter().map(|(fact, value)| terms.is(fact, value)).collect()
    }
}

/// Which registers have columns at a pair of places.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) pcs: [Pc; 2],
    pub(super) live: [Rc<[Reg]>; 2],
}

impl Layout {
    pub(super) fn entries(&self, terms: &mut Terms, path: &Path) -> Vec<Entry> {
        let heap = path.threads.iter().flat_map(|thread| [thread.shape, thread.cells]);
        let mut entries: Vec<Entry> = [Term::ZERO].into_iter().chain(heap).map(Entry::Is).collect();
        for (thread, live) in path.threads.iter().zip(&self.live) {
            for slot in live.iter().map(|&register| thread.slot(register)) {
                let Slot { assigned, proper, value } = slot.unwrap_or(Slot::EMPTY);
                entries.extend([assigned, proper].map(Entry::Is));
                entries.extend(match value.map(|value| (value, terms.parts(value))) {
                    Some((_, Some((region, offset)))) => [Entry::Is(offset), Entry::Is(region)],
                    Some((scalar, None)) => [Entry::Is(scalar), Entry::Lost],
                    None if proper == Term::FALSE => [Entry::Any; 2],
                    None => [Entry::Lost; 2],
                });
            }
        }
        entries
    }

    pub(super) fn states(&self, terms: &mut Terms, entries: &[Entry]) -> [State; 2] {
        let term = |entry: Entry| entry.term().unwrap_or(Term::FALSE);
        let mut registers = entries[HEAP.end..].as_chunks::<PER_REGISTER>().0.iter();
        [0, 1].map(|side| {
            let slots = self.live[side].iter().zip(&mut registers);
            let slots = slots.map(|(&register, &[assigned, proper, value, region])| {
                let value = match (value, region) {
                    (Entry::Is(offset), Entry::Is(region)) => {
                        terms.apply(Operator::Pointer, &[region, offset])
                    }
                    _ => value.term(),
                };
                (register, Slot { assigned: term(assigned), proper: term(proper), value })
            });
            let [shape, cells] = [0, 1].map(|part| term(entries[HEAP.start + 2 * side + part]));
            State { pc: self.pcs[side], slots: slots.collect(), shape, cells }
        })
    }

    /// The column of the value or offset of `register`, if it is live.
    pub(super) fn value_column(&self, side: Side, register: Reg) -> Option<usize> {
        let earlier = if side == Side::After { self.live[0].len() } else { 0 };
        let position = earlier + self.live[side.index()].binary_search(&register).ok()?;
        Some(HEAP.end + PER_REGISTER * position + 2)
    }

    /// The register that `column` belongs to.
    pub(super) fn owner(&self, column: usize) -> Option<(Side, Reg)> {
        let position = column.checked_sub(HEAP.end)? / PER_REGISTER;
        match position.checked_sub(self.live[0].len()) {
            None => Some((Side::Before, self.live[0][position])),
            Some(position) => Some((Side::After, *self.live[1].get(position)?)),
        }
    }
}
