//! Walks from the nodes of the [`Graph`] until every invariant is stable, or the attempt is given
//! up.
//!
//! A *gap* is something that a walk needed and could not show. A weaker invariant cannot close one,
//! so a gap ends the attempt, unless it is in a loop. There it may come of a wrong guess at the
//! invariant, and go when an iteration refutes the guess.

use super::graph::{Graph, NodeId};
use super::origin::Origin;
use super::{Cause, Halt, Search, Setback, export};
use crate::lockstep::check::path::{Gap, Path};
use crate::lockstep::check::schedule::Schedule;
use crate::symbolic::code::Pc;
use crate::symbolic::machine::Thread;

/// How many registers may change at the nodes, in all, which bounds the memory of an attempt: so
/// many, and so many more for each instruction.
const BASE_CHANGES: usize = 2_000_000;
const CHANGES_PER_INSTRUCTION: usize = 8;
use crate::symbolic::term::Allowance;

/// The earliest walk with a gap that has not been forgotten since.
struct OpenGap {
    node: NodeId,
    /// The time of that walk.
    time: usize,
    /// The attempt is given up when its fuel is down to this.
    last_fuel: usize,
}

pub(super) fn explore(mut search: Search) -> Result<Schedule, Box<Setback>> {
    let fuel = search.fuel;
    let mut graph = Graph::start(&mut search);
    let mut halt = Halt { pcs: settle(&mut search, &mut graph), ..Halt::default() };
    let cause = match first_gap(&graph) {
        _ if search.is_late() => Cause::Gap(Gap::Time),
        Some((cause, gap)) => {
            (halt.pcs, halt.gap) = (gap.1.threads.each_ref().map(|thread| thread.pc), Some(gap));
            cause
        }
        None if is_too_large(&search, &graph) => Cause::TooMuchLive,
        None if search.fuel == 0 => Cause::OutOfFuel,
        None => match export::schedule(&mut search, graph) {
            Ok(schedule) => return Ok(schedule),
            Err((gap, pcs)) => {
                halt.pcs = pcs;
                Cause::Gap(gap)
            }
        },
    };
    let solving = search.terms.allowance_left().map_or(0, |left| Allowance::SEARCH.in_all - left);
    halt.spent = fuel - search.fuel + solving;
    Err(Box::new(Setback { cause, places: search.places(halt.pcs), terms: search.terms, halt }))
}

/// Works off the graph's pending nodes, and returns the places of the last one that was walked.
fn settle(search: &mut Search, graph: &mut Graph) -> [Pc; 2] {
    let repair_fuel = search.fuel / search.strategy.fuel.repair_divisor;
    let (mut pcs, mut open_gap) = ([0, 0], None::<OpenGap>);
    while graph.start.as_ref().is_some_and(|start| start.gap.is_none())
        && search.fuel > open_gap.as_ref().map_or(0, |gap| gap.last_fuel)
        && !search.is_late()
        && !is_too_large(search, graph)
        && let Some(node) = graph.next_pending()
    {
        let Some((origin, walk)) = graph.walk_from(search, node) else { continue };
        pcs = origin.layout().pcs;
        let (has_gap, fuel) = (walk.gap.is_some(), search.fuel);
        let time = graph.record(search, Some(node), Some(origin), walk);
        if has_gap {
            let is_in_loop = search.surveys.iter().zip(pcs).any(|(it, pc)| it.depth(pc) > 0);
            let may_repair = is_in_loop && search.strategy.keeps_relations;
            let last_fuel = if may_repair { fuel.saturating_sub(repair_fuel) } else { fuel };
            open_gap.get_or_insert(OpenGap { node, time, last_fuel });
        }
        open_gap = open_gap.filter(|gap| graph.time_of(gap.node) == Some(gap.time));
    }
    pcs
}

fn is_too_large(search: &Search, graph: &Graph) -> bool {
    let size: usize = search.pair.code.iter().map(|code| code.insts.len()).sum();
    graph.changes > BASE_CHANGES + CHANGES_PER_INSTRUCTION * size
}

/// The gap of the earliest walk that has one. Later gaps may be its consequences.
fn first_gap(graph: &Graph) -> Option<(Cause, Box<(Gap, Path)>)> {
    let visits = graph.start.iter().chain(graph.nodes.values().flat_map(|node| &node.visit));
    let visit = visits.filter(|visit| visit.gap.is_some()).min_by_key(|visit| visit.time)?;
    let (gap, path) = visit.gap.as_deref()?;
    let reached = Box::new(path.threads.each_ref().map(Thread::state));
    let origin = visit.origin.as_ref().map(Origin::in_full);
    Some((Cause::OnPath { gap: gap.clone(), origin, reached }, visit.gap.clone()?))
}
