//! Natural loops and how they nest. A cycle with several ways in is not one.

use std::ops::Range;

use super::{BlockMap, Dominators};
use crate::{BlockId, Cfg};

/// All the cycles through a header that dominates them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loop {
    /// The only block that is entered from outside.
    pub header: BlockId,
    /// The blocks with an edge back to the header.
    pub latches: Vec<BlockId>,
    /// The blocks that are in no inner loop, the header first and each after its dominators.
    pub own_blocks: Vec<BlockId>,
    /// How many loops hold the header, this one included.
    pub depth: usize,
    /// The places in [`Loops::iter`] of this loop and of those inside it.
    nest: Range<usize>,
}

impl Loop {
    /// Whether no loop lies inside this one.
    pub fn is_innermost(&self) -> bool {
        self.nest.len() == 1
    }
}

/// The natural loops of a graph.
#[derive(Clone, Debug)]
pub struct Loops {
    loops: Vec<Loop>,
    innermost: BlockMap<Option<usize>>,
}

impl Loops {
    /// The loops of `cfg`.
    pub fn new<I, C>(cfg: &Cfg<I, C>, dominators: &Dominators) -> Self {
        let (enclosing, size) = enclosing_headers(cfg, dominators);
        let mut innermost = BlockMap::new(cfg, None::<usize>);
        let mut found: Vec<Option<Loop>> = Vec::new();
        let mut next_inner = BlockMap::new(cfg, 0);
        for &block in dominators.preorder() {
            let outer = enclosing[block].and_then(|header| innermost[header]);
            innermost[block] = outer;
            if size[block] > 0 {
                let start = enclosing[block].map_or(found.len(), |header| next_inner[header]);
                let nest = start..start + size[block];
                if let Some(header) = enclosing[block] {
                    next_inner[header] = nest.end;
                }
                next_inner[block] = start + 1;
                found.resize(found.len().max(nest.end), None);
                let depth = outer.and_then(|at| found[at].as_ref()).map_or(0, |it| it.depth) + 1;
                let latches = latches(cfg, dominators, block);
                found[start] =
                    Some(Loop { header: block, latches, own_blocks: vec![], depth, nest });
                innermost[block] = Some(start);
            }
            if let Some(owner) = innermost[block].and_then(|at| found[at].as_mut()) {
                owner.own_blocks.push(block);
            }
        }
        Loops { loops: found.into_iter().flatten().collect(), innermost }
    }

    /// Every loop, each before those inside it.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Loop> {
        self.loops.iter()
    }

    /// The innermost loop that holds `block`.
    pub fn around(&self, block: BlockId) -> Option<&Loop> {
        self.place(block).map(|at| &self.loops[at])
    }

    /// The loop whose header is `block`.
    pub fn headed_by(&self, block: BlockId) -> Option<&Loop> {
        self.around(block).filter(|found| found.header == block)
    }

    /// Whether `block` is in `outer` or in a loop inside it.
    pub fn contains(&self, outer: &Loop, block: BlockId) -> bool {
        self.place(block).is_some_and(|at| outer.nest.contains(&at))
    }

    /// The blocks of `outer` and of the loops inside it.
    pub fn blocks(&self, outer: &Loop) -> impl Iterator<Item = BlockId> {
        self.loops[outer.nest.clone()].iter().flat_map(|inner| inner.own_blocks.iter().copied())
    }

    fn place(&self, block: BlockId) -> Option<usize> {
        *self.innermost.get(block)?
    }
}

fn latches<I, C>(cfg: &Cfg<I, C>, dominators: &Dominators, header: BlockId) -> Vec<BlockId> {
    let sources = cfg.predecessors(header).map(|(_, from)| from);
    let mut latches: Vec<_> = sources.filter(|&from| dominators.dominates(header, from)).collect();
    latches.sort();
    latches.dedup();
    latches
}

/// For each block, the header of the innermost loop around it that it does not head, and the
/// number of loops in the nest that it heads.
fn enclosing_headers<I, C>(
    cfg: &Cfg<I, C>,
    dominators: &Dominators,
) -> (BlockMap<Option<BlockId>>, BlockMap<usize>) {
    let mut enclosing = BlockMap::new(cfg, None);
    let mut size = BlockMap::new(cfg, 0);
    for &header in dominators.preorder().iter().rev() {
        let mut pending = latches(cfg, dominators, header);
        size[header] = usize::from(!pending.is_empty());
        while let Some(mut block) = pending.pop() {
            // An inner loop is already known, and stands for all its blocks.
            while let Some(inner) = enclosing[block] {
                block = inner;
            }
            if block != header {
                enclosing[block] = Some(header);
                size[header] += size[block];
                let sources = cfg.predecessors(block).map(|(_, from)| from);
                pending.extend(sources.filter(|&from| {
                    dominators.is_reachable(from) && !dominators.dominates(block, from)
                }));
            }
        }
    }
    (enclosing, size)
}
