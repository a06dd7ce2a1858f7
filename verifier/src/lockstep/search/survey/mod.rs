//! A *survey*: the static analyses of one side's code, which are its merges, loops and live
//! registers.

mod live;
mod sets;
mod shape;

use cranelift_entity::{EntitySet, SecondaryMap};
use katval_ir::{BlockId, Name};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::live::Live;
use self::live::Liveness;
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// The start of a loop.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) depth: usize,
    /// Whether its first branch is an exit, and the body comes after that.
    pub(super) tests_first: bool,
}

#[derive(Clone, Default)]
struct BlockInfo {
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
}

pub(super) struct Survey {
    blocks: Vec<BlockInfo>,
    block_of: Vec<usize>,
    assignments: SecondaryMap<Reg, Vec<Pc>>,
    /// The names that are branched on, as [`condition_name`] gives them.
    conditions: FxHashSet<String>,
    /// The place of each label.
    labels: FxHashMap<Name, Pc>,
    liveness: Liveness,
    /// The registers that are not [faint](Survey::is_faint).
    used: EntitySet<Reg>,
}

impl Survey {
    /// `None` if it would take too long to find what is live.
    pub(super) fn new(code: &Code) -> Option<Survey> {
        let (blocks, block_of) = shape::split(code);
        let mut assignments = SecondaryMap::<Reg, Vec<Pc>>::new();
        for (pc, (written, _)) in code.insts.iter().map(Inst::operands).enumerate() {
            written.inspect(|&register| assignments[register].push(pc));
        }
        let conditions = (0..code.insts.len())
            .filter_map(|pc| condition_name(code, pc))
            .map(String::from)
            .collect();
        let cfg = shape::cfg(code, &blocks, &block_of);
        let liveness = Liveness::new(code, &blocks, &cfg)?;
        let mut survey = Survey {
            blocks,
            block_of,
            assignments,
            conditions,
            labels: code.labels.iter().map(|(&pc, label)| (label.clone(), pc)).collect(),
            liveness,
            used: live::used(code),
        };
        survey.find_loops(code, &cfg);
        survey.find_spins(&cfg);
        Some(survey)
    }

    /// The size of the code, with instructions in loops counting for more.
    pub(super) fn weight(&self) -> usize {
        self.blocks.iter().map(|it| (it.end - it.start) * (it.depth + 1)).sum()
    }

    fn block(&self, pc: Pc) -> Option<&BlockInfo> {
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

    fn loop_label(&self, pc: Pc) -> Option<&Name> {
        self.blocks[self.innermost_loop(pc)?.index()].label.as_ref()
    }

    /// Whether the labels show that the loop around `pc` is not the `other` side's loop around
    /// `other_pc`: the other side lacks this loop's label, and this side has that loop's elsewhere.
    pub(super) fn is_unmatched_loop(&self, pc: Pc, other: &Survey, other_pc: Pc) -> bool {
        let namesake = other.loop_label(other_pc).and_then(|label| self.labels.get(label));
        self.loop_label(pc).is_some_and(|label| !other.labels.contains_key(label))
            && namesake.is_some_and(|&there| self.innermost_loop(there) != self.innermost_loop(pc))
    }

    /// Whether `pc` is the last instruction of a cycle that has no branch.
    pub(super) fn spins(&self, pc: Pc) -> bool {
        self.block(pc).is_some_and(|block| block.spins && block.end == pc + 1)
    }

    /// The position of `pc` in a reverse postorder that finishes a loop before its exits.
    pub(super) fn order(&self, pc: Pc) -> usize {
        self.block(pc).map_or(0, |block| block.order + pc - block.start)
    }

    /// Up to `count` places that assign `register`: up to half (rounded up) from before `pc`,
    /// nearest first, and then those from `pc` on.
    pub(super) fn assignments_near(&self, register: Reg, pc: Pc, count: usize) -> Vec<Pc> {
        let all = &self.assignments[register];
        let (earlier, later) = all.split_at(all.partition_point(|&at| at < pc));
        earlier.iter().rev().take(count.div_ceil(2)).chain(later).take(count).copied().collect()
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
