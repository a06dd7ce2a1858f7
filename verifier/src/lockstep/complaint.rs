//! Puts a gap into words for the author of a pass. It names variables and instructions, and leaves
//! out whatever only the prover has a name for, such as the versions of memory.

use super::Side;
use super::check::pair::Pair;
use super::check::path::{Debt, Gap, Subject};
use super::describe::Namer;
use crate::symbolic::machine::Hazard;
use crate::symbolic::state::State;
use crate::symbolic::term::{Sort, Term, Terms};

/// How many of the latest branch conditions are given for a path.
const MAX_CONDITIONS: usize = 3;

pub(super) struct Complaint<'a> {
    pair: &'a Pair,
    terms: &'a Terms,
    namers: [Namer<'a>; 2],
}

impl<'a> Complaint<'a> {
    /// Terms are named after the variables that hold them in `states`, the latest first.
    pub(super) fn new(pair: &'a Pair, terms: &'a Terms, states: &[&[State; 2]]) -> Self {
        let namers = Side::BOTH.map(|side| Namer::of_side(pair, terms, side, states));
        Complaint { pair, terms, namers }
    }

    /// What is missing, and what would help.
    pub(super) fn of(&self, gap: &Gap) -> String {
        match *gap {
            Gap::Debt(debt) => self.debt(debt),
            Gap::Unequal(subject, values) => self.unequal(subject, values),
            Gap::Contract([old, _], _) => {
                let name = &self.pair.callees[old].name;
                format!("could not show that the contract of @{name} is kept")
            }
            Gap::Unproved(fact) => match self.fact(fact, true) {
                Some(fact) => format!("could not show that {fact}"),
                None => "could not show that what is known of memory stays true".into(),
            },
            Gap::Mismatch { pcs: [old, new], ref conditions } => {
                let old = self.namers[0].place(Side::Before, old);
                let new = self.namers[1].place(Side::After, new);
                let latest =
                    conditions.iter().rev().filter_map(|&(it, value)| self.fact(it, value));
                let mut conditions: Vec<_> = latest.take(MAX_CONDITIONS).collect();
                conditions.reverse();
                let unless = match conditions.is_empty() {
                    true => String::new(),
                    false => format!("; could not rule out that {}", conditions.join(" and ")),
                };
                format!("before may be at {old} while after is at {new}{unless}")
            }
            Gap::Stall(side) => format!(
                "could not show that a loop of {} ends, and nothing in {side} goes round with it",
                side.other()
            ),
            Gap::Stuck(side) => {
                format!("too little is known of the operands of {side}'s instruction")
            }
            Gap::Malformed => "the schedule does not fit the programs".into(),
            Gap::Size => "the proof is too large to check".into(),
            Gap::Time => "the time limit was reached".into(),
        }
    }

    fn unequal(&self, subject: Subject, values: [Term; 2]) -> String {
        let what = match (self.terms.sort(values[0]), subject) {
            (Sort::Shape, _) => {
                return "could not show that both have allocated and freed the same memory".into();
            }
            (Sort::Cells, _) | (_, Subject::Heap) => {
                return "memory may differ: could not show that both have stored the same".into();
            }
            (_, Subject::Printed) => "the values printed may differ".into(),
            (_, Subject::Passed) => "the arguments of the call may differ".into(),
            (_, Subject::Returned) if self.namers[0].is_flow() => {
                "the final values may differ".into()
            }
            (_, Subject::Returned) => "the values returned may differ".into(),
            (_, Subject::Register(side, register)) => {
                let name = self.namers[side.index()].register(side, register);
                format!("`{name}` of {side} may not keep its invariant")
            }
        };
        match [0, 1].map(|side| self.namers[side].in_source(values[side])) {
            [Some(x), Some(y)] => {
                format!("{what}: could not show that {x} in before equals {y} in after")
            }
            _ => what,
        }
    }

    fn debt(&self, Debt { condition, cause }: Debt) -> String {
        let code = &self.pair.code[Side::After.index()];
        let name = |register| self.namers[1].register(Side::After, register);
        let (risk, operand, need) = match cause.map(|(hazard, _)| hazard) {
            Some(Hazard::NoValue(register)) => {
                return format!(
                    "after may fail: could not show that `{}` has a value",
                    name(register)
                );
            }
            Some(Hazard::NoReturn) => {
                return "after may end without returning a value, or misuse `phi` or speculation"
                    .into();
            }
            Some(Hazard::Callee) => return "after may make a call that fails".into(),
            Some(Hazard::Division) => ("divide by zero", 1, "is not 0"),
            Some(Hazard::NotAChar) => ("convert a number that is no character", 0, "is one"),
            Some(Hazard::Size) => ("allocate fewer than one cell", 0, "is positive"),
            Some(Hazard::Bounds) => {
                ("use a pointer that is out of bounds or freed", 0, "points at a cell")
            }
            Some(Hazard::Unwritten) => {
                ("load a cell that was never written", 0, "points at a written one")
            }
            Some(Hazard::Free) => ("free what it must not", 0, "is the start of an allocation"),
            Some(Hazard::SideCondition) | None => {
                let fact =
                    self.fact(condition, true).map(|it| format!(": could not show that {it}"));
                return format!("after may fail{}", fact.unwrap_or_default());
            }
        };
        let pc = code.spans.iter().position(|&span| Some(span) == cause.map(|it| it.1));
        match pc.and_then(|pc| code.insts[pc].operands().1.get(operand)) {
            Some(&it) => format!("after may {risk}: could not show that `{}` {need}", name(it)),
            None => format!("after may {risk}"),
        }
    }

    /// That `fact` has `value`, with the side whose variables it names unless both have them.
    fn fact(&self, fact: Term, value: bool) -> Option<String> {
        match self.namers.each_ref().map(|namer| namer.fact_in_source(fact, value)) {
            [Some(old), Some(new)] if old == new => Some(old),
            [Some(old), _] => Some(format!("{old} in before")),
            [_, new] => Some(format!("{} in after", new?)),
        }
    }
}
