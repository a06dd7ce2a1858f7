//! Moves each computation to the coldest block between it and its uses.

use cranelift_entity::SecondaryMap;
use katval_ir::BlockId;
use katval_ir::analysis::{BlockMap, Dominators, Loops};
use katval_ir::bril::Function;

use crate::graph::frequency::frequencies;
use crate::values::ssa::{Ssa, Value};

/// A move must be guessed to leave at most this share of the runs.
const WORTHWHILE: f64 = 0.9;

/// How many blocks above the uses are tried.
const MAX_TRIES: usize = 64;

pub(super) fn run(function: &mut Function) -> bool {
    let ssa = Ssa::new(function);
    let loops = Loops::new(&function.cfg, &ssa.dominators);
    let frequency = frequencies(&function.cfg, &loops);
    let mut homes = SecondaryMap::<Value, Option<BlockId>>::new();
    for value in ssa.values().rev() {
        let uses = ssa[value].users.iter().filter_map(|&user| homes[user]);
        let lowest = uses.reduce(|one, other| common_dominator(&ssa.dominators, one, other));
        let better = lowest.and_then(|lowest| coldest(&ssa, &loops, &frequency, value, lowest));
        homes[value] = better.or(Some(ssa[value].block));
    }
    ssa.rehome(function, |value| homes[value])
}

fn common_dominator(dominators: &Dominators, one: BlockId, other: BlockId) -> BlockId {
    dominators.ancestors(one).find(|&above| dominators.dominates(above, other)).unwrap_or(one)
}

/// The best block for `value` among `lowest` and its dominators, unless that is its own.
fn coldest(
    ssa: &Ssa,
    loops: &Loops,
    frequency: &BlockMap<f64>,
    value: Value,
    lowest: BlockId,
) -> Option<BlockId> {
    if !ssa.op(value)?.effects().is_pure() || !ssa.is_sole_write(value) {
        return None;
    }
    let own = ssa[value].block;
    let is_held = |&operand: &Value, block| ssa.holder(operand, ssa.start(block)).is_some();
    (ssa.dominators.ancestors(lowest).take_while(|&block| block != own).take(MAX_TRIES))
        .filter(|&block| frequency[block] < frequency[own] * WORTHWHILE)
        .filter(|&block| loops.around(block).is_none_or(|around| loops.contains(around, own)))
        .filter(|&block| ssa[value].operands.iter().all(|operand| is_held(operand, block)))
        .min_by(|&one, &other| frequency[one].total_cmp(&frequency[other]))
}
