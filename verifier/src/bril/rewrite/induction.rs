//! Replaces a recursion that only computes a value by that value, once it is shown to end. This is
//! trusted.
//!
//! The claim is that the function returns on all arguments, and perhaps that it always returns one
//! constant. The new code is the step of a proof by induction. It runs the body once, on arguments
//! that are inputs of which nothing is known, and takes the claim for granted of each recursive call.
//! The side conditions are that no instruction fails, that each return keeps the claim, and that one
//! argument of each recursive call is strictly less than it was, or else strictly greater, which
//! cannot go on for ever among 64-bit integers. By the type check, that argument has a parameter of its
//! own. Where no constant is claimed, the result is the term for a call with the real arguments.
//!
//! Two inductions in one function share their inputs. That is sound because nothing that is computed
//! from them outlives the new code, so each is reached whatever values they have.

use katval_ir::bril::Literal;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use serde::{Deserialize, Serialize};

use super::splice::Splice;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::{Code, Inst, Reg};
use crate::symbolic::machine::Hazard;
use crate::symbolic::term::{Operator, Sort};

/// The number of the first input that stands for any argument. No function has so many parameters.
const FIRST_INPUT: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Induction {
    /// The position of the argument that each recursive call lowers, or else raises.
    pub(crate) argument: usize,
    pub(crate) falls: bool,
    /// What the function always returns, if that is claimed.
    pub(crate) result: Option<Literal>,
}

impl Induction {
    /// `code` is that of the function of `before` with this `summary`, whose number is `own`.
    pub(super) fn apply(self, code: &Code, summary: &Summary, own: usize) -> Option<Code> {
        let (returns, number) = (summary.returns?, own.try_into().ok()?);
        let result_of = |out: &mut Splice, args: &[Reg]| match self.result {
            Some(literal) => Some(out.constant(literal)),
            None => returns.map(|ty| out.apply(Operator::Call(number, Sort::Value(ty)), args)),
        };
        let params: Vec<Reg> = code.params.iter().map(|&(register, _)| register).collect();
        let mut out = Splice::new(code);
        out.note(format!(
            "@{} is shown by induction to return, and its result stands for the call",
            summary.name
        ));
        let outcome = result_of(&mut out, &params).filter(|_| returns.is_some());
        for (&(dest, sort), number) in code.params.iter().zip(FIRST_INPUT..) {
            // The solver takes an input that is a pointer to be older than every allocation.
            sort.pointer().is_none().then_some(())?;
            out.emit(Inst::Apply {
                operator: Operator::Input(number, sort),
                dest,
                args: Default::default(),
            });
        }
        let rank = out.register("(rank)");
        out.emit(Inst::Move { dest: rank, source: *params.get(self.argument)? });
        is_loop_free(code).then_some(())?;
        out.finish(|out, _, inst| {
            if let Inst::Call { args, .. } | Inst::Return(args) = inst {
                args.iter().for_each(|&it| out.guarantee(Inst::Pass { dest: it, source: it }));
            }
            match *inst {
                Inst::Call { callee, dest, ref args } if callee == own => {
                    let next = *args.get(self.argument)?;
                    let is_nearer = out.apply(
                        Operator::Less,
                        &if self.falls { [next, rank] } else { [rank, next] },
                    );
                    out.guarantee(Inst::Require(is_nearer, Hazard::SideCondition));
                    if let Some(dest) = dest {
                        let source = result_of(out, args)?;
                        out.emit(Inst::Move { dest, source });
                    }
                }
                Inst::Return(ref values) => {
                    values
                        .iter()
                        .zip(self.result)
                        .for_each(|(&value, it)| out.guarantee_that(value, it));
                    out.emit(Inst::Return(outcome.into_iter().collect()));
                }
                Inst::Call { .. } | Inst::Print(_) => return None,
                // An induction within this one would share its inputs, and so not cover them all.
                Inst::Apply { operator: Operator::Input(..), .. } => return None,
                Inst::Compute { ref op, .. } if op.effects().uses_heap => return None,
                _ => out.guarantee(inst.clone()),
            }
            Some(())
        })
    }
}

fn is_loop_free(code: &Code) -> bool {
    let edges = (0..code.insts.len())
        .flat_map(|pc| code.successors(pc).into_iter().map(move |to| (pc, to)));
    toposort(&DiGraph::<(), (), usize>::from_edges(edges), None).is_ok()
}
