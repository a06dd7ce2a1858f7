//! The claim that the search makes and the checker tests. It is plain data, and may be nonsense.

use serde::{Deserialize, Serialize};

use crate::lockstep::Side;
use crate::symbolic::code::Reg;
use crate::symbolic::state::State;
use crate::symbolic::term::{Operator, Term};

/// How to run a function before and after side by side, and what holds on the way.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Schedule {
    /// What each [`Term`] in the schedule stands for. Operands come earlier in the list.
    pub(crate) terms: Vec<(Operator, Vec<Term>)>,
    /// The way from the start of both functions.
    pub(crate) start: Vec<Step>,
    pub(crate) nodes: Vec<Node>,
    /// Whether checking it takes the integer and SAT solvers.
    pub(crate) exact_arithmetic: bool,
}

/// A pair of places, and the way on from them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    pub(crate) invariant: Invariant,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) base: Option<Base>,
    /// For each side, integers that must fall, in dictionary order, while that side stands still.
    pub(crate) ranks: [Vec<Term>; 2],
    pub(crate) steps: Vec<Step>,
}

/// An earlier node, whose claims about registers are part of an invariant that does not list them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Base {
    pub(crate) node: usize,
    /// For each side, the registers whose claims are left out.
    pub(crate) dropped: [Vec<Reg>; 2],
}

/// Holds of two states if, for some value of each symbol, they are as described.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Invariant {
    /// The symbols that get new values on the way in. The others keep theirs.
    pub(crate) symbols: Vec<Term>,
    pub(crate) states: [State; 2],
    pub(crate) facts: Vec<Term>,
    /// If one of these is false, `after` may have failed already, and `before` is yet to.
    pub(crate) debts: Vec<Term>,
}

/// A list of steps is a tree in preorder: a split is followed by its true case and then its false.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Step {
    /// One side runs this many instructions, none of them a branch, an effect or a return.
    Run(Side, usize),
    /// One side takes this way out of a branch, as it must.
    Take(Side, bool),
    /// One side takes each way out of a branch in turn.
    Split(Side),
    /// Both sides make the same print or call.
    Effect,
    /// Both sides return the same. This ends a case.
    Return,
    /// The case cannot arise unless `before` commits an error. This ends it.
    Absurd,
    /// The numbered node's invariant holds, with these values for its symbols. This ends a case.
    Enter(usize, Vec<Term>),
}

impl Invariant {
    /// The invariant with each term replaced.
    pub(crate) fn try_map(&self, map: &mut impl FnMut(Term) -> Option<Term>) -> Option<Invariant> {
        let [before, after] = &self.states;
        Some(Invariant {
            symbols: try_map_all(&self.symbols, map)?,
            states: [before.try_map(map)?, after.try_map(map)?],
            facts: try_map_all(&self.facts, map)?,
            debts: try_map_all(&self.debts, map)?,
        })
    }
}

impl Schedule {
    /// The start and the nodes, with each term replaced.
    pub(crate) fn try_map(
        &self,
        map: &mut impl FnMut(Term) -> Option<Term>,
    ) -> Option<(Vec<Step>, Vec<Node>)> {
        let start = try_map_steps(&self.start, map)?;
        let nodes =
            self.nodes.iter().map(|Node { invariant, base, ranks: [before, after], steps }| {
                Some(Node {
                    invariant: invariant.try_map(map)?,
                    base: base.clone(),
                    ranks: [try_map_all(before, map)?, try_map_all(after, map)?],
                    steps: try_map_steps(steps, map)?,
                })
            });
        Some((start, nodes.collect::<Option<_>>()?))
    }
}

fn try_map_steps(steps: &[Step], map: &mut impl FnMut(Term) -> Option<Term>) -> Option<Vec<Step>> {
    let mapped = steps.iter().map(|step| match step {
        Step::Enter(node, values) => Some(Step::Enter(*node, try_map_all(values, map)?)),
        _ => Some(step.clone()),
    });
    mapped.collect()
}

pub(crate) fn try_map_all(
    terms: &[Term],
    map: &mut impl FnMut(Term) -> Option<Term>,
) -> Option<Vec<Term>> {
    terms.iter().map(|&term| map(term)).collect()
}
