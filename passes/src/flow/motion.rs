//! Moves the assignments of a flow program: out of loops, and within blocks.

use katval_ir::analysis::{Loop, Loops};
use katval_ir::flow::{Effect, Program, Statement, Term};
use katval_ir::{BlockId, Name};

use super::{changes, reads, writes};
use crate::graph::find_loops;
use crate::graph::loops::{add_preheaders, preheader, rotate};
use crate::schedule::list::{Footprint, reorder};

/// Hoists invariant assignments from the start of each loop's body.
pub(crate) fn licm(program: &mut Program) {
    let mut draft = program.clone();
    rotate(&mut draft.cfg);
    add_preheaders(&mut draft.cfg);
    let loops = find_loops(&draft.cfg);
    let mut changed = false;
    for natural in loops.iter().rev() {
        if let Some(outside) = preheader(&draft.cfg, &loops, natural) {
            changed |= hoist(&mut draft, &loops, natural, outside);
        }
    }
    if changed {
        *program = draft;
    }
}

fn hoist(program: &mut Program, loops: &Loops, natural: &Loop, outside: BlockId) -> bool {
    let cfg = &mut program.cfg;
    let (before, mut index) = (cfg[outside].instrs.len(), 0);
    while let Some(statement) = cfg[natural.header].instrs.get(index) {
        let effects = || loops.blocks(natural).flat_map(|it| &cfg[it].instrs).map(|it| &it.effect);
        let is_invariant = matches!(&statement.effect, Effect::Assign(var, term)
            if !effects().any(|other| changes(other, term))
                && effects().filter(|other| writes(other, var)).count() == 1
                && !effects().take(index).any(|earlier| reads(earlier, var)));
        if is_invariant {
            let statement = cfg[natural.header].instrs.remove(index);
            cfg[outside].instrs.push(statement);
        } else {
            index += 1;
        }
    }
    cfg[outside].instrs.len() > before
}

/// Orders each block on the view that applying a function takes longer than copying.
pub(crate) fn schedule(program: &mut Program) {
    for block in program.cfg.layout().to_vec() {
        reorder(&mut program.cfg[block].instrs, footprint);
    }
}

/// `None` stands for all the state, which an opaque action writes.
fn footprint(statement: &Statement) -> Footprint<Option<Name>> {
    let Effect::Assign(var, term) = &statement.effect else {
        return Footprint { reads: vec![], writes: vec![None], latency: 1 };
    };
    let mut reads = vec![None];
    term.for_each_var(&mut |name| reads.push(Some(name.clone())));
    let latency = if matches!(term, Term::Apply(_, args) if !args.is_empty()) { 3 } else { 1 };
    Footprint { reads, writes: vec![Some(var.clone())], latency }
}
