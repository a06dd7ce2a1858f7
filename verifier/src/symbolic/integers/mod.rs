//! Refutes conjunctions of 64-bit facts by reasoning about unbounded integers.
//!
//! [`translate`] writes each term as a polynomial in integer *unknowns*. Wrap-around is an unknown
//! multiple of 2^64, and a quotient is an unknown whose remainder is bounded, so nothing is
//! approximated. For example, `x / 6 / 10 != x / 60` with `x >= 0` becomes
//!
//! ```text
//! 0 <= x - 6a <= 5    0 <= a - 10b <= 9    0 <= x - 60c <= 59    0 < b - c - 2^64 w < 2^64
//! ```
//!
//! which is a [`system`]. The [`search`] splits it into cases. In each, [`equations`] are solved
//! and substituted, inequalities are multiplied into [`products`], and unknowns are eliminated in
//! the manner of Pugh's Omega test ([`elimination`]) until a contradiction shows.
//!
//! Every step adds only what follows, so a refutation is certain. Non-linear arithmetic is too hard
//! for the converse: the lack of one shows nothing.

mod elimination;
mod equations;
mod interval;
mod operators;
mod polynomial;
mod products;
mod search;
mod system;
#[cfg(test)]
mod tests;
mod translate;

use std::cell::Cell;

use self::translate::Translator;
use super::term::{Term, Terms};

/// Why work on a system has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    /// It has no solution.
    Infeasible,
    /// The budget is spent, or a polynomial has grown past what can be written.
    GaveUp,
}

/// Whether the Boolean terms of `facts` are shown not to have all the values given. The facts that
/// matter most come first. The work done is taken from `budget`, in operations on coefficients.
pub(crate) fn refutes(terms: &Terms, facts: &[(Term, bool)], budget: &mut usize) -> bool {
    let steps = Cell::new(*budget);
    let is_refuted_with = |counts: &[(Term, u32)]| {
        let system = Translator::new(terms, counts, &steps).system(facts);
        system.and_then(|system| search::explore(system, 0)) == Err(Stop::Infeasible)
    };
    // A shift by a variable is one of 64 shifts by constants.
    let is_refuted = is_refuted_with(&[])
        || translate::variable_count(terms, facts)
            .is_some_and(|count| (0..64).all(|value| is_refuted_with(&[(count, value)])));
    *budget = steps.get();
    is_refuted
}
