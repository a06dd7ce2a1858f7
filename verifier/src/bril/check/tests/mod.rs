//! Tests of the trusted code, against oracles that share nothing with it.

mod facts;
mod model;
mod mutants;
mod pairs;
mod sampler;
mod schedules;
mod terms;
