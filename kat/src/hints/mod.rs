//! Proofs under hypotheses that cannot be eliminated, such as `p;q = q;p`.
//!
//! [`prove`] follows a [`Script`] of hints, or searches for one. Neither is trusted: they propose a
//! [`Derivation`], and the goal counts as proved only once the [`Semantics`] has vouched for its
//! facts and [`check_derivation`](crate::check_derivation) has accepted its steps.
//!
//! ```
//! use katval_kat::hints::{Outcome, Script, prove};
//! use katval_kat::{Arena, Hypothesis, Limits};
//!
//! let mut arena = Arena::new();
//! let goal = arena.parse_equation("p;q* = q*;p")?;
//! let swap = Hypothesis::new("swap", arena.parse_equation("p;q = q;p")?);
//! let attempt = prove(&mut arena, goal, &[swap], &Script::default(), None, &Limits::default());
//! assert!(matches!(attempt.outcome, Outcome::Proved(_)));
//! # Ok::<(), katval_kat::ParseError>(())
//! ```

mod carry;
mod failure;
mod ledger;
mod prover;
mod replay;
mod script;
mod search;
mod shape;
mod spare;
mod tactics;

pub use failure::Failure;
pub use script::{Hint, Law, Lemma, Place, Script, Tactic};

use self::prover::Prover;
use crate::prove::Candidate;
pub use crate::prove::{Attempt, Derivation, Outcome, Proved, Semantics, prove};
use crate::{Arena, Equation, Hypothesis, Limits};

/// The budgets of the two searches, in units of [`Prover::work`].
const BRIEF_SEARCH: usize = 60_000;
const LONG_SEARCH: usize = 2_000_000;

/// A goal, and all that the user gave with it.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) goal: Equation,
    pub(crate) hypotheses: &'a [Hypothesis],
    pub(crate) script: &'a Script,
    pub(crate) limits: Limits,
}

/// How hard to look for a derivation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Follow the script, with no search.
    Follow,
    Brief,
    Long,
}

/// A derivation to check, if one was found, and the comments that go into an [`Attempt`].
#[derive(Default)]
pub(crate) struct Proposal {
    pub(crate) candidate: Option<Candidate>,
    /// Whether more effort would be in vain.
    pub(crate) is_final: bool,
    pub(crate) found: Option<Script>,
    pub(crate) failure: Option<Failure>,
    pub(crate) trace: Vec<(Place, Equation)>,
}

pub(crate) fn propose<'a>(
    arena: &'a mut Arena,
    semantics: Option<&'a mut dyn Semantics>,
    Task { goal, hypotheses, script, limits }: Task,
    effort: Effort,
) -> Proposal {
    let prover = &mut Prover::new(arena, hypotheses, semantics, limits);
    let mut proposal = Proposal::default();
    if effort != Effort::Follow {
        let budget = if effort == Effort::Brief { BRIEF_SEARCH } else { LONG_SEARCH };
        let Some(found) = search::find(prover, goal, budget) else { return proposal };
        proposal.found = Some(found);
    }
    match prover.replay(goal, proposal.found.as_ref().unwrap_or(script), &mut proposal.trace) {
        Ok(fact) => {
            let spare = prover.spares(goal, script, fact);
            proposal.candidate = Some(Candidate { spare, ..prover.ledger.candidate(fact) });
        }
        Err(_) if script.is_empty() => return Proposal::default(),
        Err(stuck) => (proposal.failure, proposal.is_final) = (Some(prover.describe(&stuck)), true),
    }
    proposal
}
