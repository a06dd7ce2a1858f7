//! Kleene algebra with tests: expressions, hypotheses and a decision procedure.
//!
//! Expressions live in an [`Arena`], which builds, parses and prints them. [`decide`] takes a goal
//! and hypotheses, and answers with a [`Verdict`].

mod arena;
mod atoms;
mod certificate;
mod coq;
mod decide;
mod derivation;
mod elaborate;
mod equation;
mod gkat;
pub mod hints;
mod interner;
mod limits;
mod memo;
pub mod models;
mod recheck;
mod refute;
mod solver;
mod syntax;
mod verdict;
mod walk;

pub use arena::{Action, Arena, Expr, Guard, GuardNode, Node, Test};
pub use certificate::Certificate;
pub use coq::coq_script;
pub use decide::{decide, is_eliminable, warnings};
pub use derivation::{Rule, Step, check_derivation};
pub use equation::{Equation, Hypothesis, Relation, Side};
pub use gkat::GkatFile;
pub use limits::{Limit, Limits};
pub use recheck::{Rejection, Statement};
pub use syntax::{Abbreviations, MAX_NESTING, ParseError, Printed};
pub use verdict::{
    CounterModel, GuardedString, Proof, Reason, Refutation, Unknown, Verdict, Warning,
};
