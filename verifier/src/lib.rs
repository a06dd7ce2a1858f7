//! Translation validation and fixtures, by way of Kleene algebra with tests.

mod eliminate;
pub mod fixture;
mod flow;

pub use eliminate::eliminate;
