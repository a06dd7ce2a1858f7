//! The other reading of the old `phi`: that of the textbooks, in which a block's phis run at once.
//!
//! No verdict rests on this. It only lets a report say that the two readings disagree.

use rustc_hash::FxHashSet;

use crate::Span;
use crate::bril::{Instr, Op, Program, Vars};

impl Program {
    /// The program in which each run of phis reads all its arguments before it writes, and the first
    /// `phi` for which that matters. `None` if no `phi` reads what an earlier one of its run wrote.
    pub fn with_parallel_phis(&self) -> Option<(Program, Span)> {
        let blocks = self.functions.iter().flat_map(|function| {
            function.cfg.layout().iter().map(|&block| &function.cfg[block].instrs)
        });
        let first = blocks.flat_map(|instrs| runs(instrs)).find_map(clobbered)?;
        let mut parallel = self.clone();
        for function in &mut parallel.functions {
            for block in function.cfg.layout().to_vec() {
                let instrs = &mut function.cfg[block].instrs;
                *instrs =
                    runs(instrs).flat_map(|run| in_two_steps(run, &mut function.vars)).collect();
            }
        }
        Some((parallel, first))
    }
}

/// Each run of phis, and each other instruction by itself.
fn runs(instrs: &[Instr]) -> impl Iterator<Item = &[Instr]> {
    instrs.chunk_by(|one, next| matches!((&one.op, &next.op), (Op::Phi(_), Op::Phi(_))))
}

/// The first instruction of `run` that reads what an earlier one wrote.
fn clobbered(run: &[Instr]) -> Option<Span> {
    let mut written = FxHashSet::default();
    run.windows(2).find_map(|pair| {
        written.extend(pair[0].dest);
        pair[1].args.iter().any(|arg| written.contains(arg)).then_some(pair[1].span)
    })
}

/// Phis into new variables, and then phis from those, since `id` would fail on one with no value.
fn in_two_steps(run: &[Instr], vars: &mut Vars) -> Vec<Instr> {
    if clobbered(run).is_none() {
        return run.to_vec();
    }
    let (mut reads, mut writes) = (run.to_vec(), run.to_vec());
    for (read, write) in reads.iter_mut().zip(&mut writes) {
        let temporary = vars.fresh("phi");
        read.dest = Some(temporary);
        write.args.fill(temporary);
    }
    [reads, writes].concat()
}
