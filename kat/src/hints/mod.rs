//! Proofs under hypotheses that cannot be eliminated, such as `p;q = q;p`.
//!
//! [`prove`] follows a [`Script`] of hints, and searches for what that leaves. Neither is trusted:
//! they propose a [`Derivation`], and the goal counts as proved only once the [`Semantics`] has vouched
//! for its facts and [`check_derivation`](crate::check_derivation) has accepted its steps.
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
mod complete;
mod failure;
mod ledger;
mod prover;
mod replay;
mod script;
mod search;
mod shape;
mod spare;
mod tactics;
mod wording;

pub use failure::Failure;
pub use script::{Hint, Law, Lemma, Place, Script, Tactic};

use self::complete::Completion;
use self::failure::Snag;
use self::prover::{Gap, Prover};
use crate::prove::Candidate;
pub use crate::prove::{Attempt, Derivation, Outcome, Proved, Semantics, prove};
use crate::{Arena, Equation, Hypothesis, Limits};

/// The budget of the search that comes before the one for a counter-model, in units of [`Prover::work`].
const BRIEF_SEARCH: usize = 60_000;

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
    task: Task,
    effort: Effort,
) -> Proposal {
    let budget = match effort {
        Effort::Follow => 0,
        Effort::Brief => task.limits.hint_search_effort.min(BRIEF_SEARCH),
        Effort::Long => task.limits.hint_search_effort,
    };
    let is_last = budget == task.limits.hint_search_effort;
    let mut proposal = Proposal { is_final: is_last, ..Proposal::default() };
    let prover = &mut Prover::new(arena, task.hypotheses, semantics, task.limits);
    let mut completion = Completion::new(task);
    // With no script, the goal is already known to be open.
    if task.script.is_empty() && effort != Effort::Follow {
        let Some(found) = search::find(prover, task.goal, budget) else { return proposal };
        completion.insert(None, found);
    }
    match completion.prove(prover, budget, &mut proposal.trace) {
        Ok(fact) => {
            let lemmas = prover.spare_lemmas(fact).into_iter();
            let mut spare: Vec<Place> = lemmas.filter_map(|it| completion.origin(it)).collect();
            if completion.script == *task.script {
                spare.extend(prover.spare_hints(task.goal, task.script));
            } else {
                spare.extend(completion.dropped);
                proposal.found = Some(completion.script);
            }
            proposal.candidate = Some(Candidate { spare, ..prover.ledger.candidate(fact) });
        }
        Err(_) if task.script.is_empty() => proposal.trace.clear(),
        Err(stuck) => {
            proposal.is_final |= match &stuck.snag {
                Snag::Open(gap) | Snag::Unproved(_, gap) => {
                    effort == Effort::Brief && matches!(gap, Gap::Limit(_))
                }
                _ => true,
            };
            let hole = prover.hole_expr();
            proposal.failure = Some(Failure::new(prover.arena, *stuck, hole));
        }
    }
    proposal
}
