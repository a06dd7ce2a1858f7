//! Sets of atoms as and-inverter circuits.
//!
//! Emptiness is settled by the first of three means that can: the values on 128 random atoms, which
//! every gate carries; a short backtracking search; a SAT solver.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::justify::Justifier;
use super::{Atom, Atoms, Set, Variable, sat};
use crate::Test;
use crate::limits::{Bounded, Budget, Limit};

#[derive(Clone, Copy)]
pub(super) enum Gate {
    False,
    Input(u32),
    And(Set, Set),
}

pub(crate) struct Circuits<'a> {
    budget: &'a Budget,
    gates: Vec<Gate>,
    /// For each gate, its value on each of the random atoms.
    samples: Vec<u128>,
    inputs: FxHashMap<Test, Set>,
    conjunctions: FxHashMap<(Set, Set), Set>,
    /// The answers that took more than a look at the samples.
    emptiness: FxHashMap<Set, bool>,
    justifier: Justifier,
    random: fastrand::Rng,
}

impl<'a> Circuits<'a> {
    pub(crate) fn new(budget: &'a Budget) -> Self {
        Circuits {
            budget,
            gates: vec![Gate::False],
            samples: vec![0],
            inputs: FxHashMap::default(),
            conjunctions: FxHashMap::default(),
            emptiness: FxHashMap::default(),
            justifier: Justifier::default(),
            random: fastrand::Rng::with_seed(1),
        }
    }

    /// A new input, which [`Atoms::pick`] will call `variable`.
    pub(crate) fn input(&mut self, variable: u32) -> Bounded<Set> {
        let samples = self.random.u128(..);
        self.add(Gate::Input(variable), samples)
    }

    fn add(&mut self, gate: Gate, samples: u128) -> Bounded<Set> {
        if self.gates.len() >= self.budget.limits.guard_nodes.min(1 << 30) {
            return Err(Limit::GuardSize);
        }
        self.gates.push(gate);
        self.samples.push(samples);
        Ok(Set::of_node(self.gates.len() - 1))
    }

    fn samples(&self, set: Set) -> u128 {
        let samples = self.samples[set.node()];
        if set.is_complemented() { !samples } else { samples }
    }
}

impl Atoms for Circuits<'_> {
    fn test(&mut self, test: Test) -> Bounded<Set> {
        if let Some(&input) = self.inputs.get(&test) {
            return Ok(input);
        }
        let input = self.input(test.as_u32())?;
        self.inputs.insert(test, input);
        Ok(input)
    }

    fn test_of(&self, variable: Variable) -> Option<Test> {
        Some(Test::new(variable as usize))
    }

    #[inline]
    fn and(&mut self, a: Set, b: Set) -> Bounded<Set> {
        if let Some(obvious) = a.obvious_and(b) {
            return Ok(obvious);
        }
        self.budget.spend(1)?;
        let (a, b) = (a.min(b), a.max(b));
        if let Some(&known) = self.conjunctions.get(&(a, b)) {
            return Ok(known);
        }
        let gate = self.add(Gate::And(a, b), self.samples(a) & self.samples(b))?;
        self.conjunctions.insert((a, b), gate);
        Ok(gate)
    }

    #[inline]
    fn is_empty(&mut self, set: Set) -> Bounded<bool> {
        if set == Set::EMPTY || self.samples(set) != 0 {
            return Ok(set == Set::EMPTY);
        }
        if let Some(&known) = self.emptiness.get(&set) {
            return Ok(known);
        }
        let empty = self.pick(set)?.is_none();
        self.emptiness.insert(set, empty);
        Ok(empty)
    }

    fn pick(&mut self, set: Set) -> Bounded<Option<Atom>> {
        match self.justifier.search(&self.gates, set, self.budget)? {
            Some(answer) => Ok(answer),
            None => sat::solve(&self.gates, set, self.budget),
        }
    }
}
