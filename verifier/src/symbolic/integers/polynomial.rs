//! Polynomials with integer coefficients, in normal form.

use std::ops::{Add, Neg, Sub};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::Stop;

const MAX_DEGREE: usize = 8;
/// How many pairs of monomials one product may have. Powers of sums grow very fast.
const MAX_PAIRS: usize = 4096;

/// Unknowns are numbered from 1.
pub(super) type Unknown = u16;

/// A product of unknowns: the newest first, and then zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Monomial([Unknown; MAX_DEGREE]);

impl Monomial {
    pub(super) const ONE: Monomial = Monomial([0; MAX_DEGREE]);

    pub(super) fn of(unknown: Unknown) -> Monomial {
        let mut monomial = Monomial::ONE;
        monomial.0[0] = unknown;
        monomial
    }

    pub(super) fn factors(&self) -> &[Unknown] {
        &self.0[..self.0.iter().position(|&it| it == 0).unwrap_or(MAX_DEGREE)]
    }

    pub(super) fn as_unknown(self) -> Option<Unknown> {
        (self.0[0] != 0 && self.0[1] == 0).then_some(self.0[0])
    }

    pub(super) fn is_product(self) -> bool {
        self.0[1] != 0
    }

    pub(super) fn times(mut self, other: Monomial) -> Option<Monomial> {
        let (degree, factors) = (self.factors().len(), other.factors());
        self.0.get_mut(degree..degree + factors.len())?.copy_from_slice(factors);
        self.0.sort_unstable_by(|x, y| y.cmp(x));
        Some(self)
    }

    /// The quotient, if `unknown` is a factor.
    pub(super) fn without(mut self, unknown: Unknown) -> Option<Monomial> {
        let at = self.0.iter().position(|&it| it == unknown)?;
        self.0[at] = 0;
        self.0[at..].rotate_left(1);
        Some(self)
    }
}

/// Monomials in falling order, so that the constant is last, with coefficients other than zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Polynomial(Vec<(Monomial, BigInt)>);

impl FromIterator<(Monomial, BigInt)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Monomial, BigInt)>>(parts: I) -> Polynomial {
        let mut parts = Vec::from_iter(parts);
        parts.sort_by_key(|part| std::cmp::Reverse(part.0));
        parts.dedup_by(|later, earlier| {
            let is_alike = later.0 == earlier.0;
            if is_alike {
                earlier.1 += &later.1;
            }
            is_alike
        });
        parts.retain(|(_, coefficient)| !coefficient.is_zero());
        Polynomial(parts)
    }
}

impl Polynomial {
    pub(super) fn constant(value: impl Into<BigInt>) -> Polynomial {
        Polynomial::from_iter([(Monomial::ONE, value.into())])
    }

    pub(super) fn unknown(unknown: Unknown) -> Polynomial {
        Polynomial(vec![(Monomial::of(unknown), BigInt::one())])
    }

    pub(super) fn parts(&self) -> &[(Monomial, BigInt)] {
        &self.0
    }

    pub(super) fn monomials(&self) -> impl Iterator<Item = Monomial> {
        self.0.iter().map(|part| part.0)
    }

    pub(super) fn as_constant(&self) -> Option<BigInt> {
        match &self.0[..] {
            [] => Some(BigInt::zero()),
            [(Monomial::ONE, value)] => Some(value.clone()),
            _ => None,
        }
    }

    pub(super) fn degree(&self) -> usize {
        self.monomials().map(|it| it.factors().len()).max().unwrap_or(0)
    }

    /// The highest power of `unknown`.
    pub(super) fn degree_in(&self, unknown: Unknown) -> usize {
        let power = |it: Monomial| it.0.iter().filter(|&&factor| factor == unknown).count();
        self.monomials().map(power).max().unwrap_or(0)
    }

    /// What `unknown` is multiplied by.
    pub(super) fn cofactor(&self, unknown: Unknown) -> Polynomial {
        let parts = self.0.iter();
        parts.filter_map(|(it, factor)| Some((it.without(unknown)?, factor.clone()))).collect()
    }

    pub(super) fn scaled(&self, factor: &BigInt) -> Polynomial {
        self.0.iter().map(|(monomial, coefficient)| (*monomial, coefficient * factor)).collect()
    }

    pub(super) fn times(&self, other: &Polynomial) -> Result<Polynomial, Stop> {
        if self.0.len() * other.0.len() > MAX_PAIRS {
            return Err(Stop::GaveUp);
        }
        let pairs = self.0.iter().flat_map(|x| other.0.iter().map(move |y| (x, y)));
        pairs.map(|(x, y)| Ok((x.0.times(y.0).ok_or(Stop::GaveUp)?, &x.1 * &y.1))).collect()
    }

    /// `-1 - self`, which is at least zero exactly where `self` is not.
    pub(super) fn opposite(&self) -> Polynomial {
        &Polynomial::constant(-1) - self
    }

    /// `(primitive, factor, constant)` such that this is `factor * primitive + constant`, where
    /// `primitive` has no constant, no common factor, and a positive first coefficient.
    pub(super) fn normalised(mut self) -> (Polynomial, BigInt, BigInt) {
        let constant = self.0.pop_if(|part| part.0 == Monomial::ONE).map(|part| part.1);
        let mut factor = BigInt::one();
        if self.0.iter().all(|part| !part.1.magnitude().is_one()) {
            factor = self.0.iter().map(|part| part.1.abs()).reduce(gcd).unwrap_or(factor);
        }
        if self.0.first().is_some_and(|part| part.1.is_negative()) {
            factor = -factor;
        }
        if !factor.is_one() {
            self.0.iter_mut().for_each(|part| part.1 /= &factor);
        }
        (self, factor, constant.unwrap_or_default())
    }

    /// The polynomial with `value / divisor` for `unknown`, and the power of `divisor` by which it
    /// has been multiplied in order to clear the fractions.
    pub(super) fn substituted(
        &self,
        unknown: Unknown,
        value: &Polynomial,
        divisor: &BigInt,
    ) -> Result<(Polynomial, BigInt), Stop> {
        if self.degree_in(unknown) == 0 {
            return Ok((self.clone(), BigInt::one()));
        }
        let (cofactor, scale) = self.cofactor(unknown).substituted(unknown, value, divisor)?;
        let scale = scale * divisor;
        let others = self.0.iter().filter(|part| part.0.without(unknown).is_none());
        let others = others.map(|(monomial, coefficient)| (*monomial, coefficient * &scale));
        Ok((others.chain(cofactor.times(value)?.0).collect(), scale))
    }

    /// `values` has the value of each unknown at its number.
    pub(super) fn evaluate(&self, values: &[BigInt]) -> BigInt {
        let product = |(monomial, coefficient): &(Monomial, BigInt)| {
            let factors = monomial.factors().iter();
            factors.fold(coefficient.clone(), |product, &it| product * &values[usize::from(it)])
        };
        self.0.iter().map(product).sum()
    }
}

/// Euclid's algorithm, which takes few steps on the powers of two and small numbers that are usual.
fn gcd(mut x: BigInt, mut y: BigInt) -> BigInt {
    while !y.is_zero() {
        (x, y) = (y.clone(), x.mod_floor(&y));
    }
    x
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: &Polynomial) -> Polynomial {
        self.0.iter().chain(&other.0).cloned().collect()
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        Polynomial(self.0.iter().map(|(monomial, coefficient)| (*monomial, -coefficient)).collect())
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: &Polynomial) -> Polynomial {
        self.0.iter().cloned().chain((-other).0).collect()
    }
}
