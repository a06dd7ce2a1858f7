//! The dominator tree, numbered so that a dominance query takes constant time.

use std::ops::Range;

use petgraph::algo::dominators::simple_fast;

use super::{BlockMap, reverse_postorder};
use crate::{BlockId, Cfg};

/// Which blocks lie on every path from the entry to which.
#[derive(Clone, Debug)]
pub struct Dominators {
    parent: BlockMap<Option<BlockId>>,
    /// The places in `preorder` of the blocks that a block dominates.
    subtree: BlockMap<Range<usize>>,
    preorder: Vec<BlockId>,
}

impl Dominators {
    /// The dominators of `cfg`.
    pub fn new<I, C>(cfg: &Cfg<I, C>) -> Self {
        let tree = simple_fast(cfg.graph(), cfg.entry());
        let order = reverse_postorder(cfg);
        let mut parent = BlockMap::new(cfg, None);
        let mut size = BlockMap::new(cfg, 1);
        for &block in order.iter().rev() {
            parent[block] = tree.immediate_dominator(block);
            if let Some(above) = parent[block] {
                size[above] += size[block];
            }
        }

        let mut subtree = BlockMap::new(cfg, 0..0);
        let mut next_child = BlockMap::new(cfg, 0);
        let mut preorder = order.clone();
        for block in order {
            let start = parent[block].map_or(0, |above| next_child[above]);
            subtree[block] = start..start + size[block];
            next_child[block] = start + 1;
            preorder[start] = block;
            if let Some(above) = parent[block] {
                next_child[above] += size[block];
            }
        }
        Dominators { parent, subtree, preorder }
    }

    /// The immediate dominator, which the entry and unreachable blocks lack.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.parent[block]
    }

    /// `block` and then its dominators, ending with the entry.
    pub fn ancestors(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(Some(block), |&below| self.parent(below))
    }

    /// Whether some path leads from the entry to `block`.
    pub fn is_reachable(&self, block: BlockId) -> bool {
        !self.subtree[block].is_empty()
    }

    /// Whether `below` is reachable, and only through `above`. A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self.is_reachable(below) && self.subtree[above].contains(&self.subtree[below].start)
    }

    /// The reachable blocks, each followed by all that it dominates. Siblings are in reverse
    /// postorder.
    pub fn preorder(&self) -> &[BlockId] {
        &self.preorder
    }

    /// For each block, the blocks where its dominance ends.
    pub fn frontiers<I, C>(&self, cfg: &Cfg<I, C>) -> BlockMap<Vec<BlockId>> {
        let mut frontiers = BlockMap::new(cfg, Vec::new());
        for &join in &self.preorder {
            for (_, from) in cfg.predecessors(join).filter(|&(_, from)| self.is_reachable(from)) {
                for block in self.ancestors(from) {
                    if Some(block) == self.parent(join) || frontiers[block].last() == Some(&join) {
                        break;
                    }
                    frontiers[block].push(join);
                }
            }
        }
        frontiers
    }
}
