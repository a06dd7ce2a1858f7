//! Transformations of control flow alone, which serve Bril and flow alike.

pub(crate) mod frequency;
pub(crate) mod loops;
pub(crate) mod tidy;

use katval_ir::analysis::{BlockMap, Dominators, Loops};
use katval_ir::{BlockId, Cfg, Edge, Exit};

/// The natural loops of `cfg`.
pub(crate) fn find_loops<I, C>(cfg: &Cfg<I, C>) -> Loops {
    Loops::new(cfg, &Dominators::new(cfg))
}

/// Replaces the branch that ends `block` with the edge for `outcome`.
pub(crate) fn decide_branch<I, C>(cfg: &mut Cfg<I, C>, block: BlockId, outcome: bool) {
    if let Some(target) = cfg.target(block, if outcome { Edge::True } else { Edge::False }) {
        cfg.set_fall(block, target);
    }
}

/// The condition of the branch that ends `block`, and where true and false lead.
pub(crate) fn branch<I, C>(cfg: &Cfg<I, C>, block: BlockId) -> Option<(&C, BlockId, BlockId)> {
    let Exit::Branch(condition) = cfg[block].exit() else { return None };
    Some((condition, cfg.target(block, Edge::True)?, cfg.target(block, Edge::False)?))
}

/// Removes the jump that ends `block`, if its target is written next.
pub(crate) fn prefer_falling<I, C>(cfg: &mut Cfg<I, C>, block: BlockId) {
    if let Some(target) = cfg.target(block, Edge::Always) {
        cfg.set_fall(block, target);
    }
}

/// Writes the `moved` blocks, in order, just after `anchor`, which is not one of them.
pub(crate) fn place_after<I, C>(cfg: &mut Cfg<I, C>, anchor: BlockId, moved: &[BlockId]) {
    let mut is_moved = BlockMap::new(cfg, false);
    moved.iter().for_each(|&block| is_moved[block] = true);
    let earlier = cfg.layout().iter().take_while(|&&block| block != anchor);
    let earlier = earlier.filter(|&&block| !is_moved[block]);
    let order: Vec<BlockId> = earlier.chain([&anchor]).chain(moved).copied().collect();
    cfg.set_layout(order);
}
