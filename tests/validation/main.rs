//! Tests of validation for Bril, through the library.

mod corpus;
mod mutate;
mod reports;
mod soundness;
mod transformations;
