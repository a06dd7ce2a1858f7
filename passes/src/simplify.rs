//! `simplify`: propagates and folds constants, and applies algebraic identities.

use katval_ir::BlockId;
use katval_ir::bril::{Arith, Function, Literal, Op};

use crate::Context;
use crate::graph::branch;
use crate::values::constants::Constants;
use crate::values::numbering::{Numbering, opposite};
use crate::values::ssa::{Ssa, Value};

/// An identity may give a constant that leads to more; this bounds how often.
const MAX_ROUNDS: usize = 4;

/// A simpler way to compute a value.
enum Replacement {
    Constant(Literal),
    Copy(Value),
    Compute(Arith, Value, Value),
}

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    (0..MAX_ROUNDS).take_while(|_| round(function, context)).count() > 0
}

fn round(function: &mut Function, context: &Context) -> bool {
    let ssa = Ssa::new(function);
    let constants = Constants::new(function, &ssa);
    let numbering = Numbering::of_arithmetic(&ssa);
    let algebra = Algebra { numbering: &numbering, constants: &constants, context };
    let mut changed = false;
    for value in ssa.values() {
        let holder = |operand| numbering.holder(operand, value);
        let rewritten = algebra.simplify(value).and_then(|simpler| match simpler {
            Replacement::Constant(literal) => Some((Op::Const(literal), vec![])),
            Replacement::Copy(source) => Some((Op::Id, vec![holder(source)?])),
            Replacement::Compute(op, x, y) => Some((Op::Arith(op), vec![holder(x)?, holder(y)?])),
        });
        if let Some((op, args)) = rewritten {
            ssa.replace(function, value, op, &args);
            changed = true;
        }
    }
    changed |= constants.decide_branches(function, &ssa);
    for &block in ssa.dominators.preorder() {
        changed |= swap_negated_branch(function, &numbering, block).is_some();
    }
    changed
}

/// Turns `br (not c) a b` into `br c b a`.
fn swap_negated_branch(
    function: &mut Function,
    numbering: &Numbering,
    block: BlockId,
) -> Option<()> {
    let (_, yes, no) = branch(&function.cfg, block)?;
    let exit = numbering.ssa.exit(block);
    let inner = numbering.negated(*numbering.ssa[exit].operands.first()?)?;
    function.cfg.set_branch(block, numbering.holder(inner, exit)?, no, yes);
    Some(())
}

/// Whether every Bril tool reads the constant back exactly. JSON has no infinity or NaN, and the
/// reference interpreter reads integers as doubles.
fn is_portable(literal: &Literal) -> bool {
    match *literal {
        Literal::Int(int) => int.unsigned_abs() <= 1 << 53,
        Literal::Float(bits) => f64::from_bits(bits).is_finite(),
        Literal::Char(char) => char.is_ascii_alphanumeric(),
        _ => true,
    }
}

struct Algebra<'a> {
    numbering: &'a Numbering<'a>,
    constants: &'a Constants,
    context: &'a Context,
}

impl Algebra<'_> {
    fn simplify(&self, value: Value) -> Option<Replacement> {
        let ssa = self.numbering.ssa;
        if !matches!(ssa.op(value)?, Op::Arith(_) | Op::Id | Op::PtrAdd) {
            return None;
        }
        if let Some(literal) = self.constants.of(value).filter(is_portable) {
            return Some(Replacement::Constant(literal));
        }
        match (ssa.op(value)?, &ssa[value].operands[..]) {
            (Op::PtrAdd, &[pointer, cells]) => {
                (self.constants.of(cells)? == Literal::Int(0)).then_some(Replacement::Copy(pointer))
            }
            (Op::Arith(Arith::Not), &[inner]) => self.negation(inner),
            (&Op::Arith(op), &[left, right]) => {
                let (left, right) = (self.numbering.of(left), self.numbering.of(right));
                let commutes = matches!(op, Arith::Add | Arith::Mul | Arith::And | Arith::Or);
                let commutes = commutes || matches!(op, Arith::Fadd | Arith::Fmul);
                let identity = |x, y| self.with_constant(op, x, y).or(self.cancellation(op, x, y));
                identity(left, right).or_else(|| identity(right, left).filter(|_| commutes))
            }
            _ => None,
        }
    }

    fn negation(&self, inner: Value) -> Option<Replacement> {
        if let Some(twice) = self.numbering.negated(inner) {
            return Some(Replacement::Copy(twice));
        }
        let (op, left, right) = self.numbering.binary(inner)?;
        Some(Replacement::Compute(opposite(op)?, left, right))
    }

    /// Identities of `x op constant`.
    fn with_constant(&self, op: Arith, x: Value, constant: Value) -> Option<Replacement> {
        use Arith::*;
        use Literal::{Bool, Int};
        let literal = self.constants.of(constant)?;
        // These keep every float, both zeros too, but may change the bits of a NaN.
        let neutral = [(Fmul, 1.0), (Fdiv, 1.0), (Fsub, 0.0), (Fadd, -0.0)];
        let is_neutral =
            neutral.into_iter().any(|it| (it.0, Literal::float(it.1)) == (op, literal));
        Some(match (op, literal) {
            (Add | Sub, Int(0)) | (Mul | Div, Int(1)) => Replacement::Copy(x),
            (And, Bool(true)) | (Or, Bool(false)) => Replacement::Copy(x),
            (Mul, Int(0)) | (And, Bool(false)) | (Or, Bool(true)) => Replacement::Constant(literal),
            (Mul, Int(2)) => Replacement::Compute(Add, x, x),
            _ if is_neutral && !self.context.reads_float_bits() => Replacement::Copy(x),
            _ => return None,
        })
    }

    /// Identities of `x op y` in which `x` is `y`, or was computed from it.
    fn cancellation(&self, op: Arith, x: Value, y: Value) -> Option<Replacement> {
        use Arith::*;
        Some(match (op, self.numbering.binary(x)) {
            (Sub, _) if x == y => Replacement::Constant(Literal::Int(0)),
            (Eq | Le | Ge | Ceq | Cle | Cge, _) if x == y => {
                Replacement::Constant(Literal::Bool(true))
            }
            (Lt | Gt | Clt | Cgt, _) if x == y => Replacement::Constant(Literal::Bool(false)),
            (And | Or, _) if x == y => Replacement::Copy(x),
            (Sub, Some((Add, rest, undone))) | (Add, Some((Sub, rest, undone))) if undone == y => {
                Replacement::Copy(rest)
            }
            (Sub, Some((Add, undone, rest))) if undone == y => Replacement::Copy(rest),
            (Eq, Some((Sub, left, right))) if self.constants.of(y)? == Literal::Int(0) => {
                Replacement::Compute(Eq, left, right)
            }
            _ => return None,
        })
    }
}
