//! Control-flow graphs for Bril and flow programs, with readers, an interpreter and analyses.

pub mod analysis;
pub mod bril;
mod cfg;
pub mod flow;
mod source;
mod spelling;

pub use cfg::{Block, BlockId, Cfg, Edge, Exit};
pub use source::{Error, Name, Span};
#[doc(hidden)]
pub use spelling::did_you_mean;
