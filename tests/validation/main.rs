//! Tests of validation for Bril, through the library.

mod calls;
mod corpus;
mod dialects;
mod mutate;
mod reorder;
mod reports;
mod restyle;
mod scale;
mod soundness;
mod transformations;
mod values;
mod witnesses;
