//! Tells the author of a pass where a function that was not proved changed, and in what way. Nothing
//! here bears on a verdict.

mod parting;

use katval_ir::Span;
use katval_ir::analysis::{Dominators, Loops};
use katval_ir::bril::{Arith, Function, Op, Type};

use self::parting::parting;
use super::callees::called_by;
use super::programs::Programs;
use super::task::Task;
use super::{Change, Obstacle, Side};

/// The obstacle of `task`, moved to where its functions stop matching, and the kind of change.
pub(super) fn diagnose(programs: &Programs, task: &Task) -> Option<(Obstacle, Option<Change>)> {
    let mut obstacle = task.obstacle()?.clone();
    if let Some(unclosed) = &task.unclosed
        && let [Some(before), Some(after)] =
            Side::BOTH.map(|side| programs.lower(task.functions[side.index()], side))
    {
        obstacle.places = parting(&[before, after], unclosed, obstacle.places);
    }
    let change = change(task.functions, obstacle.places);
    Some((obstacle, change))
}

/// The kind of change between `functions`, which stop matching at `places`.
fn change(functions: [&Function; 2], places: [Span; 2]) -> Option<Change> {
    let differ =
        |measure: &dyn Fn(&Function) -> usize| measure(functions[0]) != measure(functions[1]);
    let count =
        |it: &Function, wanted: &[Op]| it.instrs().filter(|it| wanted.contains(&it.op)).count();
    let loops = |it: &Function| Loops::new(&it.cfg, &Dominators::new(&it.cfg)).iter().count();
    let recurses = |it: &Function| usize::from(called_by(it).any(|name| name == &*it.name));
    let is_at = |is_wanted: fn(Arith) -> bool| {
        let instrs =
            |(it, place): (_, Span)| Function::instrs(it).filter(move |it| it.span == place);
        let mut ops = functions.into_iter().zip(places).flat_map(instrs).map(|instr| &instr.op);
        ops.any(|op| matches!(*op, Op::Arith(op) if is_wanted(op)))
    };
    Some(if differ(&recurses) {
        Change::Recursion
    } else if differ(&loops) {
        Change::Loops
    } else if differ(&|it| count(it, &[Op::Alloc])) {
        Change::Allocations
    } else if is_at(|op| op.result() == Type::FLOAT) {
        Change::Floats
    } else if is_at(is_nonlinear) {
        Change::Arithmetic
    } else if differ(&|it| called_by(it).count()) {
        Change::Calls
    } else if differ(&|it| count(it, &[Op::Load, Op::Store])) {
        Change::Memory
    } else {
        return None;
    })
}

fn is_nonlinear(op: Arith) -> bool {
    matches!(op, Arith::Mul | Arith::Div | Arith::Bitand | Arith::Shl | Arith::Shr)
}
