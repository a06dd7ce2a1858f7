//! Whole programs, calls and allocations, from the command line.
