//! Runs the decision procedure, and writes down the invariant that it finds.

use std::collections::BTreeMap;

use super::format::{Evidence, Invariant};
use crate::atoms::{Atoms, Circuits, Set};
use crate::decide::automaton::Automaton;
use crate::decide::{bisimulation, hoare};
use crate::limits::Budget;
use crate::recheck::Fault;
use crate::{Arena, Equation, Expr, Guard, Limits, Test};

const FALSE_CLAIM: Fault = Fault::Invalid("the decision procedure does not prove it");

/// Evidence that `claim` holds if none of `zeros` has a run.
pub(super) fn find(
    arena: &mut Arena,
    claim: Equation,
    zeros: &[Expr],
    limits: &Limits,
) -> Result<Evidence<Guard, Expr>, Fault> {
    let budget = Budget::new(limits);
    if !zeros.is_empty() {
        return find_constrained(arena, claim, zeros, &budget);
    }
    let mut automaton = Automaton::new(arena, Circuits::new(&budget), &budget);
    let visits = bisimulation::explore(&mut automaton, claim)?.map_err(|_| FALSE_CLAIM)?;
    let pairs = visits.into_iter().map(|((x, y), _)| (Guard::TRUE, x, y)).collect();
    Ok(Evidence { markers: Vec::new(), invariant: Invariant::Bisimulation(pairs) })
}

fn find_constrained(
    arena: &mut Arena,
    claim: Equation,
    zeros: &[Expr],
    budget: &Budget,
) -> Result<Evidence<Guard, Expr>, Fault> {
    let mut automaton = hoare::constrained(arena, claim, zeros, budget)?;
    let found = hoare::search(&mut automaton, claim)?.map_err(|_| FALSE_CLAIM)?;
    let Automaton { arena, mut atoms, .. } = automaton;
    let (invariant, sets): (_, Vec<Set>) = match found {
        hoare::Evidence::Bisimulation(visits) => {
            let mut entered = BTreeMap::new();
            for (pair, new) in visits {
                let all = entered.entry(pair).or_insert(Set::EMPTY);
                *all = atoms.or(*all, new)?;
            }
            let pairs = entered.iter().map(|(&(x, y), &set)| (set, x, y)).collect();
            (Invariant::Bisimulation(pairs), entered.into_values().collect())
        }
        hoare::Evidence::Postconditions(table) => {
            let mut triples: Vec<_> =
                table.iter().map(|((x, pre), &post)| (pre, x, post)).collect();
            triples.sort_unstable();
            let sets = triples.iter().flat_map(|&(pre, _, post)| [pre, post]).collect();
            (Invariant::Triples(triples), sets)
        }
    };
    let tests = fresh_tests(arena, atoms.markers().len());
    let mut guards = atoms.guards(arena, &tests, sets);
    // The rechecker takes it for granted that an atom is possible.
    guards.insert(atoms.possible(), Guard::TRUE);
    let unmarked = Evidence { markers: Vec::new(), invariant };
    let mut evidence = unmarked.try_map(|set| Ok::<_, Fault>(guards[&set]), Ok)?;
    let markers = tests.iter().zip(atoms.markers());
    evidence.markers = markers.map(|(&test, &rest)| (arena.primitive(test), rest)).collect();
    Ok(evidence)
}

fn fresh_tests(arena: &mut Arena, count: usize) -> Vec<Test> {
    let names = (1usize..).map(|number| format!("marker {number}"));
    let names: Vec<_> = names.filter(|name| arena.find_test(name).is_none()).take(count).collect();
    names.iter().map(|name| arena.test_id(name)).collect()
}
