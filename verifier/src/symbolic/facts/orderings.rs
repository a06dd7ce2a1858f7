//! Turns comparisons of 64-bit terms into inequalities over the integers.
//!
//! Each term becomes an unknown, its signed value. A sum is only congruent to the sum of its parts'
//! values. Their difference is a multiple of 2^64, so it is at most zero once it is shown to be
//! below 2^64, and at least zero once it is shown to be above -2^64.

use indexmap::IndexSet;
use katval_ir::bril::Arith;
use rustc_hash::FxBuildHasher;

use super::Facts;
use super::inequalities::{Bounds, Sum, System};
use crate::symbolic::term::{Linear, Operator, Sort, Term, Terms};

/// Terms past this many are unknowns about which nothing more is worked out.
const MAX_OPENED: usize = 32;
const ROUNDS: usize = 4;

/// Whether the comparisons among `facts` cannot all hold.
pub(super) fn conflict(terms: &mut Terms, facts: &Facts) -> bool {
    let (mut system, lemmas, unknowns) = translate(terms, facts);
    let is_infeasible = !saturate(&mut system, lemmas, unknowns) || system.is_infeasible(unknowns);
    terms.work += system.work;
    is_infeasible
}

/// The comparisons, what may follow for their operands, and how many unknowns there are.
fn translate(terms: &Terms, facts: &Facts) -> (System, Vec<Lemma>, usize) {
    let mut problem = Problem { terms, unknowns: IndexSet::default(), system: System::default() };
    for (fact, value) in facts.iter() {
        let (operator @ (Operator::Less | Operator::Same), &[x, y]) = terms.view(fact) else {
            continue;
        };
        if terms.sort(x) == Sort::INT {
            let difference = problem.value(x).plus(&problem.value(y), -1);
            match (operator, value) {
                (Operator::Less, true) => problem.system.at_most(&difference, -1),
                (Operator::Less, false) => problem.system.at_least(&difference, 0),
                (_, true) => problem.system.between(&difference, (0, 0)),
                (_, false) => {}
            }
        }
    }
    let lemmas = problem.lemmas();
    (problem.system, lemmas, problem.unknowns.len())
}

/// Adds the lemmas whose conditions the bounds bear out. False means that there is no solution.
fn saturate(system: &mut System, mut lemmas: Vec<Lemma>, unknowns: usize) -> bool {
    let mut bounds = vec![(i64::MIN.into(), i64::MAX.into()); unknowns];
    for _ in 0..ROUNDS {
        if !system.tighten(&mut bounds) {
            return false;
        }
        let rows = system.len();
        system.work += lemmas.len();
        lemmas.retain(|lemma| !lemma.apply(&bounds, system));
        if system.len() == rows {
            break;
        }
    }
    true
}

enum Lemma {
    /// The sum is a multiple of 2^64.
    Wraps(Sum),
    /// The remainder of a division by a positive constant has the sign of the dividend.
    Sign { dividend: Sum, remainder: Sum },
}

impl Lemma {
    fn congruence(unknown: Sum, parts: Sum) -> Lemma {
        Lemma::Wraps(unknown.plus(&parts, -1))
    }

    /// Adds what follows, and says whether that is all that ever will.
    fn apply(&self, bounds: &[Bounds], system: &mut System) -> bool {
        const WORD: i128 = 1 << 64;
        let (subject, sum, margin) = match self {
            Lemma::Wraps(sum) => (sum, sum, WORD),
            Lemma::Sign { dividend, remainder } => (dividend, remainder, 1),
        };
        let Some((low, high)) = system.range(subject, bounds) else { return false };
        match (low > -margin, high < margin) {
            (true, true) => system.between(sum, (0, 0)),
            (true, false) => system.at_least(sum, 0),
            (false, true) => system.at_most(sum, 0),
            (false, false) => {}
        }
        low > -margin && high < margin
    }
}

struct Problem<'t> {
    terms: &'t Terms,
    unknowns: IndexSet<Term, FxBuildHasher>,
    system: System,
}

impl Problem<'_> {
    fn value(&mut self, term: Term) -> Sum {
        match self.terms.as_int(term) {
            Some(constant) => Sum::constant(constant),
            None => Sum::unknown(self.unknowns.insert_full(term).0),
        }
    }

    fn lemmas(&mut self) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        let mut opened: Vec<(Term, Linear)> = Vec::new();
        while let Some(&term) = self.unknowns.get_index(opened.len())
            && opened.len() < MAX_OPENED
        {
            let (value, linear) = (self.value(term), self.terms.linear(term));
            lemmas.extend(self.operator_lemmas(term, &linear));
            for (other, parts) in opened.iter().filter(|(_, x)| x.multiples == linear.multiples) {
                let gap = Sum::constant(linear.constant.wrapping_sub(parts.constant));
                let other = self.value(*other);
                lemmas.push(Lemma::congruence(value.clone(), other.plus(&gap, 1)));
                lemmas.push(Lemma::congruence(other, value.plus(&gap, -1)));
            }
            opened.push((term, linear));
        }
        lemmas
    }

    fn operator_lemmas(&mut self, term: Term, linear: &Linear) -> Vec<Lemma> {
        let value = self.value(term);
        let (operator, operands) = self.terms.view(term);
        let last = operands.last().and_then(|&operand| self.terms.as_int(operand));
        let direct = match (operator, operands, last) {
            (Operator::Add, &[x, y], _) => self.value(x).plus(&self.value(y), 1),
            (Operator::Mul, &[x, _], Some(factor)) => Sum::constant(0).plus(&self.value(x), factor),
            (Operator::Scalar(Arith::Div), &[x, _], Some(divisor @ 1..)) => {
                let (dividend, most) = (self.value(x), i128::from(divisor) - 1);
                let remainder = dividend.plus(&value, -divisor);
                self.system.between(&remainder, (-most, most));
                return vec![Lemma::Sign { dividend, remainder }];
            }
            _ => return Vec::new(),
        };
        let mut expanded = Sum::constant(linear.constant);
        for (&part, &factor) in &linear.multiples {
            expanded = expanded.plus(&self.value(part), factor);
        }
        vec![Lemma::congruence(value.clone(), direct), Lemma::congruence(value, expanded)]
    }
}
