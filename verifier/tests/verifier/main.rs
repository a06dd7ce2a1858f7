//! The verifier, through its public interface.

mod completion;
mod declarations;
mod eliminate;
mod fixtures;
mod flow;
mod flow_model;
mod instructions;
mod requires;
mod slips;
