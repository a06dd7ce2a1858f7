//! Binary decision diagrams with complement edges, over a present and a next atom.
//!
//! An even variable belongs to the present atom, and the odd one after it is its copy in the next.
//! A manager costs nothing to set up, variables need no declaring, and every operation is counted:
//! each goal gets its own, and most goals take microseconds.

use rustc_hash::FxHashMap;

use super::{Atom, Set, Variable};
use crate::interner::Interner;
use crate::limits::{Bounded, Budget, Limit};

/// How many variables one path may test. It bounds the recursion.
const MAX_DEPTH: usize = 4_000;

/// `if variable then high else low`, where `low` is never complemented.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Branch {
    variable: Variable,
    low: Set,
    high: Set,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    And,
    Image,
    Preimage,
    Next,
}

pub(super) struct Bdd<'a> {
    budget: &'a Budget,
    branches: Interner<Branch>,
    results: FxHashMap<(Operation, Set, Set), Set>,
    depth: usize,
}

impl<'a> Bdd<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        let leaf = Branch { variable: Variable::MAX, low: Set::EMPTY, high: Set::EMPTY };
        let branches = Interner::starting_with([leaf]);
        Bdd { budget, branches, results: FxHashMap::default(), depth: 0 }
    }

    pub(super) fn variable(&mut self, variable: Variable) -> Bounded<Set> {
        self.branch(variable, Set::EMPTY, Set::ALL)
    }

    /// The first variable that `set` tests, and what remains if it is false and if it is true.
    pub(super) fn open(&self, set: Set) -> Option<(Variable, Set, Set)> {
        let Branch { variable, low, high } = self.branches[set.node()];
        let flip = set.is_complemented();
        (set.node() != 0).then(|| (variable, low.complemented_if(flip), high.complemented_if(flip)))
    }

    fn branch(&mut self, variable: Variable, low: Set, high: Set) -> Bounded<Set> {
        if low == high {
            return Ok(low);
        }
        if self.branches.len() >= self.budget.limits.guard_nodes.min(1 << 30) {
            return Err(Limit::GuardSize);
        }
        let flip = low.is_complemented();
        let (low, high) = (low.complemented_if(flip), high.complemented_if(flip));
        let node = self.branches.intern(Branch { variable, low, high });
        Ok(Set::of_node(node).complemented_if(flip))
    }

    fn cofactors(&self, set: Set, variable: Variable) -> (Set, Set) {
        match self.open(set) {
            Some((first, low, high)) if first == variable => (low, high),
            _ => (set, set),
        }
    }

    fn apply(&mut self, operation: Operation, a: Set, b: Set) -> Bounded<Set> {
        match (operation, a.obvious_and(b)) {
            (Operation::And, Some(result)) => return Ok(result),
            (_, Some(constant @ (Set::EMPTY | Set::ALL))) => return Ok(constant),
            _ => {}
        }
        let key = (operation, a.min(b), a.max(b));
        if let Some(&known) = self.results.get(&key) {
            return Ok(known);
        }
        self.budget.spend(12)?;
        if self.depth == MAX_DEPTH {
            return Err(Limit::GuardSize);
        }
        self.depth += 1;
        let result = self.expand(operation, a, b);
        self.depth -= 1;
        if self.results.len() >= self.budget.limits.guard_nodes {
            self.results.clear();
        }
        self.results.insert(key, result?);
        result
    }

    fn expand(&mut self, operation: Operation, a: Set, b: Set) -> Bounded<Set> {
        let variable = self.branches[a.node()].variable.min(self.branches[b.node()].variable);
        let (a, b) = (self.cofactors(a, variable), self.cofactors(b, variable));
        let low = self.apply(operation, a.0, b.0)?;
        let high = self.apply(operation, a.1, b.1)?;
        match operation {
            Operation::And => self.branch(variable, low, high),
            Operation::Next => self.branch(variable + 1, low, high),
            Operation::Image if variable % 2 == 1 => self.branch(variable - 1, low, high),
            Operation::Preimage if variable.is_multiple_of(2) => self.branch(variable, low, high),
            Operation::Image | Operation::Preimage => Ok(!self.and(!low, !high)?),
        }
    }

    pub(super) fn and(&mut self, a: Set, b: Set) -> Bounded<Set> {
        self.apply(Operation::And, a, b)
    }

    /// The intersection of `sets`, taken in halves so that most operands are small.
    pub(super) fn and_all(&mut self, sets: &[Set]) -> Bounded<Set> {
        match sets {
            [] => Ok(Set::ALL),
            [only] => Ok(*only),
            _ => {
                let (first, second) = sets.split_at(sets.len() / 2);
                let (first, second) = (self.and_all(first)?, self.and_all(second)?);
                self.and(first, second)
            }
        }
    }

    /// `set`, said of the next atom.
    pub(super) fn next(&mut self, set: Set) -> Bounded<Set> {
        self.apply(Operation::Next, set, Set::ALL)
    }

    /// The atoms that `relation` leads to from `set`, as present atoms.
    pub(super) fn image(&mut self, set: Set, relation: Set) -> Bounded<Set> {
        self.apply(Operation::Image, set, relation)
    }

    /// The atoms from which `relation` leads to `next`, a set of next atoms.
    pub(super) fn preimage(&mut self, next: Set, relation: Set) -> Bounded<Set> {
        self.apply(Operation::Preimage, next, relation)
    }

    /// The variables that `set` depends on, in order.
    pub(super) fn support(&self, set: Set) -> Vec<Variable> {
        let children = |node: usize| {
            let Branch { low, high, .. } = self.branches[node];
            [low, high].map(|child| Some(child.node()))
        };
        let nodes = crate::walk::post_order([set.node()], children);
        let inner = nodes.into_iter().filter(|&node| node != 0);
        let mut variables: Vec<_> = inner.map(|node| self.branches[node].variable).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The path through `set` that takes false wherever it can.
    pub(super) fn pick(&self, mut set: Set) -> Option<Atom> {
        let mut atom = Atom::new();
        while let Some((variable, low, high)) = self.open(set) {
            atom.push((variable, low == Set::EMPTY));
            set = if low == Set::EMPTY { high } else { low };
        }
        (set == Set::ALL).then_some(atom)
    }
}
