//! Finds the ways in which some loops of the target can run through the values of one loop of the
//! source: one loop, forwards or backwards, or a nest that takes them a tile or a row at a time.

use super::counted::Counted;
use super::placement::{Bounds, Hop};
use super::values::symbols;
use crate::reorder::check::control::{Control, Partition, Trend};
use crate::reorder::check::solver::Solver;
use crate::symbolic::term::{Operator, Sort, Term};

/// How many of the values that a leaf computes are tried as the value of an axis.
const MAX_POINTS: usize = 6;

/// A loop of the target, in terms of the source's atoms.
pub(super) struct Target<'s> {
    pub(super) counted: &'s Counted,
    pub(super) control: Control,
    pub(super) stop: Option<Term>,
}

/// One way for some loops of the target to run through one axis.
#[derive(Clone)]
pub(super) struct Cover {
    /// The depth of each loop in the target, and its hop.
    pub(super) hops: Vec<(usize, Hop)>,
    pub(super) bounds: Bounds,
}

/// What is known of one pair of leaves.
pub(super) struct Fit<'a> {
    pub(super) solver: &'a mut Solver,
    pub(super) axes: &'a [&'a Counted],
    pub(super) loops: Vec<Target<'a>>,
    /// What the source knows before its loops.
    pub(super) facts: Vec<Term>,
    /// The integers that the target's leaf computes, and the conditions that it branches on.
    pub(super) integers: Vec<Term>,
    pub(super) guards: Vec<Term>,
}

impl Fit<'_> {
    /// The ways to run through `axis` with one loop, or with up to three that lie one in another.
    pub(super) fn covers(&mut self, axis: usize) -> Vec<Cover> {
        let (spare, mut found) = (self.loops.len() - self.axes.len(), Vec::new());
        for depths in (1_usize..1 << self.loops.len())
            .filter(|it| it.count_ones() as usize <= 1 + spare.min(2))
        {
            let depths: Vec<usize> =
                (0..self.loops.len()).filter(|at| depths >> at & 1 == 1).collect();
            match (self.axes[axis].range, &depths[..]) {
                (None, &[depth]) => found.extend(self.sequence(axis, depth)),
                (None, _) => {}
                (Some(range), _) => {
                    for point in self.points(range, &depths) {
                        found.extend(self.cover(axis, range, &depths, point));
                    }
                }
            }
        }
        found
    }

    fn hop(
        &self,
        axis: usize,
        depth: usize,
        (from, to): (Term, Option<Term>),
        descends: bool,
    ) -> (usize, Hop) {
        let Target { counted, control, .. } = self.loops[depth];
        (
            depth,
            Hop {
                control,
                is_rotated: counted.is_rotated,
                origin: counted.origin.clone(),
                axis,
                from,
                to,
                descends,
                is_faithful: false,
            },
        )
    }

    /// An axis with no range can only be run through by a loop just like its own.
    fn sequence(&mut self, axis: usize, depth: usize) -> Option<Cover> {
        let (ours, theirs) = (self.axes[axis].control, self.loops[depth].control);
        let [test, next] =
            [ours.test, ours.next].map(|it| self.solver.replace(it, ours.counter, theirs.counter));
        ((ours.first, test?, next?) == (theirs.first, theirs.test, theirs.next)).then_some(())?;
        let mut hop = self.hop(axis, depth, (theirs.counter, None), false);
        hop.1.is_faithful = true;
        Some(Cover { hops: vec![hop], bounds: None })
    }

    /// Values that the axis may have, in terms of the counters of the loops at `depths`.
    fn points(&mut self, [low, high]: [Term; 2], depths: &[usize]) -> Vec<Term> {
        let (mut count, mut size) = (Term::ZERO, self.solver.terms.int(1));
        // The number of the iteration, if the loops count as the digits of a number do. A counter
        // that steps by more than one already counts the iterations of the loops inside it.
        for &Target { control, stop, counted } in depths.iter().rev().map(|&it| &self.loops[it]) {
            let terms = &mut self.solver.terms;
            if terms.sort(control.counter) != Sort::INT {
                return Vec::new();
            }
            let moved = terms.sub(control.counter, control.first);
            let sign = if counted.trend == Some(Trend::Falls) { -1 } else { 1 };
            let moved = terms.scale(moved, sign);
            let digit = if stop.is_some() { terms.mul(moved, size) } else { moved };
            count = terms.add(count, digit);
            if let Some(stop) = stop {
                let length = self.solver.minus(stop, control.first);
                let length = self.solver.terms.scale(length, sign);
                size = self.solver.terms.mul(size, length);
            }
        }
        let negated = self.solver.terms.scale(count, -1);
        let (rising, left) = (self.solver.minus(low, negated), self.solver.minus(high, count));
        let innermost = depths.last().map(|&it| self.loops[it].control.counter);
        let mut points: Vec<Term> =
            innermost.into_iter().chain([rising, self.solver.plus(left, -1)]).collect();
        points.extend(self.integers.iter().filter(|&&it| {
            innermost.is_some_and(|counter| symbols(&self.solver.terms, it).contains(&counter))
        }));
        let mut distinct = Vec::new();
        for point in points {
            distinct.extend(
                (!distinct.contains(&point) && self.depends_only_on(point, depths))
                    .then_some(point),
            );
        }
        distinct.truncate(MAX_POINTS);
        distinct
    }

    /// Whether the only counters in `term` are those of the target's loops at `depths`.
    fn depends_only_on(&self, term: Term, depths: &[usize]) -> bool {
        let others = self.loops.iter().enumerate().filter(|(at, _)| !depths.contains(at));
        let mut others =
            others.map(|(_, it)| it.control).chain(self.axes.iter().map(|it| it.control));
        let mentioned = symbols(&self.solver.terms, term);
        !others.any(|it| mentioned.contains(&it.counter))
    }

    fn cover(
        &mut self,
        axis: usize,
        range: [Term; 2],
        depths: &[usize],
        point: Term,
    ) -> Option<Cover> {
        let (&outermost, &innermost) = (depths.first()?, depths.last()?);
        let Control { counter, next, .. } = self.loops[innermost].control;
        let later = self.solver.replace(point, counter, next)?;
        let step = self.solver.minus(later, point);
        let descends = self.solver.terms.as_int(step).filter(|it| [1, -1].contains(it))? == -1;
        let (mut part, mut hops) = ([point, self.solver.plus(point, 1)], Vec::new());
        hops.push(self.hop(axis, innermost, (point, None), descends));
        for pair in depths.windows(2).rev() {
            part = self.reach(pair[1], part, descends)?;
            hops.push(self.hop(axis, pair[0], (part[0], Some(part[1])), descends));
        }
        let is_guarded = self.is_guarded(depths);
        let bounds = if depths.len() > 1 {
            let Target { control, counted, .. } = self.loops[outermost];
            let inside =
                [self.facts.clone(), control.facts(self.solver, &self.facts, counted.trend)]
                    .concat();
            let options = [[false; 2], [false, true]].into_iter().take(1 + usize::from(is_guarded));
            let mut claims =
                options.map(|clipped| Partition { whole: range, clipped, part, descends });
            let start =
                self.solver.replace(part[usize::from(descends)], control.counter, control.first)?;
            (start == range[usize::from(descends)]
                && part.iter().all(|&it| self.depends_only_on(it, depths)))
            .then_some(())?;
            let claim = claims
                .find(|it| control.partitions(self.solver, [&self.facts, &inside], it).is_some())?;
            (range, claim.clipped)
        } else {
            let reach = self.reach(innermost, part, descends)?;
            let clipped = [0, 1].map(|end| reach[end] != range[end]);
            if reach.iter().chain(&range).any(|&it| !self.depends_only_on(it, &[])) {
                // In a triangle the bounds change with the order of the loops.
                (reach, [false; 2])
            } else {
                (clipped == [false; 2] || is_guarded).then_some((range, clipped))?
            }
        };
        let is_same_way = descends == (self.axes[axis].trend == Some(Trend::Falls));
        hops[0].1.is_faithful = depths.len() == 1 && is_same_way;
        Some(Cover { hops, bounds: Some(bounds) })
    }

    /// The interval that the loop at `depth` runs through, if each iteration runs through `part`.
    fn reach(&mut self, depth: usize, part: [Term; 2], descends: bool) -> Option<[Term; 2]> {
        let Target { control, stop, .. } = self.loops[depth];
        let stop = stop.or(match self.solver.terms.view(control.test) {
            (Operator::Less, &[moving, bound]) if moving == control.counter => Some(bound),
            _ => None,
        })?;
        let start = part[usize::from(descends)];
        let [from, to] =
            [control.first, stop].map(|it| self.solver.replace(start, control.counter, it));
        Some(if descends { [to?, from?] } else { [from?, to?] })
    }

    /// Whether the target's leaf branches on a comparison of the counters at `depths`.
    fn is_guarded(&self, depths: &[usize]) -> bool {
        let counter = depths.last().map(|&it| self.loops[it].control.counter);
        self.guards.iter().any(|&guard| {
            counter.is_some_and(|it| symbols(&self.solver.terms, guard).contains(&it))
                && self.depends_only_on(guard, depths)
        })
    }
}
