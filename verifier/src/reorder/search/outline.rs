//! Reads laid-out code as *chains*: sequences of items that each have one way in and one way out.

use std::ops::Range;

use katval_ir::bril::Op;

use super::counted::Counted;
use super::edit::{RegSet, has_effect, successors};
use super::study::Study;
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Inst, Pc};
use crate::symbolic::term::Term;

/// How deep loops and branches are looked into.
const MAX_NESTING: usize = 24;

pub(super) struct Item<'s> {
    pub(super) pcs: Range<Pc>,
    /// The same, or if the item is under the guard of a rotated loop, all the code from that guard on.
    pub(super) extent: Range<Pc>,
    /// The conditions of those guards.
    pub(super) guards: Vec<Term>,
    pub(super) kind: Kind<'s>,
}

pub(super) enum Kind<'s> {
    /// Code with no loop.
    Plain,
    /// Code with loops that can only be moved as a whole.
    Opaque,
    /// A counted loop, and the chain of its body.
    Loop(&'s Counted, Vec<Item<'s>>),
}

/// Each longest chain that has a loop, and that is not the body of a counted loop.
pub(super) fn chains<'s>(solver: &mut Solver, study: &'s Study) -> Vec<Vec<Item<'s>>> {
    let insts = &study.code.insts;
    let mut earliest = vec![usize::MAX; insts.len() + 1];
    for pc in (0..insts.len()).rev() {
        successors(insts, pc).into_iter().for_each(|next| earliest[next] = pc);
    }
    let mut reader = Reader { solver, study, earliest };
    let (mut found, mut pending) = (Vec::new(), vec![(0..insts.len(), 0)]);
    while let Some((mut pcs, depth)) = pending.pop() {
        while !pcs.is_empty() {
            let (chain, end) = reader.chain(pcs.clone(), &[], depth);
            pcs.start = end + 1;
            let mut items: Vec<&Item> = chain.iter().collect();
            while let Some(item) = items.pop() {
                match &item.kind {
                    Kind::Opaque if depth < MAX_NESTING => {
                        pending.push((item.pcs.start + 1..item.pcs.end, depth + 1))
                    }
                    Kind::Loop(_, body) => items.extend(body),
                    _ => {}
                }
            }
            found.extend(chain.iter().any(|it| !matches!(it.kind, Kind::Plain)).then_some(chain));
        }
    }
    found.sort_by_key(|chain| chain[0].extent.start);
    found
}

struct Reader<'r, 's> {
    solver: &'r mut Solver,
    study: &'s Study,
    /// The first instruction that leads to each.
    earliest: Vec<Pc>,
}

impl<'s> Reader<'_, 's> {
    /// The longest chain at the start of `pcs`, and where it ends. `exits` count as `nop`s.
    fn chain(&mut self, pcs: Range<Pc>, exits: &[Pc], depth: usize) -> (Vec<Item<'s>>, Pc) {
        let (mut items, mut start) = (Vec::new(), pcs.start);
        while let Some(end) = self.end_of_item(start, pcs.end, exits) {
            let pcs = start..end;
            start = end;
            if self.study.loops.range(pcs.clone()).next().is_none() {
                items.push(Item::new(pcs, Kind::Plain));
                continue;
            }
            let opened = (depth < MAX_NESTING).then(|| match self.study.counted.get(&pcs.start) {
                Some(counted) => self.counted(counted, pcs.clone(), depth).map(|it| vec![it]),
                None => self.guarded(pcs.clone(), depth),
            });
            items.extend(opened.flatten().unwrap_or_else(|| vec![Item::new(pcs, Kind::Opaque)]));
        }
        (self.with_loads_joined(items), start)
    }

    /// The first place after `start` that all ways from it come to, if no other way joins them.
    fn end_of_item(&self, start: Pc, limit: Pc, exits: &[Pc]) -> Option<Pc> {
        let (mut pc, mut end) = (start, start + 1);
        while pc < end {
            let is_joined = pc > start && self.earliest.get(pc).is_none_or(|&from| from < start);
            (pc < limit && !is_joined).then_some(())?;
            let next = successors(&self.study.code.insts, pc);
            (*next.iter().min()? >= start).then_some(())?;
            let latch = self.study.loops.get(&pc).map(|latch| latch + 1);
            let next = next.into_iter().filter(|_| !exits.contains(&pc));
            (pc, end) = (pc + 1, next.chain(latch).fold(end, Pc::max));
        }
        // A loop with no way out may be the last thing in the code, and then has nowhere to go on to.
        (end < self.study.code.insts.len()).then_some(end)
    }

    fn counted(&mut self, counted: &'s Counted, pcs: Range<Pc>, depth: usize) -> Option<Item<'s>> {
        let inside = counted.top + 1..counted.latch;
        let insts = &self.study.code.insts;
        insts[counted.latch..pcs.end].iter().all(|it| matches!(it, Inst::Jump(_))).then_some(())?;
        insts[inside.clone()]
            .iter()
            .all(|it| !matches!(it, Inst::Return(_) | Inst::Fail))
            .then_some(())?;
        let body = match self.study.loops.range(inside.clone()).next() {
            Some(_) => self.whole_chain(inside, &counted.exits, depth)?,
            None => vec![Item::new(inside, Kind::Plain)],
        };
        Some(Item::new(pcs, Kind::Loop(counted, body)))
    }

    fn whole_chain(&mut self, pcs: Range<Pc>, exits: &[Pc], depth: usize) -> Option<Vec<Item<'s>>> {
        let (chain, end) = self.chain(pcs.clone(), exits, depth + 1);
        (end == pcs.end).then_some(chain)
    }

    /// The items of a branch that skips some loops just when they would not run anyway. What it does
    /// in place of them comes first, since that only gives first values to their variables.
    fn guarded(&mut self, pcs: Range<Pc>, depth: usize) -> Option<Vec<Item<'s>>> {
        let Study { code, values, .. } = self.study;
        let Inst::Branch(_, [yes, no]) = code.insts[pcs.start] else { return None };
        let second = yes.max(no);
        (code.insts[second - 1] == Inst::Jump(pcs.end)).then_some(())?;
        let arms = [pcs.start + 1..second - 1, second..pcs.end];
        let looping =
            arms.iter().position(|it| self.study.loops.range(it.clone()).next().is_some())?;
        let guard =
            self.solver.terms.is(values.condition(code, pcs.start)?, (looping == 0) == (yes < no));
        let mut items = self.whole_chain(arms[1 - looping].clone(), &[], depth)?;
        let is_idle = |it: &Item| {
            matches!(it.kind, Kind::Plain) && !code.insts[it.pcs.clone()].iter().any(has_effect)
        };
        items.iter().all(is_idle).then_some(())?;
        let mut inner = self.whole_chain(arms[looping].clone(), &[], depth)?;
        for item in &mut inner {
            match item.kind {
                Kind::Plain => item.guards.push(guard),
                Kind::Opaque => return None,
                Kind::Loop(Counted { control, .. }, _) => {
                    (self.solver.replace(control.test, control.counter, control.first)? == guard)
                        .then_some(())?;
                }
            }
        }
        items.extend(inner);
        items.iter_mut().for_each(|item| item.extent = pcs.clone());
        Some(items)
    }

    /// Joins each load to the plain items after it, as far as they use what it loaded.
    fn with_loads_joined(&self, items: Vec<Item<'s>>) -> Vec<Item<'s>> {
        let (mut joined, mut loaded): (Vec<Item>, _) = (Vec::new(), Vec::<(usize, RegSet)>::new());
        for item in items {
            let adjoins = |last: &Item| {
                matches!((&last.kind, &item.kind), (Kind::Plain, Kind::Plain))
                    && (last.pcs.end, &last.guards) == (item.pcs.start, &item.guards)
                    && last.pcs == last.extent
                    && item.pcs == item.extent
            };
            if !joined.last().is_some_and(adjoins) {
                loaded.clear();
            }
            let insts = &self.study.code.insts[item.pcs.clone()];
            let reads = || insts.iter().flat_map(|inst| inst.operands().1);
            let mut written: Vec<_> = insts.iter().filter_map(|inst| inst.operands().0).collect();
            if let Some(user) =
                loaded.iter().position(|(_, set)| reads().any(|&it| set.contains(it)))
            {
                let first = loaded[user].0;
                loaded.drain(user..).for_each(|(_, set)| written.extend(set.iter()));
                joined.truncate(first + 1);
                joined[first] = Item {
                    guards: item.guards,
                    ..Item::new(joined[first].pcs.start..item.pcs.end, Kind::Plain)
                };
                loaded.push((first, written.into_iter().collect()));
            } else {
                if matches!(insts, [Inst::Compute { op: Op::Load, .. }]) {
                    loaded.push((joined.len(), written.into_iter().collect()));
                }
                joined.push(item);
            }
        }
        joined
    }
}

impl<'s> Item<'s> {
    fn new(pcs: Range<Pc>, kind: Kind<'s>) -> Self {
        Item { extent: pcs.clone(), pcs, guards: Vec::new(), kind }
    }
}

/// An item that is no counted loop, with the counted loops around it.
#[derive(Clone)]
pub(super) struct Leaf<'s> {
    pub(super) item: &'s Item<'s>,
    pub(super) loops: Vec<&'s Counted>,
    /// Its *slot* in the chain, and in the body of each loop around it. Items with loops have the odd
    /// slots, and all the plain items between two of those share an even one.
    pub(super) slots: Vec<usize>,
    /// Whether it is the whole body of a loop.
    pub(super) is_body: bool,
}

/// The leaves of `chain`, in order.
pub(super) fn leaves<'s>(chain: &'s [Item<'s>]) -> Vec<Leaf<'s>> {
    let (mut found, mut gap) = (Vec::new(), 0);
    for item in chain {
        let has_loops = usize::from(!matches!(item.kind, Kind::Plain));
        let slot = gap + has_loops;
        gap += 2 * has_loops;
        let Kind::Loop(counted, body) = &item.kind else {
            found.push(Leaf { item, loops: Vec::new(), slots: vec![slot], is_body: false });
            continue;
        };
        found.extend(leaves(body).into_iter().map(|mut leaf| {
            leaf.is_body |= body.len() == 1;
            leaf.loops.insert(0, counted);
            leaf.slots.insert(0, slot);
            leaf
        }));
    }
    found
}
