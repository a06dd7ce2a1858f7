//! Checks a proposed derivation, and settles what it assumes.

use crate::hints::Place;
use crate::recheck::Fault;
use crate::{Arena, Equation, Expr, Hypothesis, Limits, Rejection, Step, check_derivation};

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

/// A proof that nobody has checked.
pub(crate) struct Candidate {
    /// Said to be true of what the letters mean. Steps number them after the given hypotheses.
    pub(crate) facts: Vec<Equation>,
    pub(crate) steps: Vec<Step>,
    pub(crate) spare: Vec<Place>,
}

/// The proof, if `semantics` vouches for each fact of `candidate` and its steps lead to `goal`.
pub(super) fn admit(
    arena: &mut Arena,
    goal: Equation,
    given: &[Hypothesis],
    mut semantics: Option<&mut dyn Semantics>,
    Candidate { facts, mut steps, spare }: Candidate,
    limits: &Limits,
) -> Result<Proved, Rejection> {
    let mut hypotheses = given.to_vec();
    let names = (1usize..).map(|number| format!("fact{number}"));
    let names = names.filter(|name| given.iter().all(|other| other.name != *name));
    for (fact, name) in facts.into_iter().zip(names) {
        if !semantics.as_mut().is_some_and(|it| it.holds(arena, fact)) {
            return Err(Fault::Invalid("it uses a fact that nothing vouches for").at(None));
        }
        hypotheses.push(Hypothesis::new(name, fact));
    }

    let cited = steps.iter_mut().flat_map(|step| step.rule.facts_mut()).map(|fact| *fact);
    let mut used: Vec<usize> = cited.filter(|&fact| fact < given.len()).collect();
    used.sort_unstable();
    used.dedup();
    // The check sees `1 = 1` in place of each hypothesis that is not listed, so none is used unseen.
    let mut listed = hypotheses.clone();
    for unused in (0..given.len()).filter(|position| used.binary_search(position).is_err()) {
        listed[unused].equation = Equation::equal(Expr::ONE, Expr::ONE);
    }
    check_derivation(arena, goal, &listed, &steps, limits)?;
    Ok(Proved { derivation: Derivation { hypotheses, steps }, used, spare })
}
