//! Large functions.
