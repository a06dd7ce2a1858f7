//! Lets a pass work on a copy of a function, which replaces it only if the pass found work.

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Function, Instr, Type, Var};

use crate::dialects;
use crate::graph::tidy::bypass_empty_blocks;
use crate::values::phis::is_tractable;

/// Runs `pass` on a copy whose entry has no predecessor, and keeps it if `pass` returns true.
/// A function too tangled to analyse in reasonable memory is left alone. Says whether it changed.
pub(crate) fn edit(function: &mut Function, pass: impl FnOnce(&mut Function) -> bool) -> bool {
    let Some(mut draft) = dialects::plain(function) else { return false };
    let entry = draft.cfg.entry();
    if draft.cfg.predecessors(entry).next().is_some() {
        draft.cfg.add_block_before(entry);
    }
    let changed = is_tractable(&draft) && pass(&mut draft);
    if changed {
        bypass_empty_blocks(&mut draft.cfg, |block| block.label.is_none());
        draft.cfg.remove_unreachable();
        *function = draft;
    }
    changed
}

/// The type that each variable is last declared with.
pub(crate) fn types(function: &Function) -> SecondaryMap<Var, Option<Type>> {
    let params = function.params.iter().map(|param| (param.var, Some(param.ty)));
    let dests = function.instrs().filter_map(|instr| Some((instr.dest?, instr.ty)));
    params.chain(dests).collect()
}

/// The number of instructions, exits included.
pub(crate) fn size(function: &Function) -> usize {
    function.instrs().count() + function.cfg.layout().len()
}

/// A new variable called `name`, with a number added if that is taken.
pub(crate) fn new_var(function: &mut Function, name: &str) -> Var {
    let vars = &mut function.vars;
    if vars.get(name).is_some() { vars.fresh(name) } else { vars.intern(name) }
}

/// Removes the instructions that are not `wanted`, and says whether there were any.
pub(crate) fn retain(function: &mut Function, mut wanted: impl FnMut(&Instr) -> bool) -> bool {
    let mut removed = 0;
    for block in function.cfg.layout().to_vec() {
        removed += function.cfg[block].instrs.extract_if(.., |instr| !wanted(instr)).count();
    }
    removed > 0
}
