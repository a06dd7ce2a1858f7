//! Proofs under hypotheses that cannot be eliminated, such as `p;q = q;p`.
//!
//! [`prove`] follows a [`Script`] of hints, or searches for one. Nothing in this module is trusted:
//! it ends in a [`Derivation`], and the goal counts as proved only once
//! [`check_derivation`](crate::check_derivation) has accepted that.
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

use self::ledger::Fact;
use self::prover::Prover;
use crate::{
    Arena, Equation, Expr, Hypothesis, Limits, Reason, Refutation, Rule, Step, Unknown, Verdict,
    check_derivation, decide,
};

/// The effort for the search that precedes the one for a counter-model, and for the one after.
const SEARCHES: [usize; 2] = [60_000, 2_000_000];

/// What some actions and tests mean, as a source of facts about them.
pub trait Semantics {
    /// Whether `claim` is certainly true of the meanings. This is trusted.
    fn holds(&mut self, arena: &Arena, claim: Equation) -> bool;

    /// Eliminable statements about the letters of `exprs` that are worth checking. This is not.
    fn conjectures(&mut self, arena: &mut Arena, exprs: &[Expr]) -> Vec<Equation>;
}

/// Steps that lead from hypotheses to a goal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Derivation {
    /// Those that were given, and then the facts that the [`Semantics`] vouched for.
    pub hypotheses: Vec<Hypothesis>,
    /// The last one claims the goal.
    pub steps: Vec<Step>,
}

/// What came of [`prove`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The answer.
    pub outcome: Outcome,
    /// The script that the search found, if none was given and one was needed.
    pub found: Option<Script>,
    /// Where the given script failed.
    pub failure: Option<Failure>,
    /// Each lemma and the goal, first as stated and then after each hint.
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

/// A checked proof.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proved {
    /// The proof.
    pub derivation: Derivation,
    /// The positions of the given hypotheses that it uses, in increasing order.
    pub used: Vec<usize>,
    /// The lemmas and hints that it can do without.
    pub spare: Vec<Place>,
}

/// Proves `goal` by following `script` or, if that is empty, by itself; or else tries to refute it.
///
/// A script that fails is never made up for by the search.
pub fn prove<'a>(
    arena: &'a mut Arena,
    goal: Equation,
    hypotheses: &[Hypothesis],
    script: &Script,
    semantics: Option<&'a mut dyn Semantics>,
    limits: &Limits,
) -> Attempt {
    let mut unsearched = *limits;
    unsearched.model_search_steps = 0;
    let mut task =
        Task { goal, hypotheses, limits: *limits, found: None, failure: None, trace: Vec::new() };
    let outcome = if script.is_empty() && semantics.is_none() {
        match decide(arena, goal, hypotheses, &unsearched) {
            Verdict::Unknown(unknown) if !unknown.uneliminated.is_empty() => {
                let mut prover = Prover::new(arena, hypotheses, None, *limits);
                match unknown.reason {
                    Reason::Uneliminated => task.search(&mut prover),
                    // Deciding again, for the sake of a counter-model, would reach the same limit.
                    _ => task
                        .search_within(&mut prover, SEARCHES[0])
                        .unwrap_or(Outcome::Unknown(unknown)),
                }
            }
            verdict => task.outcome_of(verdict),
        }
    } else {
        let mut prover = Prover::new(arena, hypotheses, semantics, *limits);
        match task.follow(&mut prover, script) {
            Some(outcome) => outcome,
            None if script.is_empty() => {
                (task.failure, task.trace) = (None, Vec::new());
                task.search(&mut prover)
            }
            None => task.refute(&mut prover),
        }
    };
    Attempt { outcome, found: task.found, failure: task.failure, trace: task.trace }
}

/// A goal, and what has been learnt about it.
struct Task<'a> {
    goal: Equation,
    hypotheses: &'a [Hypothesis],
    limits: Limits,
    found: Option<Script>,
    failure: Option<Failure>,
    trace: Vec<(Place, Equation)>,
}

impl Task<'_> {
    fn outcome_of(&self, verdict: Verdict) -> Outcome {
        match verdict {
            Verdict::Proved(proof) => {
                let steps = vec![Step { claim: self.goal, rule: Rule::Decide(proof.used.clone()) }];
                let derivation = Derivation { hypotheses: self.hypotheses.to_vec(), steps };
                Outcome::Proved(Proved { derivation, used: proof.used, spare: Vec::new() })
            }
            Verdict::Refuted(refutation) => Outcome::Refuted(refutation),
            Verdict::Unknown(unknown) => Outcome::Unknown(unknown),
        }
    }

    /// The outcome when there is no proof by the script, even if the goal needs no script.
    fn refute(&self, prover: &mut Prover) -> Outcome {
        let limits =
            if prover.semantics.is_some() { self.limits.proof_only() } else { self.limits };
        match decide(prover.arena, self.goal, self.hypotheses, &limits) {
            Verdict::Proved(_) => unknown(Reason::Uneliminated),
            verdict => self.outcome_of(verdict),
        }
    }

    fn search(&mut self, prover: &mut Prover) -> Outcome {
        let [brief, long] = SEARCHES;
        if let Some(outcome) = self.search_within(prover, brief) {
            return outcome;
        }
        match self.refute(prover) {
            refuted @ Outcome::Refuted(_) if prover.semantics.is_none() => refuted,
            open => self.search_within(prover, long).unwrap_or(open),
        }
    }

    fn search_within(&mut self, prover: &mut Prover, budget: usize) -> Option<Outcome> {
        let script = search::find(prover, self.goal, budget)?;
        let fact = prover.replay(self.goal, &script, &mut self.trace);
        let Ok(fact) = fact else {
            self.trace.clear();
            return None;
        };
        self.found = Some(script);
        Some(self.checked(prover, fact, Vec::new()))
    }

    fn follow(&mut self, prover: &mut Prover, script: &Script) -> Option<Outcome> {
        let fact = prover.replay(self.goal, script, &mut self.trace);
        let fact = fact.map_err(|stuck| self.failure = Some(prover.describe(&stuck))).ok()?;
        let support = prover.ledger.support(fact);
        let lemmas = prover.known[prover.declared..].iter().enumerate();
        let unused = lemmas.filter(|(_, lemma)| !support.contains(&lemma.fact));
        let mut spare: Vec<_> =
            unused.map(|(at, _)| Place { lemma: Some(at), hint: None }).collect();
        spare.extend(prover.spare_hints(self.goal, script));
        Some(self.checked(prover, fact, spare))
    }

    /// Hands the steps behind `fact` to the trusted checker.
    fn checked(&self, prover: &mut Prover, fact: Fact, spare: Vec<Place>) -> Outcome {
        let derivation = prover.ledger.derivation(fact, self.hypotheses);
        let Derivation { hypotheses, steps } = &derivation;
        match check_derivation(prover.arena, self.goal, hypotheses, steps, &self.limits) {
            Ok(_) => {
                let used = prover.ledger.support(fact).range(..prover.declared).copied().collect();
                Outcome::Proved(Proved { derivation, used, spare })
            }
            Err(_) => unknown(Reason::Unconfirmed),
        }
    }
}

fn unknown(reason: Reason) -> Outcome {
    Outcome::Unknown(Unknown { reason, uneliminated: Vec::new(), difference: None })
}
