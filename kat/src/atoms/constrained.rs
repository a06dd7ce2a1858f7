//! Sets of atoms under Hoare hypotheses: some atoms are impossible, and so are some steps.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::bdd::Bdd;
use super::{Atom, Atoms, Set, Variable, order};
use crate::limits::{Bounded, Budget};
use crate::{Action, Arena, Expr, Guard, Test};

/// A variable's high bits are the rank of a test. Its low bits are zero for that test, and else
/// number a marker that is ordered just after it.
const RANK_SHIFT: u32 = 32;

pub(crate) struct Constrained<'a> {
    bdd: Bdd<'a>,
    tests: IndexSet<Test, FxBuildHasher>,
    /// For each marker, the expression that has no run from where the marker is set.
    markers: Vec<Expr>,
    possible: Set,
    /// For each action, relations between the atoms before and after it, all of which hold.
    relations: FxHashMap<Action, Vec<Set>>,
}

impl<'a> Constrained<'a> {
    /// No constraints yet. Each of `groups` lists tests that are likely to be related.
    pub(crate) fn new(groups: &[Vec<Test>], budget: &'a Budget) -> Self {
        Constrained {
            bdd: Bdd::new(budget),
            tests: order::interleave(groups),
            markers: Vec::new(),
            possible: Set::ALL,
            relations: FxHashMap::default(),
        }
    }

    /// A new variable that marks where `rest` is forbidden, ordered next to those of `near`.
    pub(crate) fn marker(&mut self, rest: Expr, near: Set) -> Bounded<Set> {
        self.markers.push(rest);
        let rank = self.bdd.open(near).map_or(0, |(variable, ..)| variable >> RANK_SHIFT);
        self.bdd.variable((rank << RANK_SHIFT) + 2 * self.markers.len() as Variable)
    }

    /// Keeps only the atoms that are in all of `allowed`.
    pub(crate) fn allow_only(&mut self, allowed: &[Set]) -> Bounded<()> {
        self.possible = self.bdd.and_all(allowed)?;
        Ok(())
    }

    /// Rules out that `action` leads from an atom of `before` to one of `after`.
    pub(crate) fn forbid(&mut self, before: Set, action: Action, after: Set) -> Bounded<()> {
        let after = self.bdd.next(after)?;
        let allowed = !self.bdd.and(before, after)?;
        self.relations.entry(action).or_default().push(allowed);
        Ok(())
    }

    fn relation(&mut self, action: Action) -> Bounded<Set> {
        let Some(parts) = self.relations.get_mut(&action) else { return Ok(Set::ALL) };
        let whole = self.bdd.and_all(parts)?;
        parts.clear();
        parts.push(whole);
        Ok(whole)
    }

    /// The expression of each marker.
    pub(crate) fn markers(&self) -> &[Expr] {
        &self.markers
    }

    /// Writes each of `sets` as a guard, with `markers` for the markers.
    pub(crate) fn guards(
        &self,
        arena: &mut Arena,
        markers: &[Test],
        sets: impl IntoIterator<Item = Set>,
    ) -> FxHashMap<Set, Guard> {
        let children = |set| self.bdd.open(set).map_or([None; 2], |(_, l, h)| [Some(l), Some(h)]);
        let mut guards =
            FxHashMap::from_iter([(Set::EMPTY, Guard::FALSE), (Set::ALL, Guard::TRUE)]);
        for set in crate::walk::post_order(sets, children) {
            let Some((variable, low, high)) = self.bdd.open(set) else { continue };
            let marker = || markers[marker_number(variable) - 1];
            let yes = arena.primitive(self.test_of(variable).unwrap_or_else(marker));
            let no = arena.not(yes);
            let (high, low) = (arena.and(yes, guards[&high]), arena.and(no, guards[&low]));
            guards.insert(set, arena.or(high, low));
        }
        guards
    }
}

/// Counts from 1; it is 0 for a test.
fn marker_number(variable: Variable) -> usize {
    (variable % (1 << RANK_SHIFT)) as usize / 2
}

fn true_variables(atom: &Atom) -> FxHashSet<Variable> {
    atom.iter().filter(|(_, value)| *value).map(|(variable, _)| *variable).collect()
}

impl Atoms for Constrained<'_> {
    fn test(&mut self, test: Test) -> Bounded<Set> {
        let (rank, _) = self.tests.insert_full(test);
        self.bdd.variable((rank as Variable) << RANK_SHIFT)
    }

    fn test_of(&self, variable: Variable) -> Option<Test> {
        let test = self.tests.get_index((variable >> RANK_SHIFT) as usize);
        test.copied().filter(|_| marker_number(variable) == 0)
    }

    fn and(&mut self, a: Set, b: Set) -> Bounded<Set> {
        self.bdd.and(a, b)
    }

    fn is_empty(&mut self, set: Set) -> Bounded<bool> {
        Ok(set == Set::EMPTY)
    }

    fn pick(&mut self, set: Set) -> Bounded<Option<Atom>> {
        Ok(self.bdd.pick(set))
    }

    fn possible(&self) -> Set {
        self.possible
    }

    fn after(&mut self, before: Set, action: Action) -> Bounded<Set> {
        let relation = self.relation(action)?;
        let image = self.bdd.image(before, relation)?;
        self.bdd.and(image, self.possible)
    }

    fn before(&mut self, action: Action, atom: &mut Atom) -> Bounded<Set> {
        let relation = self.relation(action)?;
        let values = true_variables(atom);
        let mut steps = Set::ALL;
        for next in self.bdd.support(relation).into_iter().rev().filter(|next| next % 2 == 1) {
            let value = values.contains(&(next - 1));
            let literal = self.bdd.variable(next)?.complemented_if(!value);
            steps = self.bdd.and(steps, literal)?;
            atom.push((next - 1, value));
        }
        self.bdd.preimage(steps, relation)
    }

    fn is_reached(&self, mut set: Set, atom: &Atom) -> bool {
        let values = true_variables(atom);
        while let Some((variable, low, high)) = self.bdd.open(set) {
            set = if values.contains(&variable) { high } else { low };
        }
        set == Set::ALL
    }
}
