//! What a certificate holds. Guards and expressions are numbers of rows in its two tables.

use serde::{Deserialize, Serialize};

use crate::Relation;

/// Changes whenever an older rechecker would misread a certificate.
pub(crate) const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Contents {
    pub(crate) version: u32,
    pub(crate) goal: Equation,
    pub(crate) hypotheses: Vec<Hypothesis>,
    pub(crate) steps: Vec<Step>,
    pub(crate) guards: Vec<GuardRow>,
    pub(crate) expressions: Vec<ExprRow>,
}

pub(crate) type GuardId = usize;
pub(crate) type ExprId = usize;
pub(crate) type Equation = (ExprId, Relation, ExprId);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Hypothesis {
    pub(crate) name: String,
    pub(crate) equation: Equation,
}

/// A row refers only to rows above it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum GuardRow {
    False,
    True,
    Test(String),
    Not(GuardId),
    And(GuardId, GuardId),
    Or(GuardId, GuardId),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ExprRow {
    Zero,
    One,
    Action(String),
    Guard(GuardId),
    Seq(ExprId, ExprId),
    Sum(ExprId, ExprId),
    Star(ExprId),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Step {
    pub(crate) claim: Equation,
    pub(crate) rule: Rule,
}

/// As [`crate::Rule`], except that a decided claim has its evidence, and premises `z = 0` only.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Rule {
    Decide { premises: Vec<usize>, evidence: Evidence<GuardId, ExprId> },
    Rewrite { fact: usize, context: ExprId, hole: String },
    Chain(Vec<usize>),
    Induction(usize),
    Commute(usize),
    Both(usize, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Evidence<G, E> {
    /// New tests, each of which holds just where no run of its expression follows.
    pub(crate) markers: Vec<(G, E)>,
    pub(crate) invariant: Invariant<G, E>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Invariant<G, E> {
    /// From an atom that satisfies the guard, the two expressions have the same runs.
    Bisimulation(Vec<(G, E, E)>),
    /// Hoare triples.
    Triples(Vec<(G, E, G)>),
}

impl<G: Copy, E: Copy> Evidence<G, E> {
    /// The same evidence, with its guards and expressions translated.
    pub(crate) fn try_map<G2, E2, Error>(
        &self,
        guard: impl Fn(G) -> Result<G2, Error>,
        expr: impl Fn(E) -> Result<E2, Error>,
    ) -> Result<Evidence<G2, E2>, Error> {
        let marker = |&(a, x): &(G, E)| Ok((guard(a)?, expr(x)?));
        let pair = |&(a, x, y): &(G, E, E)| Ok((guard(a)?, expr(x)?, expr(y)?));
        let triple = |&(a, x, b): &(G, E, G)| Ok((guard(a)?, expr(x)?, guard(b)?));
        let markers = self.markers.iter().map(marker).collect::<Result<_, _>>()?;
        let invariant = match &self.invariant {
            Invariant::Bisimulation(pairs) => {
                Invariant::Bisimulation(pairs.iter().map(pair).collect::<Result<_, _>>()?)
            }
            Invariant::Triples(triples) => {
                Invariant::Triples(triples.iter().map(triple).collect::<Result<_, _>>()?)
            }
        };
        Ok(Evidence { markers, invariant })
    }
}
