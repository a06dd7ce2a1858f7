//! A short backtracking search for inputs that make a circuit true.
//!
//! Guards in programs seldom mention a test twice, so nearly every question ends here, in less
//! time than it takes to set up a SAT solver.

use super::circuits::Gate;
use super::{Atom, Set};
use crate::limits::{Bounded, Budget};

/// How often to go back on a choice before leaving the question to the SAT solver.
const BACKTRACKS: usize = 64;

/// A disjunction whose first alternative is being tried.
struct Choice {
    alternative: Set,
    assumed: usize,
    disjunctions: usize,
    resolved: usize,
}

#[derive(Default)]
pub(super) struct Justifier {
    /// For each gate, the value that it is required to have.
    values: Vec<Option<bool>>,
    /// The gates that have such a value.
    assumed: Vec<usize>,
    /// Pairs of which one must be made true. Those before `resolved` have been seen to.
    disjunctions: Vec<(Set, Set)>,
    resolved: usize,
    pending: Vec<Set>,
}

impl Justifier {
    /// An atom of `goal` or the news that there is none; `None` if neither comes quickly.
    pub(super) fn search(
        &mut self,
        gates: &[Gate],
        goal: Set,
        budget: &Budget,
    ) -> Bounded<Option<Option<Atom>>> {
        self.values.resize(gates.len(), None);
        self.undo(&Choice { alternative: goal, assumed: 0, disjunctions: 0, resolved: 0 });
        let (mut choices, mut backtracks) = (Vec::new(), 0);
        loop {
            if self.propagate(gates, budget)? {
                let Some(choice) = self.choose() else { return Ok(Some(Some(self.atom(gates)))) };
                choices.extend(choice);
                continue;
            }
            let Some(choice) = choices.pop() else { return Ok(Some(None)) };
            backtracks += 1;
            if backtracks > BACKTRACKS {
                return Ok(None);
            }
            self.undo(&choice);
        }
    }

    fn value(&self, set: Set) -> Option<bool> {
        self.values[set.node()].map(|value| value != set.is_complemented())
    }

    /// Requires all that is pending, and says whether that went without a conflict.
    fn propagate(&mut self, gates: &[Gate], budget: &Budget) -> Bounded<bool> {
        while let Some(set) = self.pending.pop() {
            budget.spend(1)?;
            match self.value(set) {
                Some(true) => continue,
                Some(false) => return Ok(false),
                None => self.assumed.push(set.node()),
            }
            self.values[set.node()] = Some(!set.is_complemented());
            match gates[set.node()] {
                Gate::False if set == Set::EMPTY => return Ok(false),
                Gate::And(a, b) if set.is_complemented() => self.disjunctions.push((!a, !b)),
                Gate::And(a, b) => self.pending.extend([a, b]),
                Gate::False | Gate::Input(_) => {}
            }
        }
        Ok(true)
    }

    /// Sees to the next disjunction, if there is one, and returns the choice that this took.
    fn choose(&mut self) -> Option<Option<Choice>> {
        let &(a, b) = self.disjunctions.get(self.resolved)?;
        self.resolved += 1;
        match (self.value(a), self.value(b)) {
            (Some(true), _) | (_, Some(true)) => {}
            (Some(false), _) => self.pending.push(b),
            (_, Some(false)) => self.pending.push(a),
            (None, None) => {
                self.pending.push(a);
                let (assumed, disjunctions) = (self.assumed.len(), self.disjunctions.len());
                let resolved = self.resolved;
                return Some(Some(Choice { alternative: b, assumed, disjunctions, resolved }));
            }
        }
        Some(None)
    }

    /// Returns to where `choice` was made, and takes its alternative.
    fn undo(&mut self, choice: &Choice) {
        for gate in self.assumed.drain(choice.assumed..) {
            self.values[gate] = None;
        }
        self.disjunctions.truncate(choice.disjunctions);
        self.resolved = choice.resolved;
        self.pending.clear();
        self.pending.push(choice.alternative);
    }

    fn atom(&self, gates: &[Gate]) -> Atom {
        let input = |&gate: &usize| match gates[gate] {
            Gate::Input(variable) => Some((variable.into(), self.values[gate]?)),
            _ => None,
        };
        self.assumed.iter().filter_map(input).collect()
    }
}
