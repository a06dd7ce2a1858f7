//! Shows two sums of products equal modulo 2^64, by multiplying out only where they differ.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{Operands, Operator, Term, Terms};

const MAX_DEGREE: usize = 128;
const MAX_MONOMIALS: usize = 256;
/// How many of the newest sums and products are looked into for their parts.
const NEIGHBOURS: usize = 16;

/// Whether the sum or product of `operands` is shown to equal `other`, within `budget` monomials.
pub(super) fn cancels(
    terms: &Terms,
    operator: Operator,
    operands: [Term; 2],
    other: Term,
    budget: usize,
) -> bool {
    let mut difference = Difference::default();
    difference.expand(terms, &[], [1, 0], operator, operands);
    difference.add(terms, &[other], [0, 1]);
    difference.vanishes(terms, budget)
}

/// Two polynomials, as the monomials on which they disagree, with the coefficient in each.
#[derive(Default)]
struct Difference(BTreeMap<Operands, [i64; 2]>);

impl Difference {
    fn add(&mut self, terms: &Terms, factors: &[Term], mut coefficients: [i64; 2]) {
        let mut monomial = Operands::new();
        for &factor in factors {
            match terms.as_int(factor) {
                Some(value) => coefficients = coefficients.map(|c| c.wrapping_mul(value)),
                None => monomial.push(factor),
            }
        }
        monomial.sort_unstable();
        let old = self.0.remove(&monomial).unwrap_or_default();
        let [left, right] = [0, 1].map(|side| old[side].wrapping_add(coefficients[side]));
        if left != right {
            self.0.insert(monomial, [left, right]);
        }
    }

    /// Adds `rest` times the sum or product of `operands`.
    fn expand(
        &mut self,
        terms: &Terms,
        rest: &[Term],
        coefficients: [i64; 2],
        operator: Operator,
        operands: [Term; 2],
    ) {
        for factors in operands.chunks(if operator == Operator::Add { 1 } else { 2 }) {
            self.add(terms, &[rest, factors].concat(), coefficients);
        }
    }

    fn vanishes(mut self, terms: &Terms, mut budget: usize) -> bool {
        while let Some((factor, operator, operands)) = self.next_to_expand(terms) {
            let holders = self.0.extract_if(.., |monomial, _| monomial.contains(&factor));
            for (mut rest, coefficients) in holders.collect::<Vec<_>>() {
                if rest.len() > MAX_DEGREE || self.0.len() > MAX_MONOMIALS {
                    return false;
                }
                rest.remove(rest.partition_point(|&other| other < factor));
                self.expand(terms, &rest, coefficients, operator, operands);
            }
            self.drop_common_factors();
            match budget.checked_sub(1 + self.0.len()) {
                Some(left) => budget = left,
                None => return false,
            }
        }
        self.0.is_empty()
    }

    /// If the difference vanishes without a factor of all its monomials, it vanishes with it.
    fn drop_common_factors(&mut self) {
        for factor in self.0.keys().next().cloned().unwrap_or_default() {
            if self.0.keys().all(|monomial| monomial.contains(&factor)) {
                let divided =
                    std::mem::take(&mut self.0).into_iter().map(|(mut monomial, coefficients)| {
                        monomial.remove(monomial.partition_point(|&other| other < factor));
                        (monomial, coefficients)
                    });
                self.0 = divided.collect();
            }
        }
    }

    /// The newest sum or product, preferring one that may not cancel whole: one that only one side
    /// has, and that is no near part of another.
    fn next_to_expand(&self, terms: &Terms) -> Option<(Term, Operator, [Term; 2])> {
        // Each sum or product, and whether each side has it.
        let mut compounds = SmallVec::<[(Term, [bool; 2]); 8]>::new();
        for (monomial, coefficients) in &self.0 {
            for &factor in monomial.iter().filter(|&&it| parts(terms, it).is_some()) {
                let sides = coefficients.map(|coefficient| coefficient != 0);
                match compounds.iter_mut().find(|(term, _)| *term == factor) {
                    Some((_, known)) => *known = [known[0] || sides[0], known[1] || sides[1]],
                    None => compounds.push((factor, sides)),
                }
            }
        }
        compounds.sort_unstable();
        let is_part_of = |part: Term, whole: Term| terms.view(whole).1.contains(&part);
        let is_near_part = |part: Term| {
            let mut wholes = compounds.iter().rev().take(NEIGHBOURS).map(|&(whole, _)| whole);
            wholes.any(|whole| {
                is_part_of(part, whole)
                    || terms.view(whole).1.iter().any(|&it| is_part_of(part, it))
            })
        };
        let lone = compounds
            .iter()
            .rev()
            .find(|&&(term, [left, right])| left != right && !is_near_part(term));
        let &(term, _) = lone.or(compounds.last())?;
        parts(terms, term).map(|(operator, operands)| (term, operator, operands))
    }
}

/// The operator and operands of a sum or product.
fn parts(terms: &Terms, term: Term) -> Option<(Operator, [Term; 2])> {
    match terms.view(term) {
        (operator @ (Operator::Add | Operator::Mul), &[x, y]) => Some((operator, [x, y])),
        _ => None,
    }
}
