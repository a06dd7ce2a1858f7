//! What deciding a goal can come to, with the evidence.

use std::fmt;

use crate::syntax::spell;
use crate::{Limit, Side};

/// The answer to a goal. It holds names and no ids, so it outlives the arena.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The goal holds in every Kleene algebra with tests in which the hypotheses do.
    Proved(Proof),
    /// The goal fails in a model of the hypotheses.
    Refuted(Refutation),
    /// Neither was shown.
    Unknown(Unknown),
}

impl Verdict {
    /// Whether the goal was proved.
    pub fn is_proved(&self) -> bool {
        matches!(self, Verdict::Proved(_))
    }

    /// Whether the goal was refuted.
    pub fn is_refuted(&self) -> bool {
        matches!(self, Verdict::Refuted(_))
    }
}

/// What a proof rests on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The positions, in increasing order, of hypotheses that suffice. None of them can be left
    /// out, unless [`Limits::trimming_steps`](crate::Limits::trimming_steps) ran out.
    pub used: Vec<usize>,
    /// Whether the two sides were the same expression.
    pub identical: bool,
}

/// A run that one side has and the other lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refutation {
    /// The run. It is a shortest one, unless the model had to be searched for: then it is a
    /// shortest one through that model. Steps that a hypothesis makes no-ops are left out.
    pub string: GuardedString,
    /// The side that has the run.
    pub accepted_by: Side,
    /// If there are hypotheses, a model in which each was evaluated to true and the goal to false.
    pub model: Option<CounterModel>,
}

/// Why there is neither a proof nor a refutation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unknown {
    /// What stood in the way.
    pub reason: Reason,
    /// The names of the hypotheses that could not be eliminated.
    pub uneliminated: Vec<String>,
    /// A run that only one side has without those hypotheses, and that side. It refutes nothing.
    pub difference: Option<(GuardedString, Side)>,
}

/// What stood in the way of a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The goal fails without the hypotheses that cannot be eliminated.
    Uneliminated,
    /// A limit was reached.
    Limit(Limit),
    /// A counterexample did not survive its check, which is a bug in this crate.
    Unconfirmed,
    /// The proof that was found does not respect the [`Types`](crate::Types).
    Untyped,
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason {
            Reason::Limit(limit) => limit.fmt(f),
            Reason::Unconfirmed => f.write_str("internal error: a counterexample failed its check"),
            Reason::Untyped => f.write_str(
                "the only proof that was found uses a hypothesis at a type that it is not about",
            ),
            Reason::Uneliminated => write!(
                f,
                "the goal fails without hypotheses that cannot be eliminated: {}",
                self.uneliminated.join(", ")
            ),
        }
    }
}

/// A run: actions, with the values of the tests before, between and after them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GuardedString {
    /// One more than there are actions. Each gives the tests that matter at that point, with their
    /// values; taking the others to be false gives the run that was checked.
    pub atoms: Vec<Vec<(String, bool)>>,
    /// The actions, in order.
    pub actions: Vec<String>,
}

/// Writes the run as an expression, such as `[a & !b];p;[!a]`.
impl fmt::Display for GuardedString {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let literal = |(test, value): &(String, bool)| {
            format!("{}{}", if *value { "" } else { "!" }, spell(test))
        };
        let mut factors = Vec::new();
        for (position, atom) in self.atoms.iter().enumerate() {
            if !atom.is_empty() {
                let literals: Vec<String> = atom.iter().map(literal).collect();
                factors.push(format!("[{}]", literals.join(" & ")));
            }
            factors.extend(self.actions.get(position).map(|action| spell(action).into_owned()));
        }
        if factors.is_empty() { f.write_str("1") } else { f.write_str(&factors.join(";")) }
    }
}

/// A finite relational model. Its states are numbered from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CounterModel {
    /// How many states there are.
    pub states: usize,
    /// Each test, with the states in which it holds.
    pub tests: Vec<(String, Vec<usize>)>,
    /// Each action, with the pairs of states that it relates.
    pub actions: Vec<(String, Vec<(usize, usize)>)>,
    /// Two states that one side of the goal relates and the other does not.
    pub pair: (usize, usize),
}

/// Writes a line for the states, and one for each test and action.
impl fmt::Display for CounterModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn set<T>(items: impl IntoIterator<Item = T>, show: impl Fn(T) -> String) -> String {
            format!("{{{}}}", items.into_iter().map(show).collect::<Vec<_>>().join(", "))
        }
        write!(f, "states = {}", set(0..self.states, |state| state.to_string()))?;
        for (test, states) in &self.tests {
            write!(f, "\n[{}] = {}", spell(test), set(states, usize::to_string))?;
        }
        for (action, pairs) in &self.actions {
            write!(f, "\n{} = {}", spell(action), set(pairs, |(a, b)| format!("{a}->{b}")))?;
        }
        Ok(())
    }
}

/// A sign that the goal or the hypotheses do not say what their author meant.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// The hypotheses imply `1 = 0`.
    #[error("the hypotheses contradict each other, so every goal follows from them")]
    Contradictory,
    /// Neither side has a run under the hypotheses, though one has without them.
    #[error("the hypotheses make both sides 0, so the goal holds vacuously")]
    BothSidesZero,
    /// A hypothesis names an action that is in neither the goal nor another hypothesis.
    #[error("hypothesis `{hypothesis}` names the action `{action}`, which is found nowhere else")]
    StrayAction {
        /// The name of the hypothesis.
        hypothesis: String,
        /// The name of the action.
        action: String,
    },
    /// Neither side has a run, whatever the hypotheses.
    #[error("neither side has a run that ends, so the goal holds vacuously")]
    NoRuns,
    /// A hypothesis names a test that is in neither the goal nor another hypothesis.
    #[error("hypothesis `{hypothesis}` names the test `{test}`, which is found nowhere else")]
    StrayTest {
        /// The name of the hypothesis.
        hypothesis: String,
        /// The name of the test.
        test: String,
    },
}
