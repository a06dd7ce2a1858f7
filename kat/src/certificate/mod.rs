//! Proofs in a form that can be stored, and checked again with no search.
//!
//! Nothing here is trusted. The checking is in [`crate::recheck`].

mod evidence;
pub(crate) mod format;
mod write;

use serde::{Deserialize, Serialize};

use crate::elaborate::elaborate;
use crate::recheck::{self, Fault};
use crate::{Arena, Equation, Hypothesis, Limits, Rejection, Rule, Statement, Step};

/// A goal, its hypotheses and a proof. It is stored through serde, and has a `version` field.
///
/// ```
/// use katval_kat::{Arena, Certificate, Limits};
///
/// let (mut arena, limits) = (Arena::new(), Limits::default());
/// let goal = arena.parse_equation("(p + q)* = p*;(q;p*)*")?;
/// let certificate = Certificate::new(&mut arena, goal, &[], &limits)?;
/// assert_eq!(certificate.recheck(&limits)?.to_string(), "(p + q)* = p*;(q;p*)*");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Certificate(format::Contents);

impl Certificate {
    /// Certifies a goal that [`decide`](crate::decide) proves.
    pub fn new(
        arena: &mut Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        limits: &Limits,
    ) -> Result<Self, Rejection> {
        Certificate::from_steps(arena, goal, hypotheses, &[Step::decided(goal, hypotheses)], limits)
    }

    /// Certifies a goal that `steps` derive.
    pub fn from_steps(
        arena: &mut Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        steps: &[Step],
        limits: &Limits,
    ) -> Result<Self, Rejection> {
        let steps = elaborate(arena, goal, hypotheses, steps, limits)?;
        let mut facts: Vec<Equation> = hypotheses.iter().map(|h| h.equation).collect();
        let mut evidence = Vec::new();
        for step in &steps {
            if let Rule::Decide(premises) = &step.rule {
                let zeros: Vec<_> =
                    premises.iter().filter_map(|&fact| facts[fact].claimed_empty()).collect();
                let found = evidence::find(arena, step.claim, &zeros, limits);
                evidence.push(found.map_err(|fault: Fault| fault.at(None))?);
            }
            facts.push(step.claim);
        }
        Ok(Certificate(write::contents(arena, goal, hypotheses, &steps, &evidence)))
    }

    /// Checks the proof, and returns what it proves.
    pub fn recheck(&self, limits: &Limits) -> Result<Statement, Rejection> {
        recheck::verify(&self.0, limits)
    }

    /// Checks that this proves `goal`, and assumes nothing that is not among `hypotheses`.
    pub fn proves(
        &self,
        arena: &Arena,
        goal: Equation,
        hypotheses: &[Hypothesis],
        limits: &Limits,
    ) -> Result<(), Rejection> {
        recheck::verify_states(&self.0, arena, goal, hypotheses)?;
        self.recheck(limits).map(drop)
    }
}
