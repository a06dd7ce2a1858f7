//! The passes that change the order of iterations, and the dependence tests that they share.

pub(crate) mod fuse;
pub(crate) mod interchange;
mod ranges;
mod subscripts;
