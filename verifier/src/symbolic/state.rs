//! A state of the machine as plain data, which is how invariants and certificates hold it.

mod map;

use serde::{Deserialize, Serialize};

pub(crate) use self::map::RegMap;
use super::code::{Pc, Reg};
use super::term::{Operator, Term, Terms};

/// What some registers hold.
pub(crate) type Slots = RegMap<Slot>;

/// What is known of one side.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct State {
    pub(crate) pc: Pc,
    /// Nothing is known of the other registers, unless a schedule has the state inherit them.
    pub(crate) slots: Vec<(Reg, Slot)>,
    pub(crate) shape: Term,
    pub(crate) cells: Term,
}

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Slot {
    /// Whether it holds anything, which a copy needs.
    pub(crate) assigned: Term,
    /// Whether it holds something other than `undef`, which any other use needs.
    pub(crate) proper: Term,
    /// What it holds if it is proper, where that is known.
    pub(crate) value: Option<Term>,
}

impl Slot {
    pub(crate) const EMPTY: Slot = Slot { assigned: Term::FALSE, proper: Term::FALSE, value: None };
    pub(crate) const UNDEF: Slot = Slot { assigned: Term::TRUE, ..Slot::EMPTY };

    pub(crate) fn holding(value: Term) -> Slot {
        Slot { assigned: Term::TRUE, proper: Term::TRUE, value: Some(value) }
    }

    /// `yes` where `condition` holds, and `no` elsewhere.
    pub(super) fn choice(terms: &mut Terms, condition: Term, [yes, no]: [Slot; 2]) -> Option<Slot> {
        let mut choose = |x, y| terms.apply(Operator::Ite, &[condition, x, y]);
        let value = match (yes.value, no.value) {
            _ if condition == Term::TRUE || no.proper == Term::FALSE => yes.value,
            _ if condition == Term::FALSE || yes.proper == Term::FALSE => no.value,
            (x, y) => x.zip(y).and_then(|(x, y)| choose(x, y)),
        };
        let (assigned, proper) =
            (choose(yes.assigned, no.assigned)?, choose(yes.proper, no.proper)?);
        Some(Slot { assigned, proper, value })
    }
}

impl State {
    /// The state with each term replaced.
    pub(crate) fn try_map(&self, map: &mut impl FnMut(Term) -> Option<Term>) -> Option<State> {
        let slots = self.slots.iter().map(|&(register, slot)| {
            let value = match slot.value {
                Some(value) => Some(map(value)?),
                None => None,
            };
            Some((
                register,
                Slot { assigned: map(slot.assigned)?, proper: map(slot.proper)?, value },
            ))
        });
        let slots = slots.collect::<Option<_>>()?;
        Some(State { pc: self.pc, slots, shape: map(self.shape)?, cells: map(self.cells)? })
    }
}
