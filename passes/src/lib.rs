//! The classic optimisations, on katval's control-flow graphs.
