//! `load-store`: removes loads of what a variable already holds, stores of what the cell already
//! holds, and stores that nothing can read.

use cranelift_entity::{EntitySet, SecondaryMap};
use katval_ir::BlockId;
use katval_ir::analysis::BlockMap;
use katval_ir::analysis::dataflow::{Problem, solve};
use katval_ir::bril::{Function, Op};

use crate::Context;
use crate::facts::{intersect, last_blocks, remember};
use crate::values::addresses::{Address, addresses};
use crate::values::numbering::Numbering;
use crate::values::ssa::{Ssa, Value};
use crate::values::webs;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::separately(function, |function| {
        let forwarded = with_memory(function, context, forward);
        with_memory(function, context, remove_dead_stores) || forwarded
    })
}

/// What an instruction does to memory.
#[derive(Clone, Copy)]
enum Access {
    Load(Address),
    Store(Address, Value),
    Free(Address),
    Anything,
}

struct Memory<'a> {
    numbering: &'a Numbering<'a>,
    accesses: SecondaryMap<Value, Option<Access>>,
}

fn with_memory(
    function: &mut Function,
    context: &Context,
    rewrite: fn(&mut Function, &Memory) -> bool,
) -> bool {
    let ssa = Ssa::new(function);
    let numbering = &Numbering::of_arithmetic(&ssa);
    let addresses = addresses(numbering);
    let access = |value| match (ssa.op(value)?, &ssa[value].operands[..]) {
        (Op::Load, &[cell]) => Some(Access::Load(addresses[cell])),
        (Op::Store, &[cell, stored]) => Some(Access::Store(addresses[cell], numbering.of(stored))),
        (Op::Free, &[array]) => Some(Access::Free(addresses[array])),
        (Op::Call(callee), _) if !context.is_pure(callee) => Some(Access::Anything),
        _ => None,
    };
    let accesses = ssa.values().map(|value| (value, access(value))).collect();
    rewrite(function, &Memory { numbering, accesses })
}

/// Which cells are sure to hold which values.
struct AvailableLoads<'a> {
    memory: &'a Memory<'a>,
    entry: BlockId,
}

impl AvailableLoads<'_> {
    fn step(&self, value: Value, known: &mut Vec<(Address, Value)>) {
        match self.memory.accesses[value] {
            Some(Access::Load(cell)) => remember(known, (cell, value)),
            Some(Access::Store(cell, stored)) => {
                known.retain(|fact| !fact.0.may_alias(cell));
                remember(known, (cell, stored));
            }
            // Using a freed cell is an error, after which anything goes.
            Some(Access::Free(_)) | None => {}
            Some(Access::Anything) => known.clear(),
        }
    }
}

impl Problem for AvailableLoads<'_> {
    type Fact = Vec<(Address, Value)>;

    fn seed(&self, block: BlockId) -> Option<Self::Fact> {
        (block == self.entry).then(Vec::new)
    }

    fn transfer(&self, block: BlockId, known: &mut Self::Fact) {
        self.memory.numbering.ssa.instrs(block).for_each(|value| self.step(value, known));
    }

    fn join(&self, known: &mut Self::Fact, other: &Self::Fact) -> bool {
        intersect(known, other)
    }
}

fn forward(function: &mut Function, memory: &Memory) -> bool {
    let (numbering, ssa) = (memory.numbering, memory.numbering.ssa);
    let available = AvailableLoads { memory, entry: function.cfg.entry() };
    let mut at_start = solve(&function.cfg, &available);
    let (mut redundant, mut changed) = (EntitySet::new(), false);
    for &block in ssa.dominators.preorder() {
        let mut known = at_start[block].take().unwrap_or_default();
        for value in ssa.instrs(block) {
            match memory.accesses[value] {
                Some(Access::Load(cell)) => {
                    let mut equal = known.iter().filter(|fact| fact.0 == cell);
                    if let Some(holder) = equal.find_map(|fact| numbering.holder(fact.1, value)) {
                        ssa.replace(function, value, Op::Id, &[holder]);
                        changed = true;
                    }
                }
                Some(Access::Store(cell, stored)) if known.contains(&(cell, stored)) => {
                    redundant.insert(value);
                }
                _ => {}
            }
            available.step(value, &mut known);
        }
    }
    ssa.retain(function, |value| !redundant.contains(value)) || changed
}

/// Dead memory, which is sure to be overwritten or freed before anything reads it.
#[derive(Clone, Copy, PartialEq)]
enum Dead {
    Cell(Address),
    Array(Address),
}

/// Which memory is dead at each place. None is dead across a back edge, since the next iteration
/// may give the same pointer another value.
struct DeadMemory<'a> {
    memory: &'a Memory<'a>,
    is_last: BlockMap<bool>,
}

impl DeadMemory<'_> {
    fn step(&self, value: Value, dead: &mut Vec<Dead>) {
        match self.memory.accesses[value] {
            Some(Access::Load(read)) => dead.retain(|fact| match *fact {
                Dead::Cell(cell) => !cell.may_alias(read),
                Dead::Array(array) => !array.may_share_array(read),
            }),
            Some(Access::Store(cell, _)) => remember(dead, Dead::Cell(cell)),
            Some(Access::Free(array)) => remember(dead, Dead::Array(array)),
            Some(Access::Anything) => dead.clear(),
            None => {}
        }
    }
}

impl Problem for DeadMemory<'_> {
    type Fact = Vec<Dead>;
    const BACKWARD: bool = true;

    fn seed(&self, block: BlockId) -> Option<Self::Fact> {
        self.is_last[block].then(Vec::new)
    }

    fn transfer(&self, block: BlockId, dead: &mut Self::Fact) {
        self.memory.numbering.ssa.instrs(block).rev().for_each(|value| self.step(value, dead));
    }

    fn join(&self, dead: &mut Self::Fact, other: &Self::Fact) -> bool {
        intersect(dead, other)
    }
}

fn remove_dead_stores(function: &mut Function, memory: &Memory) -> bool {
    let ssa = memory.numbering.ssa;
    let problem = DeadMemory { memory, is_last: last_blocks(&function.cfg) };
    let mut at_end = solve(&function.cfg, &problem);
    let mut dead_stores = EntitySet::new();
    for &block in ssa.dominators.preorder() {
        let mut dead = at_end[block].take().unwrap_or_default();
        for value in ssa.instrs(block).rev() {
            if let Some(Access::Store(cell, _)) = memory.accesses[value]
                && dead.iter().any(|fact| match *fact {
                    Dead::Cell(other) => other == cell,
                    Dead::Array(array) => array.root == cell.root,
                })
            {
                dead_stores.insert(value);
            }
            problem.step(value, &mut dead);
        }
    }
    ssa.retain(function, |value| !dead_stores.contains(value))
}
