//! Quotients, shifts, masks and binomial coefficients, as constraints on integers.

use katval_ir::bril::Arith;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::Stop;
use super::interval::Interval;
use super::polynomial::Polynomial;
use super::translate::{Number, Translator};
use crate::symbolic::term::Term;

/// A constant mask whose bits change more often than this is left to the SAT solver.
const MAX_MASK_EDGES: u32 = 8;

impl Translator<'_> {
    /// A number that is congruent to the result, or `None` if that is to be an unknown.
    pub(super) fn binary(&mut self, op: Arith, x: Term, y: Term) -> Result<Option<Number>, Stop> {
        let assumed = self.counts.iter().find(|it| it.0 == y).map(|it| it.1);
        let (x, y) = (self.signed(x)?, self.signed(y)?);
        let count = assumed.or_else(|| y.value.as_constant()?.mod_floor(&64.into()).to_u32());
        match (op, count) {
            (Arith::Div, _) => self.quotient(&x, &y),
            (Arith::Bitand, _) => self.bitand(&x, &y).map(Some),
            (Arith::Shl, Some(count)) => Ok(x.times(&Number::constant(1_u64 << count))),
            (Arith::Shr, Some(count)) => self.floor(&x, count).map(Some),
            // A shift to the right moves towards 0 or -1.
            (Arith::Shr, None) => {
                let result = self.fresh(x.range.hull(Interval::new(-1, 0)))?;
                let (x, shifted) = (x.value, result.value.clone());
                let cases =
                    [vec![shifted.clone(), &x - &shifted], vec![shifted.opposite(), &shifted - &x]];
                self.system.choices.push(cases.into());
                Ok(Some(result))
            }
            _ => Ok(None),
        }
    }

    /// The remainder has the sign of `x`, and is nearer to zero than `y`. The quotient is that of
    /// the integers, so it is 2^63 where the division overflows.
    fn quotient(&mut self, x: &Number, y: &Number) -> Result<Option<Number>, Stop> {
        let most = x.range.magnitude() / y.range.smallest().abs().max(BigInt::one());
        let quotient = self.fresh(Interval::new(-&most, most))?;
        let Some(product) = quotient.times(y) else { return Ok(None) };
        let (remainder, mut range) =
            (&x.value - &product.value, x.range.clone().hull(Interval::point(0)));
        if !y.range.contains(&BigInt::zero()) {
            let most: BigInt = y.range.magnitude() - 1;
            range = range.meet(Interval::new(-&most, most));
        }
        self.system.require(remainder.clone(), range)?;
        let by_dividend =
            [vec![x.value.clone(), remainder.clone()], vec![x.value.opposite(), -&remainder]];
        let below = |size: &Polynomial| {
            [Polynomial::default(), remainder.clone(), -&remainder]
                .map(|it| (&it - size).opposite())
                .into()
        };
        let by_zero = vec![y.value.clone(), -&y.value, quotient.value.clone(), -&quotient.value];
        let by_divisor = vec![below(&y.value), below(&-&y.value), by_zero];
        self.system.choices.extend([by_dividend.into(), by_divisor]);
        Ok(Some(quotient))
    }

    fn bitand(&mut self, x: &Number, y: &Number) -> Result<Number, Stop> {
        for (number, mask) in [(x, y), (y, x)] {
            if let Some(mask) = mask.value.as_constant().and_then(|it| it.to_i64())
                && (mask ^ mask << 1).count_ones() <= MAX_MASK_EDGES
            {
                return self.masked(number, mask);
            }
        }
        // Clearing bits other than the sign makes a number smaller, and -1 clears none.
        let result = self.fresh(Interval::signed())?;
        for (x, y) in [(&x.value, &y.value), (&y.value, &x.value)] {
            let (result, two) = (&result.value, Polynomial::constant(2));
            self.system.choices.push(vec![
                vec![x.clone(), result.clone(), x - result],
                vec![x.opposite(), -&x.opposite(), result - y, y - result],
                vec![-&(x + &two), y.clone(), result.clone()],
                vec![-&(x + &two), y.opposite(), x - result],
            ]);
        }
        Ok(result)
    }

    /// A run of ones keeps the bits below its top, less those below its bottom.
    fn masked(&mut self, number: &Number, mask: i64) -> Result<Number, Stop> {
        let mut kept = if mask < 0 { number.clone() } else { Number::constant(0) };
        for edge in (1..64).filter(|at| (mask ^ mask << 1) >> at & 1 == 1) {
            let is_bottom = mask >> edge & 1 == 1;
            kept = kept.plus(&self.low_bits(number, edge)?, if is_bottom { -1 } else { 1 });
        }
        let range = if mask < 0 { Interval::signed() } else { Interval::new(0, mask) };
        self.system.require(kept.value.clone(), range.clone())?;
        Ok(Number { range, ..kept })
    }

    /// `count!` times the result is the product of `count` factors that fall from `x`.
    pub(super) fn choose(&mut self, x: Term, count: u8) -> Result<Option<Number>, Stop> {
        let x = self.signed(x)?;
        let mut factors = (0..count).map(|less| x.plus(&Number::constant(less), -1));
        let product = factors.try_fold(Number::constant(1), |product, it| product.times(&it));
        let Some(product) = product else { return Ok(None) };
        let factorial: BigInt = (1..=count).map(BigInt::from).product();
        let result = self.fresh(product.range.floored(&factorial))?;
        self.system.require(product.plus(&result, -factorial).value, Interval::point(0))?;
        Ok(Some(result))
    }
}
