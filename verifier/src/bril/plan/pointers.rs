//! Which allocations the pointer that each instruction uses may point into, and at what offset.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Literal, Op};

use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// How many pointers the analysis may copy and compare, for each instruction of the code.
const WORK_PER_INSTRUCTION: usize = 400;
/// How many copies are followed to find that a register is a constant.
const MAX_COPIES: usize = 8;

/// What a register may point to. A register that is not listed has no pointer that could be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Targets {
    /// The places of `alloc` instructions. `None` stands for all that was not allocated here.
    pub(super) sites: BTreeSet<Option<Pc>>,
    pub(super) offset: Option<i64>,
}

type State = BTreeMap<Reg, Targets>;

/// For each instruction other than a copy, the targets of each operand that has any, by its position.
pub(super) type Uses = BTreeMap<(Pc, usize), Targets>;

/// `None` if it would take too long.
pub(super) fn uses(code: &Code) -> Option<Uses> {
    let mut analysis =
        Analysis { code, writers: SecondaryMap::new(), is_join: vec![false; code.insts.len()] };
    for (pc, inst) in code.insts.iter().enumerate() {
        inst.operands()
            .0
            .filter(|_| !matches!(inst, Inst::Clear(_)))
            .inspect(|&it| analysis.writers[it].push(pc));
        let jumps = code.successors(pc).into_iter().filter(|&it| it != pc + 1);
        jumps.for_each(|target| analysis.is_join[target] = true);
    }
    let pointers = code.params.iter().filter(|(_, sort)| sort.pointer().is_some());
    let mut states =
        BTreeMap::from([(0, pointers.map(|&(it, _)| (it, Targets::foreign())).collect::<State>())]);
    let (mut pending, mut uses) = (BTreeSet::from([0]), Uses::new());
    let mut work = WORK_PER_INSTRUCTION * code.insts.len();
    while let Some(mut pc) = pending.pop_first() {
        let mut state = states[&pc].clone();
        let successors = loop {
            analysis.step(pc, &mut state, &mut uses);
            work = work.checked_sub(1)?;
            let successors = code.successors(pc);
            if *successors != [pc + 1] || analysis.is_join[pc + 1] {
                break successors;
            }
            pc += 1;
        };
        for next in successors {
            work = work.checked_sub(state.len())?;
            let is_new = !states.contains_key(&next);
            if join(states.entry(next).or_default(), &state) || is_new {
                pending.insert(next);
            }
        }
    }
    Some(uses)
}

/// Widens `state` to cover `other`, and says whether that changed it.
fn join(state: &mut State, other: &State) -> bool {
    let mut is_changed = false;
    for (&register, theirs) in other {
        let mut joined = theirs.clone();
        if let Some(mine) = state.get(&register) {
            joined.sites.extend(&mine.sites);
            joined.offset = joined.offset.filter(|_| mine.offset == theirs.offset);
        }
        is_changed |= state.get(&register) != Some(&joined);
        state.insert(register, joined);
    }
    is_changed
}

impl Targets {
    fn foreign() -> Targets {
        Targets { sites: BTreeSet::from([None]), offset: None }
    }
}

struct Analysis<'c> {
    code: &'c Code,
    writers: SecondaryMap<Reg, Vec<Pc>>,
    is_join: Vec<bool>,
}

impl Analysis<'_> {
    fn step(&self, pc: Pc, state: &mut State, uses: &mut Uses) {
        let inst = &self.code.insts[pc];
        let (dest, args) = inst.operands();
        let first = args.first().and_then(|it| state.get(it)).cloned();
        if !matches!(inst, Inst::Copy { .. } | Inst::Move { .. }) {
            let pointers = args
                .iter()
                .enumerate()
                .filter_map(|(at, it)| Some(((pc, at), state.get(it)?.clone())));
            uses.extend(pointers);
        }
        let result = match inst {
            Inst::Copy { .. } | Inst::Move { .. } | Inst::Pass { .. } => first,
            Inst::Compute { op: Op::Alloc, .. } => {
                Some(Targets { sites: BTreeSet::from([Some(pc)]), offset: Some(0) })
            }
            Inst::Compute { op: Op::PtrAdd, .. } => first.map(|Targets { sites, offset }| {
                let step = args.get(1).and_then(|&it| self.constant(it, pc));
                Targets { sites, offset: offset.zip(step).map(|(it, step)| it.wrapping_add(step)) }
            }),
            Inst::Compute { op: Op::Free, .. } => {
                // What has been freed cannot be used, so it must not be blamed for an escape.
                if let Some(freed) =
                    first.filter(|it| it.sites.len() == 1).and_then(|it| *it.sites.first()?)
                {
                    state.retain(|_, it| !it.sites.remove(&Some(freed)) || !it.sites.is_empty());
                }
                None
            }
            Inst::Compute { ty, .. } => ty.and_then(|it| it.pointee()).map(|_| Targets::foreign()),
            Inst::Call { .. } => Some(Targets::foreign()),
            _ => None,
        };
        match (dest, result) {
            (Some(dest), Some(targets)) => drop(state.insert(dest, targets)),
            (Some(dest), None) => drop(state.remove(&dest)),
            (None, _) => {}
        }
    }

    /// The integer that `register` seems to hold at `pc`, going by the nearest instruction before
    /// that writes it. A wrong guess only fails a side condition.
    fn constant(&self, mut register: Reg, mut pc: Pc) -> Option<i64> {
        for _ in 0..MAX_COPIES {
            let writers = &self.writers[register];
            let nearest = writers[..writers.partition_point(|&it| it < pc)].last();
            let is_straight = nearest.is_some_and(|&it| !self.is_join[it + 1..=pc].contains(&true));
            let is_param = self.code.params.iter().any(|&(it, _)| it == register);
            let &first =
                if is_straight { nearest? } else { writers.first().filter(|_| !is_param)? };
            if !is_straight
                && writers.iter().any(|&it| self.code.insts[it] != self.code.insts[first])
            {
                return None;
            }
            (register, pc) = match self.code.insts[first] {
                Inst::Compute { op: Op::Const(Literal::Int(value)), .. } => return Some(value),
                Inst::Copy { source, .. }
                | Inst::Move { source, .. }
                | Inst::Pass { source, .. } => (source, first),
                _ => return None,
            };
        }
        None
    }
}
