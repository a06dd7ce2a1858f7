//! Two's complement arithmetic as circuits, at any width. A word has its lowest bit first.

use batsat::Lit;

use super::circuit::Circuit;

pub(super) type Word = Vec<Lit>;

pub(super) fn sign(x: &[Lit]) -> Lit {
    x[x.len() - 1]
}

fn complement(x: &[Lit]) -> Word {
    x.iter().map(|&bit| !bit).collect()
}

impl Circuit {
    /// The low `width` bits of `value`.
    pub(super) fn word(&self, value: u64, width: usize) -> Word {
        (0..width).map(|at| self.constant(value >> at & 1 == 1)).collect()
    }

    /// `x` as an unsigned number, if all its bits are constants.
    fn as_number(&self, x: &[Lit]) -> Option<u64> {
        x.iter().rev().try_fold(0, |high, &bit| Some(high << 1 | u64::from(self.as_constant(bit)?)))
    }

    pub(super) fn bitand(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        x.iter().zip(y).map(|(&x, &y)| self.and(x, y)).collect()
    }

    pub(super) fn select_word(&mut self, condition: Lit, x: &[Lit], y: &[Lit]) -> Word {
        x.iter().zip(y).map(|(&x, &y)| self.select(condition, x, y)).collect()
    }

    pub(super) fn any(&mut self, x: &[Lit]) -> Lit {
        x.iter().fold(self.constant(false), |any, &bit| self.or(any, bit))
    }

    pub(super) fn equal(&mut self, x: &[Lit], y: &[Lit]) -> Lit {
        let differences: Word = x.iter().zip(y).map(|(&x, &y)| self.xor(x, y)).collect();
        !self.any(&differences)
    }

    /// Unsigned.
    pub(super) fn below(&mut self, x: &[Lit], y: &[Lit]) -> Lit {
        let bits = x.iter().zip(y);
        bits.fold(self.constant(false), |borrow, (&x, &y)| self.majority([!x, y, borrow]))
    }

    /// Signed.
    pub(super) fn less(&mut self, x: &[Lit], y: &[Lit]) -> Lit {
        let top = x.len() - 1;
        let borrow = self.below(&x[..top], &y[..top]);
        self.majority([x[top], !y[top], borrow])
    }

    /// `x + y + carry`, and the carry out.
    fn add_with_carry(&mut self, x: &[Lit], y: &[Lit], mut carry: Lit) -> (Word, Lit) {
        let mut sum = Word::with_capacity(x.len());
        for (&x, &y) in x.iter().zip(y) {
            let half = self.xor(x, y);
            sum.push(self.xor(half, carry));
            carry = self.majority([x, y, carry]);
        }
        (sum, carry)
    }

    pub(super) fn add(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        self.add_with_carry(x, y, self.constant(false)).0
    }

    pub(super) fn subtract(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        self.add_with_carry(x, &complement(y), self.constant(true)).0
    }

    pub(super) fn negate_if(&mut self, condition: Lit, x: &[Lit]) -> Word {
        let flipped: Word = x.iter().map(|&bit| self.xor(bit, condition)).collect();
        self.add_with_carry(&flipped, &self.word(0, x.len()), condition).0
    }

    fn shifted_left(&self, x: &[Lit], count: usize) -> Word {
        (0..x.len())
            .map(|at| at.checked_sub(count).map_or(self.constant(false), |it| x[it]))
            .collect()
    }

    /// The width is a power of two, and only as many bits of `count` are used as it needs.
    pub(super) fn shift(&mut self, x: &[Lit], count: &[Lit], is_left: bool) -> Word {
        let top = x.len() - 1;
        (0..x.len().ilog2() as usize).fold(x.to_vec(), |x, stage| {
            let shifted = match is_left {
                true => self.shifted_left(&x, 1 << stage),
                false => (0..=top).map(|at| x[top.min(at + (1 << stage))]).collect(),
            };
            self.select_word(count[stage], &shifted, &x)
        })
    }

    pub(super) fn multiply(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        let mut product = self.word(0, x.len());
        let Some(mut factor) = self.as_number(y) else {
            for (at, &bit) in y.iter().enumerate() {
                let row = self.bitand(&self.shifted_left(x, at), &vec![bit; x.len()]);
                product = self.add(&product, &row);
            }
            return product;
        };
        // A run of ones takes one subtraction and one addition, so a negative factor is cheap.
        for at in 0..x.len() {
            let row = self.shifted_left(x, at);
            if factor & 3 == 3 {
                (product, factor) = (self.subtract(&product, &row), factor.wrapping_add(1));
            } else if factor & 1 == 1 {
                product = self.add(&product, &row);
            }
            factor >>= 1;
        }
        product
    }

    /// Signed, rounding towards zero. A division by zero gives zero.
    pub(super) fn divide(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        let [dividend, divisor] = [x, y].map(|it| self.negate_if(sign(it), it));
        let zero = self.word(0, x.len());
        let quotient = match self.as_number(&divisor).filter(|it| it.is_power_of_two()) {
            Some(power) => {
                let count = power.ilog2() as usize;
                [&dividend[count..], &zero[..count]].concat()
            }
            None => self.divide_unsigned(&dividend, &divisor),
        };
        let is_negative = self.xor(sign(x), sign(y));
        let (quotient, is_defined) = (self.negate_if(is_negative, &quotient), self.any(y));
        self.select_word(is_defined, &quotient, &zero)
    }

    /// Long division. The remainder is kept only as wide as the divisor can be.
    fn divide_unsigned(&mut self, x: &[Lit], y: &[Lit]) -> Word {
        let zero = self.constant(false);
        let width = y.iter().rposition(|&bit| bit != zero).map_or(0, |top| top + 1);
        let negated = complement(&[&y[..width], &[zero]].concat());
        let (mut remainder, mut quotient) = (vec![zero; width], vec![zero; x.len()]);
        for at in (0..x.len()).rev() {
            remainder.insert(0, x[at]);
            let (difference, fits) = self.add_with_carry(&remainder, &negated, !zero);
            remainder = self.select_word(fits, &difference[..width], &remainder);
            quotient[at] = fits;
        }
        quotient
    }
}
