//! What the passes know about the values of a Bril function.

pub(crate) mod addresses;
pub(crate) mod coalesce;
pub(crate) mod constants;
pub(crate) mod counters;
pub(crate) mod numbering;
pub(crate) mod orderings;
pub(crate) mod phis;
pub(crate) mod purity;
pub(crate) mod ssa;
pub(crate) mod webs;
