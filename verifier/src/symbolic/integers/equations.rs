//! Solves the equations of a system, which are its bounds and rows that leave only one value.

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::Stop;
use super::polynomial::{Polynomial, Unknown};
use super::system::System;

impl System<'_> {
    /// Makes one substitution that an equation suggests, and returns it. If the polynomial mentions
    /// the unknown, that is a new unknown under the old number.
    pub(super) fn solve_once(&mut self) -> Result<Option<(Unknown, Polynomial)>, Stop> {
        self.spend(self.rows.len())?;
        let fixed = self.unknowns().find(|&it| self.bounds_of(it).is_point());
        let fixed = fixed.map(|it| (it, Polynomial::constant(self.bounds_of(it).low.clone())));
        let solved = fixed.or_else(|| {
            let mut solutions = self.equations().flat_map(solutions);
            solutions.find(|it| it.2.is_one()).map(|(unknown, value, _)| (unknown, value))
        });
        let Some((unknown, value)) = solved.or_else(|| euclid_step(self.equations())) else {
            return Ok(None);
        };
        self.substitute(unknown, &value, &BigInt::one())?;
        Ok(Some((unknown, value)))
    }

    /// Looks for a contradiction among the rows with fractions in place of the unknowns that are
    /// left in equations. `2c = n * n - n` has no other solution for `c`, but only this one makes
    /// all its products cancel. It is done on a copy, since it forgets that `c` is an integer.
    pub(super) fn try_fractions(&self) -> Result<(), Stop> {
        if self.equations().next().is_none() {
            return Ok(());
        }
        let mut copy = self.unconstrained();
        copy.rows.clone_from(&self.rows);
        loop {
            let solved = copy.equations().flat_map(solutions).next();
            let Some((unknown, value, divisor)) = solved else { return Ok(()) };
            copy.substitute(unknown, &value, &divisor)?;
        }
    }

    /// Polynomials that are zero, those with the newest unknowns first.
    fn equations(&self) -> impl Iterator<Item = Polynomial> {
        let equations = self.rows.iter().rev().filter(|(_, row)| row.range.is_point());
        equations.map(|(key, row)| key - &Polynomial::constant(row.range.low.clone()))
    }

    /// Changes an unknown to shrink the coefficients of a row that is bounded on both sides, and says
    /// whether there was one. Rounding loses less on small coefficients.
    pub(super) fn shrink_a_row(&mut self) -> Result<bool, Stop> {
        let rows = self.rows.iter().filter(|(_, row)| row.binds == [true; 2]);
        let Some((unknown, value)) = euclid_step(rows.map(|(key, _)| key.clone())) else {
            return Ok(false);
        };
        self.substitute(unknown, &value, &BigInt::one()).map(|()| true)
    }

    /// Puts `value / divisor` for `unknown` everywhere. The divisor is positive. If the value
    /// mentions the unknown, then it is the unknown plus others, and the divisor is 1.
    fn substitute(
        &mut self,
        unknown: Unknown,
        value: &Polynomial,
        divisor: &BigInt,
    ) -> Result<(), Stop> {
        let (at, old_bounds) = (usize::from(unknown), self.bounds_of(unknown).clone());
        if value.degree_in(unknown) == 0 {
            self.is_gone[at] = true;
        } else {
            let itself = Polynomial::unknown(unknown);
            self.bounds[at] = self.loose_range(&(&itself - &(value - &itself)));
        }
        let rows: Vec<_> = self.rows.extract_if(.., |key, _| key.degree_in(unknown) > 0).collect();
        self.require(value.clone(), old_bounds.scaled(divisor))?;
        for (key, row) in rows {
            self.spend(key.parts().len() * value.parts().len().max(1))?;
            let (key, scale) = key.substituted(unknown, value, divisor)?;
            self.require(key, row.range.scaled(&scale))?;
        }
        let mut choices = std::mem::take(&mut self.choices);
        for polynomial in choices.iter_mut().flatten().flatten() {
            if polynomial.degree_in(unknown) > 0 {
                self.spend(polynomial.parts().len() * value.parts().len().max(1))?;
                *polynomial = polynomial.substituted(unknown, value, divisor)?.0;
            }
        }
        self.choices = choices;
        Ok(())
    }
}

/// Each unknown of `equation` that is in no product, newest first, with a polynomial in the others
/// and a positive divisor whose quotient it equals.
fn solutions(equation: Polynomial) -> Vec<(Unknown, Polynomial, BigInt)> {
    let solutions = equation.monomials().filter_map(|monomial| {
        let unknown = monomial.as_unknown()?;
        let coefficient = equation.cofactor(unknown).as_constant()?;
        let rest = &Polynomial::unknown(unknown).scaled(&coefficient) - &equation;
        Some((unknown, rest.scaled(&coefficient.signum()), coefficient.abs()))
    });
    solutions.collect()
}

/// A change of unknown that takes the coefficients of one of the linear `polynomials` modulo their
/// least. A few of those make one of them 1, as in Euclid's algorithm, and lose no integer solution.
fn euclid_step(polynomials: impl Iterator<Item = Polynomial>) -> Option<(Unknown, Polynomial)> {
    let steps = polynomials.filter(|it| it.degree() == 1).filter_map(|polynomial| {
        let parts = || polynomial.parts().iter().filter(|part| part.0.as_unknown().is_some());
        let (pivot, least) = parts().min_by_key(|part| part.1.magnitude())?;
        let multiples = parts().map(|(monomial, coefficient)| match monomial == pivot {
            true => (*monomial, BigInt::one()),
            false => (*monomial, -(coefficient / least)),
        });
        Some((least.abs(), pivot.as_unknown()?, multiples.collect()))
    });
    steps.filter(|step| !step.0.is_one()).min().map(|(_, unknown, value)| (unknown, value))
}
