//! Kleene algebra with tests: expressions, hypotheses and a decision procedure.
//!
//! Expressions live in an [`Arena`], which builds, parses and prints them. [`decide`] takes a goal
//! and hypotheses, and answers with a [`Verdict`].
//!
//! ```
//! use katval_kat::{Arena, Hypothesis, Limits, decide};
//!
//! // After `p` the test `a` is false, so the branch on it is dead.
//! let mut arena = Arena::new();
//! let goal = arena.parse_equation("p;([a];q + [!a]) = p")?;
//! let clears = Hypothesis::new("p_clears_a", arena.parse_equation("p = p;[!a]")?);
//! assert!(decide(&mut arena, goal, &[clears], &Limits::default()).is_proved());
//! assert!(decide(&mut arena, goal, &[], &Limits::default()).is_refuted());
//! # Ok::<(), katval_kat::ParseError>(())
//! ```
//!
//! Hypotheses such as `p;q = q;p` cannot be eliminated, and take [`hints`]. A proof can be handed to
//! others as a [`Certificate`] or a [`coq_script`]. Expressions can be evaluated in [`models`],
//! and given [`Types`].
//!
//! The theory is that of Damien Pous, *Kleene Algebra with Tests and Coq Tools for While Programs*
//! (2013), which these pages call "the paper".

mod arena;
mod atoms;
mod certificate;
mod closure;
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
mod prove;
mod recheck;
mod refute;
mod solver;
mod syntax;
mod types;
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
pub use types::Types;
pub use verdict::{
    CounterModel, GuardedString, Proof, Reason, Refutation, Unknown, Verdict, Warning,
};
