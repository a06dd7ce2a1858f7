//! Which registers may be read before they are next written.

use std::collections::BTreeSet;
use std::rc::Rc;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use katval_ir::{BlockId, Cfg};

use super::Survey;
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// Live registers, summed over the branches. Each costs memory at every node.
const MAX_LIVE: usize = 2_000_000;
/// The same over all blocks, which bounds the time and memory that finding them takes.
const MAX_LIVE_OUT: usize = 4 * MAX_LIVE;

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
    pub(in crate::lockstep::search) fn live(&mut self, code: &Code, pc: Pc) -> Rc<[Reg]> {
        if let Some(known) = self.live.get(&pc) {
            return known.clone();
        }
        let Some(block) = self.block(pc) else { return Rc::default() };
        let mut live: BTreeSet<Reg> = block.live_out.iter().copied().collect();
        for (written, read) in code.insts[pc..block.end].iter().rev().map(Inst::operands) {
            written.inspect(|register| _ = live.remove(register));
            live.extend(read);
        }
        self.live.entry(pc).or_insert(live.into_iter().collect()).clone()
    }

    /// Walks back from the uses of each register, so that the cost follows the size of the answer.
    pub(super) fn find_live(&mut self, code: &Code, cfg: &Cfg<(), ()>) -> Option<()> {
        let mut budget = MAX_LIVE_OUT;
        let mut read_first = SecondaryMap::<Reg, Vec<usize>>::new();
        let mut written_in = SecondaryMap::<Reg, Vec<usize>>::new();
        for ((written, read), &block) in code.insts.iter().map(Inst::operands).zip(&self.block_of) {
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
        let at_branches =
            self.blocks.iter().filter(|it| matches!(code.insts[it.end - 1], Inst::Branch(..)));
        (at_branches.map(|block| block.live_out.len()).sum::<usize>() <= MAX_LIVE).then_some(())
    }
}
