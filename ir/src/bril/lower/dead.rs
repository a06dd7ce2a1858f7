//! Removes the moves whose results nothing needs. A move cannot fail, so no run can tell.
//!
//! Unpruned SSA has many dead phis, and each would keep a variable in the invariants around it.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::bril::{Function, Op, Var};

pub(super) fn remove_dead_moves(function: &mut Function) {
    let cfg = &function.cfg;
    let exits = cfg.layout().iter().filter_map(|&block| cfg[block].exit_operand());
    let mut pending: Vec<Var> = exits.copied().collect();
    let mut sources = SecondaryMap::<Var, Vec<Var>>::new();
    for instr in function.instrs() {
        match (&instr.op, instr.dest) {
            (Op::Move, Some(dest)) => sources[dest].extend(&instr.args),
            _ => pending.extend(&instr.args),
        }
    }
    let mut needed = EntitySet::new();
    while let Some(var) = pending.pop() {
        needed.insert(var);
        pending.append(&mut sources[var]);
    }
    for block in function.cfg.layout().to_vec() {
        function.cfg[block].instrs.retain(|instr| {
            !matches!(instr.op, Op::Move | Op::Clear)
                || instr.dest.is_some_and(|it| needed.contains(it))
        });
    }
}
