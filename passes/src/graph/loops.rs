//! Reshapes loops: preheaders, rotation and copies of the body.

use katval_ir::analysis::{Loop, Loops};
use katval_ir::{BlockId, Cfg, Edge};
use rustc_hash::FxHashMap;

use super::{branch, find_loops, place_after, prefer_falling};

/// The most instructions of a loop's test that rotation copies.
const MAX_TEST: usize = 24;

fn entries<I, C>(cfg: &Cfg<I, C>, loops: &Loops, target: &Loop) -> Vec<(Edge, BlockId)> {
    cfg.predecessors(target.header).filter(|&(_, from)| !loops.contains(target, from)).collect()
}

/// The block that runs exactly when `target` is about to be entered.
pub(crate) fn preheader<I, C>(cfg: &Cfg<I, C>, loops: &Loops, target: &Loop) -> Option<BlockId> {
    match entries(cfg, loops, target)[..] {
        [(Edge::Always, block)] => Some(block),
        _ => None,
    }
}

/// Gives every loop a preheader.
pub(crate) fn add_preheaders<I, C>(cfg: &mut Cfg<I, C>) {
    cfg.remove_unreachable();
    let loops = find_loops(cfg);
    for target in loops.iter() {
        if preheader(cfg, &loops, target).is_none() {
            insert_on_entry(cfg, &loops, target);
        }
    }
}

/// Adds an empty block that every way into `target` goes through.
fn insert_on_entry<I, C>(cfg: &mut Cfg<I, C>, loops: &Loops, target: &Loop) -> BlockId {
    let entries = entries(cfg, loops, target);
    let block = cfg.add_block_before(target.header);
    for (edge, from) in entries {
        cfg.redirect(from, edge, block);
    }
    block
}

/// Whether `block` can branch out of `target`.
pub(crate) fn exits<I, C>(cfg: &Cfg<I, C>, loops: &Loops, target: &Loop, block: BlockId) -> bool {
    branch(cfg, block)
        .is_some_and(|(_, yes, no)| !loops.contains(target, yes) || !loops.contains(target, no))
}

/// Turns each `while c { body }` into `if c { do { body } while c }`.
pub(crate) fn rotate<I: Clone, C: Clone>(cfg: &mut Cfg<I, C>) {
    cfg.remove_unreachable();
    let loops = find_loops(cfg);
    let is_tested_first = |target: &&Loop| {
        let exits = |block| exits(cfg, &loops, target, block);
        let is_short = cfg[target.header].instrs.len() <= MAX_TEST;
        is_short && exits(target.header) && !target.latches.iter().any(|&latch| exits(latch))
    };
    for target in loops.iter().filter(is_tested_first).collect::<Vec<_>>() {
        let guard = insert_on_entry(cfg, &loops, target);
        cfg[guard].instrs = cfg[target.header].instrs.clone();
        cfg.copy_exit(guard, target.header);
        let jumps = |latch: &&BlockId| cfg.target(**latch, Edge::Always).is_some();
        if let Some(&latch) = target.latches.iter().rfind(jumps) {
            place_after(cfg, latch, &[target.header]);
            prefer_falling(cfg, latch);
        }
    }
}

/// The number of instructions in `target`, exits included.
pub(crate) fn size<I, C>(cfg: &Cfg<I, C>, loops: &Loops, target: &Loop) -> usize {
    loops.blocks(target).map(|block| cfg[block].instrs.len() + 1).sum()
}

/// One copy of a loop's blocks, by original.
pub(crate) type Iteration = FxHashMap<BlockId, BlockId>;

/// Adds `count` copies of `target`, written after it. Each goes on to the next where the loop
/// goes back to its header, and the last goes to that header. Nothing leads to the first yet.
pub(crate) fn copy_iterations<I: Clone, C: Clone>(
    cfg: &mut Cfg<I, C>,
    loops: &Loops,
    target: &Loop,
    count: usize,
) -> Vec<Iteration> {
    let inside = cfg.layout().iter().filter(|&&block| loops.contains(target, block));
    let originals: Vec<BlockId> = inside.copied().collect();
    let mut copy_all = || originals.iter().map(|&block| (block, cfg.duplicate(block))).collect();
    let iterations: Vec<Iteration> = (0..count).map(|_| copy_all()).collect();

    let mut written = Vec::new();
    for (index, iteration) in iterations.iter().enumerate() {
        let next = iterations.get(index + 1).map_or(target.header, |next| next[&target.header]);
        for original in &originals {
            for (edge, to) in cfg.successors(*original).collect::<Vec<_>>() {
                let inner = iteration.get(&to).copied().unwrap_or(to);
                cfg.redirect(
                    iteration[original],
                    edge,
                    if to == target.header { next } else { inner },
                );
            }
            prefer_falling(cfg, iteration[original]);
            written.push(iteration[original]);
        }
    }
    if let Some(&last) = originals.last() {
        place_after(cfg, last, &written);
    }
    iterations
}

/// Makes the edges from `block` to `old` lead to `new`.
pub(crate) fn retarget<I, C>(cfg: &mut Cfg<I, C>, block: BlockId, old: BlockId, new: BlockId) {
    for edge in [Edge::Always, Edge::True, Edge::False] {
        if cfg.target(block, edge) == Some(old) {
            cfg.redirect(block, edge, new);
        }
    }
    prefer_falling(cfg, block);
}
