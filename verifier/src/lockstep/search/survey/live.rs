//! Which registers may be read before they are next written.

use std::cell::RefCell;
use std::sync::Arc;

use cranelift_entity::{EntitySet, SecondaryMap};
use katval_ir::analysis::dataflow::{Problem, solve};
use katval_ir::{BlockId, Cfg};
use smallvec::SmallVec;

use super::sets::{Set, Sets};
use super::{BlockInfo, Survey};
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// How many nodes of sets the analysis may work out: so many, and so many for each instruction.
const BASE_WORK: usize = 8_000_000;
const WORK_PER_INSTRUCTION: usize = 64;
/// A set is kept for every place that is a multiple of this, so that a query need not read all of a
/// long block.
const STRIDE: usize = 32;

/// The registers that some instructions mention, in order, and whether they read each one first.
type Mentions = SmallVec<[(Reg, bool); 4]>;

fn mentions(insts: &[Inst]) -> Mentions {
    let mut all = Mentions::new();
    for (written, read) in insts.iter().map(Inst::operands) {
        all.extend(read.iter().map(|&register| (register, true)));
        all.extend(written.map(|register| (register, false)));
    }
    all.sort_by_key(|&(register, _)| register);
    all.dedup_by_key(|&mut (register, _)| register);
    all
}

pub(super) struct Liveness {
    sets: Arc<Sets>,
    /// What is live at the end of each block.
    at_end: Vec<Set>,
    /// What is live at each multiple of [`STRIDE`] that is inside a block.
    at_stride: Vec<Set>,
}

impl Liveness {
    /// `None` if it takes too much work.
    pub(super) fn new(code: &Code, blocks: &[BlockInfo], cfg: &Cfg<(), ()>) -> Option<Liveness> {
        let problem = Reads {
            mentions: blocks.iter().map(|it| mentions(&code.insts[it.start..it.end])).collect(),
            sets: RefCell::new(Sets::new(code.names.len())),
            max_work: BASE_WORK + WORK_PER_INSTRUCTION * code.insts.len(),
        };
        let solution = solve(cfg, &problem);
        let mut sets = Some(problem.sets.into_inner()).filter(|it| it.work <= problem.max_work)?;
        let at_end: Vec<Set> =
            (0..blocks.len()).map(|at| solution[BlockId::new(at)].unwrap_or_default()).collect();
        let mut at_stride = vec![Set::default(); code.insts.len().div_ceil(STRIDE)];
        for (block, &set) in blocks.iter().zip(&at_end) {
            let (mut set, mut end) = (set, block.end);
            for at in (block.start / STRIDE + 1..block.end.div_ceil(STRIDE)).rev() {
                set = sets.update(set, &mentions(&code.insts[at * STRIDE..end]));
                (at_stride[at], end) = (set, at * STRIDE);
            }
        }
        Some(Liveness { sets: Arc::new(sets), at_end, at_stride })
    }
}

struct Reads {
    /// Those of each block.
    mentions: Vec<Mentions>,
    sets: RefCell<Sets>,
    max_work: usize,
}

impl Problem for Reads {
    type Fact = Set;
    const BACKWARD: bool = true;

    fn seed(&self, _: BlockId) -> Option<Set> {
        Some(Set::default())
    }

    fn transfer(&self, block: BlockId, live: &mut Set) {
        *live = self.sets.borrow_mut().update(*live, &self.mentions[block.index()]);
    }

    fn join(&self, live: &mut Set, other: &Set) -> bool {
        let mut sets = self.sets.borrow_mut();
        let union = sets.union(*live, *other);
        std::mem::replace(live, union) != union && sets.work <= self.max_work
    }
}

/// The registers that are live at one place.
#[derive(Clone)]
pub(in crate::lockstep::search) struct Live {
    sets: Arc<Sets>,
    /// Those that are live a few instructions later, and what those instructions do to that.
    later: Set,
    mentions: Mentions,
}

impl Live {
    pub(in crate::lockstep::search) fn contains(&self, register: Reg) -> bool {
        match self.mentions.binary_search_by_key(&register, |it| it.0) {
            Ok(at) => self.mentions[at].1,
            Err(_) => self.sets.contains(self.later, register),
        }
    }

    /// How many there are, give or take the operands of a few instructions.
    pub(in crate::lockstep::search) fn rough_len(&self) -> usize {
        self.sets.len(self.later)
    }

    /// All of them, in order.
    pub(in crate::lockstep::search) fn members(&self) -> Vec<Reg> {
        let mut members = self.sets.differences([self.later, Set::default()]);
        members.extend(self.mentions.iter().map(|it| it.0));
        members.sort();
        members.dedup();
        members.retain(|&register| self.contains(register));
        members
    }

    /// The registers that are live at just one of two places of the same code, and a few others.
    pub(in crate::lockstep::search) fn differences(&self, other: &Live) -> Vec<Reg> {
        let mut registers = self.sets.differences([self.later, other.later]);
        registers.extend(self.mentions.iter().chain(&other.mentions).map(|it| it.0));
        registers
    }
}

/// The registers that something other than a copy reads, and those that are copied into them.
pub(super) fn used(code: &Code) -> EntitySet<Reg> {
    let (mut sources, mut pending) = (SecondaryMap::<Reg, Vec<Reg>>::new(), Vec::new());
    for inst in &code.insts {
        match *inst {
            Inst::Copy { dest, source } | Inst::Move { dest, source } => sources[dest].push(source),
            _ => pending.extend(inst.operands().1),
        }
    }
    let mut used = EntitySet::new();
    while let Some(register) = pending.pop() {
        used.insert(register);
        pending.append(&mut sources[register]);
    }
    used
}

impl Survey {
    /// Whether `register` is only ever copied, and only into others of its kind. Then it matters
    /// whether it has a value, but not which. Unpruned SSA leaves many, and placeholders of the
    /// wrong type end up in them.
    pub(in crate::lockstep::search) fn is_faint(&self, register: Reg) -> bool {
        !self.used.contains(register)
    }

    /// The registers that may be read, from `pc` on, before they are written.
    pub(in crate::lockstep::search) fn live(&self, code: &Code, pc: Pc) -> Live {
        let Liveness { sets, at_end, at_stride } = &self.liveness;
        let next = pc / STRIDE + 1;
        let (later, insts) = match self.block(pc) {
            Some(block) if next * STRIDE < block.end => (at_stride[next], pc..next * STRIDE),
            Some(block) => (at_end[self.block_of[pc]], pc..block.end),
            None => (Set::default(), 0..0),
        };
        Live { sets: sets.clone(), later, mentions: mentions(&code.insts[insts]) }
    }
}
