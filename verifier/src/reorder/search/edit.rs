//! Liveness and small edits of flat code. A jump to the next place serves as a `nop`.

use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// A set of registers.
#[derive(Clone, Default, PartialEq)]
pub(super) struct RegSet(FixedBitSet);

impl RegSet {
    pub(super) fn contains(&self, register: Reg) -> bool {
        self.0.contains(register.index())
    }

    pub(super) fn set(&mut self, register: Reg, is_in: bool) {
        self.0.grow(register.index() + 1);
        self.0.set(register.index(), is_in);
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Reg> {
        self.0.ones().map(Reg::new)
    }
}

impl FromIterator<Reg> for RegSet {
    fn from_iter<I: IntoIterator<Item = Reg>>(registers: I) -> Self {
        RegSet(registers.into_iter().map(Reg::index).collect())
    }
}

/// No instructions yet, but the registers, parameters and notes of `code`.
pub(super) fn like(code: &Code) -> Code {
    let (names, params, notes) = (code.names.clone(), code.params.clone(), code.notes.clone());
    Code { names, params, notes, ..Code::default() }
}

pub(super) fn successors(insts: &[Inst], pc: Pc) -> SmallVec<[Pc; 2]> {
    match &insts[pc] {
        inst @ (Inst::Jump(_) | Inst::Branch(..)) => inst.targets().into(),
        Inst::Return(_) | Inst::Fail => SmallVec::new(),
        _ => SmallVec::from_slice(&[pc + 1]),
    }
}

/// Whether `inst` does nothing but write a register, provided that its operands have values.
pub(super) fn is_total(inst: &Inst) -> bool {
    match inst {
        Inst::Compute { op, .. } => op.effects().is_total(),
        Inst::Call { .. } => false,
        _ => inst.operands().0.is_some(),
    }
}

/// Whether `inst` does more than compute and jump.
pub(super) fn has_effect(inst: &Inst) -> bool {
    !is_total(inst) && matches!(inst, Inst::Compute { .. } | Inst::Call { .. } | Inst::Print(_))
}

/// The registers that are live before each instruction, and last those that are `at_end`. What only
/// dead instructions read is not live.
pub(super) fn liveness(insts: &[Inst], at_end: &RegSet) -> Vec<RegSet> {
    solve(insts, at_end, is_dead)
}

/// The registers that `insts` may read before they write them.
pub(super) fn read_first(insts: &[Inst]) -> RegSet {
    solve(insts, &RegSet::default(), |_, _| false).swap_remove(0)
}

fn solve(insts: &[Inst], at_end: &RegSet, is_dead: fn(&Inst, &RegSet) -> bool) -> Vec<RegSet> {
    let mut live = vec![RegSet::default(); insts.len()];
    live.push(at_end.clone());
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (pc, inst) in insts.iter().enumerate().rev() {
            let mut here = RegSet::default();
            successors(insts, pc).into_iter().for_each(|next| here.0.union_with(&live[next].0));
            let (written, read) = inst.operands();
            if !is_dead(inst, &here) {
                written.inspect(|&register| here.set(register, false));
                read.iter().for_each(|&register| here.set(register, true));
            }
            has_grown |= !here.0.is_subset(&live[pc].0);
            live[pc] = here;
        }
    }
    live
}

fn is_dead(inst: &Inst, live_after: &RegSet) -> bool {
    is_total(inst) && inst.operands().0.is_some_and(|register| !live_after.contains(register))
}

/// Turns dead instructions into `nop`s, and gives the liveness.
pub(super) fn remove_dead(insts: &mut [Inst], at_end: &RegSet) -> Vec<RegSet> {
    let live = liveness(insts, at_end);
    for (pc, inst) in insts.iter_mut().enumerate().filter(|(pc, it)| is_dead(it, &live[pc + 1])) {
        *inst = Inst::Jump(pc + 1);
    }
    live
}

/// The place where the jumps from `pc` lead, short of those that are `kept`.
pub(super) fn destination(insts: &[Inst], mut pc: Pc, kept: &[Pc]) -> Pc {
    // A cycle of jumps would go on for ever.
    for _ in 0..insts.len() {
        match insts.get(pc) {
            Some(&Inst::Jump(target)) if !kept.contains(&pc) => pc = target,
            _ => break,
        }
    }
    pc
}

/// Drops the jumps that are of no use, other than those that are `kept`, which get their new places.
pub(super) fn compact(code: &mut Code, kept: &mut [Pc]) {
    let (old, size) = (std::mem::take(&mut code.insts), code.spans.len());
    let mut insts = old.clone();
    insts.iter_mut().for_each(|inst| inst.renumber(|it| it, |pc| destination(&old, pc, kept)));
    let (mut stays, mut pending) = (vec![false; size], vec![0]);
    while let Some(pc) = pending.pop() {
        if pc < size && !std::mem::replace(&mut stays[pc], true) {
            pending.extend(successors(&insts, pc));
        }
    }
    let mut next = size;
    for pc in (0..size).rev() {
        stays[pc] = kept.contains(&pc) || (stays[pc] && insts[pc] != Inst::Jump(next));
        next = if stays[pc] { pc } else { next };
    }
    let counts = stays.iter().scan(0, |count, &stays| {
        *count += usize::from(stays);
        Some(*count)
    });
    let moved: Vec<Pc> = [0].into_iter().chain(counts).collect();
    let mut labels: Vec<_> = std::mem::take(&mut code.labels).into_iter().collect();
    labels.sort();
    code.labels.extend(labels.into_iter().map(|(pc, it)| (moved[destination(&old, pc, kept)], it)));
    for ((mut inst, span), stays) in
        insts.into_iter().zip(std::mem::take(&mut code.spans)).zip(stays)
    {
        if stays {
            inst.renumber(|register| register, |pc| moved[pc]);
            code.push(inst, span);
        }
    }
    kept.iter_mut().for_each(|pc| *pc = moved[*pc]);
}
