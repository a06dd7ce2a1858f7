//! Lists the placements of a leaf of the source at a leaf of the target, by choosing a
//! [cover](super::covers) for each axis.

use rustc_hash::FxHashMap;

use super::covers::{Cover, Fit, Target};
use super::outline::Leaf;
use super::placement::{Hop, Placement};
use super::study::Study;
use super::values::replaced;
use crate::reorder::check::control::Control;
use crate::reorder::check::form::MAX_DEPTH;
use crate::reorder::check::solver::Solver;
use crate::symbolic::term::{Operator, Sort, Term};

/// How many placements are listed for one pair of leaves.
const MAX_OPTIONS: usize = 64;
/// How many conditions of a leaf, and parts of them, are looked at.
const MAX_GUARDS: usize = 64;

pub(super) struct Placer<'s> {
    /// Of the source and the target.
    pub(super) studies: [&'s Study; 2],
    /// The source's atom for each of the target's.
    pub(super) counterparts: FxHashMap<Term, Term>,
}

impl Placer<'_> {
    pub(super) fn options(
        &self,
        solver: &mut Solver,
        [source, target]: [&Leaf; 2],
    ) -> Vec<Placement> {
        let slots = || target.slots.clone();
        if source.loops.is_empty() {
            return vec![Placement {
                slots: vec![target.slots[0]],
                hops: Vec::new(),
                ranges: Vec::new(),
            }];
        }
        let Some(mut fit) = self.fit(solver, source, target) else { return Vec::new() };
        let mut partial: Vec<Vec<Cover>> = vec![Vec::new()];
        for axis in 0..source.loops.len() {
            let covers = fit.covers(axis);
            let extended = partial.iter().flat_map(|chosen| {
                let taken = |depth| chosen.iter().flat_map(|it| &it.hops).any(|it| it.0 == depth);
                let free = covers.iter().filter(move |it| !it.hops.iter().any(|it| taken(it.0)));
                free.map(move |cover| [&chosen[..], std::slice::from_ref(cover)].concat())
            });
            partial = extended.take(MAX_OPTIONS * MAX_DEPTH).collect();
        }
        partial.retain(|chosen| {
            chosen.iter().map(|it| it.hops.len()).sum::<usize>() == fit.loops.len()
        });
        partial
            .into_iter()
            .take(MAX_OPTIONS)
            .filter_map(|chosen| fit.placement(chosen, slots()))
            .collect()
    }

    fn fit<'a>(
        &self,
        solver: &'a mut Solver,
        source: &'a Leaf,
        target: &'a Leaf,
    ) -> Option<Fit<'a>> {
        (target.loops.len() <= MAX_DEPTH).then_some(())?;
        let mut counterparts = self.counterparts.clone();
        target.loops.iter().for_each(|it| _ = counterparts.remove(&it.control.counter));
        let facts = self.studies[0].facts(solver, source.loops[0].top - 1);
        let mut ours = |term| solver.terms.substitute(term, 0, &mut counterparts);
        let mut loops = Vec::new();
        for &counted in &target.loops {
            let Control { counter, first, test, next } = counted.control;
            let control =
                Control { counter, first: ours(first)?, test: ours(test)?, next: ours(next)? };
            loops.push(Target { counted, control, stop: counted.stop.and_then(&mut ours) });
        }
        let Study { code, values, .. } = self.studies[1];
        let pcs = || {
            target
                .item
                .pcs
                .clone()
                .filter(|pc| target.loops.iter().all(|it| !it.exits.contains(pc)))
        };
        let conditions: Vec<Term> =
            pcs().filter_map(|pc| ours(values.condition(code, pc)?)).collect();
        let operands = pcs().flat_map(|pc| {
            code.insts[pc].operands().1.iter().filter_map(move |&it| values.at(pc, it))
        });
        let mut integers: Vec<Term> = operands.filter_map(&mut ours).collect();
        integers.retain(|&it| solver.terms.sort(it) == Sort::INT);
        let (mut guards, mut pending) = (Vec::new(), conditions);
        while let Some(condition) = pending.pop().filter(|_| guards.len() < MAX_GUARDS) {
            guards.push(condition);
            if let (Operator::And | Operator::Not, parts) = solver.terms.view(condition) {
                pending.extend(parts);
            }
        }
        Some(Fit { solver, axes: &source.loops, loops, facts, integers, guards })
    }
}

impl Fit<'_> {
    /// Puts together a cover of each axis, unless they are shown to run through other values.
    fn placement(&mut self, covers: Vec<Cover>, slots: Vec<usize>) -> Option<Placement> {
        let mut hops: Vec<_> = covers.iter().flat_map(|cover| cover.hops.clone()).collect();
        hops.sort_by_key(|&(depth, _)| depth);
        let mut hops: Vec<Hop> = hops.into_iter().map(|(_, hop)| hop).collect();
        let plain = hops.iter().filter(|hop| hop.from == hop.control.counter && hop.to.is_none());
        let renaming: Vec<_> =
            plain.map(|hop| (hop.from, self.axes[hop.axis].control.counter)).collect();
        let (mut ranges, mut domains) = (Vec::new(), [Vec::new(), Vec::new()]);
        for (axis, (cover, own)) in covers.into_iter().zip(self.axes).enumerate() {
            let Some((bounds, clipped)) = cover.bounds else {
                ranges.push(None);
                continue;
            };
            let [low, high] =
                bounds.map(|it| replaced(&mut self.solver.terms, it, renaming.clone()));
            let bounds = [low?, high?];
            domains[0].extend(self.solver.within(own.control.counter, own.range?));
            domains[1].extend(self.solver.within(own.control.counter, bounds));
            ranges.push(Some((bounds, clipped)));
            let is_same = (Some(bounds), clipped) == (own.range, [false; 2]);
            hops.iter_mut()
                .filter(|hop| hop.axis == axis)
                .for_each(|hop| hop.is_faithful &= is_same);
        }
        let mut implies = |from: usize| {
            self.solver.all_follow(&[&self.facts[..], &domains[from]].concat(), &domains[1 - from])
        };
        (domains[0] == domains[1] || (implies(0) && implies(1))).then_some(Placement {
            slots,
            hops,
            ranges,
        })
    }
}
