//! Hands the hard questions about circuits to the SAT solver.

use rustc_hash::FxHashMap;

use super::circuits::Gate;
use super::{Atom, Set};
use crate::limits::{Bounded, Budget};
use crate::solver::Solver;
use crate::walk::post_order;

/// Inputs that make `goal` true. Only the gates that it depends on are encoded.
pub(super) fn solve(gates: &[Gate], goal: Set, budget: &Budget) -> Bounded<Option<Atom>> {
    let cone = post_order([goal.node()], |gate| match gates[gate] {
        Gate::And(a, b) => [Some(a.node()), Some(b.node())],
        Gate::False | Gate::Input(_) => [None, None],
    });
    let mut solver = Solver::new(budget);
    let (mut literals, mut inputs) = (FxHashMap::default(), Vec::new());
    let literal = |literals: &FxHashMap<usize, batsat::Lit>, set: Set| {
        if set.is_complemented() { !literals[&set.node()] } else { literals[&set.node()] }
    };
    for gate in cone {
        budget.spend(8)?;
        let output = match gates[gate] {
            Gate::And(a, b) => solver.and(literal(&literals, a), literal(&literals, b)),
            Gate::False | Gate::Input(_) => solver.fresh(),
        };
        match gates[gate] {
            Gate::False => solver.require_any(&[!output]),
            Gate::Input(variable) => inputs.push((variable, output)),
            Gate::And(..) => {}
        }
        literals.insert(gate, output);
    }
    solver.require_any(&[literal(&literals, goal)]);
    let satisfiable = solver.is_satisfiable(&[])?;
    let values = inputs.into_iter().map(|(variable, input)| (variable.into(), solver.value(input)));
    Ok(satisfiable.then(|| values.collect()))
}
