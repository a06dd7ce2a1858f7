//! Where a leaf of the source is to run: the loops around it, and what they do for each *axis*, which
//! is one of the loops that the source has around it.

use super::outline::Leaf;
use crate::reorder::check::control::{Control, Trend};
use crate::reorder::check::plan::Origin;
use crate::symbolic::term::Term;

/// A [`Level`](crate::reorder::check::plan::Level) with its loop, as terms.
#[derive(Clone)]
pub(super) struct Hop {
    pub(super) control: Control,
    pub(super) is_rotated: bool,
    pub(super) origin: Origin,
    pub(super) axis: usize,
    pub(super) from: Term,
    pub(super) to: Option<Term>,
    pub(super) descends: bool,
    /// Whether the loop alone runs through the axis, and does so as the source's loop does.
    pub(super) is_faithful: bool,
}

impl Hop {
    /// Its terms, other than the counter.
    pub(super) fn terms(&mut self) -> impl Iterator<Item = &mut Term> {
        let Control { first, test, next, .. } = &mut self.control;
        [first, test, next, &mut self.from].into_iter().chain(&mut self.to)
    }
}

/// A [`Range`](crate::reorder::check::plan::Range), in terms of the counters of the source.
pub(super) type Bounds = Option<([Term; 2], [bool; 2])>;

/// Where a leaf of the source is to run.
#[derive(Clone)]
pub(super) struct Placement {
    pub(super) slots: Vec<usize>,
    pub(super) hops: Vec<Hop>,
    pub(super) ranges: Vec<Bounds>,
}

impl Placement {
    /// Where `leaf` runs in its own side.
    pub(super) fn own(leaf: &Leaf) -> Placement {
        let hops = leaf.loops.iter().enumerate().map(|(axis, it)| Hop {
            control: it.control,
            is_rotated: it.is_rotated,
            origin: it.origin.clone(),
            axis,
            from: it.control.counter,
            to: None,
            descends: it.trend == Some(Trend::Falls),
            is_faithful: true,
        });
        let ranges = leaf.loops.iter().map(|it| it.range.map(|range| (range, [false; 2])));
        Placement { slots: leaf.slots.clone(), hops: hops.collect(), ranges: ranges.collect() }
    }

    /// The counter of each loop around `leaf` that the hops fix, with its value in their terms.
    pub(super) fn points(&self, leaf: &Leaf) -> impl Iterator<Item = (Term, Term)> {
        let last = self.hops.iter().filter(|hop| hop.to.is_none());
        last.map(|hop| (leaf.loops[hop.axis].control.counter, hop.from))
    }

    /// How much it differs from the leaf's own placement.
    pub(super) fn disturbance(&self) -> usize {
        let moved = self
            .hops
            .iter()
            .enumerate()
            .map(|(at, it)| usize::from(it.axis != at) + usize::from(!it.is_faithful));
        moved.sum::<usize>() + self.ranges.iter().flatten().filter(|it| it.1 != [false; 2]).count()
    }
}
