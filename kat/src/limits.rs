//! Bounds on the work spent on one goal.

use std::cell::Cell;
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
    /// Elementary steps, in the Boolean solvers too. The default lasts a few seconds.
    pub steps: u64,
    /// Steps for finding which hypotheses a proof can do without.
    pub trimming_steps: u64,
    /// Steps for seeking a counter-model under hypotheses that cannot be eliminated.
    pub model_search_steps: u64,
    /// Effort for each search for hints, in units of its own. With 0, hints are only followed.
    pub hint_search_effort: usize,
    /// When to give up, whatever the counts.
    pub deadline: Option<Instant>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            states: 1_000_000,
            guard_nodes: 4_000_000,
            memory: 512 << 20,
            steps: 100_000_000,
            trimming_steps: 2_000_000,
            model_search_steps: 2_000_000,
            hint_search_effort: 2_000_000,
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

/// A result that a limit may have cut short.
pub(crate) type Bounded<T> = Result<T, Limit>;

/// What has been spent of some [`Limits`].
pub(crate) struct Budget {
    pub(crate) limits: Limits,
    steps: Cell<u64>,
    next_check: Cell<u64>,
    bytes: Cell<usize>,
}

impl Budget {
    const STEPS_BETWEEN_CHECKS: u64 = 1 << 12;

    pub(crate) fn new(limits: &Limits) -> Self {
        Budget { limits: *limits, steps: 0.into(), next_check: 0.into(), bytes: 0.into() }
    }

    /// A budget like `limits`, of no more than `steps`.
    pub(crate) fn of_steps(steps: u64, limits: &Limits) -> Self {
        Budget::new(&Limits { steps: steps.min(limits.steps), ..*limits })
    }

    /// Counts `steps`. Once this fails, it always does.
    #[inline]
    pub(crate) fn spend(&self, steps: usize) -> Bounded<()> {
        self.steps.set(self.steps.get() + steps as u64);
        if self.steps.get() < self.next_check.get() { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&self) -> Bounded<()> {
        if self.steps.get() > self.limits.steps {
            return Err(Limit::Steps);
        }
        if self.limits.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Limit::Time);
        }
        self.next_check.set(self.limits.steps.min(self.steps.get() + Self::STEPS_BETWEEN_CHECKS));
        Ok(())
    }

    /// Counts `bytes` of memory that stay in use.
    #[inline]
    pub(crate) fn keep(&self, bytes: usize) -> Bounded<()> {
        self.bytes.set(self.bytes.get().saturating_add(bytes));
        self.fits(0)
    }

    /// Counts `nodes` that were added to an arena, with their share of its tables.
    #[inline]
    pub(crate) fn keep_nodes(&self, nodes: usize) -> Bounded<()> {
        self.keep(nodes * 64)
    }

    /// Checks that there is room for `bytes` more.
    #[inline]
    pub(crate) fn fits(&self, bytes: usize) -> Bounded<()> {
        let needed = self.bytes.get().saturating_add(bytes);
        if needed <= self.limits.memory { Ok(()) } else { Err(Limit::Memory) }
    }
}
