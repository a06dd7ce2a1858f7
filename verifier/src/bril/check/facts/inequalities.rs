//! Linear inequalities over the integers, refuted by Fourier-Motzkin elimination with rounding.
//!
//! A row that would overflow, or is past the limit, is dropped, which can only lose a refutation.

use std::collections::BTreeMap;

const MAX_ROWS: usize = 512;
const TIGHTENING_PASSES: usize = 4;

/// Coefficients by unknown. None is zero.
type Coefficients = BTreeMap<usize, i128>;

/// A constant plus multiples of unknowns.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    coefficients: Coefficients,
    constant: i128,
    overflowed: bool,
}

impl Sum {
    pub(super) fn constant(value: i64) -> Sum {
        Sum { constant: value.into(), ..Sum::default() }
    }

    pub(super) fn unknown(index: usize) -> Sum {
        Sum { coefficients: [(index, 1)].into(), ..Sum::default() }
    }

    /// `self + factor * other`
    pub(super) fn plus(&self, other: &Sum, factor: impl Into<i128>) -> Sum {
        let factor = factor.into();
        let mut sum = self.clone();
        let mut overflowed = self.overflowed || other.overflowed;
        let mut add = |to: &mut i128, value: i128| {
            // Staying clear of the ends of the range keeps negation safe.
            let total = value.checked_mul(factor).and_then(|product| product.checked_add(*to));
            match total.filter(|total| total.unsigned_abs() < 1 << 126) {
                Some(total) => *to = total,
                None => overflowed = true,
            }
        };
        add(&mut sum.constant, other.constant);
        for (&unknown, &coefficient) in &other.coefficients {
            add(sum.coefficients.entry(unknown).or_default(), coefficient);
        }
        sum.coefficients.retain(|_, coefficient| *coefficient != 0);
        Sum { overflowed, ..sum }
    }

    /// The least and greatest value, given those of each unknown.
    pub(super) fn range(&self, bounds: &[(i128, i128)]) -> Option<(i128, i128)> {
        let mut range = Some((self.constant, self.constant)).filter(|_| !self.overflowed)?;
        for (&unknown, &coefficient) in &self.coefficients {
            let (low, high) = bounds[unknown];
            let (x, y) = (low.checked_mul(coefficient)?, high.checked_mul(coefficient)?);
            range = (range.0.checked_add(x.min(y))?, range.1.checked_add(x.max(y))?);
        }
        Some(range)
    }

    fn times(&self, factor: i128) -> Sum {
        Sum::default().plus(self, factor)
    }
}

/// Sums that are each at most zero, by their coefficients, which have no common factor.
#[derive(Default)]
pub(super) struct System(BTreeMap<Coefficients, i128>);

impl System {
    pub(super) fn at_most(&mut self, sum: &Sum, bound: i128) {
        self.insert(sum.plus(&Sum::constant(-1), bound));
    }

    pub(super) fn at_least(&mut self, sum: &Sum, bound: i128) {
        self.at_most(&sum.times(-1), -bound);
    }

    pub(super) fn equate(&mut self, sum: &Sum) {
        self.at_most(sum, 0);
        self.at_least(sum, 0);
    }

    fn insert(&mut self, mut row: Sum) {
        if row.overflowed || self.0.len() >= MAX_ROWS {
            return;
        }
        let divisor = row.coefficients.values().fold(0, |all, &one| gcd(all, one.abs())).max(1);
        row.coefficients.values_mut().for_each(|coefficient| *coefficient /= divisor);
        let rounded_up = -(-row.constant).div_euclid(divisor);
        let constant = self.0.entry(row.coefficients).or_insert(rounded_up);
        *constant = rounded_up.max(*constant);
    }

    fn rows(&self) -> impl Iterator<Item = Sum> {
        self.0.iter().map(|(coefficients, &constant)| Sum {
            coefficients: coefficients.clone(),
            constant,
            overflowed: false,
        })
    }

    /// Narrows the bounds of the unknowns by the rows. False means that there is no solution.
    pub(super) fn tighten(&self, bounds: &mut [(i128, i128)]) -> bool {
        let rows: Vec<Sum> = self.rows().collect();
        for row in std::iter::repeat_n(&rows, TIGHTENING_PASSES).flatten() {
            let Some(slack) = row.range(bounds).and_then(|(low, _)| low.checked_neg()) else {
                continue;
            };
            if slack < 0 {
                return false;
            }
            for (&unknown, &coefficient) in &row.coefficients {
                let (low, high) = &mut bounds[unknown];
                let room = (slack / coefficient.abs()).min(*high - *low);
                if coefficient > 0 { *high = *low + room } else { *low = *high - room }
            }
        }
        true
    }

    pub(super) fn is_infeasible(mut self, bounds: &[(i128, i128)]) -> bool {
        for (unknown, &(low, high)) in bounds.iter().enumerate() {
            self.at_least(&Sum::unknown(unknown), low);
            self.at_most(&Sum::unknown(unknown), high);
        }
        loop {
            if self.0.get(&Coefficients::new()).is_some_and(|&constant| constant > 0) {
                return true;
            }
            if !self.substitute_an_equation() && !self.eliminate_an_unknown() {
                return false;
            }
        }
    }

    /// Solves for an unknown whose coefficient is 1. This comes first as it keeps divisibility.
    fn substitute_an_equation(&mut self) -> bool {
        let solved = self.rows().find_map(|row| {
            let (&unknown, _) = row.coefficients.iter().find(|&(_, &coefficient)| coefficient == 1)?;
            let opposite = row.times(-1);
            (self.0.get(&opposite.coefficients) == Some(&-row.constant)).then_some((unknown, row))
        });
        let Some((unknown, equation)) = solved else { return false };
        for row in std::mem::take(self).rows() {
            let factor = row.coefficients.get(&unknown).copied().unwrap_or(0);
            self.insert(row.plus(&equation, -factor));
        }
        true
    }

    fn eliminate_an_unknown(&mut self) -> bool {
        let mut counts: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
        for (&unknown, &coefficient) in self.0.keys().flatten() {
            counts.entry(unknown).or_default()[usize::from(coefficient > 0)] += 1;
        }
        let cheapest = counts.into_iter().min_by_key(|(_, [lower, upper])| lower * upper);
        let Some((unknown, _)) = cheapest else { return false };
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for row in std::mem::take(self).rows() {
            match row.coefficients.get(&unknown).copied() {
                None => self.insert(row),
                Some(factor @ 1..) => upper.push((factor, row)),
                Some(factor) => lower.push((-factor, row)),
            }
        }
        let pairs = lower.iter().flat_map(|below| upper.iter().map(move |above| (below, above)));
        for ((a, below), (b, above)) in pairs.take(MAX_ROWS) {
            self.insert(below.times(*b).plus(above, *a));
        }
        true
    }
}

fn gcd(mut a: i128, mut b: i128) -> i128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
