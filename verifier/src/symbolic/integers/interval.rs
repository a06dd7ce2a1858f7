//! Ranges of integers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

/// The integers from `low` to `high`, both included.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: BigInt,
    pub(super) high: BigInt,
}

impl Interval {
    pub(super) fn new(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Interval {
        Interval { low: low.into(), high: high.into() }
    }

    pub(super) fn point(value: impl Into<BigInt>) -> Interval {
        let value = value.into();
        Interval::new(value.clone(), value)
    }

    /// The values of a 64-bit integer.
    pub(super) fn signed() -> Interval {
        Interval::new(i64::MIN, i64::MAX)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.low > self.high
    }

    pub(super) fn is_point(&self) -> bool {
        self.low == self.high
    }

    pub(super) fn contains(&self, value: &BigInt) -> bool {
        self.low <= *value && *value <= self.high
    }

    pub(super) fn width(&self) -> BigInt {
        &self.high - &self.low
    }

    /// The value that is nearest to zero.
    pub(super) fn smallest(&self) -> BigInt {
        BigInt::zero().max(self.low.clone()).min(self.high.clone())
    }

    /// The greatest absolute value.
    pub(super) fn magnitude(&self) -> BigInt {
        self.low.abs().max(self.high.abs())
    }

    pub(super) fn meet(self, other: Interval) -> Interval {
        Interval::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub(super) fn hull(self, other: Interval) -> Interval {
        Interval::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub(super) fn plus(self, other: &Interval) -> Interval {
        Interval::new(self.low + &other.low, self.high + &other.high)
    }

    pub(super) fn shifted(self, amount: &BigInt) -> Interval {
        Interval::new(self.low + amount, self.high + amount)
    }

    pub(super) fn scaled(&self, factor: &BigInt) -> Interval {
        let (x, y) = (&self.low * factor, &self.high * factor);
        if factor.is_negative() { Interval::new(y, x) } else { Interval::new(x, y) }
    }

    pub(super) fn times(&self, other: &Interval) -> Interval {
        self.scaled(&other.low).hull(self.scaled(&other.high))
    }

    /// The integers whose product with `factor`, which is not zero, is in the interval.
    pub(super) fn divided(&self, factor: &BigInt) -> Interval {
        let (low, high) = match factor.is_negative() {
            true => (&self.high, &self.low),
            false => (&self.low, &self.high),
        };
        Interval::new(Integer::div_ceil(low, factor), high.div_floor(factor))
    }

    /// The quotients by `divisor`, which is positive, rounded down.
    pub(super) fn floored(&self, divisor: &BigInt) -> Interval {
        Interval::new(self.low.div_floor(divisor), self.high.div_floor(divisor))
    }
}
