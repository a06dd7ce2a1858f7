//! Says whether the ends of two runs show a difference. This is trusted.

use katval_ir::analysis::Liveness;
use katval_ir::bril::{Cell, Function, Future, Literal, Outcome, Program, Returned};
use katval_ir::{BlockId, Exit};

use crate::bril::Difference;

/// `before` is known to commit no error. `after` is stopped at the first line that `before` was not
/// seen to print.
pub(super) fn compare([before, after]: [&Outcome; 2], has_more_lines: bool) -> Option<Difference> {
    use Future::{NeverEnds, NeverReturns, PrintsBeforeReturning};
    use Outcome::{Endless, Error, Foreseen, Returned, Stopped};
    Some(match (before, after) {
        (_, Error(_)) => Difference::Error,
        (Returned(_), Endless { .. } | Foreseen(NeverEnds | NeverReturns))
        | (Endless { .. } | Foreseen(NeverEnds | NeverReturns), Returned(_)) => {
            Difference::Termination
        }
        (_, Stopped | Returned(_) | Endless { prints: false }) if has_more_lines => {
            Difference::Output
        }
        (Returned(_), Foreseen(PrintsBeforeReturning)) if !has_more_lines => Difference::Output,
        (Returned(_) | Endless { prints: false }, Stopped)
        | (Endless { prints: false }, Endless { prints: true })
        | (Endless { prints: true }, Endless { prints: false }) => Difference::Output,
        (Returned(old), Returned(new)) => compare_results(old, new)?,
        _ => return None,
    })
}

/// Whether two cells are the same, where all NaNs count as one value.
pub(super) fn is_same(x: &Cell, y: &Cell) -> bool {
    let is_nan = |cell: &Cell| matches!(cell, &Cell::Scalar(Literal::Float(bits)) if f64::from_bits(bits).is_nan());
    x == y || (is_nan(x) && is_nan(y))
}

fn compare_results(old: &Returned, new: &Returned) -> Option<Difference> {
    let same = |old: &[Cell], new: &[Cell]| {
        old.len() == new.len() && old.iter().zip(new).all(|(x, y)| is_same(x, y))
    };
    let same_heap =
        old.heap.len() == new.heap.len() && old.heap.iter().zip(&new.heap).all(|(x, y)| same(x, y));
    match same(old.value.as_slice(), new.value.as_slice()) {
        // A program that calls this function is bound to commit an error at its end.
        _ if old.leaked > 0 => None,
        false => Some(Difference::Result),
        true => (!same_heap || new.leaked > 0).then_some(Difference::Heap),
    }
}

/// Whether no run of `program` commits an error.
pub(super) fn is_infallible(program: &Program) -> bool {
    const MAX_BLOCKS: usize = 2000;
    let is_safe = |function: &Function| {
        let cfg = &function.cfg;
        if cfg.layout().len() > MAX_BLOCKS || !function.is_lowered() {
            return false;
        }
        let returns =
            |&block: &BlockId| !matches!(cfg[block].exit(), Exit::End | Exit::Return(None));
        let mut effects = function.instrs().map(|instr| instr.op.effects());
        effects.all(|it| it.calls || !(it.can_fail || it.is_pseudo))
            && (function.returns.is_none() || cfg.layout().iter().all(returns))
            && reads_only_what_is_set(function)
    };
    program.functions.iter().all(is_safe) && program.check_types().is_ok()
}

/// Whether every path writes each variable, other than a parameter, before reading it.
fn reads_only_what_is_set(function: &Function) -> bool {
    let live = Liveness::new(function).at_start(function, function.cfg.entry());
    live.iter().all(|var| function.params.iter().any(|param| param.var == var))
}
