//! Finds the blocks of the code, its loops, and an order in which to visit them.

use std::collections::BTreeSet;

use katval_ir::analysis::{Dominators, Loops};
use katval_ir::{BlockId, Cfg, Edge};

use super::{BlockInfo, Header, Survey};
use crate::symbolic::code::{Code, Inst, Pc};

/// How many jumps are followed from a header to its test. A cycle of jumps would never end.
const MAX_STRAIGHT_BLOCKS: usize = 8;

impl Survey {
    pub(super) fn find_loops(&mut self, code: &Code, cfg: &Cfg<(), ()>) {
        let dominators = Dominators::new(cfg);
        let loops = Loops::new(cfg, &dominators);
        let leaves = |from, to| loops.around(from).is_some_and(|it| !loops.contains(it, to));
        for (&id, block) in cfg.layout().iter().zip(&mut self.blocks) {
            let ways_in = cfg.predecessors(id).filter(|&(_, from)| dominators.is_reachable(from));
            block.is_merge = ways_in.count() + usize::from(id == cfg.entry()) > 1;
            block.leaves_loop = cfg.successors(id).any(|(_, to)| leaves(id, to));
            block.label = code.labels.get(&block.start).cloned();
            block.around = loops.around(id).map(|around| around.header);
            block.depth = loops.around(id).map_or(0, |around| around.depth);
        }

        for found in loops.iter() {
            found.latches.iter().for_each(|latch| self.blocks[latch.index()].is_latch = true);
            let test = self.top_test(code, cfg, found.header);
            let tests_first =
                test.inspect(|test| self.blocks[test.index()].is_top_test = true).is_some();
            self.blocks[found.header.index()].header =
                Some(Header { depth: found.depth, tests_first });
        }
        self.find_order(cfg, leaves);
    }

    /// Reverse postorder, with the edges that leave a loop followed first so that they come last.
    fn find_order(&mut self, cfg: &Cfg<(), ()>, leaves: impl Fn(BlockId, BlockId) -> bool) {
        let mut seen = vec![false; self.blocks.len()];
        let mut path = vec![cfg.entry()];
        let mut remaining = self.block_of.len();
        while let Some(&id) = path.last() {
            seen[id.index()] = true;
            let unseen = cfg.successors(id).map(|(_, to)| to).filter(|to| !seen[to.index()]);
            if let Some(next) = unseen.max_by_key(|&to| leaves(id, to)) {
                path.push(next);
            } else {
                let block = &mut self.blocks[id.index()];
                remaining -= block.end - block.start;
                block.order = remaining;
                path.pop();
            }
        }
    }

    /// The loop's first branch, if that is an exit and the body comes after it.
    fn top_test(&self, code: &Code, cfg: &Cfg<(), ()>, header: BlockId) -> Option<BlockId> {
        let straight_from = |start| {
            let blocks =
                std::iter::successors(Some(start), |&block| cfg.target(block, Edge::Always));
            blocks.take(MAX_STRAIGHT_BLOCKS)
        };
        let only_copies = |block: &BlockId| {
            let BlockInfo { start, end, .. } = self.blocks[block.index()];
            code.insts[start..end]
                .iter()
                .all(|it| matches!(it, Inst::Copy { .. } | Inst::Move { .. } | Inst::Jump(_)))
        };
        let is_back =
            |next| straight_from(next).find(|it| *it == header || !only_copies(it)) == Some(header);
        let test = straight_from(header).last().unwrap_or(header);
        let BlockInfo { leaves_loop, depth, .. } = self.blocks[test.index()];
        let is_latch = cfg.successors(test).any(|(_, next)| is_back(next));
        (leaves_loop && depth == self.blocks[header.index()].depth && !is_latch).then_some(test)
    }

    /// Marks one block of each cycle that has no branch.
    pub(super) fn find_spins(&mut self, cfg: &Cfg<(), ()>) {
        let mut first_seen_from = vec![None; self.blocks.len()];
        for &start in cfg.layout() {
            let mut at = start;
            while first_seen_from[at.index()].is_none() {
                first_seen_from[at.index()] = Some(start);
                let Some(next) = cfg.target(at, Edge::Always) else { break };
                self.blocks[at.index()].spins = first_seen_from[next.index()] == Some(start);
                at = next;
            }
        }
    }
}

/// The blocks as a graph, with the same numbers.
pub(super) fn cfg(code: &Code, blocks: &[BlockInfo], block_of: &[usize]) -> Cfg<(), ()> {
    let mut cfg = Cfg::default();
    blocks.iter().skip(1).for_each(|_| _ = cfg.add_block(None));
    let at = |pc: Pc| BlockId::new(block_of[pc]);
    for block in blocks {
        match code.insts[block.end - 1] {
            Inst::Jump(target) => cfg.set_jump(at(block.start), at(target)),
            Inst::Branch(_, [yes, no]) => cfg.set_branch(at(block.start), (), at(yes), at(no)),
            Inst::Return(_) | Inst::Fail => {}
            _ => cfg.set_fall(at(block.start), at(block.end)),
        }
    }
    cfg
}

/// The basic blocks, and the block of each instruction.
pub(super) fn split(code: &Code) -> (Vec<BlockInfo>, Vec<usize>) {
    let mut starts = BTreeSet::from([0, code.insts.len()]);
    for (pc, inst) in code.insts.iter().enumerate() {
        match *inst {
            Inst::Jump(target) => starts.extend([target, pc + 1]),
            Inst::Branch(_, [yes, no]) => starts.extend([yes, no, pc + 1]),
            Inst::Return(_) | Inst::Fail => starts.extend([pc + 1]),
            _ => {}
        }
    }
    let ranges = starts.iter().zip(starts.iter().skip(1));
    let blocks: Vec<BlockInfo> =
        ranges.map(|(&start, &end)| BlockInfo { start, end, ..BlockInfo::default() }).collect();
    let block_of =
        blocks.iter().enumerate().flat_map(|(at, it)| (it.start..it.end).map(move |_| at));
    let block_of = block_of.collect();
    (blocks, block_of)
}
