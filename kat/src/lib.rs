//! Kleene algebra with tests: expressions, hypotheses and a decision procedure.
