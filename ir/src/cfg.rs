//! The control-flow graph, generic over the instructions and conditions of its language.

mod edit;

use std::ops::{Index, IndexMut};

use petgraph::Direction;
use petgraph::stable_graph::{NodeIndex, StableDiGraph};
use petgraph::visit::EdgeRef;

use crate::{Name, Span};

/// A block of a [`Cfg`]. It stays valid when other blocks are removed.
pub type BlockId = NodeIndex;

/// Why control follows an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edge {
    /// The block has one successor.
    Always,
    /// The block's condition held.
    True,
    /// The block's condition did not hold.
    False,
}

/// How a block ends. The targets are the block's edges in the graph.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exit<C> {
    /// Goes to the successor. This costs a jump only if the successor is not next in the layout.
    Fall,
    /// Goes to the successor by a jump, wherever it is.
    Jump,
    /// Follows the [`Edge::True`] or the [`Edge::False`] edge.
    Branch(C),
    /// Bril's `guard`: as a branch, but the [`Edge::False`] edge first aborts the speculation.
    Guard(C),
    /// Leaves the function by a return instruction.
    Return(Option<C>),
    /// Runs off the end of the function. Anywhere but last in the layout, this is a bare return.
    End,
}

/// Instructions that run one after another, and the way out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block<I, C> {
    /// The label in the source. Printers make one up for a jump target that has none.
    pub label: Option<Name>,
    /// The instructions, none of which transfers control.
    pub instrs: Vec<I>,
    /// The source text of the exit.
    pub exit_span: Span,
    exit: Exit<C>,
}

impl<I, C> Block<I, C> {
    /// How the block ends. It is set through the [`Cfg`], which keeps the edges in step.
    pub fn exit(&self) -> &Exit<C> {
        &self.exit
    }

    /// The branch condition or returned value.
    pub fn exit_operand(&self) -> Option<&C> {
        match &self.exit {
            Exit::Branch(operand) | Exit::Guard(operand) | Exit::Return(Some(operand)) => {
                Some(operand)
            }
            _ => None,
        }
    }

    /// The branch condition or returned value, for rewriting.
    pub fn exit_operand_mut(&mut self) -> Option<&mut C> {
        match &mut self.exit {
            Exit::Branch(operand) | Exit::Guard(operand) | Exit::Return(Some(operand)) => {
                Some(operand)
            }
            _ => None,
        }
    }
}

/// Blocks of instructions `I` that branch on conditions `C`, and the order they are written in.
#[derive(Clone, Debug)]
pub struct Cfg<I, C> {
    graph: StableDiGraph<Block<I, C>, Edge>,
    /// Every block once, the entry first.
    layout: Vec<BlockId>,
}

impl<I, C> Default for Cfg<I, C> {
    /// A graph of one empty block.
    fn default() -> Self {
        let mut cfg = Cfg { graph: StableDiGraph::new(), layout: Vec::new() };
        cfg.add_block(None);
        cfg
    }
}

impl<I, C> Cfg<I, C> {
    /// Where execution starts. It may have predecessors.
    pub fn entry(&self) -> BlockId {
        self.layout[0]
    }

    /// Every block in written order, the entry first.
    pub fn layout(&self) -> &[BlockId] {
        &self.layout
    }

    /// The underlying graph, for petgraph's algorithms.
    pub fn graph(&self) -> &StableDiGraph<Block<I, C>, Edge> {
        &self.graph
    }

    /// Appends an empty block that ends the function.
    pub fn add_block(&mut self, label: Option<Name>) -> BlockId {
        let block =
            Block { label, instrs: Vec::new(), exit_span: Span::default(), exit: Exit::End };
        let id = self.graph.add_node(block);
        self.layout.push(id);
        id
    }

    /// Where `edge` leads from `block`.
    pub fn target(&self, block: BlockId, edge: Edge) -> Option<BlockId> {
        self.graph.edges(block).find(|out| *out.weight() == edge).map(|out| out.target())
    }

    /// The edges out of `block`, true before false.
    pub fn successors(&self, block: BlockId) -> impl Iterator<Item = (Edge, BlockId)> {
        [Edge::Always, Edge::True, Edge::False]
            .into_iter()
            .filter_map(move |edge| Some((edge, self.target(block, edge)?)))
    }

    /// The edges into `block`.
    pub fn predecessors(&self, block: BlockId) -> impl Iterator<Item = (Edge, BlockId)> {
        let edges = self.graph.edges_directed(block, Direction::Incoming);
        edges.map(|edge| (*edge.weight(), edge.source()))
    }

    /// Ends `block` with [`Exit::Fall`].
    pub fn set_fall(&mut self, block: BlockId, target: BlockId) {
        self.set_exit(block, Exit::Fall, &[(Edge::Always, target)]);
    }

    /// Ends `block` with [`Exit::Jump`].
    pub fn set_jump(&mut self, block: BlockId, target: BlockId) {
        self.set_exit(block, Exit::Jump, &[(Edge::Always, target)]);
    }

    /// Ends `block` with [`Exit::Branch`].
    pub fn set_branch(&mut self, block: BlockId, condition: C, yes: BlockId, no: BlockId) {
        self.set_exit(block, Exit::Branch(condition), &[(Edge::True, yes), (Edge::False, no)]);
    }

    /// Ends `block` with [`Exit::Guard`].
    pub fn set_guard(&mut self, block: BlockId, condition: C, next: BlockId, abort: BlockId) {
        self.set_exit(block, Exit::Guard(condition), &[(Edge::True, next), (Edge::False, abort)]);
    }

    /// Ends `block` with [`Exit::Return`].
    pub fn set_return(&mut self, block: BlockId, value: Option<C>) {
        self.set_exit(block, Exit::Return(value), &[]);
    }

    /// Ends `block` with [`Exit::End`].
    pub fn set_end(&mut self, block: BlockId) {
        self.set_exit(block, Exit::End, &[]);
    }

    fn set_exit(&mut self, block: BlockId, exit: Exit<C>, edges: &[(Edge, BlockId)]) {
        while let Some(old) = self.graph.edges(block).next().map(|edge| edge.id()) {
            self.graph.remove_edge(old);
        }
        for &(edge, target) in edges {
            self.graph.add_edge(block, target, edge);
        }
        self.graph[block].exit = exit;
    }
}

impl<I, C> Index<BlockId> for Cfg<I, C> {
    type Output = Block<I, C>;

    fn index(&self, block: BlockId) -> &Block<I, C> {
        &self.graph[block]
    }
}

impl<I, C> IndexMut<BlockId> for Cfg<I, C> {
    fn index_mut(&mut self, block: BlockId) -> &mut Block<I, C> {
        &mut self.graph[block]
    }
}
