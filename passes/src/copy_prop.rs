//! `copy-prop`: reads the source of a copy in place of the copy, and then removes copies, by
//! giving both sides one name where they are still read.

use katval_ir::bril::{Function, Op};

use crate::graph::find_loops;
use crate::graph::frequency::frequencies;
use crate::values::coalesce::coalesce;
use crate::values::numbering::Numbering;
use crate::values::ssa::Ssa;
use crate::values::webs;
use crate::{Context, dce};

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    webs::separately(function, |function| {
        let propagated = propagate(function);
        let removed = dce::sweep(function, |op| *op == Op::Id);
        coalesce_copies(function) || propagated || removed
    })
}

fn propagate(function: &mut Function) -> bool {
    let ssa = Ssa::new(function);
    let copies = Numbering::new(&ssa, |_| false);
    let mut changed = false;
    for value in ssa.values() {
        for (arg, &operand) in ssa.args_mut(function, value).iter_mut().zip(&ssa[value].operands) {
            let oldest = copies.holder(operand, value).unwrap_or(*arg);
            changed |= std::mem::replace(arg, oldest) != oldest;
        }
    }
    changed
}

/// Tries to remove the copies that run most often first.
fn coalesce_copies(function: &mut Function) -> bool {
    let cfg = &function.cfg;
    let frequency = frequencies(cfg, &find_loops(cfg));
    let mut blocks = cfg.layout().to_vec();
    blocks.sort_by(|&one, &other| frequency[other].total_cmp(&frequency[one]));
    let copies = blocks.iter().flat_map(|&block| &cfg[block].instrs).filter(|it| it.op == Op::Id);
    let wishes: Vec<_> = copies.filter_map(|it| Some((it.dest?, *it.args.first()?))).collect();
    coalesce(function, &wishes)
}
