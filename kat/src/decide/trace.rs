//! Recovers a guarded string from the search that found two states to differ.

use crate::atoms::{Atom, Atoms, Set};
use crate::limits::Bounded;
use crate::{Action, Side, Test};

/// Visit `target` was first entered in the atoms `reached`, by `action`, from the atoms `from` of
/// visit `source`.
pub(super) struct Arrival {
    pub(super) source: usize,
    pub(super) from: Set,
    pub(super) action: Action,
    pub(super) target: usize,
    pub(super) reached: Set,
}

/// A guarded string that only one side accepts. The tests that an atom leaves out are false.
pub(crate) struct Difference {
    pub(crate) atoms: Vec<Vec<(Test, bool)>>,
    pub(crate) actions: Vec<Action>,
    pub(crate) accepted_by: Side,
}

/// Walks back from an atom of `last` in `visit`, choosing atoms that fit the ones after them.
pub(super) fn trace(
    algebra: &mut impl Atoms,
    arrivals: &[Arrival],
    mut visit: usize,
    last: Set,
    accepted_by: Side,
) -> Bounded<Difference> {
    let (mut atoms, mut actions) = (Vec::new(), Vec::new());
    let mut atom = algebra.pick(last)?.unwrap_or_default();
    for arrival in arrivals.iter().rev() {
        if arrival.target == visit && algebra.is_reached(arrival.reached, &atom) {
            let before = algebra.before(arrival.action, &mut atom)?;
            let before = algebra.and(before, arrival.from)?;
            atoms.push(literals(algebra, &atom));
            actions.push(arrival.action);
            atom = algebra.pick(before)?.unwrap_or_default();
            visit = arrival.source;
        }
    }
    atoms.push(literals(algebra, &atom));
    atoms.reverse();
    actions.reverse();
    Ok(Difference { atoms, actions, accepted_by })
}

fn literals(algebra: &impl Atoms, atom: &Atom) -> Vec<(Test, bool)> {
    let literal = |&(variable, value): &_| Some((algebra.test_of(variable)?, value));
    let mut literals: Vec<_> = atom.iter().filter_map(literal).collect();
    literals.sort_unstable();
    literals.dedup();
    literals
}
