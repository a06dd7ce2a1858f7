//! What the search needs to know of one side's code: its merges, loops and live registers.

use std::collections::BTreeSet;
use std::rc::Rc;

use cranelift_entity::{EntityRef, SecondaryMap};
use katval_ir::analysis::{Dominators, Loops};
use katval_ir::{BlockId, Cfg, Edge, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bril::check::code::{Code, Inst, Pc, Reg};

/// Live registers, summed over the branches. Each costs memory at every node.
const MAX_LIVE: usize = 2_000_000;
const MAX_STRAIGHT_BLOCKS: usize = 8;

/// The start of a loop.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) depth: usize,
    /// Whether its first branch is an exit, and the body comes after that.
    pub(super) tests_first: bool,
}

#[derive(Clone, Default)]
struct Block {
    start: Pc,
    end: Pc,
    is_merge: bool,
    header: Option<Header>,
    leaves_loop: bool,
    /// Whether it ends in the test of a loop that tests first.
    is_top_test: bool,
    is_latch: bool,
    /// The header of the innermost loop around it.
    around: Option<BlockId>,
    label: Option<Name>,
    /// Whether the block closes a cycle that has no branch.
    spins: bool,
    depth: usize,
    /// How many instructions come before it, in an order that finishes a loop before its exits.
    order: usize,
    live_out: Vec<Reg>,
}

pub(super) struct Survey {
    blocks: Vec<Block>,
    block_of: Vec<usize>,
    assignments: SecondaryMap<Reg, Vec<Pc>>,
    /// The stems of the names that are branched on.
    conditions: FxHashSet<String>,
    /// Each label, and whether it heads a loop.
    labels: FxHashMap<Name, bool>,
    live: FxHashMap<Pc, Rc<[Reg]>>,
}

impl Survey {
    /// `None` if too much is live.
    pub(super) fn new(code: &Code) -> Option<Survey> {
        let (blocks, block_of) = split(code);
        let mut assignments = SecondaryMap::<Reg, Vec<Pc>>::new();
        for (pc, (written, _)) in code.insts.iter().map(operands).enumerate() {
            written.inspect(|&register| assignments[register].push(pc));
        }
        let conditions = (0..code.insts.len())
            .filter_map(|pc| condition_name(code, pc))
            .map(String::from)
            .collect();
        let mut survey = Survey {
            blocks,
            block_of,
            assignments,
            conditions,
            labels: FxHashMap::default(),
            live: FxHashMap::default(),
        };
        let cfg = survey.cfg(code);
        survey.find_loops(code, &cfg);
        survey.labels = code
            .labels
            .iter()
            .map(|(&pc, label)| (label.clone(), survey.header(pc).is_some()))
            .collect();
        survey.find_spins(&cfg);
        survey.find_live(code, &cfg)?;
        let at_branches =
            survey.blocks.iter().filter(|it| matches!(code.insts[it.end - 1], Inst::Branch(..)));
        (at_branches.map(|block| block.live_out.len()).sum::<usize>() <= MAX_LIVE).then_some(survey)
    }

    /// The size of the code, with instructions in loops counting for more.
    pub(super) fn weight(&self) -> usize {
        self.blocks.iter().map(|it| (it.end - it.start) * (it.depth + 1)).sum()
    }

    fn block(&self, pc: Pc) -> Option<&Block> {
        self.blocks.get(*self.block_of.get(pc)?)
    }

    pub(super) fn is_merge(&self, pc: Pc) -> bool {
        self.block(pc).is_some_and(|block| block.is_merge && block.start == pc)
    }

    pub(super) fn header(&self, pc: Pc) -> Option<Header> {
        self.block(pc).filter(|block| block.start == pc)?.header
    }

    pub(super) fn depth(&self, pc: Pc) -> usize {
        self.block(pc).map_or(0, |block| block.depth)
    }

    pub(super) fn leaves_loop(&self, branch: Pc) -> bool {
        self.block(branch).is_some_and(|block| block.leaves_loop)
    }

    pub(super) fn is_top_test(&self, branch: Pc) -> bool {
        self.block(branch).is_some_and(|block| block.is_top_test)
    }

    pub(super) fn branches_on(&self, name: &str) -> bool {
        self.conditions.contains(name)
    }

    pub(super) fn is_bottom_test(&self, branch: Pc) -> bool {
        self.block(branch).is_some_and(|block| block.leaves_loop && block.is_latch)
    }

    /// Whether going from `from` to `header` starts its loop rather than repeats it.
    pub(super) fn enters(&self, from: Pc, header: Pc) -> bool {
        self.order(from) < self.order(header)
    }

    pub(super) fn is_loop_test(&self, branch: Pc) -> bool {
        self.is_top_test(branch) || self.is_bottom_test(branch)
    }

    pub(super) fn innermost_loop(&self, pc: Pc) -> Option<BlockId> {
        self.block(pc)?.around
    }

    pub(super) fn loop_label(&self, pc: Pc) -> Option<&Name> {
        self.blocks[self.innermost_loop(pc)?.index()].label.as_ref()
    }

    pub(super) fn has_label(&self, label: &Name) -> bool {
        self.labels.contains_key(label)
    }

    pub(super) fn has_loop(&self, label: &Name) -> bool {
        self.labels.get(label) == Some(&true)
    }

    pub(super) fn spins(&self, pc: Pc) -> bool {
        self.block(pc).is_some_and(|block| block.spins && block.end == pc + 1)
    }

    pub(super) fn order(&self, pc: Pc) -> usize {
        self.block(pc).map_or(0, |block| block.order + pc - block.start)
    }

    /// Up to `count` places that assign `register`: those before `pc`, nearest first, then the rest.
    pub(super) fn assignments_near(&self, register: Reg, pc: Pc, count: usize) -> Vec<Pc> {
        let all = &self.assignments[register];
        let (earlier, later) = all.split_at(all.partition_point(|&at| at < pc));
        earlier.iter().rev().take(count.div_ceil(2)).chain(later).take(count).copied().collect()
    }

    /// The registers that may be read, from `pc` on, before they are written.
    pub(super) fn live(&mut self, code: &Code, pc: Pc) -> Rc<[Reg]> {
        if let Some(known) = self.live.get(&pc) {
            return known.clone();
        }
        let Some(block) = self.block(pc) else { return Rc::default() };
        let mut live: BTreeSet<Reg> = block.live_out.iter().copied().collect();
        for (written, read) in code.insts[pc..block.end].iter().rev().map(operands) {
            written.inspect(|register| _ = live.remove(register));
            live.extend(read);
        }
        self.live.entry(pc).or_insert(live.into_iter().collect()).clone()
    }

    /// The blocks as a graph, with the same numbers.
    fn cfg(&self, code: &Code) -> Cfg<(), ()> {
        let mut cfg = Cfg::default();
        self.blocks.iter().skip(1).for_each(|_| _ = cfg.add_block(None));
        let at = |pc: Pc| BlockId::new(self.block_of[pc]);
        for block in &self.blocks {
            match code.insts[block.end - 1] {
                Inst::Jump(target) => cfg.set_jump(at(block.start), at(target)),
                Inst::Branch(_, [yes, no]) => cfg.set_branch(at(block.start), (), at(yes), at(no)),
                Inst::Return(_) | Inst::Fail => {}
                _ => cfg.set_fall(at(block.start), at(block.end)),
            }
        }
        cfg
    }

    fn find_loops(&mut self, code: &Code, cfg: &Cfg<(), ()>) {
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

        // Reverse postorder, with exits visited first so that they come last.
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

    fn top_test(&self, code: &Code, cfg: &Cfg<(), ()>, header: BlockId) -> Option<BlockId> {
        let straight_from = |start| {
            let blocks =
                std::iter::successors(Some(start), |&block| cfg.target(block, Edge::Always));
            blocks.take(MAX_STRAIGHT_BLOCKS)
        };
        let only_copies = |block: &BlockId| {
            let Block { start, end, .. } = self.blocks[block.index()];
            code.insts[start..end].iter().all(|it| matches!(it, Inst::Copy { .. } | Inst::Jump(_)))
        };
        let is_back =
            |next| straight_from(next).find(|it| *it == header || !only_copies(it)) == Some(header);
        let test = straight_from(header).last().unwrap_or(header);
        let Block { leaves_loop, depth, .. } = self.blocks[test.index()];
        let is_latch = cfg.successors(test).any(|(_, next)| is_back(next));
        (leaves_loop && depth == self.blocks[header.index()].depth && !is_latch).then_some(test)
    }

    fn find_spins(&mut self, cfg: &Cfg<(), ()>) {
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

    /// Walks back from the uses of each register, so that the cost follows the size of the answer.
    fn find_live(&mut self, code: &Code, cfg: &Cfg<(), ()>) -> Option<()> {
        let mut budget = 4 * MAX_LIVE;
        let mut read_first = SecondaryMap::<Reg, Vec<usize>>::new();
        let mut written_in = SecondaryMap::<Reg, Vec<usize>>::new();
        for ((written, read), &block) in code.insts.iter().map(operands).zip(&self.block_of) {
            for &register in read.iter().filter(|&&it| written_in[it].last() != Some(&block)) {
                read_first[register].push(block);
            }
            written.inspect(|&register| written_in[register].push(block));
        }
        let mut live_in = vec![usize::MAX; self.blocks.len()];
        for (register, pending) in read_first.iter_mut() {
            while let Some(block) = pending.pop() {
                if std::mem::replace(&mut live_in[block], register.index()) == register.index() {
                    continue;
                }
                for (_, from) in cfg.predecessors(BlockId::new(block)) {
                    let live_out = &mut self.blocks[from.index()].live_out;
                    if live_out.last() != Some(&register) {
                        budget = budget.checked_sub(1)?;
                        live_out.push(register);
                        let passes = written_in[register].binary_search(&from.index()).is_err();
                        pending.extend(passes.then_some(from.index()));
                    }
                }
            }
        }
        Some(())
    }
}

/// The name of the condition of the branch at `pc`, without the numbers that passes add to names.
pub(super) fn condition_name(code: &Code, pc: Pc) -> Option<&str> {
    let &Inst::Branch(register, _) = code.insts.get(pc)? else { return None };
    let name = &*code.names[register];
    let is_suffix = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let suffixes = name.rsplit('.').take_while(|part| is_suffix(part)).map(|part| part.len() + 1);
    name.get(..name.len().checked_sub(suffixes.sum())?)
}

/// The basic blocks, and the block of each instruction.
fn split(code: &Code) -> (Vec<Block>, Vec<usize>) {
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
    let blocks: Vec<Block> =
        ranges.map(|(&start, &end)| Block { start, end, ..Block::default() }).collect();
    let block_of =
        blocks.iter().enumerate().flat_map(|(at, it)| (it.start..it.end).map(move |_| at));
    let block_of = block_of.collect();
    (blocks, block_of)
}

/// The register that an instruction writes, and those that it reads.
pub(super) fn operands(inst: &Inst) -> (Option<Reg>, &[Reg]) {
    match inst {
        Inst::Copy { dest, source } | Inst::Pass { dest, source } => {
            (Some(*dest), std::slice::from_ref(source))
        }
        Inst::Undef(dest) | Inst::Clear(dest) => (Some(*dest), &[]),
        Inst::Compute { dest, args, .. } | Inst::Call { dest, args, .. } => (*dest, args),
        Inst::Print(args) => (None, args),
        Inst::Branch(condition, _) => (None, std::slice::from_ref(condition)),
        Inst::Return(value) => (None, value.as_slice()),
        Inst::Jump(_) | Inst::Fail => (None, &[]),
    }
}
