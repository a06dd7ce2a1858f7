//! Proves two flow programs equal by running them side by side.
//!
//! The search, which is not trusted, finds an invariant for each pair of blocks that the programs
//! reach together. This file checks each step between such pairs, and states as a KAT goal that
//! the programs cannot end in different states. Since every cycle of steps advances both programs,
//! one ends exactly when the other does.

mod search;
mod step;

use katval_kat::{Arena, Equation, Expr, Guard, Hypothesis, Limits};
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use self::search::Invariants;
use self::step::{Config, Machine};
use super::{Chart, Letters};
use crate::eliminate;

/// A goal that implies the equality of two programs, under hypotheses that have been checked.
pub(crate) struct Product {
    pub(crate) arena: Arena,
    pub(crate) goal: Equation,
    pub(crate) hypotheses: Vec<Hypothesis>,
    /// What each test of the goal stands for.
    pub(crate) legend: Vec<String>,
}

/// Tries with each side in the lead. The error says what stood in the way.
pub(crate) fn lockstep(
    letters: &mut Letters,
    arena: &Arena,
    charts: [&Chart; 2],
    limits: &Limits,
) -> Result<Product, String> {
    let mut attempt = |leader| {
        let mut machine = Machine::new(letters, arena, charts, leader, limits.deadline);
        let invariants = search::invariants(&mut machine)?;
        product(&mut machine, &invariants, limits)
    };
    attempt(0).or_else(|obstacle| attempt(1).map_err(|_| obstacle))
}

fn product(
    machine: &mut Machine,
    invariants: &Invariants,
    limits: &Limits,
) -> Result<Product, String> {
    let mut arena = Arena::new();
    let holds: Vec<Guard> = (0..invariants.len()).map(|at| arena.test(&format!("I{at}"))).collect();
    let same = arena.test("same");
    let (start, failure) = (invariants.len() as u32, invariants.len() as u32 + 1);
    let (mut edges, mut hypotheses, mut lags) = (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
    let mut assume = |equation| {
        hypotheses.push(Hypothesis::new(format!("fact{}", hypotheses.len() + 1), equation));
    };
    let first = machine.start()?;
    let entry = covering(machine, invariants, &first)?;
    let begin = arena.action("begin");
    assume(Equation::hoare(&mut arena, Guard::TRUE, begin, holds[entry]));
    edges.push((start, entry as u32, begin));
    for (from, invariant) in invariants.values().enumerate() {
        if machine.has_ended(invariant) {
            machine.compare(invariant)?;
            let differ = arena.not(same);
            assume(Equation::at_most(arena.guard(holds[from]), arena.guard(same)));
            edges.push((from as u32, failure, arena.guard(differ)));
        }
        for (next, moved) in machine.steps(invariant)? {
            let to = covering(machine, invariants, &next)?;
            let step = arena.action(&format!("step{}", edges.len()));
            assume(Equation::hoare(&mut arena, holds[from], step, holds[to]));
            edges.push((from as u32, to as u32, step));
            for (lag, _) in lags.iter_mut().zip(moved).filter(|(_, moved)| !moved) {
                lag.push((from as u32, to as u32));
            }
        }
    }
    if lags.iter().any(|lag| toposort(&DiGraph::<(), ()>::from_edges(lag), None).is_err()) {
        return Err("a loop of one side has no counterpart in the other".to_owned());
    }
    edges.push((start, failure, Expr::ZERO));
    let graph = DiGraph::<(), Expr>::from_edges(edges);
    let failing = eliminate(&mut arena, &graph, start.into(), [failure.into()], limits);
    let goal = Equation::equal(failing.map_err(|limit| limit.to_string())?, Expr::ZERO);
    let legend = invariants.values().enumerate();
    let legend = legend.map(|(at, it)| format!("I{at}: {}", machine.describe(it))).collect();
    Ok(Product { arena, goal, hypotheses, legend })
}

/// The number of the invariant at the blocks of `config`, provided that it holds there.
fn covering(
    machine: &mut Machine,
    invariants: &Invariants,
    config: &Config,
) -> Result<usize, String> {
    match invariants.get_full(&config.at) {
        Some((number, _, invariant)) if machine.satisfies(config, invariant)? => Ok(number),
        _ => Err("internal error: an invariant failed its check".to_owned()),
    }
}
