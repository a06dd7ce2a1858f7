//! The verifier, through its public interface.

mod eliminate;
mod fixtures;
mod flow;
mod instructions;
