//! Loops that count through a range, and what their iterations read, write and print.

use cranelift_entity::SecondaryMap;
use katval_ir::analysis::{BlockMap, Loops, reverse_postorder};
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};
use katval_ir::{BlockId, Edge};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Context;
use crate::values::addresses::{Address, addresses};
use crate::values::counters::{Limit, SimpleLoop};
use crate::values::numbering::Numbering;
use crate::values::ssa::Value;

/// The most loads and stores of a loop that are compared in pairs.
const MAX_ACCESSES: usize = 64;

/// A loop that steps a counter by one towards a bound that it is sure to reach, and has no way out
/// but the test of that counter at its top.
pub(super) struct Range<'a> {
    pub(super) simple: SimpleLoop<'a>,
    pub(super) limit: Limit,
    /// 1 or -1.
    pub(super) stride: i64,
}

/// What a loop does, with the loops inside it.
#[derive(Default)]
pub(super) struct Body {
    pub(super) reads: FxHashSet<Var>,
    pub(super) writes: FxHashSet<Var>,
    pub(super) prints: bool,
    /// The loads and stores.
    pub(super) accesses: Vec<Value>,
}

/// The loops of a function that are [`Range`]s.
pub(super) struct Ranges<'a> {
    pub(super) numbering: &'a Numbering<'a>,
    pub(super) loops: &'a Loops,
    context: &'a Context,
    by_header: FxHashMap<BlockId, Range<'a>>,
    addresses: SecondaryMap<Value, Address>,
    /// The place of each block in reverse postorder.
    order: BlockMap<usize>,
}

impl<'a> Ranges<'a> {
    pub(super) fn new(
        function: &Function,
        numbering: &'a Numbering<'a>,
        loops: &'a Loops,
        context: &'a Context,
    ) -> Self {
        let mut order = BlockMap::new(&function.cfg, 0);
        for (place, block) in reverse_postorder(&function.cfg).into_iter().enumerate() {
            order[block] = place;
        }
        let (by_header, addresses) = (FxHashMap::default(), addresses(numbering));
        let mut this = Ranges { numbering, loops, context, by_header, addresses, order };
        let simple = loops.iter().filter_map(|it| SimpleLoop::new(function, numbering, loops, it));
        let ranges = simple.filter_map(|simple| this.range(function, simple));
        this.by_header = ranges.map(|range| (range.header(), range)).collect();
        this
    }

    fn range(&self, function: &Function, simple: SimpleLoop<'a>) -> Option<Range<'a>> {
        let (cfg, natural) = (&function.cfg, simple.natural);
        let limit = simple.limit(function, natural.header)?;
        let (stride, bound) =
            (limit.counter.stride(self.numbering)?, self.numbering.int(limit.bound));
        let ends = match (limit.test, stride) {
            (Arith::Lt, 1) | (Arith::Gt, -1) => true,
            (Arith::Le, 1) => bound.is_some_and(|bound| bound < i64::MAX),
            (Arith::Ge, -1) => bound.is_some_and(|bound| bound > i64::MIN),
            _ => false,
        };
        let stays = |block| cfg.successors(block).all(|(_, to)| self.loops.contains(natural, to));
        let is_range = ends
            && limit.tested == limit.counter.current
            && limit.stay != natural.header
            && self.only_computes(&cfg[natural.header].instrs)
            && self.loops.blocks(natural).all(|block| block == natural.header || stays(block));
        is_range.then_some(Range { simple, limit, stride })
    }

    pub(super) fn headed_by(&self, header: BlockId) -> Option<&Range<'a>> {
        self.by_header.get(&header)
    }

    /// The ranges, each after those inside it.
    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &Range<'a>> {
        self.loops.iter().rev().filter_map(|natural| self.headed_by(natural.header))
    }

    fn only_computes(&self, instrs: &[Instr]) -> bool {
        instrs.iter().all(|instr| self.context.is_computation(&instr.op))
    }

    /// The blocks from `start` up to the next loop header, and that header, if they run one after
    /// another and only compute.
    pub(super) fn straight_run(
        &self,
        function: &Function,
        start: BlockId,
    ) -> Option<(Vec<BlockId>, BlockId)> {
        let (cfg, mut blocks, mut block) = (&function.cfg, Vec::new(), start);
        while self.loops.headed_by(block).is_none() {
            if cfg.predecessors(block).nth(1).is_some() || !self.only_computes(&cfg[block].instrs) {
                return None;
            }
            blocks.push(block);
            block = cfg.target(block, Edge::Always)?;
        }
        Some((blocks, block))
    }

    /// What `range` does, if it is sure to end and only computes, loads, stores and prints.
    pub(super) fn body(&self, function: &Function, range: &Range) -> Option<Body> {
        let (cfg, mut body) = (&function.cfg, Body::default());
        for block in self.loops.blocks(range.simple.natural) {
            let repeats = |&(_, to): &(Edge, BlockId)| self.order[to] <= self.order[block];
            for (_, header) in cfg.successors(block).filter(repeats) {
                // Leaving `range` may also go back, to the top of a loop around it.
                let is_counted = self.headed_by(header).is_some_and(|it| it.simple.latch == block);
                (is_counted || block == range.header()).then_some(())?;
            }
            for (value, instr) in self.numbering.ssa.instrs(block).zip(&cfg[block].instrs) {
                match &instr.op {
                    Op::Load | Op::Store => body.accesses.push(value),
                    Op::Print => body.prints = true,
                    op => self.context.is_computation(op).then_some(())?,
                }
                body.reads.extend(&instr.args);
                body.writes.extend(instr.dest);
            }
            body.reads.extend(cfg[block].exit_operand());
        }
        (body.accesses.len() <= MAX_ACCESSES).then_some(body)
    }

    /// The pairs of an access of each body that may touch one cell, and of which one is a store.
    pub(super) fn conflicts(&self, [one, other]: [&Body; 2]) -> impl Iterator<Item = [Value; 2]> {
        let ssa = self.numbering.ssa;
        let pairs = one.accesses.iter().flat_map(|&a| other.accesses.iter().map(move |&b| [a, b]));
        pairs.filter(move |pair| {
            let [a, b] = pair.map(|access| self.addresses[ssa[access].operands[0]]);
            pair.iter().any(|&access| ssa.op(access) == Some(&Op::Store)) && a.may_share_array(b)
        })
    }
}

impl Range<'_> {
    pub(super) fn header(&self) -> BlockId {
        self.simple.natural.header
    }

    /// A variable that holds the invariant `value` from before this loop until after it.
    pub(super) fn hold(&self, function: &mut Function, numbering: &Numbering, value: Value) -> Var {
        let (ssa, simple) = (numbering.ssa, &self.simple);
        let place = ssa.exit(simple.preheader);
        let is_steady = |&var: &Var| ssa.is_sole_write(ssa.value_of(var, place));
        numbering.holder(value, place).filter(is_steady).unwrap_or_else(|| {
            let (op, args) = match numbering.int(value) {
                Some(int) => (Op::Const(Literal::Int(int)), vec![]),
                None => (Op::Id, vec![simple.fetch(function, value)]),
            };
            simple.prepare(function, Type::INT, op, &args)
        })
    }

    /// An instruction that moves `counter` by `step`, in the way that this loop moves its own.
    pub(super) fn advance(&self, counter: Var, step: Var) -> Instr {
        Instr::value(counter, Type::INT, Op::Arith(self.limit.counter.advance), &[counter, step])
    }
}

/// `dest: int = id source`
pub(super) fn copy(dest: Var, source: Var) -> Instr {
    Instr::value(dest, Type::INT, Op::Id, &[source])
}
