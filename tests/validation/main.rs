//! Tests of validation for Bril, through the library.

mod calls;
mod corpus;
mod dialects;
mod reorder;
mod reports;
mod scale;
mod soundness;
mod transformations;
mod values;
mod witnesses;
