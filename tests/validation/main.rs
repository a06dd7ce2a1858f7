//! Tests of validation for Bril, through the library.

mod mutate;
mod soundness;
