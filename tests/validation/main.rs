//! Tests of validation for Bril, through the library.

mod corpus;
mod dialects;
mod mutate;
mod reports;
mod restyle;
mod soundness;
mod transformations;
