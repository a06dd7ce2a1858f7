//! Removes blocks and branches that do nothing.

use katval_ir::analysis::{BlockMap, reverse_postorder};
use katval_ir::{Block, Cfg, Edge};

use super::branch;

/// Leaves no empty block, idle branch, unreachable block or needless cut between two blocks.
pub(crate) fn tidy<I: Clone, C: Clone>(cfg: &mut Cfg<I, C>) {
    bypass_empty_blocks(cfg, |_| true);
    remove_idle_branches(cfg);
    cfg.remove_unreachable();
    merge_chains(cfg);
    cfg.remove_unreachable();
}

/// Sends edges past the empty blocks that are `dispensable`. A cycle of them stays a cycle.
pub(crate) fn bypass_empty_blocks<I, C>(
    cfg: &mut Cfg<I, C>,
    dispensable: impl Fn(&Block<I, C>) -> bool,
) {
    let order = reverse_postorder(cfg);
    let mut onward = BlockMap::new(cfg, None);
    for &block in order.iter().rev() {
        if cfg[block].instrs.is_empty() && dispensable(&cfg[block]) {
            onward[block] = cfg.target(block, Edge::Always).map(|to| onward[to].unwrap_or(to));
        }
    }
    // An edge that closes a cycle was followed before its target's way onward was known.
    for &block in &order {
        onward[block] = onward[block].map(|to| onward[to].unwrap_or(to));
    }
    for block in order {
        for (edge, target) in cfg.successors(block).collect::<Vec<_>>() {
            if let Some(further) = onward[target] {
                cfg.redirect(block, edge, further);
            }
        }
    }
}

/// Removes the branches whose sides meet again having done nothing, and says if there were any.
pub(crate) fn remove_idle_branches<I, C>(cfg: &mut Cfg<I, C>) -> bool {
    let mut changed = false;
    let mut onward = BlockMap::new(cfg, None);
    for block in reverse_postorder(cfg).into_iter().rev() {
        let end = |side| onward[side].unwrap_or(side);
        if let Some((_, yes, _)) = branch(cfg, block).filter(|&(_, yes, no)| end(yes) == end(no)) {
            cfg.set_fall(block, end(yes));
            changed = true;
        }
        if cfg[block].instrs.is_empty() {
            onward[block] = cfg.target(block, Edge::Always).map(end);
        }
    }
    changed
}

fn merge_chains<I: Clone, C: Clone>(cfg: &mut Cfg<I, C>) {
    for block in reverse_postorder(cfg) {
        while let Some(next) = cfg.target(block, Edge::Always) {
            if next == block || next == cfg.entry() || cfg.predecessors(next).nth(1).is_some() {
                break;
            }
            let moved = std::mem::take(&mut cfg[next].instrs);
            cfg[block].instrs.extend(moved);
            cfg.copy_exit(block, next);
            cfg.set_end(next);
        }
    }
}
