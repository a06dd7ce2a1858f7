//! `dce`: removes dead instructions, branches that go one way or nowhere, and unreachable code.

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Function, Op, Var};

use crate::Context;
use crate::graph::tidy::remove_idle_branches;
use crate::values::constants::Constants;
use crate::values::ssa::{Def, Ssa, Value};

/// A removed branch may kill its condition and so empty the branch around it, this many times.
const MAX_ROUNDS: usize = 8;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    let ssa = Ssa::new(function);
    let mut changed = Constants::new(function, &ssa).decide_branches(function, &ssa);
    changed |= function.cfg.remove_unreachable();
    for _ in 0..MAX_ROUNDS {
        changed |= sweep(function, |op| is_removable(op, context));
        if !remove_idle_branches(&mut function.cfg) {
            break;
        }
        changed = true;
    }
    changed
}

/// Whether `op` matters only through its result. An error that it commits need not be kept.
pub(crate) fn is_removable(op: &Op, context: &Context) -> bool {
    let effects = op.effects();
    context.is_computation(op) || !(effects.prints || effects.writes_cells || effects.reshapes_heap)
}

/// Removes the `removable` instructions on which no other depends, dead cycles among them.
pub(crate) fn sweep(function: &mut Function, removable: impl Fn(&Op) -> bool) -> bool {
    let ssa = Ssa::new(function);
    let mut sets = SecondaryMap::<Var, Vec<Value>>::new();
    for value in ssa.values() {
        if let Some(&Op::Set(shadow)) = ssa.op(value) {
            sets[shadow].push(value);
        }
    }
    let needed = ssa.closure(
        |value| ssa[value].def == Def::Exit || ssa.op(value).is_some_and(|op| !removable(op)),
        |value| {
            let shadow = ssa[value].var.filter(|_| ssa.op(value) == Some(&Op::Get));
            ssa[value].operands.iter().chain(shadow.into_iter().flat_map(|var| &sets[var])).copied()
        },
    );
    ssa.retain(function, |value| needed.contains(value))
}
