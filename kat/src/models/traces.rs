//! Sets of traces and of guarded strings, cut off at a length.

use std::collections::BTreeSet;

use super::{Model, star_by_iteration};
use crate::{Action, Arena, Expr, Test};

/// A run: the state in which it starts, and each action with the state that it leads to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Trace {
    /// The first state.
    pub start: usize,
    /// The steps, in order.
    pub steps: Vec<(Action, usize)>,
}

impl Trace {
    fn empty(start: usize) -> Trace {
        Trace { start, steps: Vec::new() }
    }

    /// The last state.
    pub fn end(&self) -> usize {
        self.steps.last().map_or(self.start, |&(_, state)| state)
    }
}

/// The sets of traces through the states `0..states` that have at most `length` steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traces {
    states: usize,
    length: usize,
}

impl Traces {
    /// The sets of traces through `0..states` with at most `length` steps.
    pub fn new(states: usize, length: usize) -> Self {
        Traces { states, length }
    }

    /// The test that passes the states in which `holds` does.
    pub fn test(&self, mut holds: impl FnMut(usize) -> bool) -> BTreeSet<Trace> {
        (0..self.states).filter(|&state| holds(state)).map(Trace::empty).collect()
    }

    /// The single steps by `action` between states that it `leads` between.
    pub fn action(
        &self,
        action: Action,
        mut leads: impl FnMut(usize, usize) -> bool,
    ) -> BTreeSet<Trace> {
        let pairs = (0..self.states).flat_map(|from| (0..self.states).map(move |to| (from, to)));
        let steps = pairs.filter(|&(from, to)| self.length > 0 && leads(from, to));
        steps.map(|(start, to)| Trace { start, steps: vec![(action, to)] }).collect()
    }
}

impl Model for Traces {
    type Element = BTreeSet<Trace>;

    fn zero(&self) -> Self::Element {
        BTreeSet::new()
    }

    fn one(&self) -> Self::Element {
        self.test(|_| true)
    }

    fn sum(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        x | y
    }

    fn product(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        let mut joined = BTreeSet::new();
        for first in x {
            let onward =
                y.range(Trace::empty(first.end())..).take_while(|t| t.start == first.end());
            for second in onward.filter(|t| first.steps.len() + t.steps.len() <= self.length) {
                let steps = [&first.steps[..], &second.steps].concat();
                joined.insert(Trace { start: first.start, steps });
            }
        }
        joined
    }

    fn star(&self, x: &Self::Element) -> Self::Element {
        star_by_iteration(self, x)
    }

    fn complement(&self, test: &Self::Element) -> Self::Element {
        &self.one() - test
    }
}

/// The sets of guarded strings up to a length: traces whose states are atoms.
///
/// Bit `i` of a state is the value of the `i`th test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuardedStrings {
    tests: Vec<Test>,
    traces: Traces,
}

impl GuardedStrings {
    /// The strings with at most `length` actions; `None` for more than 16 `tests`, since this model
    /// lists atoms one by one.
    pub fn new(tests: Vec<Test>, length: usize) -> Option<Self> {
        (tests.len() <= 16)
            .then(|| GuardedStrings { traces: Traces::new(1 << tests.len(), length), tests })
    }

    /// The guarded strings of `expr`: the paper's G. A test that this model lacks is false.
    pub fn language(&self, arena: &Arena, expr: Expr) -> BTreeSet<Trace> {
        let test = |test| {
            let bit = self.tests.iter().position(|&known| known == test);
            self.traces.test(|atom| bit.is_some_and(|bit| atom >> bit & 1 == 1))
        };
        self.evaluate(arena, expr, |action| self.traces.action(action, |_, _| true), test)
    }
}

impl Model for GuardedStrings {
    type Element = BTreeSet<Trace>;

    fn zero(&self) -> Self::Element {
        self.traces.zero()
    }

    fn one(&self) -> Self::Element {
        self.traces.one()
    }

    fn sum(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        self.traces.sum(x, y)
    }

    fn product(&self, x: &Self::Element, y: &Self::Element) -> Self::Element {
        self.traces.product(x, y)
    }

    fn star(&self, x: &Self::Element) -> Self::Element {
        self.traces.star(x)
    }

    fn complement(&self, test: &Self::Element) -> Self::Element {
        self.traces.complement(test)
    }
}
