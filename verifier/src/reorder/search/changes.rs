//! Finds the smallest runs of items whose order differs in the target. All else is left to lockstep.

use std::ops::Range;

use super::matching::Placements;
use super::outline::{Item, Kind};
use super::placement::Hop;
use crate::symbolic::code::Pc;
use crate::symbolic::term::Term;

/// Items of the source that are to be reordered.
pub(super) struct Change<'s> {
    pub(super) items: &'s [Item<'s>],
    pub(super) pcs: Range<Pc>,
    pub(super) placements: &'s Placements,
    /// The loops around the items that are the same in the target: the counter of each, and its hop.
    pub(super) outer: Vec<(Term, &'s Hop)>,
}

pub(super) fn changes<'s>(chain: &'s [Item<'s>], placements: &'s Placements) -> Vec<Change<'s>> {
    let (mut found, mut pending) = (Vec::new(), vec![(chain, Vec::new())]);
    while let Some((items, outer)) = pending.pop() {
        let depth = outer.len();
        for run in tangled_runs(items, placements, depth) {
            let placed = || placements.range(items[run.start].pcs.clone()).map(|(_, it)| it);
            match &items[run.clone()] {
                [Item { kind: Kind::Plain | Kind::Opaque, .. }] => continue,
                [Item { kind: Kind::Loop(counted, body), .. }]
                    if let Some(hop) = placed().next().map(|it| &it.hops[depth])
                        && placed().map(|it| &it.hops[depth]).all(|it| {
                            it.is_faithful
                                && it.axis == depth
                                && (it.control, it.from) == (hop.control, hop.from)
                        }) =>
                {
                    pending.push((body, [&outer[..], &[(counted.control.counter, hop)]].concat()));
                    continue;
                }
                _ => {}
            }
            let pcs = items[run.start].extent.start..items[run.end - 1].extent.end;
            let first = items.partition_point(|it| it.extent.start < pcs.start);
            let end = items.partition_point(|it| it.extent.end <= pcs.end);
            found.push(Change { items: &items[first..end], pcs, placements, outer: outer.clone() });
        }
    }
    found
}

/// Cuts the items that have placements into as many runs as can be, so that the runs keep their order
/// in the target and share no loop there.
fn tangled_runs(items: &[Item], placements: &Placements, depth: usize) -> Vec<Range<usize>> {
    // Each run so far, with the last slot that it goes to.
    let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
    for (at, item) in items.iter().enumerate() {
        let slots = || placements.range(item.pcs.clone()).map(|(_, it)| it.slots[depth]);
        let (Some(first), Some(mut last)) = (slots().min(), slots().max()) else { continue };
        let mut start = at;
        while let Some((run, slot)) =
            runs.pop_if(|&mut (_, slot)| slot > first || (slot == first && slot % 2 == 1))
        {
            (start, last) = (run.start, last.max(slot));
        }
        runs.push((start..at + 1, last));
    }
    runs.into_iter().map(|(run, _)| run).collect()
}
