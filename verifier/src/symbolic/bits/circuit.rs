//! Gates as clauses of the SAT solver. Constants are folded, and equal gates are shared.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

/// The steps that a gate costs. A decision of the solver costs one.
const GATE_COST: usize = 10;
/// The steps that a conflict costs in the smallest circuit.
const CONFLICT_COST: usize = 30;
/// Each this many variables add a step to that, since more is propagated between conflicts.
const VARIABLES_PER_STEP: usize = 32;

/// Counts the solver's work, and stops it when the budget is spent.
struct Meter {
    steps_left: Cell<usize>,
    conflict_cost: usize,
}

impl Meter {
    fn spend(&self, steps: usize) {
        self.steps_left.set(self.steps_left.get().saturating_sub(steps));
    }
}

impl Callbacks for Meter {
    fn on_new_clause(&mut self, literals: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.spend(self.conflict_cost + literals.len());
        }
    }

    fn stop(&self) -> bool {
        self.spend(1);
        self.steps_left.get() == 0
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    And(Lit, Lit),
    Xor(Lit, Lit),
    /// The second if the first is true, and otherwise the third.
    Select(Lit, Lit, Lit),
    Majority(Lit, Lit, Lit),
}

pub(super) struct Circuit {
    solver: batsat::Solver<Meter>,
    gates: FxHashMap<Gate, Lit>,
    /// A literal that is always true.
    one: Lit,
    clause: Vec<Lit>,
}

impl Circuit {
    pub(super) fn new(budget: usize) -> Circuit {
        let meter = Meter { steps_left: Cell::new(budget), conflict_cost: CONFLICT_COST };
        let mut solver = batsat::Solver::new(SolverOpts::default(), meter);
        let one = Lit::new(solver.new_var_default(), true);
        let mut circuit = Circuit { solver, gates: FxHashMap::default(), one, clause: Vec::new() };
        circuit.require_any(&[one]);
        circuit
    }

    pub(super) fn steps_left(&self) -> usize {
        self.solver.cb().steps_left.get()
    }

    pub(super) fn spend(&self, steps: usize) {
        self.solver.cb().spend(steps);
    }

    pub(super) fn constant(&self, value: bool) -> Lit {
        if value { self.one } else { !self.one }
    }

    pub(super) fn as_constant(&self, x: Lit) -> Option<bool> {
        (x.var() == self.one.var()).then_some(x == self.one)
    }

    pub(super) fn fresh(&mut self) -> Lit {
        self.spend(1);
        Lit::new(self.solver.new_var_default(), true)
    }

    pub(super) fn require_any(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause.extend(literals);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    /// `None` if the budget runs out first.
    pub(super) fn is_satisfiable(&mut self) -> Option<bool> {
        let variables = self.solver.num_vars() as usize;
        self.solver.cb_mut().conflict_cost = CONFLICT_COST + variables / VARIABLES_PER_STEP;
        let answer = self.solver.solve_limited(&[]);
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// The value of `x` in the solution just found.
    pub(super) fn value(&self, x: Lit) -> bool {
        self.solver.value_lit(x) == lbool::TRUE
    }

    pub(super) fn and(&mut self, x: Lit, y: Lit) -> Lit {
        let (x, y) = (x.min(y), x.max(y));
        match self.as_constant(x) {
            Some(value) => {
                if value {
                    y
                } else {
                    x
                }
            }
            None if x == y => x,
            None if x == !y => !self.one,
            None => self.gate(Gate::And(x, y)),
        }
    }

    pub(super) fn or(&mut self, x: Lit, y: Lit) -> Lit {
        !self.and(!x, !y)
    }

    pub(super) fn xor(&mut self, x: Lit, y: Lit) -> Lit {
        let is_flipped = x.sign() != y.sign();
        let [x, y] = [x.min(y), x.max(y)].map(|it| Lit::new(it.var(), true));
        let output = match x {
            _ if x == y => !self.one,
            _ if x == self.one => !y,
            _ => self.gate(Gate::Xor(x, y)),
        };
        if is_flipped { !output } else { output }
    }

    /// `x` if `condition` holds, and otherwise `y`.
    pub(super) fn select(&mut self, condition: Lit, x: Lit, y: Lit) -> Lit {
        match [condition, x, y].map(|it| self.as_constant(it)) {
            _ if x == y => x,
            [Some(holds), ..] => {
                if holds {
                    x
                } else {
                    y
                }
            }
            [_, Some(true), _] => self.or(condition, y),
            [_, Some(false), _] => self.and(!condition, y),
            [.., Some(true)] => self.or(!condition, x),
            [.., Some(false)] => self.and(condition, x),
            _ => self.gate(Gate::Select(condition, x, y)),
        }
    }

    /// Whether at least two of the three are true, which is the carry of their sum.
    pub(super) fn majority(&mut self, mut inputs: [Lit; 3]) -> Lit {
        inputs.sort_unstable();
        let [x, y, z] = inputs;
        match self.as_constant(x) {
            Some(true) => self.or(y, z),
            Some(false) => self.and(y, z),
            None if x == y || y == z => y,
            None if x == !y => z,
            None if y == !z => x,
            None => self.gate(Gate::Majority(x, y, z)),
        }
    }

    fn gate(&mut self, gate: Gate) -> Lit {
        if let Some(&out) = self.gates.get(&gate) {
            return out;
        }
        self.spend(GATE_COST);
        let out = self.fresh();
        self.gates.insert(gate, out);
        let clauses: &[&[Lit]] = match gate {
            Gate::And(x, y) => &[&[!out, x], &[!out, y], &[out, !x, !y]],
            Gate::Xor(x, y) => &[&[!out, x, y], &[!out, !x, !y], &[out, !x, y], &[out, x, !y]],
            Gate::Select(c, x, y) => {
                &[&[!out, !c, x], &[!out, c, y], &[out, !c, !x], &[out, c, !y]]
            }
            Gate::Majority(x, y, z) => &[
                &[!out, x, y],
                &[!out, x, z],
                &[!out, y, z],
                &[out, !x, !y],
                &[out, !x, !z],
                &[out, !y, !z],
            ],
        };
        clauses.iter().for_each(|clause| self.require_any(clause));
        out
    }
}
