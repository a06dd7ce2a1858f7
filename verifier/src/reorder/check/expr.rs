//! Expressions over registers, in which a plan states the bounds of loops and what it assumes.

use katval_ir::Span;
use katval_ir::bril::{Arith, Op};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::symbolic::code::{Code, Inst, Reg, Regs};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// The registers that an expression may read, each with its value.
pub(crate) type Scope = FxHashMap<Reg, Term>;

/// A computation that cannot fail.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Expr {
    Register(Reg),
    Apply(Operator, Vec<Expr>),
}

impl Expr {
    /// Some fixed value of this sort.
    pub(crate) fn any(sort: Sort) -> Expr {
        Expr::Apply(Operator::Input(0, sort), Vec::new())
    }

    /// `term`, which must be small, with a register for each symbol.
    pub(crate) fn of(
        terms: &Terms,
        term: Term,
        register: &impl Fn(Term) -> Option<Reg>,
    ) -> Option<Expr> {
        match terms.view(term) {
            (Operator::Symbol(..), _) => register(term).map(Expr::Register),
            (operator, operands) => {
                let operands = operands.iter().map(|&operand| Expr::of(terms, operand, register));
                Some(Expr::Apply(operator, operands.collect::<Option<_>>()?))
            }
        }
    }

    /// `None` if it reads a register that is not in `scope`, or is ill-sorted.
    pub(crate) fn value(&self, terms: &mut Terms, scope: &Scope) -> Option<Term> {
        match self {
            Expr::Register(register) => scope.get(register).copied(),
            Expr::Apply(operator, operands) => {
                let operands = operands.iter().map(|operand| operand.value(terms, scope));
                let operands: Vec<Term> = operands.collect::<Option<_>>()?;
                terms.apply(Some(*operator).filter(|&it| is_plain(it))?, &operands)
            }
        }
    }

    /// The value, if it has this sort.
    pub(super) fn value_as(&self, sort: Sort, terms: &mut Terms, scope: &Scope) -> Option<Term> {
        self.value(terms, scope).filter(|&value| terms.sort(value) == sort)
    }

    /// Adds instructions that compute it in new registers, and gives the one that holds it.
    pub(crate) fn emit(&self, code: &mut Code, span: Span) -> Reg {
        let (operator, operands) = match self {
            Expr::Register(register) => return *register,
            Expr::Apply(operator, operands) => (*operator, operands),
        };
        let args: Regs = operands.iter().map(|operand| operand.emit(code, span)).collect();
        let dest = code.names.push(format!("%{}", code.names.len()).into());
        let inst = match opcode(operator) {
            Some(op) => Inst::Compute { op, dest: Some(dest), ty: None, args },
            None => Inst::Apply { operator, dest, args },
        };
        code.push(inst, span);
        dest
    }
}

/// The Bril operation that is just `operator`. The search for a schedule has more to go on if both
/// sides are written alike.
fn opcode(operator: Operator) -> Option<Op> {
    Some(match operator {
        Operator::Const(literal) => Op::Const(literal),
        Operator::Ite => Op::Select,
        Operator::Add => Op::Arith(Arith::Add),
        Operator::Mul => Op::Arith(Arith::Mul),
        Operator::Less => Op::Arith(Arith::Lt),
        Operator::Not => Op::Arith(Arith::Not),
        Operator::And => Op::Arith(Arith::And),
        _ => return None,
    })
}

/// Whether a plan may apply `operator`. A symbol would be confused with those of a proof. An operator
/// on the heap would be an access that no instruction shows, or name a region before it is made.
pub(crate) fn is_plain(operator: Operator) -> bool {
    use Operator::*;
    match operator {
        Input(0, sort) | Uninterpreted(_, sort) => matches!(sort, Sort::Value(_) | Sort::Opaque),
        Const(_) | Numeral(_) | Add | Mul | Less | Same | Not | And | Ite | Scalar(_) => true,
        Pointer | Region | Offset => true,
        _ => false,
    }
}
