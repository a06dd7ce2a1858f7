//! Witnesses that take a solver, an array or an invariant.
