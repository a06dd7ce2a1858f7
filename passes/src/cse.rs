//! `cse`: replaces a computation with a copy when some variable already holds its result.

use katval_ir::bril::{Function, Op};

use crate::Context;
use crate::values::numbering::Numbering;
use crate::values::ssa::{Def, Ssa, Value};
use crate::values::webs;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::separately(function, |function| {
        let ssa = Ssa::new(function);
        let numbering = Numbering::new(&ssa, |op| context.is_computation(op));
        let live = ssa.live();
        let is_merged = |&user: &Value| ssa[user].def == Def::Phi && live.contains(user);
        let mut changed = false;
        for value in ssa.values() {
            let is_worth_it = match ssa.op(value) {
                None | Some(Op::Id) => false,
                // A copy into a merged variable has to stay, and is no cheaper than a constant.
                Some(Op::Const(_)) => !ssa[value].users.iter().any(is_merged),
                Some(_) => true,
            };
            if is_worth_it && let Some(holder) = numbering.holder(value, value) {
                ssa.replace(function, value, Op::Id, &[holder]);
                changed = true;
            }
        }
        changed
    })
}
