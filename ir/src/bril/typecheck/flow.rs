//! Which types can reach each use of a variable.
//!
//! Types spread along a graph. A name has one node for all its assignments and uses, unless it is
//! to be followed precisely: then it has one for each assignment, and one at the start of each
//! block where it is live.

use std::fmt;

use petgraph::visit::Dfs;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Signatures;
use crate::bril::{Function, Instr, Op, Type, Var};
use crate::{BlockId, Error};

/// The most nodes for one function, which bounds time and memory.
const MAX_NODES: usize = 4_000_000;

/// Something that holds a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Place {
    Var(Var),
    Shadow(Var),
}

/// A read of `place` by the instruction at `index` of `block`, or past them all by its exit.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Use {
    pub(super) block: BlockId,
    pub(super) index: usize,
    pub(super) place: Place,
}

/// The types of the values that a place may hold. `undef` is not a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    Nothing,
    One(Type),
    /// These two, and perhaps others.
    Several(Type, Type),
}

impl Holds {
    pub(super) fn fits(self, ty: Type) -> bool {
        self == Holds::Nothing || self == Holds::One(ty)
    }

    fn or(self, other: Holds) -> Holds {
        match (self, other) {
            (Holds::One(a), Holds::One(b)) if a != b => Holds::Several(a, b),
            (Holds::Nothing, _) | (Holds::One(_), Holds::Several(..)) => other,
            _ => self,
        }
    }
}

impl fmt::Display for Holds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Holds::Nothing => write!(out, "without a value"),
            Holds::One(ty) => write!(out, "{ty}"),
            Holds::Several(a, b) => write!(out, "{a} on one path and {b} on another"),
        }
    }
}

/// What becomes of a type along an edge.
#[derive(Clone, Copy)]
enum Transfer {
    Same,
    Pointee,
}

impl Transfer {
    fn of(instr: &Instr) -> Transfer {
        if instr.op == Op::Load { Transfer::Pointee } else { Transfer::Same }
    }

    fn apply(self, holds: Holds) -> Holds {
        match (self, holds) {
            (Transfer::Pointee, Holds::One(ty)) => ty.pointee().map_or(Holds::Nothing, Holds::One),
            _ => holds,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Anywhere(Place),
    Assignment(BlockId, usize),
    BlockStart(BlockId, Place),
}

/// The places whose types decide that of the instruction's result.
pub(super) fn sources(instr: &Instr) -> impl Iterator<Item = Place> {
    let args = match instr.op {
        Op::Id | Op::Move | Op::Set(_) | Op::Load | Op::PtrAdd => instr.args.get(..1),
        Op::Select => instr.args.get(1..),
        _ => None,
    };
    let shadow = instr.dest.filter(|_| instr.op == Op::Get).map(Place::Shadow);
    args.into_iter().flatten().copied().map(Place::Var).chain(shadow)
}

/// The type of the instruction's result, if its operands have no say in that.
pub(super) fn fixed_result(instr: &Instr, signatures: &Signatures<'_>) -> Option<Type> {
    match &instr.op {
        Op::Const(value) => Some(value.ty()),
        Op::Arith(op) => Some(op.result()),
        Op::Call(name) => signatures.get(&**name).and_then(|callee| callee.returns),
        Op::Alloc => instr.ty,
        _ => None,
    }
}

pub(super) fn target(instr: &Instr) -> Option<Place> {
    match instr.op {
        Op::Set(var) => Some(Place::Shadow(var)),
        _ => instr.dest.map(Place::Var),
    }
}

/// The blocks that the entry leads to, in written order.
pub(super) fn reachable(function: &Function) -> Vec<BlockId> {
    let cfg = &function.cfg;
    let mut search = Dfs::new(cfg.graph(), cfg.entry());
    while search.next(cfg.graph()).is_some() {}
    cfg.layout().iter().copied().filter(|block| search.discovered[block.index()]).collect()
}

#[derive(Default)]
pub(super) struct Reaching {
    precise: FxHashSet<Place>,
    /// The node that each use of a precise place reads.
    reads: FxHashMap<Use, usize>,
    nodes: FxHashMap<Key, usize>,
    holds: Vec<Holds>,
    edges: Vec<(usize, usize, Transfer)>,
    /// The last assignment of each precise place in each block, so far.
    latest: FxHashMap<(BlockId, Place), usize>,
    /// Nodes at block starts that have yet to be joined to the blocks before.
    unlinked: Vec<(BlockId, Place, usize)>,
}

impl Reaching {
    pub(super) fn new(
        function: &Function,
        signatures: &Signatures<'_>,
        blocks: &[BlockId],
        suspects: &[Place],
    ) -> Result<Reaching, Error> {
        let cfg = &function.cfg;
        let mut graph =
            Reaching { precise: with_sources(function.instrs(), suspects), ..Reaching::default() };
        for param in &function.params {
            let node = graph.current(cfg.entry(), Place::Var(param.var));
            graph.holds[node] = Holds::One(param.ty);
        }
        for &block in blocks {
            for (index, instr) in cfg[block].instrs.iter().enumerate() {
                graph.add_instr(block, index, instr, signatures);
            }
            if let Some(&var) = cfg[block].exit_operand() {
                graph.read(Use { block, index: cfg[block].instrs.len(), place: Place::Var(var) });
            }
        }
        graph.link_blocks(function)?;
        graph.spread();
        Ok(graph)
    }

    pub(super) fn holds(&self, read: Use) -> Holds {
        let node = self.reads.get(&read).or_else(|| self.nodes.get(&Key::Anywhere(read.place)));
        node.map_or(Holds::Nothing, |&node| self.holds[node])
    }

    /// What `instr`, which is at `index` of `block`, takes on from its [`sources`].
    pub(super) fn inherited(&self, instr: &Instr, block: BlockId, index: usize) -> Holds {
        let reads = sources(instr).map(|place| self.holds(Use { block, index, place }));
        Transfer::of(instr).apply(reads.fold(Holds::Nothing, Holds::or))
    }

    fn node(&mut self, key: Key) -> usize {
        *self.nodes.entry(key).or_insert_with(|| {
            if let Key::BlockStart(block, place) = key {
                self.unlinked.push((block, place, self.holds.len()));
            }
            self.holds.push(Holds::Nothing);
            self.holds.len() - 1
        })
    }

    /// The node for `place` after as much of `block` as has been added.
    fn current(&mut self, block: BlockId, place: Place) -> usize {
        if !self.precise.contains(&place) {
            return self.node(Key::Anywhere(place));
        }
        let latest = self.latest.get(&(block, place)).copied();
        latest.unwrap_or_else(|| self.node(Key::BlockStart(block, place)))
    }

    fn read(&mut self, read: Use) {
        if self.precise.contains(&read.place) {
            let node = self.current(read.block, read.place);
            self.reads.insert(read, node);
        }
    }

    fn add_instr(
        &mut self,
        block: BlockId,
        index: usize,
        instr: &Instr,
        signatures: &Signatures<'_>,
    ) {
        for place in instr.args.iter().copied().map(Place::Var).chain(sources(instr)) {
            self.read(Use { block, index, place });
        }
        let Some(place) = target(instr) else { return };
        let from: SmallVec<[_; 2]> = sources(instr).map(|it| self.current(block, it)).collect();
        if self.precise.contains(&place) {
            let node = self.node(Key::Assignment(block, index));
            self.latest.insert((block, place), node);
        }
        let to = self.current(block, place);
        self.edges.extend(from.into_iter().map(|from| (from, to, Transfer::of(instr))));
        let made = fixed_result(instr, signatures);
        self.holds[to] = self.holds[to].or(made.map_or(Holds::Nothing, Holds::One));
    }

    /// Unreachable blocks were not added, so nothing comes from them.
    fn link_blocks(&mut self, function: &Function) -> Result<(), Error> {
        while let Some((block, place, node)) = self.unlinked.pop() {
            if self.holds.len() > MAX_NODES {
                let message = "too many names are reused at several types to check this function";
                return Err(Error::new(message, function.span));
            }
            for (_, predecessor) in function.cfg.predecessors(block) {
                let from = self.current(predecessor, place);
                self.edges.push((from, node, Transfer::Same));
            }
        }
        Ok(())
    }

    fn spread(&mut self) {
        self.edges.sort_by_key(|edge| edge.0);
        let mut changed: Vec<usize> = (0..self.holds.len()).collect();
        while let Some(from) = changed.pop() {
            let edges = &self.edges[self.edges.partition_point(|edge| edge.0 < from)..];
            for &(_, to, transfer) in edges.iter().take_while(|edge| edge.0 == from) {
                let joined = self.holds[to].or(transfer.apply(self.holds[from]));
                if joined != self.holds[to] {
                    self.holds[to] = joined;
                    changed.push(to);
                }
            }
        }
    }
}

/// `roots`, and every place that their types derive from by way of `instrs`.
pub(super) fn with_sources<'f>(
    instrs: impl Iterator<Item = &'f Instr>,
    roots: &[Place],
) -> FxHashSet<Place> {
    let mut found = FxHashSet::default();
    if roots.is_empty() {
        return found;
    }
    let mut edges: FxHashMap<Place, Vec<Place>> = FxHashMap::default();
    for (target, instr) in instrs.filter_map(|instr| Some((target(instr)?, instr))) {
        edges.entry(target).or_default().extend(sources(instr));
    }
    let mut pending = roots.to_vec();
    while let Some(place) = pending.pop() {
        found.insert(place);
        pending.extend(edges.remove(&place).unwrap_or_default());
    }
    found
}
