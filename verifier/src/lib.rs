//! Translation validation and fixtures, by way of Kleene algebra with tests.

mod eliminate;

pub use eliminate::eliminate;
