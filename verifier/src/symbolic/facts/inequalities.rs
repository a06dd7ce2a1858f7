//! Linear inequalities over the integers, refuted by Fourier-Motzkin elimination with rounding.
//!
//! A row that would overflow, or is past the limit, is dropped, which can only lose a refutation.

use smallvec::SmallVec;

const MAX_ROWS: usize = 160;
const TIGHTENING_PASSES: usize = 4;

/// The least and the greatest value.
pub(super) type Bounds = (i128, i128);

/// A constant plus multiples of unknowns.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    /// Unknowns in order, with their coefficients, none of which is zero.
    multiples: SmallVec<[(usize, i128); 3]>,
    constant: i128,
    overflowed: bool,
}

impl Sum {
    pub(super) fn constant(value: i64) -> Sum {
        Sum { constant: value.into(), ..Sum::default() }
    }

    pub(super) fn unknown(index: usize) -> Sum {
        Sum { multiples: SmallVec::from_slice(&[(index, 1)]), ..Sum::default() }
    }

    /// `self + factor * other`
    pub(super) fn plus(&self, other: &Sum, factor: impl Into<i128>) -> Sum {
        let factor = factor.into();
        let mut sum = self.clone();
        sum.overflowed |= other.overflowed;
        let mut add = |to: &mut i128, value: i128| {
            // Staying clear of the ends of the range keeps negation safe.
            let total = value.checked_mul(factor).and_then(|product| product.checked_add(*to));
            match total.filter(|total| total.unsigned_abs() < 1 << 126) {
                Some(total) => *to = total,
                None => sum.overflowed = true,
            }
        };
        add(&mut sum.constant, other.constant);
        for &(unknown, coefficient) in &other.multiples {
            let at = sum.multiples.partition_point(|&(earlier, _)| earlier < unknown);
            if sum.multiples.get(at).is_none_or(|&(found, _)| found != unknown) {
                sum.multiples.insert(at, (unknown, 0));
            }
            add(&mut sum.multiples[at].1, coefficient);
        }
        sum.multiples.retain(|(_, coefficient)| *coefficient != 0);
        sum
    }

    /// The bounds of the sum, given those of each unknown.
    fn range(&self, bounds: &[Bounds]) -> Option<Bounds> {
        let mut range = Some((self.constant, self.constant)).filter(|_| !self.overflowed)?;
        for &(unknown, coefficient) in &self.multiples {
            let (low, high) = bounds[unknown];
            let (x, y) = (low.checked_mul(coefficient)?, high.checked_mul(coefficient)?);
            range = (range.0.checked_add(x.min(y))?, range.1.checked_add(x.max(y))?);
        }
        Some(range)
    }

    fn times(&self, factor: i128) -> Sum {
        Sum::default().plus(self, factor)
    }

    fn coefficient(&self, unknown: usize) -> i128 {
        self.multiples
            .iter()
            .find(|multiple| multiple.0 == unknown)
            .map_or(0, |multiple| multiple.1)
    }

    /// Divides a sum that is at most zero by the common factor of its coefficients.
    fn reduced(mut self) -> Sum {
        let divisor = self.multiples.iter().fold(0, |all, &(_, one)| gcd(all, one.abs()));
        if divisor > 1 {
            self.multiples.iter_mut().for_each(|(_, coefficient)| *coefficient /= divisor);
            self.constant = -(-self.constant).div_euclid(divisor);
        }
        self
    }
}

#[derive(Default)]
pub(super) struct System {
    /// Sums that are at most zero.
    rows: Vec<Sum>,
    /// Sums that are zero, each of which is also two of the rows.
    equations: Vec<Sum>,
    /// How many rows have been made.
    pub(super) work: usize,
}

impl System {
    pub(super) fn len(&self) -> usize {
        self.rows.len() + self.equations.len()
    }

    pub(super) fn at_most(&mut self, sum: &Sum, bound: i128) {
        self.insert(sum.plus(&Sum::constant(-1), bound));
    }

    pub(super) fn at_least(&mut self, sum: &Sum, bound: i128) {
        self.at_most(&sum.times(-1), -bound);
    }

    pub(super) fn between(&mut self, sum: &Sum, (low, high): Bounds) {
        self.at_least(sum, low);
        self.at_most(sum, high);
        self.equations.extend(((low, high) == (0, 0) && !sum.overflowed).then(|| sum.clone()));
    }

    fn insert(&mut self, row: Sum) {
        self.work += 1;
        if row.overflowed || (row.multiples.is_empty() && row.constant <= 0) {
            return;
        }
        let (row, has_room) = (row.reduced(), self.rows.len() < MAX_ROWS);
        match self.rows.iter_mut().find(|other| other.multiples == row.multiples) {
            Some(other) => other.constant = other.constant.max(row.constant),
            None => self.rows.extend(has_room.then_some(row)),
        }
    }

    /// The bounds of `sum`, from those of its unknowns and from the rows about it alone.
    pub(super) fn range(&self, sum: &Sum, bounds: &[Bounds]) -> Option<Bounds> {
        let (mut low, mut high) = sum.range(bounds)?;
        let opposite = sum.times(-1);
        for row in &self.rows {
            if row.multiples == sum.multiples {
                high = high.min(sum.constant - row.constant);
            } else if row.multiples == opposite.multiples {
                low = low.max(sum.constant + row.constant);
            }
        }
        Some((low, high))
    }

    /// Narrows the bounds of the unknowns by the rows. False means that there is no solution.
    pub(super) fn tighten(&self, bounds: &mut [Bounds]) -> bool {
        for row in std::iter::repeat_n(&self.rows, TIGHTENING_PASSES).flatten() {
            let Some(slack) = row.range(bounds).and_then(|(low, _)| low.checked_neg()) else {
                continue;
            };
            if slack < 0 {
                return false;
            }
            for &(unknown, coefficient) in &row.multiples {
                let (low, high) = &mut bounds[unknown];
                let room = if coefficient.abs() == 1 { slack } else { slack / coefficient.abs() };
                let room = room.min(*high - *low);
                if coefficient > 0 { *high = *low + room } else { *low = *high - room }
            }
        }
        true
    }

    pub(super) fn is_infeasible(&mut self, unknowns: usize) -> bool {
        // Equations go first, since substituting for an unknown keeps what divides it.
        while let Some(equation) = self.equations.pop() {
            let unit = equation.multiples.iter().find(|(_, coefficient)| coefficient.abs() == 1);
            let Some(&(unknown, sign)) = unit.filter(|_| !equation.overflowed) else { continue };
            let without = |sum: &Sum| sum.plus(&equation, -sign * sum.coefficient(unknown));
            self.equations.iter_mut().for_each(|other| *other = without(other));
            self.take_rows_with(unknown).iter().for_each(|row| self.insert(without(row)));
        }
        while !self.rows.iter().any(|row| row.multiples.is_empty()) {
            let mut counts = vec![[0, 0]; unknowns];
            for &(unknown, coefficient) in self.rows.iter().flat_map(|row| &row.multiples) {
                counts[unknown][usize::from(coefficient > 0)] += 1;
            }
            let present = (0..unknowns).filter(|&unknown| counts[unknown] != [0, 0]);
            match present.min_by_key(|&unknown| counts[unknown][0] * counts[unknown][1]) {
                Some(unknown) => self.eliminate(unknown),
                None => return false,
            }
        }
        true
    }

    fn eliminate(&mut self, unknown: usize) {
        let rows = self.take_rows_with(unknown);
        let (upper, lower): (Vec<_>, Vec<_>) =
            rows.iter().partition(|row| row.coefficient(unknown) > 0);
        let pairs = lower.iter().flat_map(|below| upper.iter().map(move |above| (below, above)));
        for (below, above) in pairs.take(MAX_ROWS) {
            self.insert(
                below.times(above.coefficient(unknown)).plus(above, -below.coefficient(unknown)),
            );
        }
    }

    fn take_rows_with(&mut self, unknown: usize) -> Vec<Sum> {
        self.rows.extract_if(.., |row| row.coefficient(unknown) != 0).collect()
    }
}

fn gcd(mut a: i128, mut b: i128) -> i128 {
    while b > 1 {
        (a, b) = (b, a % b);
    }
    if b == 1 { 1 } else { a }
}
