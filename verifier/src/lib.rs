//! Translation validation and fixtures, by way of Kleene algebra with tests.

pub mod bril;
mod eliminate;
pub mod fixture;
mod flow;
mod letters;
mod lockstep;
mod reorder;
mod symbolic;

pub use eliminate::eliminate;
