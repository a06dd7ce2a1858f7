//! Writes the graph that the search settled on as a schedule.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::Search;
use super::graph::{DraftNode, Graph, Source};
use super::ranks::ranks;
use crate::lockstep::Side;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::schedule::{Node, Schedule, Step};
use crate::symbolic::code::Pc;
use crate::symbolic::term::{Term, Terms};

/// The error is a cycle for which no rank was found.
pub(super) fn schedule(search: &mut Search, mut graph: Graph) -> Result<Schedule, (Gap, [Pc; 2])> {
    let mut all_ranks = Vec::new();
    for side in Side::BOTH {
        all_ranks.push(ranks(&mut search.terms, &mut graph, side).map_err(|head| {
            let Some((key, node)) = graph.nodes.get_index(head) else {
                return (Gap::Malformed, Default::default());
            };
            let debt = node.forward.values().find_map(|arrival| arrival.debts.first());
            (debt.map_or(Gap::Stall(side), |&debt| Gap::Debt(debt)), key.pcs)
        })?);
    }

    let visited = graph.nodes.values().enumerate();
    let mut order: Vec<_> =
        visited.filter_map(|(id, node)| Some((node.visit.as_ref()?.time, id))).collect();
    order.sort_unstable();
    let mut numbers = vec![0; graph.nodes.len()];
    for (number, &(_, id)) in order.iter().enumerate() {
        numbers[id] = number;
        for ((from, step), values) in ways_in(&graph.nodes[id]) {
            if let Some(visit) = graph.visit_mut(from) {
                visit.steps[step] = Step::Enter(number, values);
            }
        }
    }
    let nodes = order.iter().filter_map(|&(_, id)| {
        let steps = std::mem::take(&mut graph.nodes[id].visit.as_mut()?.steps);
        let origin = graph.origin_of(id)?;
        let base = origin.base.and_then(|base| Some((numbers[base], graph.origin_of(base)?)));
        let (invariant, base) = origin.written(base);
        let ranks = [0, 1].map(|side| all_ranks[side].remove(&id).unwrap_or_default());
        Some(Node { invariant, base, ranks, steps })
    });
    let nodes = nodes.collect();
    let start = graph.start.map(|visit| visit.steps).unwrap_or_default();
    let schedule = Schedule {
        start,
        nodes,
        exact_arithmetic: search.strategy.exact_arithmetic,
        terms: Vec::new(),
    };
    with_own_terms(&search.terms, &schedule).ok_or((Gap::Malformed, Default::default()))
}

/// Each way into `node`, and the values that it gives to the node's symbols.
fn ways_in(node: &DraftNode) -> Vec<(Source, Vec<Term>)> {
    let Some(approximation) = &node.approximation else { return Vec::new() };
    let looped = &approximation.induction.phis;
    let forward = node.forward.iter().map(|(&source, arrival)| {
        (
            source,
            [arrival.row.values(&approximation.merge_phis), arrival.row.values(looped)].concat(),
        )
    });
    let back = node.back.iter().map(|(&source, arrival)| {
        let unchanged = approximation.merge_phis.iter().map(|&(symbol, _)| symbol);
        (source, unchanged.chain(arrival.row.values(looped)).collect())
    });
    forward.chain(back).collect()
}

/// The schedule with a table of just the terms that it uses, in the order they were made.
fn with_own_terms(terms: &Terms, schedule: &Schedule) -> Option<Schedule> {
    let mut is_used = SecondaryMap::<Term, bool>::new();
    schedule.try_map(&mut |term| {
        is_used[term] = true;
        Some(term)
    })?;
    let all = || (0..terms.len()).map(Term::new);
    for term in all().rev() {
        if is_used[term] {
            terms.view(term).1.iter().for_each(|&operand| is_used[operand] = true);
        }
    }
    let (mut table, mut renumbered) = (Vec::new(), vec![Term::FALSE; terms.len()]);
    for term in all().filter(|&term| is_used[term]) {
        let (operator, operands) = terms.view(term);
        renumbered[term.index()] = Term::new(table.len());
        table
            .push((operator, operands.iter().map(|operand| renumbered[operand.index()]).collect()));
    }
    let (start, nodes) = schedule.try_map(&mut |term| renumbered.get(term.index()).copied())?;
    Some(Schedule { terms: table, start, nodes, ..*schedule })
}
