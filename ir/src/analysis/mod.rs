//! Analyses of control-flow graphs, for either language. None of them recurses.
//!
//! Each describes the graph as it was when the analysis ran, and ignores unreachable blocks.

mod block_map;
pub mod dataflow;
mod dominators;
mod liveness;
mod loops;
mod order;
#[cfg(test)]
mod tests;

pub use block_map::BlockMap;
pub use dominators::Dominators;
pub use liveness::{Liveness, VarSet};
pub use loops::{Loop, Loops};
pub use order::reverse_postorder;
