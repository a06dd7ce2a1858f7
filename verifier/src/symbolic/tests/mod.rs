//! Tests of terms and facts, against a model that shares nothing with them.

mod bits;
mod facts;
mod integers;
mod model;
mod sampler;
mod terms;
