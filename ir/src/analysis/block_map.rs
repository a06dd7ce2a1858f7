//! A dense table with an entry for each block of a graph.

use std::ops::{Index, IndexMut};

use petgraph::visit::NodeIndexable;

use crate::{BlockId, Cfg};

/// A `T` for each block that a graph had when the map was made.
#[derive(Clone, Debug)]
pub struct BlockMap<T>(Vec<T>);

impl<T> BlockMap<T> {
    /// Maps every block of `cfg` to `value`.
    pub fn new<I, C>(cfg: &Cfg<I, C>, value: T) -> Self
    where
        T: Clone,
    {
        BlockMap(vec![value; cfg.graph().node_bound()])
    }

    /// The entry of `block`, which may be missing if the block is newer than the map.
    pub fn get(&self, block: BlockId) -> Option<&T> {
        self.0.get(block.index())
    }
}

impl<T> Index<BlockId> for BlockMap<T> {
    type Output = T;

    fn index(&self, block: BlockId) -> &T {
        &self.0[block.index()]
    }
}

impl<T> IndexMut<BlockId> for BlockMap<T> {
    fn index_mut(&mut self, block: BlockId) -> &mut T {
        &mut self.0[block.index()]
    }
}
