//! Sums and products modulo 2^64.
//!
//! Polynomial normal forms of long computations grow without bound, so terms stay as they were
//! computed, and each carries its value at a few pseudo-random points. When a new term has the
//! values of an old one, the two are multiplied out, only as far as they differ, and if they cancel
//! the old one is used. The samples only say what to try: a collision proves nothing.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use katval_ir::bril::Literal;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::expand::cancels;
use super::{Operands, Operator, Sort, Term, Terms};

const PRIME: u64 = (1 << 61) - 1;
/// Monomials that one comparison may visit. It halves after each one that fails.
const EXPANSION_BUDGET: usize = 1 << 16;
/// The same, for terms that agree only modulo 2^64, which long products often do by chance.
const WRAPPING_BUDGET: usize = 128;
/// After this many of those, terms that have tended to 0 are no longer compared that way.
const MAX_COINCIDENCES: usize = 32;
/// Sums that [`Terms::linear`] opens.
const LINEAR_BUDGET: usize = 48;

/// Two values modulo 2^64, and one modulo a prime, since long products tend to 0 modulo 2^64.
#[derive(Clone, Copy, Hash)]
pub(super) struct Samples([u64; 2], u64);

/// Integer terms by their samples.
#[derive(Default)]
pub(super) struct Index {
    by_word: FxHashMap<u64, Term>,
    by_residue: FxHashMap<u64, Term>,
    /// Comparisons that failed, of terms that agree modulo the prime, and modulo 2^64.
    failures: u32,
    coincidences: usize,
}

impl Index {
    pub(super) fn insert(&mut self, samples: Samples, term: Term) {
        self.by_word.entry(samples.0[0]).or_insert(term);
        self.by_residue.entry(samples.1).or_insert(term);
    }
}

/// A constant plus multiples of terms, modulo 2^64.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Linear {
    pub(crate) constant: i64,
    /// No coefficient is zero.
    pub(crate) multiples: BTreeMap<Term, i64>,
}

impl Terms {
    pub(crate) fn int(&mut self, value: i64) -> Term {
        self.constant(Literal::Int(value))
    }

    pub(crate) fn as_int(&self, term: Term) -> Option<i64> {
        match self.literal(term)? {
            Literal::Int(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn add(&mut self, x: Term, y: Term) -> Term {
        self.combine(Operator::Add, x, y)
    }

    pub(crate) fn mul(&mut self, x: Term, y: Term) -> Term {
        self.combine(Operator::Mul, x, y)
    }

    pub(crate) fn scale(&mut self, x: Term, factor: i64) -> Term {
        let factor = self.int(factor);
        self.mul(x, factor)
    }

    pub(crate) fn sub(&mut self, x: Term, y: Term) -> Term {
        let negated = self.scale(y, -1);
        self.add(x, negated)
    }

    /// A sum or product. In the result a constant operand comes last.
    fn combine(&mut self, operator: Operator, x: Term, y: Term) -> Term {
        let is_sum = operator == Operator::Add;
        let fold = if is_sum { i64::wrapping_add } else { i64::wrapping_mul };
        let (mut x, mut y) = (x.min(y), x.max(y));
        if self.as_int(x).is_some() {
            (x, y) = (y, x);
        }
        if let Some(mut constant) = self.as_int(y) {
            if let Some(other) = self.as_int(x) {
                return self.int(fold(other, constant));
            }
            if let (inner, &[rest, last]) = self.view(x)
                && let Some(other) = self.as_int(last).filter(|_| inner == operator)
            {
                constant = fold(other, constant);
                (x, y) = (rest, self.int(constant));
            }
            match (is_sum, constant) {
                (true, 0) | (false, 1) => return x,
                (false, 0) => return Term::ZERO,
                _ => {}
            }
        }
        let key = (operator, Operands::from_slice(&[x, y]));
        if let Some(&term) = self.known.get(&key) {
            return term;
        }
        match self.find_equal(operator, x, y) {
            Some(term) => *self.known.entry(key).or_insert(term),
            None => self.intern(operator, &[x, y], Sort::INT),
        }
    }

    fn find_equal(&mut self, operator: Operator, x: Term, y: Term) -> Option<Term> {
        let Samples([word, second], residue) = self.sample(operator, &[x, y]);
        let constant = word.cast_signed();
        if word == second && residue == residue_of(constant) {
            self.int(constant);
        }
        if let Some(&candidate) = self.ring.by_residue.get(&residue) {
            let budget = (EXPANSION_BUDGET >> self.ring.failures.min(16)).max(WRAPPING_BUDGET);
            if cancels(self, operator, [x, y], candidate, budget) {
                return Some(candidate);
            }
            self.ring.failures = self.ring.failures.saturating_add(1);
        }
        if self.ring.coincidences > MAX_COINCIDENCES && word.trailing_zeros() > 8 {
            return None;
        }
        let candidate = match word == second {
            true => self.int(constant),
            false => self
                .ring
                .by_word
                .get(&word)
                .copied()
                .filter(|&it| self.entries[it].samples.0[1] == second)?,
        };
        let is_equal = cancels(self, operator, [x, y], candidate, WRAPPING_BUDGET);
        self.ring.coincidences += usize::from(!is_equal);
        is_equal.then_some(candidate)
    }

    pub(super) fn sample(&self, operator: Operator, operands: &[Term]) -> Samples {
        let of = |term: Term| self.entries[term].samples;
        match (operator, operands) {
            (Operator::Const(Literal::Int(value)), _) => {
                Samples([value.cast_unsigned(); 2], residue_of(value))
            }
            (Operator::Add, &[x, y]) => {
                let (Samples(x, p), Samples(y, q)) = (of(x), of(y));
                Samples([0, 1].map(|at| x[at].wrapping_add(y[at])), (p + q) % PRIME)
            }
            (Operator::Mul, &[x, y]) => {
                let (Samples(x, p), Samples(y, q)) = (of(x), of(y));
                let residue = u128::from(p) * u128::from(q) % u128::from(PRIME);
                Samples([0, 1].map(|at| x[at].wrapping_mul(y[at])), residue as u64)
            }
            _ => {
                let mut rng =
                    fastrand::Rng::with_seed(FxBuildHasher.hash_one((operator, operands)));
                Samples([rng.u64(..), rng.u64(..)], rng.u64(..PRIME))
            }
        }
    }

    /// `term` as a sum of multiples. Other products, and sums past a budget, are left whole.
    pub(crate) fn linear(&self, term: Term) -> Linear {
        let mut linear = Linear::default();
        let mut pending = BTreeMap::from([(term, 1_i64)]);
        let mut budget = LINEAR_BUDGET;
        while let Some((term, factor)) = pending.pop_last() {
            let mut push = |term: Term, factor: i64| {
                let sum = pending.entry(term).or_default();
                *sum = sum.wrapping_add(factor);
            };
            match self.view(term) {
                _ if factor == 0 => {}
                (Operator::Const(Literal::Int(value)), _) => {
                    linear.constant = linear.constant.wrapping_add(value.wrapping_mul(factor));
                }
                (Operator::Add, &[x, y]) if budget > 0 => {
                    budget -= 1;
                    push(x, factor);
                    push(y, factor);
                }
                (Operator::Mul, &[x, y]) if let Some(scale) = self.as_int(y) => {
                    push(x, factor.wrapping_mul(scale));
                }
                _ => drop(linear.multiples.insert(term, factor)),
            }
        }
        linear
    }

    pub(crate) fn sum(&mut self, linear: &Linear) -> Term {
        let multiples = linear.multiples.iter().fold(Term::ZERO, |sum, (&term, &factor)| {
            let multiple = self.scale(term, factor);
            self.add(sum, multiple)
        });
        let constant = self.int(linear.constant);
        self.add(multiples, constant)
    }
}

fn residue_of(value: i64) -> u64 {
    value.rem_euclid(PRIME.cast_signed()).cast_unsigned()
}
