//! The nodes found so far, and the worklist that takes them to a fixpoint.
//!
//! Nodes are walked in program order, so a merge waits for all its ways in and a loop settles
//! before its exits are followed. When a node's invariant changes, all that came of it is undone.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::case::Case;
use super::columns::{Anchor, Layout};
use super::induction::{Induction, Seed};
use super::key::{Key, Route};
use super::walk::{Arrival, LoneLoops, Walk, walk};
use super::{Cause, Search, Setback, export, merge};
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::{Invariant, Schedule, Step};
use crate::symbolic::machine::Thread;

pub(super) type NodeId = usize;
/// A node, or `None` for the start of the function, and a place in its steps.
pub(super) type Source = (Option<NodeId>, usize);

pub(super) struct Node {
    layout: Layout,
    /// The ways in that do not depend on this node.
    pub(super) forward: BTreeMap<Source, Arrival>,
    /// The ways back round to it.
    pub(super) back: BTreeMap<Source, Arrival>,
    /// What the forward ways come to. It is dropped when they change.
    pub(super) summary: Option<Summary>,
    /// What was learnt of the loop under earlier summaries.
    seed: Seed,
    pub(super) visit: Option<Visit>,
}

pub(super) struct Summary {
    /// The symbols that tell the forward ways apart.
    pub(super) merged: Vec<Anchor>,
    pub(super) induction: Induction,
}

/// The outcome of walking from a node.
pub(super) struct Visit {
    pub(super) time: usize,
    pub(super) invariant: Option<Invariant>,
    pub(super) steps: Vec<Step>,
    /// Each [`Step::Enter`] so far, and where it leads.
    targets: Vec<(usize, NodeId)>,
    gap: Option<Box<(Gap, Path)>>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) start: Option<Visit>,
    pub(super) nodes: IndexMap<Key, Node, FxBuildHasher>,
    /// Nodes to walk from, by their place in the programs.
    pending: BTreeSet<(usize, NodeId)>,
    loops: LoneLoops,
    time: usize,
}

pub(super) fn explore(mut search: Search) -> Result<Schedule, Box<Setback>> {
    let mut graph = Graph::default();
    let path = Path::start(&mut search.terms, search.pair);
    let mut places = path.places(search.pair);
    let case = Case::new(path, Route::default(), Vec::new());
    let first = walk(&mut search, case, None, 0, &mut graph.loops);
    graph.record(&mut search, None, None, first);
    // The fuel that may go on mending the guess that led to a gap.
    let patience = search.fuel / search.strategy.fuel.repair_divisor;
    // The first node that has a gap, the time of that visit, and the fuel at which to give up.
    let mut suspect: Option<(NodeId, usize, usize)> = None;
    while graph.start.as_ref().is_some_and(|start| start.gap.is_none())
        && search.fuel > suspect.map_or(0, |(.., floor)| floor)
        && !search.is_late()
    {
        let Some((_, id)) = graph.pending.pop_first() else { break };
        let Some((invariant, walk)) = graph.walk_from(&mut search, id) else { continue };
        let pcs = invariant.states.each_ref().map(|state| state.pc);
        places = [0, 1].map(|side| search.pair.code[side].spans[pcs[side]]);
        if walk.gap.is_some() {
            // Weakening only widens a gap, unless it mends a wrong guess about a loop.
            let may_mend = search.strategy.keeps_relations
                && (0..2).any(|side| search.surveys[side].depth(pcs[side]) > 0);
            let floor = if may_mend { search.fuel.saturating_sub(patience) } else { search.fuel };
            suspect.get_or_insert((id, graph.time + 1, floor));
        }
        graph.record(&mut search, Some(id), Some(invariant), walk);
        suspect = suspect.filter(|&(id, time, _)| {
            graph.nodes[id].visit.as_ref().is_some_and(|it| it.time == time)
        });
    }

    let visits = graph.start.iter().chain(graph.nodes.values().flat_map(|node| &node.visit));
    let first_gap = visits
        .filter_map(|visit| Some((visit.gap.as_deref()?, visit)))
        .min_by_key(|(_, visit)| visit.time);
    let (cause, places) = match first_gap {
        _ if search.is_late() => (Cause::Gap(Gap::Time), places),
        Some(((gap, path), visit)) => {
            let (origin, reached) =
                (visit.invariant.clone(), path.threads.each_ref().map(Thread::state));
            (
                Cause::OnPath { gap: gap.clone(), origin, reached: Box::new(reached) },
                path.places(search.pair),
            )
        }
        None if search.fuel == 0 => (Cause::OutOfFuel, places),
        None => match export::schedule(&mut search, graph) {
            Ok(schedule) => return Ok(schedule),
            Err((gap, places)) => (Cause::Gap(gap), places),
        },
    };
    Err(Box::new(Setback { cause, places, terms: search.terms }))
}

impl Graph {
    fn walk_from(&mut self, search: &mut Search, id: NodeId) -> Option<(Invariant, Walk)> {
        let (key, node) = self.nodes.get_index_mut(id).filter(|(_, node)| node.visit.is_none())?;
        let debts = node.forward.values().next()?.debts.clone();
        let debt_age = node.forward.values().map(|arrival| arrival.debt_age).min()?;
        let summary = node.summary.get_or_insert_with(|| {
            let mut rows: Vec<_> = node.forward.values_mut().map(|it| &mut it.row).collect();
            let (entry, merged) = merge::merge(search, &node.layout, &mut rows);
            Summary { merged, induction: Induction::new(search, entry, &mut node.seed) }
        });
        let (row, anchors) = (&summary.induction.row, &summary.induction.anchors);
        let invariant = Invariant {
            symbols: summary.merged.iter().chain(anchors).map(|&(symbol, _)| symbol).collect(),
            states: node.layout.states(&mut search.terms, &row.entries),
            facts: row.fact_terms(&mut search.terms),
            debts: key.debts.clone(),
        };
        search.spend(10 + invariant.facts.len() / 2 + row.entries.len() / 64);
        let path = Path { debts, ..Path::resume(&search.terms, &invariant) };
        let case = Case::new(path, search.route_from(key), row.pointers.clone());
        Some((invariant, walk(search, case, Some(key.mover), debt_age, &mut self.loops)))
    }

    /// Keeps a walk, and hands its arrivals to their nodes until one of them undoes it.
    fn record(
        &mut self,
        search: &mut Search,
        from: Option<NodeId>,
        invariant: Option<Invariant>,
        walk: Walk,
    ) {
        self.time += 1;
        let Walk { steps, arrivals, gap } = walk;
        *self.visit(from) =
            Some(Visit { time: self.time, invariant, steps, targets: Vec::new(), gap });
        for mut arrival in arrivals {
            let entry = self.nodes.entry(arrival.key.clone());
            let to = entry.index();
            entry.or_insert_with(|| Node {
                layout: arrival.layout.clone(),
                forward: BTreeMap::new(),
                back: BTreeMap::new(),
                summary: None,
                seed: Seed::default(),
                visit: None,
            });
            let source = (from, arrival.step);
            self.visit(from).iter_mut().for_each(|visit| visit.targets.push((arrival.step, to)));
            let is_back = from.is_some_and(|from| self.depends_on(from, to));
            let node = &mut self.nodes[to];
            match node.summary.as_mut().filter(|_| is_back) {
                Some(Summary { induction, .. }) => {
                    if induction.weaken(search, &node.layout, &mut arrival.row, &mut node.seed) {
                        return self.undo(search, to);
                    }
                    node.back.insert(source, arrival);
                }
                None => {
                    node.summary = None;
                    node.forward.insert(source, arrival);
                    self.undo(search, to);
                }
            }
        }
    }

    pub(super) fn visit(&mut self, node: Option<NodeId>) -> &mut Option<Visit> {
        match node {
            Some(id) => &mut self.nodes[id].visit,
            None => &mut self.start,
        }
    }

    /// Whether the present invariant of `node` was worked out from that of `earlier`.
    fn depends_on(&self, node: NodeId, earlier: NodeId) -> bool {
        let time = |id: NodeId| self.nodes[id].visit.as_ref().map(|visit| visit.time);
        let Some(since) = time(earlier) else { return false };
        let (mut pending, mut seen) = (vec![node], FxHashSet::default());
        while let Some(id) = pending.pop() {
            if id == earlier {
                return true;
            }
            let sources = self.nodes[id].forward.keys().filter_map(|&(source, _)| source);
            pending.extend(sources.filter(|&it| time(it) >= Some(since) && seen.insert(it)));
        }
        false
    }

    /// Forgets the walk from `root` and all that depends on it, and queues them again.
    fn undo(&mut self, search: &Search, root: NodeId) {
        let mut stale = vec![root];
        while let Some(id) = stale.pop() {
            let [old, new] = self.nodes[id].layout.pcs;
            self.pending.insert((search.surveys[0].order(old) + search.surveys[1].order(new), id));
            for (step, to) in self.nodes[id].visit.take().map_or_else(Vec::new, |it| it.targets) {
                let target = &mut self.nodes[to];
                target.back.remove(&(Some(id), step));
                if target.forward.remove(&(Some(id), step)).is_some() {
                    target.summary = None;
                    stale.push(to);
                }
            }
        }
    }
}
