//! `fuse`: makes one loop of two that follow each other and count through the same range.
//!
//! An iteration of the second then runs before the later iterations of the first. So they may share
//! no variable that either writes, only one may print, and a cell that the second touches must be one
//! that the first is done with.

use katval_ir::BlockId;
use katval_ir::analysis::{BlockMap, Loops};
use katval_ir::bril::{Function, Var};

use super::ranges::{Body, Range, Ranges, copy};
use crate::graph::loops::{add_preheaders, retarget};
use crate::graph::{place_after, prefer_falling};
use crate::values::coalesce::coalesce;
use crate::values::numbering::Numbering;
use crate::values::ssa::Ssa;
use crate::values::webs::{self, sibling};
use crate::{Context, dce};

/// Each round fuses pairs of loops, and may bring together others, or those inside them.
const MAX_ROUNDS: usize = 6;

struct Fusion<'a> {
    first: &'a Range<'a>,
    /// The code between the two, which moves before the first.
    between: Vec<BlockId>,
    second: &'a Range<'a>,
}

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::separately(function, |function| {
        (0..MAX_ROUNDS).take_while(|_| round(function, context)).count() > 0
    })
}

fn round(function: &mut Function, context: &Context) -> bool {
    add_preheaders(&mut function.cfg);
    let ssa = Ssa::new(function);
    let numbering = Numbering::of_arithmetic(&ssa);
    let loops = Loops::new(&function.cfg, &ssa.dominators);
    let ranges = Ranges::new(function, &numbering, &loops, context);
    let (mut fusions, mut is_taken) = (Vec::new(), BlockMap::new(&function.cfg, false));
    for first in ranges.iter().rev() {
        if !is_taken[first.header()]
            && let Some(fusion) = Fusion::new(function, &ranges, first)
        {
            let both = [first, fusion.second].map(|range| loops.blocks(range.simple.natural));
            both.into_iter().flatten().for_each(|block| is_taken[block] = true);
            fusions.push(fusion);
        }
    }
    let counters: Vec<[Var; 3]> =
        fusions.iter().map(|fusion| fusion.apply(function, &numbering)).collect();
    if !counters.is_empty() {
        function.cfg.remove_unreachable();
        dce::sweep(function, |op| op.effects().is_total());
        coalesce(function, &Vec::from_iter(counters.iter().map(|&[new, first, _]| (first, new))));
        coalesce(
            function,
            &Vec::from_iter(counters.iter().map(|&[_, first, second]| (first, second))),
        );
    }
    !counters.is_empty()
}

impl<'a> Fusion<'a> {
    fn new(function: &Function, ranges: &'a Ranges<'a>, first: &'a Range<'a>) -> Option<Self> {
        let (between, header) = ranges.straight_run(function, first.limit.leave)?;
        let second =
            ranges.headed_by(header).filter(|it| between.last() == Some(&it.simple.preheader))?;
        let extent = |Range { limit, .. }: &Range| (limit.counter.start, limit.test, limit.bound);
        (extent(first) == extent(second)).then_some(())?;

        let [early, late] = [ranges.body(function, first)?, ranges.body(function, second)?];
        let mut moved = Body::default();
        for instr in between.iter().flat_map(|&block| &function.cfg[block].instrs) {
            moved.reads.extend(&instr.args);
            moved.writes.extend(instr.dest);
        }
        let is_in_order = |[one, other]: [_; 2]| {
            let distance = ranges
                .subscript(one, first, first)?
                .distance(&ranges.subscript(other, second, second)?)?;
            Some(distance.signum() != -first.stride)
        };
        let is_legal = share_no_variable(&early, &moved)
            && share_no_variable(&early, &late)
            && !(early.prints && late.prints)
            && ranges.conflicts([&early, &late]).all(|pair| is_in_order(pair) == Some(true));
        is_legal.then_some(Fusion { first, between, second })
    }

    /// Drives both bodies by a new counter, from which the old two are copied. Gives all three.
    fn apply(&self, function: &mut Function, numbering: &Numbering) -> [Var; 3] {
        let Fusion { first, second, .. } = self;
        let [old_first, old_second] = [first, second].map(|range| range.limit.counter.var);
        let counter = sibling(function, old_first);
        let step = first.hold(function, numbering, first.limit.counter.step);

        let cfg = &mut function.cfg;
        for &block in &self.between {
            let moved = std::mem::take(&mut cfg[block].instrs);
            cfg[first.simple.preheader].instrs.extend(moved);
        }
        cfg[first.simple.preheader].instrs.push(copy(counter, old_first));
        let tests = [first, second].map(|range| std::mem::take(&mut cfg[range.header()].instrs));
        let copies = vec![copy(old_first, counter), copy(old_second, old_first)];
        cfg[first.header()].instrs = [copies, tests.concat()].concat();

        // The header of the second loop becomes the block that steps the counter.
        retarget(cfg, first.simple.latch, first.header(), second.limit.stay);
        retarget(cfg, first.header(), first.limit.leave, second.limit.leave);
        cfg[second.header()].instrs.push(first.advance(counter, step));
        cfg.set_fall(second.header(), first.header());
        place_after(cfg, second.simple.latch, &[second.header()]);
        prefer_falling(cfg, second.simple.latch);
        [counter, old_first, old_second]
    }
}

/// Whether neither writes a variable that the other reads or writes.
fn share_no_variable(one: &Body, other: &Body) -> bool {
    one.writes.is_disjoint(&other.writes)
        && one.writes.is_disjoint(&other.reads)
        && one.reads.is_disjoint(&other.writes)
}
