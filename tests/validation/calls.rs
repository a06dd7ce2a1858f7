//! Calls, recursion, contracts and allocations.
