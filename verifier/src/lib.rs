//! Translation validation and fixtures, by way of Kleene algebra with tests.
