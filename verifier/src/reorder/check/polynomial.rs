//! Offsets multiplied out, modulo 2^64, so that they can be taken apart into rows and columns.

use std::collections::BTreeMap;

use crate::symbolic::term::{Operands, Operator, Term, Terms};

/// How deep a term is multiplied out. Deeper parts stay whole, and so do larger products.
const MAX_DEPTH: usize = 8;
const MAX_MONOMIALS: usize = 32;

/// Monomials, each a sorted list of factors, with their coefficients, none of which is zero.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Polynomial(BTreeMap<Operands, i64>);

impl Polynomial {
    pub(super) fn new(terms: &Terms, term: Term) -> Polynomial {
        Polynomial::to_depth(terms, term, MAX_DEPTH)
    }

    pub(super) fn constant(value: i64) -> Polynomial {
        let mut constant = Polynomial::default();
        constant.add(Operands::new(), value);
        constant
    }

    fn to_depth(terms: &Terms, term: Term, depth: usize) -> Polynomial {
        let part = |term| Polynomial::to_depth(terms, term, depth - 1);
        let opened = match terms.view(term) {
            (Operator::Add, &[x, y]) if depth > 0 => Some(part(x).plus(&part(y), 1)),
            (Operator::Mul, &[x, y]) if depth > 0 => Some(part(x).times(&part(y))),
            _ => terms.as_int(term).map(Polynomial::constant),
        };
        let whole = || Polynomial([(Operands::from_slice(&[term]), 1)].into());
        opened.filter(|it| it.0.len() <= MAX_MONOMIALS).unwrap_or_else(whole)
    }

    fn add(&mut self, monomial: Operands, coefficient: i64) {
        let sum = self.0.remove(&monomial).unwrap_or(0).wrapping_add(coefficient);
        self.0.extend((sum != 0).then_some((monomial, sum)));
    }

    /// `self + factor * other`
    pub(super) fn plus(&self, other: &Polynomial, factor: i64) -> Polynomial {
        let mut sum = self.clone();
        other
            .0
            .iter()
            .for_each(|(monomial, it)| sum.add(monomial.clone(), it.wrapping_mul(factor)));
        sum
    }

    fn times(&self, other: &Polynomial) -> Polynomial {
        let mut product = Polynomial::default();
        for ((x, a), (y, b)) in self.0.iter().flat_map(|x| other.0.iter().map(move |y| (x, y))) {
            let mut monomial: Operands = x.iter().chain(y).copied().collect();
            monomial.sort_unstable();
            product.add(monomial, a.wrapping_mul(*b));
        }
        product
    }

    /// The polynomial or its negation, whichever has a positive leading coefficient, and the sign.
    pub(super) fn magnitude(&self) -> (Polynomial, i64) {
        let sign = self.0.last_key_value().map_or(1, |(_, coefficient)| coefficient.signum());
        (Polynomial::default().plus(self, sign), sign)
    }

    /// A quotient and a remainder: `self = divisor * quotient + remainder`.
    pub(super) fn divide(&self, divisor: &Polynomial) -> Option<[Polynomial; 2]> {
        let (leading, &scale) = divisor.0.last_key_value().filter(|(_, scale)| **scale > 0)?;
        let mut quotient = Polynomial::default();
        for (monomial, &coefficient) in &self.0 {
            let Some(rest) = without(monomial, leading) else { continue };
            if coefficient % scale == 0 {
                quotient.add(rest, coefficient / scale);
            } else if monomial.is_empty() {
                // The nearest multiple leaves the least remainder.
                quotient.add(rest, coefficient.saturating_add(scale / 2).div_euclid(scale));
            }
        }
        let remainder = self.plus(&divisor.times(&quotient), -1);
        Some([quotient, remainder])
    }

    /// The coefficient of each of `axes`, if this is a sum of their multiples and of a rest, and
    /// neither the coefficients nor the rest have a symbol from `first_local` on.
    pub(super) fn slopes(
        &self,
        terms: &Terms,
        axes: &[Term],
        first_local: u32,
    ) -> Option<Vec<Polynomial>> {
        let mut slopes = vec![Polynomial::default(); axes.len()];
        for (monomial, &coefficient) in &self.0 {
            let (varying, fixed): (Operands, Operands) =
                monomial.iter().copied().partition(|&it| terms.has_symbol_from(it, first_local));
            match varying[..] {
                [] => {}
                [axis] => slopes[axes.iter().position(|&it| it == axis)?].add(fixed, coefficient),
                _ => return None,
            }
        }
        Some(slopes)
    }

    pub(super) fn term(&self, terms: &mut Terms) -> Term {
        self.0.iter().fold(Term::ZERO, |sum, (monomial, &coefficient)| {
            let coefficient = terms.int(coefficient);
            let product = monomial.iter().fold(coefficient, |product, &it| terms.mul(product, it));
            terms.add(sum, product)
        })
    }

    /// That this is zero, as an equation with no negative coefficient, which is less apt to wrap.
    pub(super) fn is_zero(&self, terms: &mut Terms) -> Term {
        let positive = Polynomial(self.0.clone().into_iter().filter(|(_, it)| *it > 0).collect());
        let [left, right] = [positive.plus(self, -1), positive].map(|it| it.term(terms));
        terms.same(left, right)
    }
}

/// `monomial` divided by `factors`, if it has them all.
fn without(monomial: &Operands, factors: &Operands) -> Option<Operands> {
    let mut rest = monomial.clone();
    for factor in factors {
        rest.remove(rest.iter().position(|it| it == factor)?);
    }
    Some(rest)
}
