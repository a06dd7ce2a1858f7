//! Brings a function that was written with `phi`, speculation or loose types into the plain Bril that
//! the passes know and every tool reads.

use cranelift_entity::SecondaryMap;
use katval_ir::analysis::Liveness;
use katval_ir::bril::{Function, Instr, Op, Type, Var};

/// A [lowered](katval_ir::bril::Program::lowered) function with copies in place of its moves, and
/// `undef` where a move would leave no value. That only removes errors, as a pass may. `None` if it
/// was not lowered or has a trap, for which Bril has no word.
pub(crate) fn plain(lowered: &Function) -> Option<Function> {
    if !lowered.is_lowered() || lowered.instrs().any(|instr| instr.op == Op::Trap) {
        return None;
    }
    let mut function = lowered.clone();
    // For each source of a move, the type that it is moved at.
    let mut moved = SecondaryMap::<Var, Option<Option<Type>>>::new();
    for block in function.cfg.layout().to_vec() {
        for instr in &mut function.cfg[block].instrs {
            match (&instr.op, &instr.args[..]) {
                (Op::Move, &[source]) => (instr.op, moved[source]) = (Op::Id, Some(instr.ty)),
                (Op::Clear, _) => instr.op = Op::Undef,
                _ => {}
            }
        }
    }
    if moved.values().any(Option::is_some) {
        function.params.iter().for_each(|param| moved[param.var] = None);
        let entry = function.cfg.entry();
        let live = Liveness::new(&function).at_start(&function, entry);
        let undefs = live.iter().filter_map(|var| {
            let mut undef = Instr::effect(Op::Undef, &[]);
            (undef.dest, undef.ty) = (Some(var), moved[var]?);
            Some(undef)
        });
        let start = function.cfg.add_block_before(entry);
        function.cfg[start].instrs = undefs.collect();
    }
    Some(function)
}
