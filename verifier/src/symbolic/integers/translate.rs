//! Turns facts about terms into a system of constraints on integers.
//!
//! An integer term becomes a polynomial that is congruent to it modulo 2^64. Where its signed value
//! matters, as in a comparison, an unknown multiple of 2^64 is subtracted. A Boolean term becomes a
//! polynomial that is at least zero exactly where the term is true. Whatever has no arithmetic
//! meaning here is a new unknown.

use std::cell::Cell;
use std::collections::BTreeMap;

use indexmap::IndexSet;
use katval_ir::bril::{Arith, Literal};
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Stop;
use super::interval::Interval;
use super::polynomial::Polynomial;
use super::system::System;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How many subterms are looked into, the nearest to the first facts. The rest are unknowns.
const MAX_TERMS: usize = 256;
/// A sum or product with more monomials, a higher degree or a longer value is an unknown.
const MAX_MONOMIALS: usize = 64;
const MAX_DEGREE: usize = 6;
const MAX_BITS: u64 = 512;

/// A polynomial, and a range that it lies in.
#[derive(Clone)]
pub(super) struct Number {
    pub(super) value: Polynomial,
    pub(super) range: Interval,
}

impl Number {
    pub(super) fn constant(value: impl Into<BigInt>) -> Number {
        let value = value.into();
        Number { value: Polynomial::constant(value.clone()), range: Interval::point(value) }
    }

    pub(super) fn plus(&self, other: &Number, factor: impl Into<BigInt>) -> Number {
        let factor = factor.into();
        let value = &self.value + &other.value.scaled(&factor);
        Number { value, range: other.range.scaled(&factor).plus(&self.range) }
    }

    /// `None` if the product would be too large.
    pub(super) fn times(&self, other: &Number) -> Option<Number> {
        let value = self.value.times(&other.value).ok()?;
        Number { value, range: self.range.times(&other.range) }.if_small()
    }

    fn if_small(self) -> Option<Number> {
        let is_small = self.value.parts().len() <= MAX_MONOMIALS
            && self.value.degree() <= MAX_DEGREE
            && self.range.magnitude().bits() <= MAX_BITS;
        is_small.then_some(self)
    }
}

pub(super) struct Translator<'a> {
    terms: &'a Terms,
    /// Counts of shifts, each with the low six bits that it is taken to have.
    pub(super) counts: &'a [(Term, u32)],
    pub(super) system: System<'a>,
    numbers: FxHashMap<Term, Number>,
    truths: FxHashMap<Term, Polynomial>,
    /// The quotients so far that round down, by their dividends and the logarithms of the divisors.
    floors: BTreeMap<(Polynomial, u32), Number>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(
        terms: &'a Terms,
        counts: &'a [(Term, u32)],
        budget: &'a Cell<usize>,
    ) -> Self {
        let (numbers, truths, floors) = Default::default();
        Translator { terms, counts, system: System::new(budget), numbers, truths, floors }
    }

    pub(super) fn system(mut self, facts: &[(Term, bool)]) -> Result<System<'a>, Stop> {
        let (terms, opened) = (self.terms, opened(self.terms, facts));
        // A signed value is taken as soon as its term is, so that what is built on it wraps little.
        let mut signed = FxHashSet::default();
        for &term in &opened {
            if let (Operator::Less | Operator::Scalar(_) | Operator::Choose(_), all) =
                terms.view(term)
            {
                signed.extend(all.iter().copied());
            }
        }
        for &term in &opened {
            self.system.spend(1)?;
            if terms.sort(term) == Sort::BOOL {
                let truth = self.truth_of(term)?;
                self.truths.insert(term, truth);
            } else if let Some(number) = self.number_of(term)? {
                let number = if signed.contains(&term) { self.wrapped(&number)? } else { number };
                self.numbers.insert(term, number);
            }
            for &(_, value) in facts.iter().filter(|fact| fact.0 == term) {
                self.require(term, value)?;
            }
        }
        for &(count, value) in self.counts {
            let count = self.signed(count)?;
            let low_bits = self.low_bits(&count, 6)?;
            self.system.require(low_bits.value, Interval::point(value))?;
        }
        Ok(self.system)
    }

    fn require(&mut self, fact: Term, value: bool) -> Result<(), Stop> {
        let truth = self.truth(fact)?;
        self.system.require_nonnegative(if value { truth } else { truth.opposite() })
    }

    pub(super) fn fresh(&mut self, range: Interval) -> Result<Number, Stop> {
        let value = match range.is_point() {
            true => Polynomial::constant(range.low.clone()),
            false => Polynomial::unknown(self.system.fresh(range.clone())?),
        };
        Ok(Number { value, range })
    }

    /// `number`, with its range narrowed by what is required so far.
    pub(super) fn narrowed(&self, number: &Number) -> Result<Number, Stop> {
        let range = self.system.range(&number.value)?.meet(number.range.clone());
        if range.is_empty() {
            return Err(Stop::Infeasible);
        }
        Ok(Number { value: number.value.clone(), range })
    }

    /// `number` divided by two to the power of `bits`, rounded down.
    pub(super) fn floor(&mut self, number: &Number, bits: u32) -> Result<Number, Stop> {
        let key = (number.value.clone(), bits);
        if let Some(known) = self.floors.get(&key) {
            return Ok(known.clone());
        }
        let divisor = BigInt::from(1) << bits;
        let quotient = self.fresh(self.narrowed(number)?.range.floored(&divisor))?;
        let remainder = number.plus(&quotient, -&divisor);
        self.system.require(remainder.value, Interval::new(0, divisor - 1))?;
        self.floors.insert(key, quotient.clone());
        Ok(quotient)
    }

    /// The low `bits` bits of `number`, as an unsigned number.
    pub(super) fn low_bits(&mut self, number: &Number, bits: u32) -> Result<Number, Stop> {
        let modulus = BigInt::from(1) << bits;
        let rest = number.plus(&self.floor(number, bits)?, -&modulus);
        self.narrowed(&Number { range: rest.range.meet(Interval::new(0, modulus - 1)), ..rest })
    }

    /// The signed 64-bit value that is congruent to `number`.
    fn wrapped(&mut self, number: &Number) -> Result<Number, Stop> {
        let least = Number::constant(i64::MIN);
        Ok(self.low_bits(&number.plus(&least, -1), 64)?.plus(&least, 1))
    }

    /// A number that is congruent to `term`, which has been translated unless it is to be unknown.
    pub(super) fn number(&mut self, term: Term) -> Result<Number, Stop> {
        if let Some(number) = self.numbers.get(&term) {
            return Ok(number.clone());
        }
        let number =
            self.fresh(self.terms.as_int(term).map_or(Interval::signed(), Interval::point))?;
        self.numbers.insert(term, number.clone());
        Ok(number)
    }

    pub(super) fn signed(&mut self, term: Term) -> Result<Number, Stop> {
        let number = self.number(term)?;
        self.wrapped(&number)
    }

    fn truth(&mut self, term: Term) -> Result<Polynomial, Stop> {
        if let Some(truth) = self.truths.get(&term) {
            return Ok(truth.clone());
        }
        let truth = self.fresh(Interval::new(-1, 0))?.value;
        self.truths.insert(term, truth.clone());
        Ok(truth)
    }

    fn truth_of(&mut self, term: Term) -> Result<Polynomial, Stop> {
        Ok(match self.terms.view(term) {
            (Operator::Const(Literal::Bool(value)), _) => Polynomial::constant(i8::from(value) - 1),
            (Operator::Less, &[x, y]) => {
                (&self.signed(x)?.value - &self.signed(y)?.value).opposite()
            }
            (Operator::Same, &[x, y]) if self.terms.sort(x) == Sort::INT => {
                let difference = self.number(x)?.plus(&self.number(y)?, -1);
                -&self.low_bits(&difference, 64)?.value
            }
            (Operator::Not, &[x]) => self.truth(x)?.opposite(),
            (Operator::And, &[x, y]) => {
                let (x, y, both) = (self.truth(x)?, self.truth(y)?, self.truth(term)?);
                self.system.choices.push(vec![
                    vec![both.clone(), x.clone(), y.clone()],
                    vec![both.opposite(), x.opposite()],
                    vec![both.opposite(), x, y.opposite()],
                ]);
                both
            }
            _ => self.truth(term)?,
        })
    }

    /// `None` if the term is to be an unknown.
    fn number_of(&mut self, term: Term) -> Result<Option<Number>, Stop> {
        Ok(match self.terms.view(term) {
            (Operator::Add, &[x, y]) => self.number(x)?.plus(&self.number(y)?, 1).if_small(),
            (Operator::Mul, &[x, y]) => {
                let (x, y) = (self.number(x)?, self.number(y)?);
                self.system.spend(x.value.parts().len() * y.value.parts().len())?;
                x.times(&y)
            }
            (Operator::Ite, &[condition, x, y]) if self.terms.sort(x) == Sort::INT => {
                let (condition, x, y) = (self.truth(condition)?, self.number(x)?, self.number(y)?);
                let result = self.fresh(x.range.hull(y.range))?;
                let cases = [(condition.opposite(), y.value), (condition, x.value)];
                let cases =
                    cases.map(|(when, arm)| vec![when, &result.value - &arm, &arm - &result.value]);
                self.system.choices.push(cases.into());
                Some(result)
            }
            (Operator::Scalar(op), &[x, y]) if self.terms.sort(x) == Sort::INT => {
                self.binary(op, x, y)?
            }
            (Operator::Scalar(Arith::CharToInt), _) => {
                Some(self.fresh(Interval::new(0, u32::from(char::MAX)))?)
            }
            (Operator::Choose(count), &[x]) => self.choose(x, count)?,
            _ => None,
        })
    }
}

/// The facts and their arithmetic subterms, each after its operands.
fn opened(terms: &Terms, facts: &[(Term, bool)]) -> Vec<Term> {
    let mut found = IndexSet::<Term, FxBuildHasher>::default();
    let mut next = 0;
    for &(fact, _) in facts {
        found.insert(fact);
        while let Some(&term) = found.get_index(next).filter(|_| found.len() < MAX_TERMS) {
            found.extend(terms.arithmetic_operands(term));
            next += 1;
        }
    }
    found.sort_unstable();
    found.into_iter().collect()
}

/// The count of a shift in `facts` that is no constant.
pub(super) fn variable_count(terms: &Terms, facts: &[(Term, bool)]) -> Option<Term> {
    opened(terms, facts).into_iter().find_map(|term| match terms.view(term) {
        (Operator::Scalar(Arith::Shl | Arith::Shr), &[_, count]) => {
            Some(count).filter(|&it| terms.as_int(it).is_none())
        }
        _ => None,
    })
}
