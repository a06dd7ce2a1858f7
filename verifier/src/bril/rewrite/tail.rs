//! Turns the tail calls of a function to itself into jumps to its start. This is trusted.
//!
//! A call is a *tail call* if its *continuation*, the code from there to the return, is straight,
//! leaves memory alone, and returns the call's result. The continuation may also combine that result
//! with other values by one associative and commutative operation. Those values are then gathered in
//! an *accumulator*, which every return of the function combines with its own value.
//!
//! The continuation is run before the jump, although the call might never have returned. So it is a
//! side condition that it does not fail. Apart from that the rule keeps everything that a run does.

use katval_ir::bril::{Arith, Literal, Op};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::splice::Splice;
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// Instructions of a continuation that are followed. A cycle of jumps would never end.
const MAX_CONTINUATION: usize = 256;

/// Which tail calls become jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tail {
    /// Those whose result is returned as it is.
    Plain,
    /// Those, and the ones whose result is first combined with other values by this operation.
    Accumulating(Arith),
}

/// The associative and commutative operations, each with its identity.
const MONOIDS: [(Arith, Literal); 7] = [
    (Arith::Add, Literal::Int(0)),
    (Arith::Mul, Literal::Int(1)),
    (Arith::And, Literal::Bool(true)),
    (Arith::Or, Literal::Bool(false)),
    (Arith::Smax, Literal::Int(i64::MIN)),
    (Arith::Smin, Literal::Int(i64::MAX)),
    (Arith::Bitand, Literal::Int(-1)),
];

/// An operation, and the register that gathers its pending operands.
type Accumulator = (Arith, Reg);

impl Tail {
    /// Every way to apply the rule.
    pub(crate) fn all() -> impl Iterator<Item = Tail> {
        [Tail::Plain].into_iter().chain(MONOIDS.map(|(op, _)| Tail::Accumulating(op)))
    }

    /// `code` is that of the function with this name, whose number is `own`.
    pub(super) fn apply(self, code: &Code, name: &str, own: usize) -> Option<Code> {
        let (mut out, mut accumulator) = (Splice::new(code), None);
        if let Tail::Accumulating(op) = self {
            let &(_, identity) = MONOIDS.iter().find(|&&(it, _)| it == op)?;
            let register = out.register("(accumulator)");
            out.set(register, identity);
            accumulator = Some((op, register));
        }
        out.finish(|out, pc, inst| {
            match (inst, accumulator) {
                (&Inst::Call { callee, dest, ref args }, _) if callee == own => {
                    match continuation(code, pc, dest, accumulator) {
                        Some(pending) => {
                            let with = accumulator.map(|(op, _)| {
                                format!(", with an accumulator for `{}`", op.name())
                            });
                            out.note(format!(
                                "a tail call of @{name} becomes a jump{}",
                                with.unwrap_or_default()
                            ));
                            repeat(out, code, args, pending);
                        }
                        None => out.keep(pc),
                    }
                }
                (Inst::Return(values), Some((op, total))) => {
                    out.emit(combine(op, total, *values.first()?));
                    out.emit(Inst::Return([total][..].into()));
                }
                _ => out.keep(pc),
            }
            Some(())
        })
    }
}

/// Starts the function again with `args`, once the `pending` instructions have run. By the type
/// check, a call that can run has an argument for each parameter.
fn repeat(out: &mut Splice, code: &Code, args: &[Reg], pending: Vec<Inst>) {
    let saved: Vec<Reg> = args.iter().map(|_| out.register("(argument)")).collect();
    saved.iter().zip(args).for_each(|(&dest, &source)| out.emit(Inst::Pass { dest, source }));
    pending.into_iter().for_each(|inst| out.guarantee(inst));
    code.names.keys().for_each(|register| out.emit(Inst::Clear(register)));
    for (&(dest, _), &source) in code.params.iter().zip(&saved) {
        out.emit(Inst::Move { dest, source });
    }
    out.emit(Inst::Jump(0));
}

/// What is left to do of the continuation of the call at `pc`, if that is a tail call.
fn continuation(
    code: &Code,
    mut pc: Pc,
    result: Option<Reg>,
    accumulator: Option<Accumulator>,
) -> Option<Vec<Inst>> {
    // The registers that depend on the result, each with how many operations it has been through.
    let mut derived: FxHashMap<Reg, usize> = result.map(|it| (it, 0)).into_iter().collect();
    let (mut pending, mut operations) = (Vec::new(), 0);
    pc += 1;
    for _ in 0..MAX_CONTINUATION {
        let inst = code.insts.get(pc)?;
        let (written, read) = inst.operands();
        let is_latest = |register: &Reg| derived.get(register) == Some(&operations);
        let is_independent = !read.iter().any(|register| derived.contains_key(register));
        match *inst {
            Inst::Jump(target) => {
                pc = target;
                continue;
            }
            Inst::Return(_) => return read.iter().all(is_latest).then_some(pending),
            Inst::Print(_) | Inst::Call { .. } | Inst::Branch(..) | Inst::Fail => return None,
            Inst::Compute { ref op, .. } if op.effects().uses_heap => return None,
            _ if is_independent => {
                written.inspect(|register| _ = derived.remove(register));
                pending.push(inst.clone());
            }
            Inst::Copy { dest, source }
            | Inst::Move { dest, source }
            | Inst::Pass { dest, source } => {
                derived.insert(dest, derived[&source]);
            }
            Inst::Compute { op: Op::Arith(op), dest: Some(dest), .. } => {
                let (own, total) = accumulator?;
                let other = match *read {
                    [x, y] if is_latest(&x) && (op, own) == (Arith::Sub, Arith::Add) => y,
                    [x, y] if is_latest(&x) && op == own => y,
                    [x, y] if is_latest(&y) && op == own => x,
                    _ => return None,
                };
                pending.push(combine(
                    op,
                    total,
                    Some(other).filter(|it| !derived.contains_key(it))?,
                ));
                operations += 1;
                derived.insert(dest, operations);
            }
            _ => return None,
        }
        pc += 1;
    }
    None
}

/// `total = op total operand`
fn combine(op: Arith, total: Reg, operand: Reg) -> Inst {
    let (dest, ty, args) = (Some(total), Some(op.result()), [total, operand][..].into());
    Inst::Compute { op: Op::Arith(op), dest, ty, args }
}
