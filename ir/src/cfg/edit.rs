//! Edits that change the shape of a graph, keeping its exits, edges and layout in step.

use petgraph::visit::EdgeRef;

use super::{BlockId, Cfg, Edge};
use crate::analysis::{BlockMap, reverse_postorder};

impl<I, C> Cfg<I, C> {
    /// Makes `edge` of `block` lead to `target`, if the block has that edge.
    pub fn redirect(&mut self, block: BlockId, edge: Edge, target: BlockId) {
        let old = self.graph.edges(block).find(|out| *out.weight() == edge).map(|out| out.id());
        if let Some(old) = old {
            self.graph.remove_edge(old);
            self.graph.add_edge(block, target, edge);
        }
    }

    /// Adds an empty block that falls into `target`, and is written just before it. A block
    /// added before the entry becomes the entry.
    pub fn add_block_before(&mut self, target: BlockId) -> BlockId {
        let block = self.add_block(None);
        self.set_fall(block, target);
        if let Some(place) = self.layout.iter().position(|&other| other == target) {
            self.layout[place..].rotate_right(1);
        }
        block
    }

    /// Writes `order` first, and then the other blocks as they were. The first block of the new
    /// layout is the entry.
    pub fn set_layout(&mut self, order: impl IntoIterator<Item = BlockId>) {
        let mut placed = BlockMap::new(self, false);
        let old = std::mem::take(&mut self.layout);
        self.layout = (order.into_iter().chain(old))
            .filter(|&block| self.graph.contains_node(block))
            .filter(|&block| !std::mem::replace(&mut placed[block], true))
            .collect();
    }

    /// Removes the blocks that no path from the entry reaches, and says whether there were any.
    pub fn remove_unreachable(&mut self) -> bool {
        let mut reached = BlockMap::new(self, false);
        for block in reverse_postorder(self) {
            reached[block] = true;
        }
        let before = self.layout.len();
        for block in self.layout.extract_if(.., |block| !reached[*block]) {
            self.graph.remove_node(block);
        }
        self.layout.len() < before
    }
}

impl<I: Clone, C: Clone> Cfg<I, C> {
    /// Ends `block` in the way that `model` ends.
    pub fn copy_exit(&mut self, block: BlockId, model: BlockId) {
        let edges: Vec<_> = self.successors(model).collect();
        self.set_exit(block, self[model].exit.clone(), &edges);
        self[block].exit_span = self[model].exit_span;
    }

    /// Appends an unlabelled block with the instructions and successors of `model`.
    pub fn duplicate(&mut self, model: BlockId) -> BlockId {
        let block = self.add_block(None);
        self[block].instrs = self[model].instrs.clone();
        self.copy_exit(block, model);
        block
    }
}
