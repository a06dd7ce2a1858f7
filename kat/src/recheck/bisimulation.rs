//! Checks a bisimulation up to equivalence.
//!
//! An entry `(a, x, y)` says that `x` and `y` have the same runs from atoms in `a`. If every entry
//! agrees on runs with no action, and leads by every action to pairs that entries cover, then all
//! are true, by induction on the length of runs.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::Fault;
use super::semantics::Semantics;
use crate::limits::Bounded;
use crate::{Action, Equation, Expr, Guard, Relation};

pub(super) fn check(
    semantics: &mut Semantics,
    claim: Equation,
    entries: &[(Guard, Expr, Expr)],
) -> Result<(), Fault> {
    let both = semantics.arena.sum(claim.left, claim.right);
    let start = match claim.relation {
        Relation::Equal => (claim.left, claim.right),
        Relation::AtMost => (both, claim.right),
        Relation::AtLeast => (claim.left, both),
    };
    let mut cover = Cover::new(entries);
    Fault::unless(cover.guard(start) == Guard::TRUE, "the bisimulation leaves out the claim")?;
    entries.iter().try_for_each(|&entry| check_entry(semantics, &mut cover, entry))
}

/// A move: its guard, the side that makes it, and its target.
type Move = (Guard, usize, Expr);

fn check_entry(
    semantics: &mut Semantics,
    cover: &mut Cover,
    (guard, x, y): (Guard, Expr, Expr),
) -> Result<(), Fault> {
    let (ends_x, ends_y) = (semantics.accepting(x)?, semantics.accepting(y)?);
    for (own, other) in [(ends_x, ends_y), (ends_y, ends_x)] {
        let alone = semantics.without(own, other);
        let alone = semantics.arena.and(guard, alone);
        Fault::unless(!semantics.is_possible(alone)?, "two related states end differently")?;
    }
    let mut by_action = BTreeMap::<Action, Vec<Move>>::new();
    for (side, state) in [x, y].into_iter().enumerate() {
        for (action, enabled, target) in semantics.moves(state)? {
            let reached = semantics.arena.and(guard, enabled);
            if semantics.is_possible(reached)? {
                by_action.entry(action).or_default().push((enabled, side, target));
            }
        }
    }
    for (action, moves) in by_action {
        // Against no move at all, each move stands or falls alone.
        let one_sided = moves.iter().all(|other| other.1 == moves[0].1);
        for moves in moves.chunks(if one_sided { 1 } else { moves.len() }) {
            check_action(semantics, cover, guard, action, moves)?;
        }
    }
    Ok(())
}

/// Considers each combination of `moves` that an atom of `guard` can enable.
fn check_action(
    semantics: &mut Semantics,
    cover: &mut Cover,
    guard: Guard,
    action: Action,
    moves: &[Move],
) -> Result<(), Fault> {
    let mut cases = vec![(guard, moves, [Vec::new(), Vec::new()])];
    while let Some((case, undecided, mut targets)) = cases.pop() {
        let Some((&(enabled, side, target), undecided)) = undecided.split_first() else {
            for pair in pairs(semantics, targets)? {
                let covered = semantics.leads_to(case, action, cover.guard(pair))?;
                Fault::unless(covered, "an action leads out of the bisimulation")?;
            }
            continue;
        };
        let (on, off) = (semantics.arena.and(case, enabled), semantics.without(case, enabled));
        if semantics.is_possible(off)? {
            semantics.budget.keep(size_of::<Expr>() * (targets[0].len() + targets[1].len()))?;
            cases.push((off, undecided, targets.clone()));
        }
        if semantics.is_possible(on)? {
            targets[side].push(target);
            cases.push((on, undecided, targets));
        }
    }
    Ok(())
}

/// Pairs whose equality makes the sums of `targets` equal.
fn pairs(semantics: &mut Semantics, targets: [Vec<Expr>; 2]) -> Bounded<Vec<(Expr, Expr)>> {
    let [left, right] = targets.map(BTreeSet::from_iter);
    let mut sum = |terms: &BTreeSet<Expr>, more: &[Expr]| {
        let size = semantics.arena.size();
        let sum = semantics.arena.sum_all(terms | &more.iter().copied().collect());
        semantics.charge(terms.len(), size).map(|()| sum)
    };
    // If `x + y = y` for each `x` of a set, then so for the sum of the set.
    if right.is_subset(&left) {
        left.difference(&right).map(|&x| Ok((sum(&right, &[x])?, sum(&right, &[])?))).collect()
    } else if left.is_subset(&right) {
        right.difference(&left).map(|&y| Ok((sum(&left, &[])?, sum(&left, &[y])?))).collect()
    } else {
        Ok(vec![(sum(&left, &[])?, sum(&right, &[])?)])
    }
}

/// The entries. Those that hold of all atoms are closed under symmetry and transitivity.
struct Cover {
    guards: FxHashMap<(Expr, Expr), Guard>,
    /// Leads from a state to another of its class, and in the end to the class's own.
    links: FxHashMap<Expr, Expr>,
}

impl Cover {
    fn new(entries: &[(Guard, Expr, Expr)]) -> Self {
        let guards = entries.iter().map(|&(guard, x, y)| ((x, y), guard)).collect();
        let mut cover = Cover { guards, links: FxHashMap::default() };
        for &(_, x, y) in entries.iter().filter(|entry| entry.0 == Guard::TRUE) {
            let (x, y) = (cover.class(x), cover.class(y));
            if x != y {
                cover.links.insert(x, y);
            }
        }
        cover
    }

    fn class(&mut self, state: Expr) -> Expr {
        let path: Vec<_> =
            std::iter::successors(Some(state), |x| self.links.get(x).copied()).collect();
        let Some((&class, members)) = path.split_last() else { return state };
        self.links.extend(members.iter().map(|&member| (member, class)));
        class
    }

    /// The atoms from which the entries say that the two states have the same runs.
    fn guard(&mut self, (x, y): (Expr, Expr)) -> Guard {
        if self.class(x) == self.class(y) {
            return Guard::TRUE;
        }
        self.guards.get(&(x, y)).copied().unwrap_or(Guard::FALSE)
    }
}
