//! Verifies certificates.
//!
//! A proof is a list of steps. Most apply a law of Kleene algebra, which [`rules`] checks by
//! comparing expressions. The rest claim an equation under premises `z = 0`, and come with an
//! invariant: a [`bisimulation`] or Hoare [`triples`]. Those are checked one entry at a time against
//! the [`semantics`], by asking a SAT solver about guards.
//!
//! There is no search, and nothing is imported from the decision procedure: what is shared with it
//! is the arena, the budget and the SAT solver. A certificate shows that the goal follows from the
//! hypotheses, and says nothing of whether those are true.

mod bisimulation;
mod load;
mod rules;
mod semantics;
mod triples;

use std::fmt;

use rustc_hash::FxHashSet;

pub(crate) use rules::{Instance, check_steps, commutations, inductions};

use crate::certificate::format::{Contents, Invariant};
use crate::limits::Budget;
use crate::syntax::spell;
use crate::{Arena, Equation, Guard, Hypothesis, Limit, Limits};
use load::Tables;
use semantics::Semantics;

/// What a certificate proves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    /// Holds the goal and the hypotheses.
    pub arena: Arena,
    /// What is proved.
    pub goal: Equation,
    /// What is assumed.
    pub hypotheses: Vec<Hypothesis>,
}

/// Writes the goal, and then each hypothesis on a line of its own.
impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.arena.display_equation(self.goal))?;
        for Hypothesis { name, equation } in &self.hypotheses {
            let equation = format!("{:#}", self.arena.display_equation(*equation));
            if *name == equation {
                write!(f, "\nassuming {equation}")?;
            } else {
                write!(f, "\nassuming {}: {equation}", spell(name))?;
            }
        }
        Ok(())
    }
}

/// Why a derivation or a certificate does not stand.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{reason}", step.map(|step| format!("step {}: ", step + 1)).unwrap_or_default())]
#[non_exhaustive]
pub struct Rejection {
    /// The position of the step at fault, if it is a step that is.
    pub step: Option<usize>,
    /// What is wrong.
    pub reason: String,
    /// The limit that cut the check short, if nothing else is known to be wrong.
    pub limit: Option<Limit>,
}

pub(crate) enum Fault {
    Invalid(&'static str),
    Limit(Limit),
}

impl Fault {
    pub(crate) fn unless(condition: bool, reason: &'static str) -> Result<(), Fault> {
        if condition { Ok(()) } else { Err(Fault::Invalid(reason)) }
    }

    pub(crate) fn at(self, step: Option<usize>) -> Rejection {
        match self {
            Fault::Invalid(reason) => Rejection { step, reason: reason.into(), limit: None },
            Fault::Limit(limit) => {
                Rejection { step, reason: limit.to_string(), limit: Some(limit) }
            }
        }
    }
}

impl From<Limit> for Fault {
    fn from(limit: Limit) -> Self {
        Fault::Limit(limit)
    }
}

/// Checking takes a solver call where the search took a table lookup.
const STEPS_PER_SEARCH_STEP: u64 = 4;

pub(crate) fn verify(contents: &Contents, limits: &Limits) -> Result<Statement, Rejection> {
    let mut arena = Arena::new();
    let whole = |fault: Fault| fault.at(None);
    let tables = Tables::load(contents, &mut arena).map_err(whole)?;
    let (goal, hypotheses) = tables.statement(contents).map_err(whole)?;
    let steps = contents.steps.iter().map(|step| tables.step(step, &mut arena));
    let (steps, evidence): (Vec<_>, Vec<_>) = steps.collect::<Result<_, _>>().map_err(whole)?;

    let allowed = limits.steps.saturating_mul(STEPS_PER_SEARCH_STEP);
    let budget = Budget::new(&Limits { steps: allowed, ..*limits });
    let facts = hypotheses.iter().map(|hypothesis| hypothesis.equation).collect();
    check_steps(&mut arena, goal, facts, &steps, &budget, |arena, step, claim, premises| {
        let evidence = evidence[step].as_ref().ok_or(Fault::Invalid("it has no evidence"))?;
        let mut semantics = Semantics::new(arena, claim, premises, &evidence.markers, &budget)?;
        match &evidence.invariant {
            _ if !semantics.is_possible(Guard::TRUE)? => Ok(()),
            Invariant::Bisimulation(pairs) => bisimulation::check(&mut semantics, claim, pairs),
            Invariant::Triples(triples) => triples::check(&mut semantics, claim, triples),
        }
    })?;
    Ok(Statement { arena, goal, hypotheses })
}

/// Checks that `contents` has `goal` for its goal, and no hypothesis that is not in `allowed`.
pub(crate) fn verify_states(
    contents: &Contents,
    arena: &Arena,
    goal: Equation,
    allowed: &[Hypothesis],
) -> Result<(), Rejection> {
    let allowed: FxHashSet<Equation> = allowed.iter().map(|h| h.equation).collect();
    let compare = || {
        let (stated, assumed) = Tables::load(contents, &mut arena.clone())?.statement(contents)?;
        Fault::unless(stated == goal, "it is about another goal")?;
        let given = assumed.iter().all(|hypothesis| allowed.contains(&hypothesis.equation));
        Fault::unless(given, "it assumes a hypothesis that is not given")
    };
    compare().map_err(|fault| fault.at(None))
}
