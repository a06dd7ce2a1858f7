//! Turns comparisons of 64-bit terms into inequalities over the integers.
//!
//! Each term becomes an unknown, its signed value. A sum is only congruent to the sum of its parts'
//! values, but two congruent numbers in the signed range are equal, so the equation is added once
//! the bounds show that the parts cannot overflow.

use indexmap::IndexSet;
use katval_ir::bril::Arith;
use rustc_hash::FxBuildHasher;

use super::Facts;
use super::inequalities::{Bounds, Sum, System};
use crate::bril::check::term::{Linear, Operator, Sort, Term, Terms};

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
        let waiting = lemmas.len();
        system.work += waiting;
        lemmas.retain(|lemma| !lemma.apply(&bounds, system));
        if lemmas.len() == waiting {
            break;
        }
    }
    true
}

/// If `subject` lies in the range `when`, then `consequence` lies in the range `then`.
struct Lemma {
    subject: Sum,
    when: (i64, i64),
    consequence: Sum,
    then: Bounds,
}

impl Lemma {
    fn congruence(unknown: Sum, parts: Sum) -> Lemma {
        let consequence = unknown.plus(&parts, -1);
        Lemma { subject: parts, when: (i64::MIN, i64::MAX), consequence, then: (0, 0) }
    }

    fn apply(&self, bounds: &[Bounds], system: &mut System) -> bool {
        let fits = |(low, high)| low >= self.when.0.into() && high <= self.when.1.into();
        let applies = self.subject.range(bounds).is_some_and(fits);
        if applies {
            system.between(&self.consequence, self.then);
        }
        applies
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
                // The remainder is smaller than the divisor, and has the sign of the dividend.
                let (dividend, most) = (self.value(x), i128::from(divisor) - 1);
                let remainder = dividend.plus(&value, -divisor);
                let lemma = |when, then| Lemma {
                    subject: dividend.clone(),
                    when,
                    consequence: remainder.clone(),
                    then,
                };
                return vec![
                    lemma((i64::MIN, i64::MAX), (-most, most)),
                    lemma((0, i64::MAX), (0, most)),
                    lemma((i64::MIN, 0), (-most, 0)),
                ];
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
