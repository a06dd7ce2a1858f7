//! `cse`: replaces a computation with a copy when some variable already holds its result.

use katval_ir::bril::{Function, Op};

use crate::Context;
use crate::values::numbering::Numbering;
use crate::values::ssa::Ssa;
use crate::values::webs;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::separately(function, |function| {
        let ssa = Ssa::new(function);
        let numbering = Numbering::new(&ssa, |op| context.is_computation(op));
        let mut changed = false;
        for value in ssa.values() {
            if ssa.op(value).is_some_and(|op| *op != Op::Id)
                && let Some(holder) = numbering.holder(value, value)
            {
                ssa.replace(function, value, Op::Id, &[holder]);
                changed = true;
            }
        }
        changed
    })
}
