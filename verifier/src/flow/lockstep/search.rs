//! Finds invariants by generalising, at each pair of blocks, all the configurations that reach it.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::step::{Config, Fallible, Machine};
use crate::flow::terms::{Shape, Term, Terms};

/// Below this depth an invariant has only leaves.
const DEPTH: usize = 12;
/// How many values of predicates an invariant keeps.
const ANSWERS: usize = 16;

pub(super) type Invariants = IndexMap<[usize; 2], Config, FxBuildHasher>;

pub(super) fn invariants(machine: &mut Machine) -> Fallible<Invariants> {
    let (mut invariants, mut stale) = (Invariants::default(), BTreeSet::new());
    let mut arrivals = vec![machine.start()?];
    loop {
        for config in arrivals {
            let old = invariants.get(&config.at);
            if old.map_or(Ok(false), |old| machine.satisfies(&config, old))? {
                continue;
            }
            let mut meet = Generaliser::new(&mut machine.letters.terms);
            let weaker = meet.configs(old.unwrap_or(&config), &config);
            let effort = meet.patterns.len() + weaker.states[0].len();
            machine.spend(4 * effort)?;
            invariants.insert(config.at, weaker);
            stale.insert(config.at);
        }
        // Taking blocks in written order lets most of them hear from all predecessors first.
        let Some(at) = stale.pop_first() else { return Ok(invariants) };
        arrivals = machine.steps(&invariants[&at])?.into_iter().map(|(next, _)| next).collect();
    }
}

/// Makes the most specific patterns of which two terms are instances.
struct Generaliser<'a> {
    terms: &'a mut Terms,
    patterns: FxHashMap<(Term, Term), Term>,
    leaves: usize,
}

impl<'a> Generaliser<'a> {
    fn new(terms: &'a mut Terms) -> Self {
        Generaliser { terms, patterns: FxHashMap::default(), leaves: 0 }
    }

    fn configs(&mut self, old: &Config, new: &Config) -> Config {
        let states = [0, 1].map(|side| {
            let values = old.states[side].iter().zip(&new.states[side]);
            values.map(|(&first, &second)| self.pattern(first, second, DEPTH)).collect()
        });
        let mut answers = Vec::new();
        for &(first, answer) in &old.answers {
            let mut alike = new.answers.iter().filter(|(_, other)| *other == answer);
            let shared = alike.find_map(|&(second, _)| self.known_pattern(first, second, DEPTH));
            answers.extend(shared.map(|question| (question, answer)));
        }
        answers.drain(..answers.len().saturating_sub(ANSWERS));
        Config { at: new.at, states, answers }
    }

    fn pattern(&mut self, first: Term, second: Term, depth: usize) -> Term {
        if let Some(&pattern) = self.patterns.get(&(first, second)) {
            return pattern;
        }
        let deeper = |this: &mut Self, x, y| Some(this.pattern(x, y, depth - 1));
        let pattern = self.alike(first, second, depth, deeper).unwrap_or_else(|| {
            self.leaves += 1;
            self.terms.leaf(self.leaves - 1)
        });
        self.patterns.insert((first, second), pattern);
        pattern
    }

    /// A pattern that needs no new leaf, and so says something about the variables.
    fn known_pattern(&mut self, first: Term, second: Term, depth: usize) -> Option<Term> {
        if let Some(&pattern) = self.patterns.get(&(first, second)) {
            return Some(pattern);
        }
        let pattern =
            self.alike(first, second, depth, |it, x, y| it.known_pattern(x, y, depth - 1))?;
        self.patterns.insert((first, second), pattern);
        Some(pattern)
    }

    /// The symbol that both terms start with, over what `part` makes of their arguments.
    fn alike(
        &mut self,
        first: Term,
        second: Term,
        depth: usize,
        mut part: impl FnMut(&mut Self, Term, Term) -> Option<Term>,
    ) -> Option<Term> {
        match (self.terms.shape(first).clone(), self.terms.shape(second).clone()) {
            (Shape::Apply(f, xs), Shape::Apply(g, ys))
                if depth > 0 && f == g && xs.len() == ys.len() =>
            {
                let args = xs.into_iter().zip(ys).map(|(x, y)| part(self, x, y));
                let args: Vec<Term> = args.collect::<Option<_>>()?;
                Some(self.terms.apply(f, &args))
            }
            _ => None,
        }
    }
}
