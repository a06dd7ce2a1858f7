//! Contracts, under which a function of `before` is paired with any function of `after`.
//!
//! A contract claims: if the two are called on equal heaps, with arguments that meet its
//! precondition, then the second refines the first, and their results meet its postcondition. It is
//! assumed at each pair of calls, where the precondition has to be shown. It is proved once, with the
//! precondition assumed. A *shared* function has no contract written down: its own is that the
//! arguments are equal, and then so are the results.

use katval_ir::bril::{Literal, Type};
use serde::{Deserialize, Serialize};

use crate::lockstep::Side;
use crate::symbolic::code::Code;
use crate::symbolic::term::{Operands, Operator, Term, Terms};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Contract {
    /// The numbers of the function of `before` and of that of `after`.
    pub(crate) functions: [usize; 2],
    /// The type that each returns.
    pub(crate) returns: [Option<Type>; 2],
    pub(crate) requires: Vec<Clause>,
    pub(crate) ensures: Vec<Clause>,
}

impl Contract {
    /// Any arguments of the two functions that meet the precondition, and the facts that say so.
    pub(crate) fn on_entry(&self, terms: &mut Terms, code: &[Code; 2]) -> (Values, Vec<Term>) {
        let mut numbers = 2..;
        let args = code.each_ref().map(|code| {
            let params = code.params.iter().zip(&mut numbers);
            params.map(|(&(_, sort), number)| terms.input(number, sort)).collect()
        });
        let mut values = Values { args, results: [None; 2] };
        // A precondition that makes no sense is rejected at each call, so nothing rests on this proof.
        let facts = values.assume(terms, &self.requires).unwrap_or_default();
        (values, facts)
    }
}

/// One conjunct of a precondition or a postcondition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Clause {
    Same(Operand, Operand),
    Less(Operand, Operand),
    AtMost(Operand, Operand),
    /// Two pointers into different regions.
    Apart(Operand, Operand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Operand {
    Argument(Side, usize),
    Result(Side),
    Constant(Literal),
}

/// The arguments of a pair of calls, and their results once they have any.
#[derive(Clone, Debug, Default)]
pub(crate) struct Values {
    pub(crate) args: [Operands; 2],
    pub(crate) results: [Option<Term>; 2],
}

impl Values {
    /// `None` if the clause speaks of a value that there is not, or is ill-sorted.
    pub(crate) fn condition(&self, terms: &mut Terms, clause: Clause) -> Option<Term> {
        let (Clause::Same(x, y) | Clause::Less(x, y) | Clause::AtMost(x, y) | Clause::Apart(x, y)) =
            clause;
        let (x, y) = (self.term(terms, x)?, self.term(terms, y)?);
        let negated = match clause {
            Clause::Same(..) => return terms.apply(Operator::Same, &[x, y]),
            Clause::Less(..) => return terms.apply(Operator::Less, &[x, y]),
            Clause::AtMost(..) => terms.apply(Operator::Less, &[y, x])?,
            Clause::Apart(..) => {
                let regions = [terms.parts(x)?.0, terms.parts(y)?.0];
                terms.apply(Operator::Same, &regions)?
            }
        };
        Some(terms.not(negated))
    }

    pub(crate) fn conditions(&self, terms: &mut Terms, clauses: &[Clause]) -> Option<Vec<Term>> {
        clauses.iter().map(|&clause| self.condition(terms, clause)).collect()
    }

    /// Takes `clauses` to hold, and gives them as facts. Of two values that are the same, the first
    /// takes the term of the second, so that the solver need not be asked each time that they meet.
    pub(crate) fn assume(&mut self, terms: &mut Terms, clauses: &[Clause]) -> Option<Vec<Term>> {
        for &clause in clauses {
            self.condition(terms, clause)?;
            let Clause::Same(first, second) = clause else { continue };
            let second = self.term(terms, second)?;
            match first {
                Operand::Argument(side, at) => self.args[side.index()][at] = second,
                Operand::Result(side) => self.results[side.index()] = Some(second),
                Operand::Constant(_) => {}
            }
        }
        self.conditions(terms, clauses)
    }

    fn term(&self, terms: &mut Terms, operand: Operand) -> Option<Term> {
        match operand {
            Operand::Argument(side, at) => self.args[side.index()].get(at).copied(),
            Operand::Result(side) => self.results[side.index()],
            Operand::Constant(literal) => Some(terms.constant(literal)),
        }
    }
}
