//! Guesses how often each block runs. A bad guess costs speed, never correctness.

use katval_ir::Cfg;
use katval_ir::analysis::{BlockMap, Loops, reverse_postorder};

/// How many iterations a loop is taken to run.
const TRIP_COUNT: f64 = 8.0;

/// The expected runs of each block in one call. Branches are even, except that loops go on.
pub(crate) fn frequencies<I, C>(cfg: &Cfg<I, C>, loops: &Loops) -> BlockMap<f64> {
    let mut frequency = BlockMap::new(cfg, 0.0);
    let mut done = BlockMap::new(cfg, false);
    frequency[cfg.entry()] = 1.0;
    for block in reverse_postorder(cfg) {
        done[block] = true;
        if loops.headed_by(block).is_some() {
            frequency[block] *= TRIP_COUNT;
        }
        let leaves = |to| loops.around(block).is_some_and(|around| !loops.contains(around, to));
        let weight = |to| if leaves(to) { 1.0 } else { TRIP_COUNT - 1.0 };
        let total: f64 = cfg.successors(block).map(|(_, to)| weight(to)).sum();
        for (_, to) in cfg.successors(block).filter(|&(_, to)| !done[to]) {
            frequency[to] += frequency[block] * weight(to) / total;
        }
    }
    frequency
}
