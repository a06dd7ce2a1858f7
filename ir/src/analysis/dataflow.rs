//! One worklist solver for forward and backward dataflow problems.

use std::collections::BTreeSet;

use super::{BlockMap, reverse_postorder};
use crate::{BlockId, Cfg, Edge};

/// A monotone problem over a lattice of finite height.
pub trait Problem {
    /// What is known at a point.
    type Fact: Clone;

    /// Whether facts flow from a block to its predecessors.
    const BACKWARD: bool = false;

    /// The fact that flows into `block` from outside the graph, if any does.
    fn seed(&self, block: BlockId) -> Option<Self::Fact>;

    /// Carries `fact` through `block`.
    fn transfer(&self, block: BlockId, fact: &mut Self::Fact);

    /// Merges `other` into `fact`, and says whether that changed it.
    fn join(&self, fact: &mut Self::Fact, other: &Self::Fact) -> bool;

    /// Carries `fact` along `edge` of `source`. `None` says that the edge is never taken.
    fn follow(&self, _source: BlockId, _edge: Edge, fact: Self::Fact) -> Option<Self::Fact> {
        Some(fact)
    }
}

/// The fact that flows into each block: at its start, or for a backward problem at its end.
/// It is `None` where nothing arrives.
pub fn solve<I, C, P: Problem>(cfg: &Cfg<I, C>, problem: &P) -> BlockMap<Option<P::Fact>> {
    let mut order = reverse_postorder(cfg);
    if P::BACKWARD {
        order.reverse();
    }
    let mut rank = BlockMap::new(cfg, None);
    let mut facts = BlockMap::new(cfg, None);
    for (place, &block) in order.iter().enumerate() {
        rank[block] = Some(place);
        facts[block] = problem.seed(block);
    }

    // Sweeping on from the last block visited bounds the rounds by the depth of the loops.
    let mut pending: BTreeSet<usize> = (0..order.len()).collect();
    let mut place = 0;
    while let Some(&next) = pending.range(place..).next().or(pending.first()) {
        place = next;
        pending.remove(&place);
        let block = order[place];
        let Some(mut fact) = facts[block].clone() else { continue };
        problem.transfer(block, &mut fact);
        let mut send = |source, edge, to: BlockId| {
            let Some(rank) = rank[to] else { return };
            let Some(sent) = problem.follow(source, edge, fact.clone()) else { return };
            match &mut facts[to] {
                Some(known) => {
                    if !problem.join(known, &sent) {
                        return;
                    }
                }
                None => facts[to] = Some(sent),
            }
            pending.insert(rank);
        };
        if P::BACKWARD {
            cfg.predecessors(block).for_each(|(edge, from)| send(from, edge, from));
        } else {
            cfg.successors(block).for_each(|(edge, to)| send(block, edge, to));
        }
    }
    facts
}
