//! Guesses the clauses of contracts, and weeds out those that a call or a return does not keep.
//!
//! A precondition or postcondition starts as [`NEVER`]. The first values that reach it replace that by
//! every candidate that they meet, and later values only take clauses away, as in Houdini.

use katval_ir::bril::{Function, Literal, Op};

use crate::bril::Side;
use crate::lockstep::check::contract::{Clause, Operand, Values};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Sort, Term, Terms};

/// The clause that nothing meets.
pub(super) const NEVER: Clause = Clause::Less(ZERO, ZERO);
const ZERO: Operand = Operand::Constant(Literal::Int(0));

/// How many of a function's constants are tried as bounds.
const MAX_BOUNDS: usize = 6;
/// Of more values than this, no two are ordered. There would be too many pairs.
const MAX_ORDERED: usize = 12;

/// The values at a call or a return, and what is known there.
pub(super) struct Observation<'a> {
    pub(super) terms: &'a mut Terms,
    pub(super) facts: &'a mut Facts,
    pub(super) values: &'a Values,
}

impl Observation<'_> {
    /// Leaves in `clauses` what holds here, and says whether that changed them. They belong to the
    /// contract of `function`, and to its postcondition if `is_return`.
    pub(super) fn weaken(
        &mut self,
        clauses: &mut Vec<Clause>,
        function: &Function,
        is_return: bool,
    ) -> bool {
        let old = clauses.clone();
        if old == [NEVER] {
            *clauses = self.candidates(function, is_return);
        }
        clauses.retain(|&clause| {
            let condition = self.values.condition(self.terms, clause);
            condition.is_some_and(|it| self.facts.implies(self.terms, it))
        });
        *clauses != old
    }

    /// Equalities come first, each of a later value to an earlier, which is the order that lets
    /// [`Values::assume`] give them all one term.
    fn candidates(&mut self, function: &Function, is_return: bool) -> Vec<Clause> {
        let mut operands: Vec<(Operand, Term)> = Vec::new();
        for side in Side::BOTH {
            let args = self.values.args[side.index()].iter().enumerate();
            operands.extend(args.map(|(at, &term)| (Operand::Argument(side, at), term)));
        }
        let first = if is_return { operands.len() } else { 0 };
        let results = Side::BOTH.into_iter().zip(self.values.results);
        operands.extend(results.filter_map(|(side, term)| Some((Operand::Result(side), term?))));

        let (mut equalities, mut others) = (Vec::new(), Vec::new());
        for (position, &(operand, term)) in operands.iter().enumerate().skip(first) {
            let simplified = self.facts.simplify(self.terms, term);
            equalities.extend(
                self.terms
                    .literal(simplified)
                    .map(|it| Clause::Same(operand, Operand::Constant(it))),
            );
            let sort = self.terms.sort(term);
            let earlier: Vec<Operand> = operands[..position]
                .iter()
                .filter(|it| self.terms.sort(it.1) == sort)
                .map(|it| it.0)
                .collect();
            equalities.extend(earlier.iter().map(|&it| Clause::Same(operand, it)));
            // What is true of a value of `before` is true of its equal in `after`.
            if matches!(operand, Operand::Argument(Side::After, _) | Operand::Result(Side::After)) {
                continue;
            }
            if sort.pointer().is_some() {
                others.extend(earlier.iter().map(|&it| Clause::Apart(operand, it)));
            } else if sort == Sort::INT {
                let earlier = earlier.into_iter().filter(|it| {
                    operands.len() <= MAX_ORDERED
                        && !matches!(it, Operand::Argument(Side::After, _))
                });
                for bound in bounds(function).into_iter().chain(earlier) {
                    others.extend(
                        [Clause::Less, Clause::AtMost]
                            .into_iter()
                            .flat_map(|it| [it(operand, bound), it(bound, operand)]),
                    );
                }
            }
        }
        [equalities, others].concat()
    }
}

/// Zero, and the first integers that `function` names.
fn bounds(function: &Function) -> Vec<Operand> {
    let mut bounds = vec![ZERO];
    for instr in function.instrs() {
        if let Op::Const(literal @ Literal::Int(_)) = instr.op
            && bounds.len() < MAX_BOUNDS
            && !bounds.contains(&Operand::Constant(literal))
        {
            bounds.push(Operand::Constant(literal));
        }
    }
    bounds
}
