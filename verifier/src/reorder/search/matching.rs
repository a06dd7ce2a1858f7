//! Finds, for each leaf of the *source*, the side that is to be reordered, where the *target* does
//! the same work.
//!
//! Several leaves of the source may go to one of the target, which fuses their loops. A leaf is never
//! split: where the target has several for one, it is the target that must be reordered.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use katval_ir::bril::Op;

use super::edit::has_effect;
use super::likeness::{Features, Likenesses, overlap};
use super::outline::{Item, Kind, Leaf, leaves};
use super::placement::Placement;
use super::placer::Placer;
use super::study::Study;
use super::values::replaced;
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Inst, Pc};
use crate::symbolic::term::Term;

/// How many leaves of a side are matched. Each is compared with each of the other side's.
const MAX_ANCHORS: usize = 512;
/// For how many of the likeliest leaves of the target the loops are looked into.
const MAX_CANDIDATES: usize = 4;

/// A leaf that has an effect or is in the way of loops, so that its place matters. The others only
/// compute, and go wherever their results are needed.
struct Anchor<'s> {
    leaf: Leaf<'s>,
    /// The number of its chain.
    chain: usize,
    exact: Features,
    rough: Features,
}

/// The place of each leaf of a chain that has one, by the place where the leaf starts.
pub(super) type Placements = BTreeMap<Pc, Placement>;

/// The placements for each chain of the source. The first of each pair is the source's.
pub(super) fn placements<'s>(
    solver: &mut Solver,
    studies: [&'s Study; 2],
    chains: [&'s [Vec<Item<'s>>]; 2],
) -> Vec<Placements> {
    let mut likenesses = studies.map(|study| Likenesses::new(&mut solver.terms, study));
    let [sources, targets] =
        [0, 1].map(|at| anchors(solver, studies[at], chains[at], &mut likenesses[at]));
    let [mut likenesses, theirs] = likenesses;
    let placer = Placer { studies, counterparts: theirs.counterparts(&likenesses) };
    let is_spread = spread(&sources, &targets);
    let (mut ranking, mut found) = (Ranking::new(&targets), vec![Vec::new(); chains[0].len()]);
    for (source, _) in sources.iter().zip(is_spread).filter(|(_, is_spread)| !is_spread) {
        let mut options = Vec::new();
        let fits = |&(at, _): &(usize, usize)| {
            let depths = [&source.leaf, &targets[at].leaf].map(|it| it.loops.len());
            depths[0] <= depths[1]
                && (depths[0] > 0
                    || depths[1] == 0
                    || matches!(source.leaf.item.kind, Kind::Opaque))
        };
        for (at, score) in ranking.of(source).into_iter().filter(fits).take(MAX_CANDIDATES) {
            for placement in placer.options(solver, [&source.leaf, &targets[at].leaf]) {
                let terms = &mut solver.terms;
                let points = placement.points(&source.leaf);
                let points: Vec<(Term, Term)> =
                    points.map(|(axis, it)| (axis, likenesses.exact(terms, it))).collect();
                let moved = source.exact.iter().filter_map(|(&it, &weight)| {
                    Some((replaced(terms, it, points.clone())?, weight))
                });
                let score = score + FRESHNESS * overlap(&moved.collect(), &targets[at].exact);
                options.push(((score, Reverse(placement.disturbance())), at, placement));
            }
        }
        // Of equals, the first is nearest to where the last leaf went.
        if let Some(((score, _), at, placement)) = options.into_iter().rev().max_by_key(|it| it.0) {
            ranking.take(source, at);
            found[source.chain].push((
                targets[at].chain,
                score,
                source.leaf.item.pcs.start,
                placement,
            ));
        }
    }
    found.into_iter().map(within_one_chain).collect()
}

/// Slots can be compared only within a chain, so this keeps the matches in the likeliest one.
fn within_one_chain(matches: Vec<(usize, usize, Pc, Placement)>) -> Placements {
    let mut scores = BTreeMap::<usize, usize>::new();
    matches.iter().for_each(|&(chain, score, ..)| *scores.entry(chain).or_default() += score);
    let best = scores.into_iter().max_by_key(|&(_, score)| score).map(|(chain, _)| chain);
    matches
        .into_iter()
        .filter(|it| Some(it.0) == best)
        .map(|(_, _, pc, placement)| (pc, placement))
        .collect()
}

fn anchors<'s>(
    solver: &mut Solver,
    study: &Study,
    chains: &'s [Vec<Item<'s>>],
    likenesses: &mut Likenesses,
) -> Vec<Anchor<'s>> {
    // An allocation is left to lockstep, since a region must be known before the loops that use it.
    let matters = |inst: &Inst| {
        has_effect(inst) && !matches!(inst, Inst::Compute { op: Op::Alloc | Op::Arith(_), .. })
    };
    let all = chains
        .iter()
        .enumerate()
        .flat_map(|(chain, it)| leaves(it).into_iter().map(move |leaf| (chain, leaf)));
    let anchors = all.filter(|(_, Leaf { item, is_body, .. })| {
        *is_body
            || matches!(item.kind, Kind::Opaque)
            || study.code.insts[item.pcs.clone()].iter().any(matters)
    });
    let describe = |(chain, leaf)| {
        let terms = &mut solver.terms;
        let exact = likenesses.features(terms, study, &leaf);
        let rough =
            exact.iter().map(|(&it, &weight)| (likenesses.rough(terms, it), weight)).collect();
        Anchor { leaf, chain, exact, rough }
    };
    anchors.take(MAX_ANCHORS).map(describe).collect()
}

/// For each of `sources`, whether the bodies of several loops of the target do its work.
fn spread(sources: &[Anchor], targets: &[Anchor]) -> Vec<bool> {
    let (mut ranking, mut counts) = (Ranking::new(sources), vec![0; sources.len()]);
    for target in targets {
        if let Some(&(at, score)) = ranking.of(target).first() {
            ranking.take(target, at);
            let depths = [&sources[at].leaf, &target.leaf].map(|it| it.loops.len());
            counts[at] += usize::from(
                score > 0 && target.leaf.is_body && (1..=depths[1]).contains(&depths[0]),
            );
        }
    }
    counts.into_iter().map(|count| count > 1).collect()
}

/// How many times more a shared feature counts than the fact that no other leaf has claimed it.
const FRESHNESS: usize = 4;

/// Ranks the anchors of one side for those of the other, which come in order.
struct Ranking<'a, 's> {
    anchors: &'a [Anchor<'s>],
    /// The rough features of each that no match accounts for yet.
    unclaimed: Vec<Features>,
    latest: usize,
}

impl<'a, 's> Ranking<'a, 's> {
    fn new(anchors: &'a [Anchor<'s>]) -> Self {
        Ranking {
            anchors,
            unclaimed: anchors.iter().map(|it| it.rough.clone()).collect(),
            latest: 0,
        }
    }

    /// The anchors that are at least half as like `other` as any is, with their scores, the best
    /// first. Clean-up can leave the body of a loop with no feature in common with its counterpart.
    fn of(&self, other: &Anchor) -> Vec<(usize, usize)> {
        let scores = self.anchors.iter().zip(&self.unclaimed).map(|(anchor, unclaimed)| {
            FRESHNESS * overlap(&other.rough, &anchor.rough) + overlap(&other.rough, unclaimed)
        });
        let mut ranked: Vec<(usize, usize)> = scores.enumerate().collect();
        let best = ranked.iter().map(|&(_, score)| score).max().unwrap_or(0);
        ranked.retain(|&(_, score)| 2 * score >= best && (score > 0 || other.leaf.is_body));
        ranked.sort_by_key(|&(at, score)| {
            (Reverse(score), at < self.latest, at.abs_diff(self.latest))
        });
        ranked
    }

    fn take(&mut self, other: &Anchor, at: usize) {
        self.unclaimed[at].retain(|feature, _| !other.rough.contains_key(feature));
        self.latest = at;
    }
}
