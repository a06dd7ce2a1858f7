//! State elimination: from a graph whose edges carry expressions to one expression for its paths.
//!
//! Removing a state `v` joins each edge into it to each edge out of it, as `into;loop*;out`. Any
//! order is correct, and the order decides the size. Copying `out` to several predecessors is
//! cheap, since a shared suffix has the same derivatives wherever it stands. Copying `into` to
//! several successors is dear, since all that was folded into it gets a further continuation, and
//! so a further set of derivatives. The cheapest state goes first, and among equals the one nearest
//! the exit. Structured code comes out as it was written.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::time::Instant;

use katval_kat::{Arena, Expr, Limit, Limits};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, DfsPostOrder, EdgeRef, IntoEdgeReferences, NodeIndexable, Reversed};

/// A generous figure for the memory that joining two edges takes, here and in the arena.
const BYTES_PER_JOIN: usize = 128;

/// The sum, over all paths from `entry` to one of `exits`, of the product of the path's edges.
///
/// The graph may be irreducible, and may have parallel edges, edges into `entry` and edges out of
/// `exits`. The cost is near linear on graphs of programs. A dense graph can reach the limit on
/// memory, or the deadline.
///
/// ```
/// use katval_kat::{Arena, Limits};
/// use katval_verifier::eliminate;
///
/// let mut arena = Arena::new();
/// let mut graph = petgraph::Graph::new();
/// let [head, done] = [(); 2].map(|()| graph.add_node(()));
/// graph.add_edge(head, head, arena.parse_expr("[a];p")?);
/// graph.add_edge(head, done, arena.parse_expr("[!a]")?);
/// let paths = eliminate(&mut arena, &graph, head, [done], &Limits::default())?;
/// assert_eq!(arena.display(paths).to_string(), "([a];p)*;[!a]");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn eliminate<G>(
    arena: &mut Arena,
    graph: G,
    entry: G::NodeId,
    exits: impl IntoIterator<Item = G::NodeId>,
    limits: &Limits,
) -> Result<Expr, Limit>
where
    G: IntoEdgeReferences<EdgeWeight = Expr> + NodeIndexable,
{
    let index = |node| NodeIndex::new(graph.to_index(node));
    let mut copy = DiGraph::with_capacity(graph.node_bound() + 2, 0);
    for _ in 0..graph.node_bound() {
        copy.add_node(());
    }
    let (source, sink) = (copy.add_node(()), copy.add_node(()));
    for edge in graph.edge_references().filter(|edge| *edge.weight() != Expr::ZERO) {
        copy.add_edge(index(edge.source()), index(edge.target()), *edge.weight());
    }
    copy.add_edge(source, index(entry), Expr::ONE);
    for exit in exits {
        copy.add_edge(index(exit), sink, Expr::ONE);
    }
    let order = useful_states(&copy, source, sink);
    if order.is_empty() {
        return Ok(Expr::ZERO);
    }
    Automaton::new(arena, &copy, &order).reduce(limits)
}

/// The nodes on some path from `source` to `sink`: `sink` first, then in post-order to `source`.
fn useful_states(graph: &DiGraph<(), Expr>, source: NodeIndex, sink: NodeIndex) -> Vec<NodeIndex> {
    let mut backward = Dfs::new(Reversed(graph), sink);
    while backward.next(Reversed(graph)).is_some() {}
    let mut forward = DfsPostOrder::new(graph, source);
    let mut order: Vec<NodeIndex> = std::iter::from_fn(|| forward.next(graph)).collect();
    order.retain(|node| backward.discovered.contains(node.index()));
    order.sort_by_key(|&node| node != sink);
    order
}

/// All the paths found so far from one state to another.
#[derive(Clone, Copy)]
struct Paths {
    expr: Expr,
    /// The position of the first edge in the given graph, which keeps sums in written order.
    rank: usize,
}

impl Paths {
    fn or(self, other: Paths, arena: &mut Arena) -> Paths {
        let (first, second) = if self.rank <= other.rank { (self, other) } else { (other, self) };
        Paths { expr: arena.sum(first.expr, second.expr), rank: first.rank }
    }
}

#[derive(Default)]
struct State {
    /// Edges to other states.
    out: BTreeMap<usize, Paths>,
    /// The other states with an edge to this one.
    into: BTreeSet<usize>,
    cycle: Option<Paths>,
    /// Roughly how many derivatives of the states already removed continue with this one.
    mass: u64,
}

impl State {
    /// The edges and derivatives that removing this state would make. It is 0 once removed.
    fn cost(&self) -> u64 {
        let (into, out) = (self.into.len() as u64, self.out.len() as u64);
        let copies = self.mass.saturating_add(1).saturating_mul(out.saturating_sub(1));
        copies.saturating_add(into * out)
    }
}

/// The first state is the sink, and the last the source.
struct Automaton<'a> {
    arena: &'a mut Arena,
    states: Vec<State>,
}

impl<'a> Automaton<'a> {
    fn new(arena: &'a mut Arena, graph: &DiGraph<(), Expr>, order: &[NodeIndex]) -> Self {
        let mut numbers = vec![None; graph.node_count()];
        for (number, node) in order.iter().enumerate() {
            numbers[node.index()] = Some(number);
        }
        let states = order.iter().map(|_| State::default()).collect();
        let mut automaton = Automaton { arena, states };
        for (rank, edge) in graph.raw_edges().iter().enumerate() {
            let ends = numbers[edge.source().index()].zip(numbers[edge.target().index()]);
            if let Some((from, to)) = ends {
                automaton.connect(from, to, Paths { expr: edge.weight, rank });
            }
        }
        automaton
    }

    fn connect(&mut self, from: usize, to: usize, paths: Paths) {
        let (state, arena) = (&mut self.states[from], &mut *self.arena);
        if from == to {
            state.cycle = Some(state.cycle.map_or(paths, |old| old.or(paths, arena)));
        } else {
            state.out.entry(to).and_modify(|old| *old = old.or(paths, arena)).or_insert(paths);
            self.states[to].into.insert(from);
        }
    }

    /// Removes every state but the source and the sink.
    fn reduce(mut self, limits: &Limits) -> Result<Expr, Limit> {
        let source = self.states.len() - 1;
        let entry = |states: &[State], number: usize| Reverse((states[number].cost(), number));
        let mut queue: BinaryHeap<_> = (1..source).map(|at| entry(&self.states, at)).collect();
        let mut joins_left = limits.memory / BYTES_PER_JOIN;
        while let Some(Reverse((cost, number))) = queue.pop() {
            if cost != self.states[number].cost() {
                continue;
            }
            let state = std::mem::take(&mut self.states[number]);
            let joins = state.into.len().saturating_mul(state.out.len());
            joins_left = joins_left.checked_sub(joins).ok_or(Limit::Memory)?;
            if joins > 1 && limits.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Err(Limit::Time);
            }
            self.bypass(number, &state);
            let neighbours = state.into.iter().chain(state.out.keys());
            let inner = neighbours.filter(|&other| (1..source).contains(other));
            queue.extend(inner.map(|&other| entry(&self.states, other)));
        }
        Ok(self.states[source].out.get(&0).map_or(Expr::ZERO, |paths| paths.expr))
    }

    /// Replaces the paths through `state`, which had this `number`, by edges around it.
    fn bypass(&mut self, number: usize, state: &State) {
        let rounds = state.cycle.map_or(Expr::ONE, |cycle| self.arena.star(cycle.expr));
        for &to in state.out.keys() {
            let successor = &mut self.states[to];
            successor.into.remove(&number);
            successor.mass = successor.mass.saturating_add(state.mass).saturating_add(1);
        }
        for &from in &state.into {
            let Some(into) = self.states[from].out.remove(&number) else { continue };
            // Grouped as `(into;loop*);out`, what follows `into` is the very derivative that follows
            // a round of the loop. The other grouping would double the derivatives at each level.
            let arrived = self.arena.seq(into.expr, rounds);
            for (&to, out) in &state.out {
                let expr = self.arena.seq(arrived, out.expr);
                self.connect(from, to, Paths { expr, rank: into.rank });
            }
        }
    }
}
