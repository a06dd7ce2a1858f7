//! Finds a variable that a function may read before it has a value.

use katval_ir::analysis::Liveness;
use katval_ir::bril::{Function, Var};

/// A variable, other than a parameter, that some path reads before writing it.
pub(crate) fn read_while_unset(function: &Function) -> Option<Var> {
    let live = Liveness::new(function).at_start(function, function.cfg.entry());
    live.iter().find(|&var| function.params.iter().all(|param| param.var != var))
}
