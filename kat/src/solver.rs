//! The SAT solver, tied to a budget.

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};

use crate::limits::{Bounded, Budget, Limit};

/// Charges the solver's work to a budget, and stops it when that is spent.
struct Meter<'a> {
    budget: &'a Budget,
    steps_per_conflict: usize,
    conflicts: usize,
}

impl Callbacks for Meter<'_> {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            // Conflicts get dearer as learnt clauses pile up. `stop` reports a spent budget.
            self.conflicts += 1;
            self.budget.spend(self.steps_per_conflict + self.conflicts.isqrt() / 2).ok();
        }
    }

    fn stop(&self) -> bool {
        self.budget.spend(4).is_err()
    }
}

/// A set of constraints on literals.
pub(crate) struct Solver<'a> {
    inner: batsat::Solver<Meter<'a>>,
    clause: Vec<Lit>,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(budget: &'a Budget) -> Self {
        let meter = Meter { budget, steps_per_conflict: 0, conflicts: 0 };
        Solver { inner: batsat::Solver::new(SolverOpts::default(), meter), clause: Vec::new() }
    }

    pub(crate) fn fresh(&mut self) -> Lit {
        Lit::new(self.inner.new_var_default(), true)
    }

    /// Requires one of `literals` to be true.
    pub(crate) fn require_any(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause.extend(literals);
        self.inner.add_clause_reuse(&mut self.clause);
    }

    /// A literal that is true exactly when `a` and `b` are.
    pub(crate) fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let both = self.fresh();
        self.require_any(&[!both, a]);
        self.require_any(&[!both, b]);
        self.require_any(&[both, !a, !b]);
        both
    }

    /// Whether the constraints can be met with all of `assumed` true.
    pub(crate) fn is_satisfiable(&mut self, assumed: &[Lit]) -> Bounded<bool> {
        let variables = self.inner.num_vars() as usize;
        self.inner.cb_mut().steps_per_conflict = 50 + variables / 8;
        let budget = self.inner.cb().budget;
        budget.spend(50 + 4 * variables)?;
        match self.inner.solve_limited(assumed) {
            answer if answer == lbool::TRUE => Ok(true),
            answer if answer == lbool::FALSE => Ok(false),
            _ => Err(budget.spend(0).err().unwrap_or(Limit::Steps)),
        }
    }

    /// The value of `literal` in the solution just found.
    pub(crate) fn value(&self, literal: Lit) -> bool {
        self.inner.value_lit(literal) == lbool::TRUE
    }
}
