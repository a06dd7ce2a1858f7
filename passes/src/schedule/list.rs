//! List scheduling of one block, for a machine that starts an instruction each cycle.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// What an instruction touches, and how many cycles its result takes.
pub(crate) struct Footprint<R> {
    pub(crate) reads: Vec<R>,
    pub(crate) writes: Vec<R>,
    pub(crate) latency: usize,
}

/// For each instruction, the later ones that must wait for it, and for how many cycles.
type Waiters = Vec<Vec<(usize, usize)>>;

/// Reorders `instrs` if that saves cycles, and says whether it did.
pub(crate) fn reorder<I: Clone, R: Eq + Hash>(
    instrs: &mut Vec<I>,
    footprint: impl Fn(&I) -> Footprint<R>,
) -> bool {
    let footprints: Vec<_> = instrs.iter().map(footprint).collect();
    let waiters = waiters(&footprints);
    let order = longest_path_first(&waiters);
    let is_better = cycles(&waiters, order.iter().copied()) < cycles(&waiters, 0..instrs.len());
    if is_better {
        *instrs = order.into_iter().map(|index| instrs[index].clone()).collect();
    }
    is_better
}

fn waiters<R: Eq + Hash>(footprints: &[Footprint<R>]) -> Waiters {
    let mut waiters = vec![Vec::new(); footprints.len()];
    let mut writer: FxHashMap<&R, usize> = FxHashMap::default();
    let mut readers: FxHashMap<&R, Vec<usize>> = FxHashMap::default();
    for (index, footprint) in footprints.iter().enumerate() {
        for read in &footprint.reads {
            if let Some(&source) = writer.get(read) {
                waiters[source].push((index, footprints[source].latency));
            }
            readers.entry(read).or_default().push(index);
        }
        for written in &footprint.writes {
            let earlier = readers.remove(written).into_iter().flatten();
            for other in earlier.chain(writer.insert(written, index)).filter(|&it| it != index) {
                waiters[other].push((index, 1));
            }
        }
    }
    waiters
}

/// Starts in each cycle the ready instruction with the longest chain of waiters behind it.
fn longest_path_first(waiters: &Waiters) -> Vec<usize> {
    let (mut height, mut blockers) = (vec![0; waiters.len()], vec![0; waiters.len()]);
    for index in (0..waiters.len()).rev() {
        for &(waiter, delay) in &waiters[index] {
            height[index] = height[index].max(height[waiter] + delay);
            blockers[waiter] += 1;
        }
    }
    let unblocked = (0..waiters.len()).filter(|&index| blockers[index] == 0);
    let mut waiting: BinaryHeap<_> = unblocked.map(|index| Reverse((0, index))).collect();
    let (mut ready, mut earliest) = (BinaryHeap::new(), vec![0; waiters.len()]);
    let (mut order, mut cycle) = (Vec::new(), 0);
    while order.len() < waiters.len() {
        while let Some(&Reverse((_, index))) = waiting.peek().filter(|next| next.0.0 <= cycle) {
            waiting.pop();
            ready.push((height[index], Reverse(index)));
        }
        if let Some((_, Reverse(index))) = ready.pop() {
            order.push(index);
            for &(waiter, delay) in &waiters[index] {
                earliest[waiter] = earliest[waiter].max(cycle + delay);
                blockers[waiter] -= 1;
                if blockers[waiter] == 0 {
                    waiting.push(Reverse((earliest[waiter], waiter)));
                }
            }
        }
        cycle += 1;
    }
    order
}

/// The cycles that it takes to start every instruction in this order.
fn cycles(waiters: &Waiters, order: impl Iterator<Item = usize>) -> usize {
    let mut earliest = vec![0; waiters.len()];
    order.fold(0, |cycle, index| {
        let start = cycle.max(earliest[index]);
        for &(waiter, delay) in &waiters[index] {
            earliest[waiter] = earliest[waiter].max(start + delay);
        }
        start + 1
    })
}
