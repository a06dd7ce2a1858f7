//! The trusted half of validating Bril. It imports nothing from the search.
//!
//! A [`Schedule`](schedule::Schedule) claims that two functions can be run side by side. It names
//! pairs of places, says what holds between the two states at each, and says which side moves next.
//! [`product`] runs every loop-free segment of it symbolically, on all branch outcomes, and turns
//! each into a Hoare triple, which is granted only if the instructions bear it out. [`goal`] then
//! asks `kat` whether the granted triples keep every run of the product away from its failure exit.
//!
//! That shows, for inputs on which `before` commits no error, that `after` commits none, has the
//! same effects in the same order, returns the same, and runs for ever exactly when `before` does.
//! Calls of one name are matched as effects, so the result holds for a program once it holds for
//! each of its functions. A wrong schedule can only be rejected. A rejection shows nothing.

mod budget;
pub(super) mod callees;
pub(super) mod code;
pub(super) mod facts;
pub(super) mod goal;
pub(super) mod machine;
pub(super) mod pair;
pub(super) mod path;
pub(super) mod product;
pub(super) mod schedule;
pub(super) mod term;
#[cfg(test)]
mod tests;
