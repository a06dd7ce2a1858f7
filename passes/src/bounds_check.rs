//! `bounds-check`: removes the comparisons and branches that earlier branches and the direction
//! of loop counters already decide.

use cranelift_entity::SecondaryMap;
use katval_ir::bril::{Arith, Function, Literal, Op, Type};

use crate::Context;
use crate::graph::{branch, decide_branch};
use crate::values::numbering::Numbering;
use crate::values::orderings::Orderings;
use crate::values::ssa::{Ssa, Value};

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    let ssa = Ssa::new(function);
    let numbering = Numbering::of_arithmetic(&ssa);
    let orderings = Orderings::new(function, &numbering);
    let mut outcomes = SecondaryMap::<Value, Option<bool>>::new();
    let mut changed = false;
    for value in ssa.values().filter(|&value| ssa[value].ty == Some(Type::BOOL)) {
        let Some((op, operands)) = ssa.arith(value) else { continue };
        let known: Vec<_> = operands.iter().map(|&operand| outcomes[operand]).collect();
        outcomes[value] =
            connective(op, &known).or_else(|| orderings.outcome(ssa[value].block, value));
        if let Some(outcome) = outcomes[value] {
            ssa.replace(function, value, Op::Const(Literal::Bool(outcome)), &[]);
            changed = true;
        }
    }
    for &block in ssa.dominators.preorder() {
        if let (Some(_), &[tested]) =
            (branch(&function.cfg, block), &ssa[ssa.exit(block)].operands[..])
            && let Some(outcome) = outcomes[tested].or_else(|| orderings.outcome(block, tested))
        {
            decide_branch(&mut function.cfg, block, outcome);
            changed = true;
        }
    }
    changed
}

/// The result of `not`, `and` or `or`, if enough of its operands are known.
fn connective(op: Arith, operands: &[Option<bool>]) -> Option<bool> {
    match (op, operands) {
        (Arith::Not, &[operand]) => Some(!operand?),
        (Arith::And, _) if operands.contains(&Some(false)) => Some(false),
        (Arith::Or, _) if operands.contains(&Some(true)) => Some(true),
        (Arith::And | Arith::Or, &[left, right]) if left == right => left,
        _ => None,
    }
}
