//! The verifier, through its public interface.

mod eliminate;
