//! Clears up after an edit.

use std::collections::HashSet;

use katval_ir::Exit;
use katval_ir::bril::{Function, Instr, Op, Var};

/// Keeps the instructions that `keep` likes. It is told each one's number, and may change it.
pub(super) fn retain_instrs(
    function: &mut Function,
    mut keep: impl FnMut(usize, &mut Instr) -> bool,
) {
    let mut next = 0;
    for block in function.cfg.layout().to_vec() {
        function.cfg[block].instrs.retain_mut(|instr| {
            next += 1;
            keep(next - 1, instr)
        });
    }
}

fn until_stable(function: &mut Function, step: fn(&mut Function)) {
    let mut count = usize::MAX;
    while std::mem::replace(&mut count, function.instrs().count()) > count {
        step(function);
    }
}

/// Removes what nothing reaches, and what reads a variable that nothing writes any more, unless
/// it is a `phi`, which may.
pub(super) fn repair(function: &mut Function) {
    until_stable(function, |function| {
        function.cfg.remove_unreachable();
        let params = function.params.iter().map(|param| param.var);
        let written: HashSet<Var> =
            function.instrs().filter_map(|it| it.dest).chain(params).collect();
        retain_instrs(function, |_, instr| {
            matches!(instr.op, Op::Phi(_)) || instr.args.iter().all(|arg| written.contains(arg))
        });
    });
}

/// Removes what is computed and never read.
pub(super) fn remove_dead_code(function: &mut Function) {
    until_stable(function, |function| {
        let cfg = &function.cfg;
        let exits = cfg.layout().iter().filter_map(|&block| cfg[block].exit_operand());
        let read: HashSet<Var> =
            function.instrs().flat_map(|it| &it.args).chain(exits).copied().collect();
        retain_instrs(function, |_, instr| match instr.op {
            Op::Call(_) => true,
            Op::Set(shadow) => read.contains(&shadow),
            _ => instr.dest.is_none_or(|dest| read.contains(&dest)),
        });
    });
}

/// Removes the labels that are only fallen into.
pub(super) fn drop_idle_labels(function: &mut Function) {
    let cfg = &mut function.cfg;
    let mut previous = None;
    for block in cfg.layout().to_vec() {
        let falls = |(_, from)| Some(from) == previous && *cfg[from].exit() == Exit::Fall;
        if cfg.predecessors(block).all(falls) {
            cfg[block].label = None;
        }
        previous = Some(block);
    }
}
