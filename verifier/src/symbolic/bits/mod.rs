//! Decides conjunctions of Boolean terms bit by bit, with a SAT solver.
//!
//! Each scalar term becomes a [`circuit`] over the bits of its *leaves*: inputs, symbols, and
//! whatever has no circuit, such as a load, a call or a float sum. Leaves are free, so
//! "unsatisfiable" is certain, but a model may give a leaf a value that it cannot have.

mod circuit;
mod encode;
#[cfg(test)]
mod tests;
mod words;

use std::collections::BTreeMap;

use katval_ir::bril::Literal;

use self::encode::Encoder;
use super::term::{Term, Terms};

/// What to do with products of two unknowns, and with quotients by anything but a power of two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Products {
    /// They get circuits of thousands of gates, which yield models but hardly ever a refutation.
    Exact,
    /// They are leaves.
    Free,
}

pub(crate) enum Answer {
    Unsatisfiable,
    /// A value for each leaf that the conjunction mentions.
    Model(BTreeMap<Term, Literal>),
    GaveUp,
}

/// Whether the Boolean terms of `facts` can all have the values given. The work done is taken from
/// `budget`, in steps of about a tenth of a microsecond. A sum takes some 1,500 steps to encode.
pub(crate) fn solve(
    terms: &Terms,
    facts: &[(Term, bool)],
    products: Products,
    budget: &mut usize,
) -> Answer {
    let mut encoder = Encoder::new(terms, products, *budget);
    let is_encoded = facts.iter().all(|&(fact, value)| encoder.require(fact, value).is_some());
    let answer = match is_encoded.then(|| encoder.circuit.is_satisfiable()).flatten() {
        Some(true) => Answer::Model(encoder.model()),
        Some(false) => Answer::Unsatisfiable,
        None => Answer::GaveUp,
    };
    *budget = encoder.circuit.steps_left();
    answer
}
