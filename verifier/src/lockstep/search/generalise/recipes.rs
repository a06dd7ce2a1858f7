//! Guesses at a variable from the instructions that assign it.
//!
//! After `x = add a b`, the variable `x` may still be the sum of whatever `a` and `b` now hold, as
//! in available expressions. That term is a *recipe* for `x`.

use katval_ir::bril::Op;

use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::contents::Contents;
use crate::lockstep::search::row::Layout;
use crate::symbolic::code::{Inst, Pc, Reg};
use crate::symbolic::term::{Operands, Operator, Term};

/// How many dead temporaries deep a recipe may go, which is enough for an address such as
/// `p + i*n + j`.
const MAX_DEPTH: usize = 4;
/// How many variables of a class are tried, and how many assignments to each. The nearest are
/// likeliest.
const MAX_RECIPES: usize = 6;
/// How many instructions from a node on are taken for recipes of any variable, if there are axioms.
const MAX_AHEAD: usize = 32;

impl Search<'_> {
    /// What the instructions that assign the variables of `columns` would give in `contents`.
    pub(in crate::lockstep::search) fn recipes(
        &mut self,
        layout: &Layout,
        contents: &Contents,
        columns: &[usize],
    ) -> Vec<Term> {
        let mut guesses = Vec::new();
        for &column in columns.iter().take(MAX_RECIPES) {
            let Some((side, register)) = layout.owner(column) else { continue };
            if layout.value_column(side, register) == Some(column) {
                guesses.extend(self.recompute(
                    layout,
                    contents,
                    side,
                    (register, layout.pcs[side.index()]),
                    MAX_DEPTH,
                ));
            }
        }
        // By an axiom, a variable may hold a term that none of its own instructions spells: a sum
        // that starts at `0` can be the `mul(i, k)` that the other side is about to compute.
        for side in Side::BOTH.into_iter().filter(|_| !self.pair.axioms.is_empty()) {
            let (code, pc) = (&self.pair.code[side.index()], layout.pcs[side.index()]);
            for inst in code.insts.iter().skip(pc).take(MAX_AHEAD) {
                if let &Inst::Apply { dest, .. } = inst {
                    guesses.extend(self.recompute(layout, contents, side, (dest, pc), MAX_DEPTH));
                }
            }
        }
        guesses
    }

    /// What `register` may hold just before `pc`. For a pointer, this is its offset.
    fn recompute(
        &mut self,
        layout: &Layout,
        contents: &Contents,
        side: Side,
        (register, pc): (Reg, Pc),
        depth: usize,
    ) -> Vec<Term> {
        let code = &self.pair.code[side.index()];
        let tried = if depth == MAX_DEPTH { MAX_RECIPES } else { 1 };
        let mut guesses = Vec::new();
        for at in self.surveys[side.index()].assignments_near(register, pc, tried) {
            let mut operand = |&operand: &Reg| match layout.value_column(side, operand) {
                Some(column) if operand != register => contents[column].term(),
                _ => self
                    .recompute(layout, contents, side, (operand, at), depth.checked_sub(1)?)
                    .pop(),
            };
            guesses.extend(match &code.insts[at] {
                Inst::Copy { source, .. }
                | Inst::Move { source, .. }
                | Inst::Pass { source, .. } => operand(source),
                Inst::Compute { op, args, .. } => {
                    let operator = match *op {
                        Op::Const(literal) => Operator::Const(literal),
                        Op::Arith(op) => Operator::Scalar(op),
                        Op::PtrAdd => Operator::Add,
                        Op::Select => Operator::Ite,
                        _ => continue,
                    };
                    let operands: Option<Operands> = args.iter().map(operand).collect();
                    operands.and_then(|operands| self.terms.apply(operator, &operands))
                }
                &Inst::Apply { operator, ref args, .. } => {
                    let operands: Option<Operands> = args.iter().map(operand).collect();
                    operands.and_then(|operands| self.terms.apply(operator, &operands))
                }
                _ => None,
            });
        }
        guesses
    }
}
