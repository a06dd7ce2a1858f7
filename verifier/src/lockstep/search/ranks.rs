//! Finds ranks that show that neither side stands still for ever while the other runs.
//!
//! A rank is a list of integers that falls, in dictionary order, along every edge on which the side
//! stands still. In the graph of those edges, it starts with the position of the node's strongly
//! connected component in reverse topological order. If the component has a cycle, next comes an
//! integer that falls on each edge back to its *head*, the node that was walked first. Those edges
//! are then removed, and the rest is ranked in the same way.
//!
//! While `after` has a debt it may have failed already, so it counts as standing still.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::graph::{Graph, NodeId};
use crate::lockstep::Side;
use crate::symbolic::term::{Sort, Term, Terms};

/// How deep the cycles may nest. Each level makes the rank of every node inside it longer.
const MAX_NESTING: usize = 32;

/// The rank of each node that needs one, or else the head of a cycle that may never end.
pub(super) fn ranks(
    terms: &mut Terms,
    graph: &mut Graph,
    side: Side,
) -> Result<FxHashMap<NodeId, Vec<Term>>, NodeId> {
    let mut stalls = Vec::new();
    for (to, node) in graph.nodes.values().enumerate() {
        for (&(from, _), arrival) in node.forward.iter().chain(&node.back) {
            let is_running =
                arrival.moved[side.index()] && (side == Side::Before || arrival.debts.is_empty());
            stalls.extend(from.filter(|_| !is_running).map(|from| (from, to)));
        }
    }
    let mut ranks = FxHashMap::<NodeId, Vec<Term>>::default();
    let members = stalls.iter().flat_map(|&(from, to)| [from, to]).collect();
    let mut pending = vec![(members, stalls)];
    while let Some((members, edges)) = pending.pop() {
        for (position, (members, mut inner)) in components(members, &edges).into_iter().enumerate()
        {
            let mut rank = vec![terms.int(position.try_into().unwrap_or(i64::MAX))];
            if let Some(head) = members
                .iter()
                .copied()
                .min_by_key(|&id| graph.time_of(id))
                .filter(|_| !inner.is_empty())
            {
                let is_too_deep = ranks.get(&head).is_some_and(|rank| rank.len() > 2 * MAX_NESTING);
                rank.push(
                    measure(terms, graph, head, &members).filter(|_| !is_too_deep).ok_or(head)?,
                );
                inner.retain(|&(_, to)| to != head);
                pending.push((members.clone(), inner));
            }
            members.iter().for_each(|&member| ranks.entry(member).or_default().extend(&rank));
        }
    }
    Ok(ranks)
}

type Edges = Vec<(NodeId, NodeId)>;

/// The strongly connected components, each with its own edges, and after those that it leads to.
fn components(mut members: Vec<NodeId>, edges: &Edges) -> Vec<(Vec<NodeId>, Edges)> {
    members.sort_unstable();
    members.dedup();
    let index = |id: NodeId| NodeIndex::new(members.partition_point(|&other| other < id));
    let mut graph = DiGraph::<NodeId, ()>::new();
    members.iter().for_each(|&id| _ = graph.add_node(id));
    graph.extend_with_edges(edges.iter().map(|&(from, to)| (index(from), index(to))));
    let groups = kosaraju_scc(&graph).into_iter();
    let mut components: Vec<(Vec<NodeId>, Edges)> =
        groups.map(|group| (group.into_iter().map(|at| graph[at]).collect(), Vec::new())).collect();
    let mut component_of = FxHashMap::default();
    for (position, (members, _)) in components.iter().enumerate() {
        component_of.extend(members.iter().map(|&member| (member, position)));
    }
    for &(from, to) in edges.iter().filter(|(from, to)| component_of[from] == component_of[to]) {
        components[component_of[&from]].1.push((from, to));
    }
    components
}

/// An integer that falls on every way from `members` back to `head`.
fn measure(terms: &mut Terms, graph: &mut Graph, head: NodeId, members: &[NodeId]) -> Option<Term> {
    let node = &mut graph.nodes[head];
    let induction = &node.approximation.as_ref()?.induction;
    // A constant will do if no way back can be taken.
    let integers = [Term::ZERO].into_iter().chain(induction.varying().flat_map(|it| it.1.term()));
    let integers: Vec<Term> = integers.filter(|&term| terms.sort(term) == Sort::INT).collect();
    let minus_one = terms.int(-1);
    // Subtracting from -1 reverses the order exactly.
    let mut measures: Vec<Term> =
        integers.iter().flat_map(|&it| [it, terms.sub(minus_one, it)]).collect();
    if terms.is_exact() {
        // Subtracting from the greatest integer reverses the unsigned order.
        let greatest = terms.int(i64::MAX);
        measures.extend(integers.iter().map(|&it| terms.sub(greatest, it)));
    }
    measures.into_iter().find(|&measure| {
        let ways = node
            .back
            .iter_mut()
            .filter(|((from, _), _)| from.is_some_and(|it| members.contains(&it)));
        ways.map(|(_, arrival)| &mut arrival.row).all(|row| {
            let next = row.bind(terms, &induction.phis).of(terms, measure);
            let falls = next.map(|next| terms.less(next, measure));
            falls.is_some_and(|falls| row.facts.implies(terms, falls))
        })
    })
}
