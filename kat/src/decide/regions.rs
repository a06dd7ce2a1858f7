//! The subset construction, for one action from one pair of states.

use smallvec::{SmallVec, smallvec};

use super::automaton::{Automaton, Move};
use super::bisimulation::Pair;
use crate::Expr;
use crate::atoms::{Atoms, Set};
use crate::limits::Bounded;

type Targets = SmallVec<[Expr; 4]>;

/// Some atoms, and the targets of the moves that they enable on each side, sorted.
pub(super) struct Region {
    pub(super) atoms: Set,
    targets: [Targets; 2],
}

/// Divides those of `atoms` that enable any of `moves` by which they enable.
pub(super) fn partition<A: Atoms>(
    automaton: &mut Automaton<A>,
    atoms: Set,
    moves: [&[Move]; 2],
) -> Bounded<Vec<Region>> {
    let Automaton { atoms: algebra, budget, .. } = automaton;
    let tagged = |side: usize| moves[side].iter().map(move |m| (m.atoms, side, m.target));
    let mut moves: Vec<_> = tagged(0).chain(tagged(1)).collect();
    moves.sort_unstable();
    let (mut regions, mut covered, mut held) = (Vec::<Region>::new(), Set::EMPTY, 0);
    for alike in moves.chunk_by(|a, b| a.0 == b.0) {
        let enabled = algebra.and(atoms, alike[0].0)?;
        let mut enable = |region: &mut Region| {
            alike.iter().for_each(|&(_, side, target)| region.targets[side].push(target));
            let words = alike.len() + region.targets[0].len() + region.targets[1].len();
            held += size_of::<Region>() + words * size_of::<Expr>();
            budget.spend(words).and(budget.fits(2 * held))
        };
        // The moves of a deterministic program never overlap, and one question settles that.
        let overlapping =
            if algebra.meet(enabled, covered)? == Set::EMPTY { 0 } else { regions.len() };
        for index in 0..overlapping {
            budget.spend(1)?;
            let inside = algebra.meet(regions[index].atoms, enabled)?;
            if inside == Set::EMPTY {
                continue;
            }
            let outside = algebra.meet(regions[index].atoms, !enabled)?;
            if outside != Set::EMPTY {
                regions.push(Region { atoms: outside, targets: regions[index].targets.clone() });
                regions[index].atoms = inside;
            }
            enable(&mut regions[index])?;
        }
        let mut rest =
            Region { atoms: algebra.meet(enabled, !covered)?, targets: Default::default() };
        if rest.atoms != Set::EMPTY {
            enable(&mut rest)?;
            regions.push(rest);
            covered = algebra.or(covered, enabled)?;
        }
    }
    regions.iter_mut().flat_map(|region| &mut region.targets).for_each(|side| side.sort_unstable());
    Ok(regions)
}

impl Region {
    /// Pairs that are all equal just when the sums of the targets are.
    ///
    /// If one side has all the targets of the other, each of its extra ones can be tried alone. So
    /// the smaller side of an inequation is never made deterministic.
    pub(super) fn pairs<A: Atoms>(
        &self,
        automaton: &mut Automaton<A>,
    ) -> Bounded<SmallVec<[Pair; 2]>> {
        let [left, right] = &self.targets;
        let beyond = |own: &Targets, other: &Targets| -> Targets {
            own.iter().copied().filter(|x| other.binary_search(x).is_err()).collect()
        };
        let mut sum = |terms: &Targets, extra: Option<Expr>| {
            let mut terms = terms.clone();
            if let Some(extra) = extra {
                terms.insert(terms.partition_point(|&term| term < extra), extra);
            }
            automaton.budget.spend(2 * terms.len())?;
            automaton.build(|arena| arena.sum_all(terms))
        };
        match (&beyond(left, right)[..], &beyond(right, left)[..]) {
            (extra, []) => {
                extra.iter().map(|&x| Ok((sum(right, Some(x))?, sum(right, None)?))).collect()
            }
            ([], extra) => {
                extra.iter().map(|&y| Ok((sum(left, None)?, sum(left, Some(y))?))).collect()
            }
            _ => Ok(smallvec![(sum(left, None)?, sum(right, None)?)]),
        }
    }
}
