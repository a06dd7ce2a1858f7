//! Bounds on the work spent on one goal.

use std::time::Instant;

/// How much work a goal may take. All but the deadline are counted, so results are repeatable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Pairs of automaton states that may be visited.
    pub states: usize,
    /// Nodes that may be made to represent guards.
    pub guard_nodes: usize,
    /// Bytes that the automaton and the visited pairs may take, roughly.
    pub memory: usize,
    /// Elementary steps, in the Boolean solvers too. Some tens of millions take a second.
    pub steps: u64,
    /// Steps for finding which hypotheses a proof can do without.
    pub trimming_steps: u64,
    /// Steps for seeking a counter-model under hypotheses that cannot be eliminated.
    pub model_search_steps: u64,
    /// When to give up, whatever the counts.
    pub deadline: Option<Instant>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            states: 1_000_000,
            guard_nodes: 8_000_000,
            memory: 512 << 20,
            steps: 400_000_000,
            trimming_steps: 2_000_000,
            model_search_steps: 20_000_000,
            deadline: None,
        }
    }
}

impl Limits {
    /// These limits, with `deadline`.
    pub fn with_deadline(self, deadline: Option<Instant>) -> Self {
        Limits { deadline, ..self }
    }

    /// These limits, for a caller that asks only whether the goal is proved: the hypotheses used
    /// are not trimmed, and no counter-model is searched for.
    pub fn proof_only(self) -> Self {
        Limits { trimming_steps: 0, model_search_steps: 0, ..self }
    }
}

/// The one of the [`Limits`] that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::states`]
    #[error("the limit on automaton states was reached")]
    States,
    /// [`Limits::guard_nodes`]
    #[error("the limit on the size of guards was reached")]
    GuardSize,
    /// [`Limits::memory`]
    #[error("the memory limit was reached")]
    Memory,
    /// [`Limits::steps`]
    #[error("the limit on solver steps was reached")]
    Steps,
    /// [`Limits::deadline`]
    #[error("the time limit was reached")]
    Time,
}
