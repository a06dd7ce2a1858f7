//! The product graph so far: its nodes, the edges between them, and which nodes are yet to be
//! walked.
//!
//! A walk from a node ends in [`Arrival`]s at nodes, which are the edges. A walk *rests on* each
//! node that its invariant was derived from, its own included. An arrival is a *back edge* if its
//! walk rests on its target, and otherwise a *forward edge*. A node's invariant is the merge of its
//! forward edges, weakened until it covers its back edges too. When it changes, every walk that
//! rests on the node is forgotten.
//!
//! Nodes are walked in program order, so that as a rule a merge waits for all its forward edges,
//! and a loop settles before its exits are followed. One pair of places may have several nodes,
//! which [`NodeKey`] tells apart.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::case::Case;
use super::induction::{Induction, WarmStart};
use super::key::{Context, NodeKey};
use super::origin::Origin;
use super::row::{Layout, Phi};
use super::walk::{Arrival, LongLoops, Walk, walk};
use super::{Search, generalise, lemmas};
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Step;

/// The fuel that it costs to set out from a node, however small its invariant.
const VISIT_COST: usize = 10;
/// How many of an invariant's facts cost one more unit of fuel to copy.
const FACTS_PER_FUEL: usize = 2;
/// The same for the registers in which it differs from the one before.
const REGISTERS_PER_FUEL: usize = 16;

/// How many later arrivals of a walk are looked at when one of them revises an invariant.
const MAX_OTHER_WAYS: usize = 16;

pub(super) type NodeId = usize;
/// Where an edge comes from: a node, or `None` for the start of the functions, and the index of the
/// edge's [`Step::Enter`] among the steps from there.
pub(super) type Source = (Option<NodeId>, usize);

#[derive(Default)]
pub(super) struct Graph {
    /// The walk from the start of the functions.
    pub(super) start: Option<Visit>,
    /// A node's id is its index here.
    pub(super) nodes: IndexMap<NodeKey, DraftNode, FxBuildHasher>,
    /// The nodes to walk from, sorted by the sum of their two places' positions in program order.
    pending: BTreeSet<(usize, NodeId)>,
    /// The loops that a walk gave up unrolling, so that later walks do not try again.
    long_loops: LongLoops,
    /// How many walks have been recorded.
    time: usize,
    /// The [changes](Origin::changes) of the visits that are kept, as a measure of their memory.
    pub(super) changes: usize,
}

/// A node whose invariant may still change.
pub(super) struct DraftNode {
    layout: Layout,
    pub(super) forward: BTreeMap<Source, Arrival>,
    pub(super) back: BTreeMap<Source, Arrival>,
    /// Worked out when the node is walked, and dropped when its forward edges change.
    pub(super) approximation: Option<Approximation>,
    /// Which columns varied in the loop. It outlives the approximation, to speed up the next one.
    warm_start: WarmStart,
    /// The walk from the present invariant, if it has been made.
    pub(super) visit: Option<Visit>,
}

/// A node's invariant so far.
pub(super) struct Approximation {
    /// The phis that merge the forward edges.
    pub(super) merge_phis: Vec<Phi>,
    /// The result of that merge, weakened by the back edges with phis of their own.
    pub(super) induction: Induction,
}

/// What is kept of a [`Walk`] once its arrivals have been handed to their nodes.
pub(super) struct Visit {
    /// When it was recorded. A visit rests only on earlier ones.
    pub(super) time: usize,
    /// What it started from, or `None` at the start of the functions.
    pub(super) origin: Option<Origin>,
    pub(super) steps: Vec<Step>,
    /// The index of each [`Step::Enter`], and the node that it leads to.
    targets: Vec<(usize, NodeId)>,
    pub(super) gap: Option<Box<(Gap, Path)>>,
    /// The time of the last visit that it was found to rest on. With many edges back to one node,
    /// this spares each a search through the whole loop.
    rests_on: Option<usize>,
}

impl Graph {
    /// The graph after the walk from the start of the functions.
    pub(super) fn start(search: &mut Search) -> Graph {
        let mut graph = Graph::default();
        let path = Path::start(&mut search.terms, search.pair);
        let case = Case::new(path, Context::default(), Vec::new());
        let first = walk(search, None, case, None, 0, &mut graph.long_loops);
        graph.record(search, None, None, first);
        graph
    }

    pub(super) fn next_pending(&mut self) -> Option<NodeId> {
        self.pending.pop_first().map(|(_, id)| id)
    }

    /// When the present walk from `node` was recorded.
    pub(super) fn time_of(&self, node: NodeId) -> Option<usize> {
        self.nodes[node].visit.as_ref().map(|visit| visit.time)
    }

    pub(super) fn origin_of(&self, node: NodeId) -> Option<&Origin> {
        self.nodes[node].visit.as_ref()?.origin.as_ref()
    }

    pub(super) fn visit_mut(&mut self, node: Option<NodeId>) -> &mut Option<Visit> {
        match node {
            Some(id) => &mut self.nodes[id].visit,
            None => &mut self.start,
        }
    }

    /// The invariant of a node, and a walk from it. `None` if the node has been walked already, or
    /// no edge leads to it any longer.
    pub(super) fn walk_from(&mut self, search: &mut Search, id: NodeId) -> Option<(Origin, Walk)> {
        let node = Some(&mut self.nodes[id]).filter(|node| node.visit.is_none())?;
        // The debts are part of the key, so every edge has the same.
        let debts = node.forward.values().next()?.debts.clone();
        let debt_age = node.forward.values().map(|arrival| arrival.debt_age).min()?;
        node.approximation.get_or_insert_with(|| {
            let mut rows: Vec<_> = node.forward.values_mut().map(|it| &mut it.row).collect();
            let (mut entry, merge_phis) = generalise::merge(search, &node.layout, &mut rows);
            if search.strategy.keeps_facts() {
                lemmas::at_merge(search, &mut entry, &merge_phis, &mut rows);
            }
            let induction = Induction::new(search, entry, &mut node.warm_start);
            Approximation { merge_phis, induction }
        });
        let (key, node) = self.nodes.get_index(id)?;
        let Approximation { merge_phis, induction } = node.approximation.as_ref()?;
        let symbols = merge_phis.iter().chain(&induction.phis).map(|&(symbol, _)| symbol).collect();
        // In a chain of branches to one place, the last edge shares the most with the others.
        let source =
            node.forward.keys().rev().find_map(|&(from, _)| from.zip(self.origin_of(from?)));
        let row = &induction.row;
        let origin = Origin::new(search, (&node.layout, row), symbols, key.debts.clone(), source);
        let size = origin.fact_count() / FACTS_PER_FUEL + origin.changes / REGISTERS_PER_FUEL;
        search.spend(VISIT_COST + size);
        let path = Path { debts, ..origin.path(&search.terms) };
        let case = Case::new(path, search.context_after(key), row.pointers.clone());
        let walk =
            walk(search, Some(&origin), case, Some(key.next), debt_age, &mut self.long_loops);
        Some((origin, walk))
    }

    /// Keeps a walk, hands its arrivals to their nodes, and returns its time. If a back edge
    /// changes its target's invariant, the walk is forgotten again at once.
    pub(super) fn record(
        &mut self,
        search: &mut Search,
        from: Option<NodeId>,
        origin: Option<Origin>,
        Walk { steps, arrivals, gap }: Walk,
    ) -> usize {
        self.time += 1;
        self.changes += origin.as_ref().map_or(0, |origin| origin.changes);
        let (time, targets) = (self.time, Vec::new());
        *self.visit_mut(from) = Some(Visit { time, origin, steps, targets, gap, rests_on: None });
        let mut arrivals = VecDeque::from(arrivals);
        while let Some(mut arrival) = arrivals.pop_front() {
            let (source, to) = ((from, arrival.step), self.target_of(&arrival));
            if let Some(visit) = self.visit_mut(from) {
                visit.targets.push((arrival.step, to));
            }
            let is_back = from.is_some_and(|from| self.rests_on(from, to));
            let node = &mut self.nodes[to];
            match node.approximation.as_mut().filter(|_| is_back) {
                Some(Approximation { induction, .. }) => {
                    // A guess that fits one way round the loop is tried on the walk's other ways.
                    let others = arrivals.iter_mut().take(if search.strategy.follows_segments {
                        MAX_OTHER_WAYS
                    } else {
                        0
                    });
                    let others =
                        others.filter(|it| it.key == arrival.key).map(|it| &mut it.row).collect();
                    let back = &mut arrival.row;
                    if induction.revise(search, &node.layout, back, others, &mut node.warm_start) {
                        // This walk is forgotten too, so its other arrivals are out of date.
                        self.forget(search, to);
                        break;
                    }
                    node.back.insert(source, arrival);
                }
                None => {
                    node.approximation = None;
                    node.forward.insert(source, arrival);
                    self.forget(search, to);
                }
            }
        }
        self.time
    }

    /// The node that `arrival` leads to, which is made if it is new.
    fn target_of(&mut self, arrival: &Arrival) -> NodeId {
        let entry = self.nodes.entry(arrival.key.clone());
        let id = entry.index();
        entry.or_insert_with(|| DraftNode {
            layout: arrival.layout.clone(),
            forward: BTreeMap::new(),
            back: BTreeMap::new(),
            approximation: None,
            warm_start: WarmStart::default(),
            visit: None,
        });
        id
    }

    /// Whether `earlier` has been walked, and `node` is it or is reached from it by forward edges.
    fn rests_on(&mut self, node: NodeId, earlier: NodeId) -> bool {
        let since @ Some(_) = self.time_of(earlier) else { return false };
        let (mut pending, mut seen) = (vec![node], FxHashSet::default());
        while let Some(id) = pending.pop() {
            if id == earlier || self.nodes[id].visit.as_ref().is_some_and(|it| it.rests_on == since)
            {
                self.nodes[node].visit.iter_mut().for_each(|visit| visit.rests_on = since);
                return true;
            }
            let sources = self.nodes[id].forward.keys().filter_map(|&(source, _)| source);
            pending.extend(sources.filter(|&it| self.time_of(it) >= since && seen.insert(it)));
        }
        false
    }

    /// Forgets the walk from `root` and all that rest on it, and queues their nodes again.
    fn forget(&mut self, search: &Search, root: NodeId) {
        let mut stale = vec![root];
        while let Some(id) = stale.pop() {
            let [old, new] = self.nodes[id].layout.pcs;
            self.pending.insert((search.surveys[0].order(old) + search.surveys[1].order(new), id));
            let Some(visit) = self.nodes[id].visit.take() else { continue };
            self.changes -= visit.origin.map_or(0, |origin| origin.changes);
            for (step, to) in visit.targets {
                let target = &mut self.nodes[to];
                target.back.remove(&(Some(id), step));
                if target.forward.remove(&(Some(id), step)).is_some() {
                    target.approximation = None;
                    stale.push(to);
                }
            }
        }
    }
}
