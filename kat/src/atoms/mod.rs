//! Sets of atoms, held symbolically. An atom gives a value to every primitive test.
//!
//! Without hypotheses the only question is whether a set is empty, and [`Circuits`] answer it for
//! guards of any size. Hypotheses tie the atom after an action to the one before, which takes the
//! quantification that the decision diagrams of [`Constrained`] offer.

mod bdd;
mod circuits;
mod constrained;
mod justify;
mod order;
mod sat;

pub(crate) use circuits::Circuits;
pub(crate) use constrained::Constrained;

use crate::limits::Bounded;
use crate::{Action, Test};

/// A set of atoms: the number of a node, and a bit that complements it. Node 0 is the empty set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Set(u32);

impl Set {
    pub(crate) const EMPTY: Set = Set(0);
    pub(crate) const ALL: Set = Set(1);

    fn of_node(node: usize) -> Set {
        Set((node as u32) << 1)
    }

    fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    fn complemented_if(self, condition: bool) -> Set {
        Set(self.0 ^ u32::from(condition))
    }

    /// The intersection, where it takes no look inside.
    #[inline]
    fn obvious_and(self, other: Set) -> Option<Set> {
        let (low, high) = (self.min(other), self.max(other));
        match low {
            _ if low == Set::EMPTY || low == !high => Some(Set::EMPTY),
            _ if low == Set::ALL || low == high => Some(high),
            _ => None,
        }
    }
}

impl std::ops::Not for Set {
    type Output = Set;

    fn not(self) -> Set {
        self.complemented_if(true)
    }
}

/// A Boolean variable, numbered as its [`Atoms`] see fit.
pub(crate) type Variable = u64;

/// Values for some variables. The others are false.
pub(crate) type Atom = Vec<(Variable, bool)>;

/// The Boolean algebra of sets of atoms, and how actions lead from atom to atom.
pub(crate) trait Atoms {
    /// The atoms in which `test` holds.
    fn test(&mut self, test: Test) -> Bounded<Set>;

    /// The test that `variable` stands for, if any.
    fn test_of(&self, variable: Variable) -> Option<Test>;

    fn and(&mut self, a: Set, b: Set) -> Bounded<Set>;

    fn is_empty(&mut self, set: Set) -> Bounded<bool>;

    /// An atom of `set`, which stays in it whatever the variables left out are changed to.
    fn pick(&mut self, set: Set) -> Bounded<Option<Atom>>;

    /// The atoms that can occur at all.
    fn possible(&self) -> Set {
        Set::ALL
    }

    /// The atoms that `action` can lead to from `before`, which is not empty.
    fn after(&mut self, _before: Set, _action: Action) -> Bounded<Set> {
        Ok(Set::ALL)
    }

    /// The atoms from which `action` can lead to `atom`. Adds to `atom` the values that matter.
    fn before(&mut self, _action: Action, _atom: &mut Atom) -> Bounded<Set> {
        Ok(Set::ALL)
    }

    /// Whether `atom` is in `set`, which [`Atoms::after`] gave.
    fn is_reached(&self, _set: Set, _atom: &Atom) -> bool {
        true
    }

    fn or(&mut self, a: Set, b: Set) -> Bounded<Set> {
        Ok(!self.and(!a, !b)?)
    }

    /// The intersection, as [`Set::EMPTY`] if it is empty.
    fn meet(&mut self, a: Set, b: Set) -> Bounded<Set> {
        let both = self.and(a, b)?;
        Ok(if self.is_empty(both)? { Set::EMPTY } else { both })
    }
}
