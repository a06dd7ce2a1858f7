//! Binary relations on a finite set.

use std::collections::BTreeSet;

use super::{Model, star_by_iteration};

/// The relations on the states `0..states`. A test relates some states to themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relations {
    states: usize,
}

impl Relations {
    /// The relations on `0..states`.
    pub fn new(states: usize) -> Self {
        Relations { states }
    }

    /// The test that passes the states in which `holds` does.
    pub fn test(&self, mut holds: impl FnMut(usize) -> bool) -> BTreeSet<(usize, usize)> {
        (0..self.states).filter(|&state| holds(state)).map(|state| (state, state)).collect()
    }
}

impl Model for Relations {
    type Element = BTreeSet<(usize, usize)>;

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
        let onward = |&(from, via): &(usize, usize)| {
            y.range((via, 0)..=(via, usize::MAX)).map(move |&(_, to)| (from, to))
        };
        x.iter().flat_map(onward).collect()
    }

    fn star(&self, x: &Self::Element) -> Self::Element {
        star_by_iteration(self, x)
    }

    fn complement(&self, test: &Self::Element) -> Self::Element {
        &self.one() - test
    }
}
