//! The trusted front of [`crate::hints`]: it asks for derivations, and gives the answer.
//!
//! A proof comes from [`decide`] or has passed [`admit`], and a refutation comes from [`decide`].
//! The code in `hints/` only proposes steps, and comments on them.

mod admit;
#[cfg(test)]
mod tests;

pub(crate) use admit::Candidate;
pub use admit::{Derivation, Proved, Semantics};

use self::admit::admit;
use crate::hints::{self, Effort, Failure, Place, Proposal, Script, Task};
use crate::{
    Arena, Equation, Hypothesis, Limits, Reason, Refutation, Rule, Step, Unknown, Verdict, decide,
};

/// What came of [`prove`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The answer.
    pub outcome: Outcome,
    /// If the search was needed, a script that needs none: the given one, with what was found.
    pub found: Option<Script>,
    /// Where the given script failed.
    pub failure: Option<Failure>,
    /// Each lemma and the goal, first as stated and then after each hint. The places are in `found`,
    /// if there is one.
    pub trace: Vec<(Place, Equation)>,
}

/// The answer to a goal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The goal follows from the hypotheses.
    Proved(Proved),
    /// It fails in a model of them. That model knows nothing of a [`Semantics`].
    Refuted(Refutation),
    /// Neither was shown.
    Unknown(Unknown),
}

/// Proves `goal` by following `script` and searching for what it leaves, or else tries to refute it.
///
/// The search takes up a lemma or step that is not proved, and the goal after the last hint. It
/// never makes up for a hint that does not apply.
pub fn prove<'a>(
    arena: &'a mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    script: &Script,
    mut semantics: Option<&'a mut dyn Semantics>,
    limits: &Limits,
) -> Attempt {
    let (task, is_free) = (Task { goal, hypotheses, script, limits: *limits }, semantics.is_none());
    // The answer if no derivation is found.
    let mut fallback = None;
    let mut efforts = &[Effort::Follow, Effort::Brief, Effort::Long][..];
    if is_free && script.is_empty() {
        efforts =
            match decide(arena, goal, hypotheses, &Limits { model_search_steps: 0, ..*limits }) {
                Verdict::Unknown(it) if it.reason == Reason::Uneliminated => &efforts[1..],
                // Deciding again, for the sake of a counter-model, would reach the same limit.
                Verdict::Unknown(it) if !it.uneliminated.is_empty() => {
                    fallback = Some(Outcome::Unknown(it));
                    &[Effort::Brief]
                }
                verdict => return attempt(decided(task, verdict), Proposal::default()),
            };
    }

    let mut proposal = Proposal::default();
    for &effort in efforts {
        proposal = hints::propose(arena, semantics.as_deref_mut().map(|it| it as _), task, effort);
        if let Some(candidate) = proposal.candidate.take() {
            let proved = admit(arena, goal, hypotheses, semantics, candidate, limits);
            return attempt(proved.map_or(unknown(Reason::Unconfirmed), Outcome::Proved), proposal);
        }
        // A counter-model is cheaper than the long search, and makes it needless.
        if fallback.is_none() && (effort == Effort::Brief || proposal.is_final) {
            fallback = Some(refute(arena, task, is_free));
        }
        if proposal.is_final || (is_free && matches!(fallback, Some(Outcome::Refuted(_)))) {
            break;
        }
    }
    attempt(fallback.unwrap_or(unknown(Reason::Uneliminated)), proposal)
}

fn attempt(outcome: Outcome, Proposal { found, failure, trace, .. }: Proposal) -> Attempt {
    Attempt { outcome, found, failure, trace }
}

fn decided(task: Task, verdict: Verdict) -> Outcome {
    match verdict {
        Verdict::Proved(proof) => {
            let steps = vec![Step { claim: task.goal, rule: Rule::Decide(proof.used.clone()) }];
            let derivation = Derivation { hypotheses: task.hypotheses.to_vec(), steps };
            Outcome::Proved(Proved { derivation, used: proof.used, spare: Vec::new() })
        }
        Verdict::Refuted(refutation) => Outcome::Refuted(refutation),
        Verdict::Unknown(unknown) => Outcome::Unknown(unknown),
    }
}

/// The outcome when the script gives no proof, even if the goal needs no script. A counter-model is
/// sought only if the letters are free to mean anything.
fn refute(arena: &mut Arena, task: Task, is_free: bool) -> Outcome {
    let limits = if is_free { task.limits } else { task.limits.proof_only() };
    match decide(arena, task.goal, task.hypotheses, &limits) {
        Verdict::Proved(_) => unknown(Reason::Uneliminated),
        verdict => decided(task, verdict),
    }
}

fn unknown(reason: Reason) -> Outcome {
    Outcome::Unknown(Unknown { reason, uneliminated: Vec::new(), difference: None })
}
