//! `schedule`: moves computations down to the branches that need them, and orders each block so
//! that slow instructions start early.

pub(crate) mod list;
mod sink;

use katval_ir::bril::{Arith, Function, Instr, Op, Var};

use self::list::Footprint;
use crate::Context;
use crate::values::webs;

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    webs::separately(function, |function| {
        let mut changed = sink::run(function);
        for block in function.cfg.layout().to_vec() {
            changed |= list::reorder(&mut function.cfg[block].instrs, footprint);
        }
        changed
    })
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Resource {
    Var(Var),
    /// Memory, output and shadows together. What may fail reads it, and so passes no effect.
    World,
}

fn footprint(instr: &Instr) -> Footprint<Resource> {
    let mut reads: Vec<_> = instr.args.iter().copied().map(Resource::Var).collect();
    let mut writes: Vec<_> = instr.dest.into_iter().map(Resource::Var).collect();
    let effects = instr.op.effects();
    if effects.prints || effects.writes_cells || effects.reshapes_heap || effects.is_pseudo {
        writes.push(Resource::World);
    } else if !effects.is_total() {
        reads.push(Resource::World);
    }
    Footprint { reads, writes, latency: latency(&instr.op) }
}

/// The cycles until a result is ready, on a typical pipelined machine.
fn latency(op: &Op) -> usize {
    match op {
        Op::Arith(Arith::Div | Arith::Fdiv) => 12,
        Op::Load => 4,
        Op::Arith(Arith::Mul | Arith::Fadd | Arith::Fsub | Arith::Fmul) => 3,
        _ => 1,
    }
}
