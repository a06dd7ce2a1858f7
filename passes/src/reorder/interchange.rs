//! `interchange`: swaps the two loops of a perfect nest, wherever the dependences allow it.
//!
//! Iterations that differ in both counters change their order. So nothing may print, a variable that
//! passes from one to another must be a sum or the like, and a cell that is stored to must belong to
//! one value of either counter.

use katval_ir::BlockId;
use katval_ir::analysis::{BlockMap, Liveness, Loops};
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};

use super::ranges::{Range, Ranges, copy};
use crate::draft::new_var;
use crate::graph::loops::{add_preheaders, retarget};
use crate::graph::place_after;
use crate::tail_call::identity;
use crate::values::coalesce::coalesce;
use crate::values::counters::Limit;
use crate::values::numbering::Numbering;
use crate::values::ssa::Ssa;
use crate::values::webs::{self, sibling};
use crate::{Context, dce};

/// A loop whose body is another loop, with only computations before and after that.
struct Nest<'a> {
    outer: &'a Range<'a>,
    before: Vec<BlockId>,
    inner: &'a Range<'a>,
    after: Vec<BlockId>,
}

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::separately(function, |function| {
        add_preheaders(&mut function.cfg);
        let ssa = Ssa::new(function);
        let (numbering, liveness) = (Numbering::of_arithmetic(&ssa), Liveness::new(function));
        let (loops, maybe_undefined) =
            (Loops::new(&function.cfg, &ssa.dominators), ssa.maybe_undefined());
        let ranges = Ranges::new(function, &numbering, &loops, context);
        let (mut nests, mut is_taken) = (Vec::new(), BlockMap::new(&function.cfg, false));
        for nest in ranges.iter().filter_map(|outer| Nest::new(function, &ranges, outer)) {
            let blocks = || loops.blocks(nest.outer.simple.natural);
            // The inner range is now read even if the outer is empty.
            let extent = [nest.inner.limit.counter.start, nest.inner.limit.bound];
            if extent
                .iter()
                .all(|&it| nest.outer.simple.is_invariant(it) && !maybe_undefined.contains(it))
                && !blocks().any(|block| is_taken[block])
                && nest.is_legal(function, &ranges, &liveness) == Some(true)
            {
                blocks().for_each(|block| is_taken[block] = true);
                nests.push(nest);
            }
        }
        let wishes: Vec<_> =
            nests.iter().flat_map(|nest| nest.apply(function, &numbering)).collect();
        if !nests.is_empty() {
            function.cfg.remove_unreachable();
            dce::sweep(function, |op| op.effects().is_total());
            coalesce(function, &wishes);
        }
        !nests.is_empty()
    })
}

impl<'a> Nest<'a> {
    fn new(function: &Function, ranges: &'a Ranges<'a>, outer: &'a Range<'a>) -> Option<Self> {
        let (before, header) = ranges.straight_run(function, outer.limit.stay)?;
        let inner =
            ranges.headed_by(header).filter(|it| before.last() == Some(&it.simple.preheader))?;
        let (after, header) = ranges.straight_run(function, inner.limit.leave)?;
        (header == outer.header() && !after.is_empty()).then_some(Nest {
            outer,
            before,
            inner,
            after,
        })
    }

    fn is_legal(&self, function: &Function, ranges: &Ranges, liveness: &Liveness) -> Option<bool> {
        let Nest { outer, inner, .. } = self;
        let (whole, body) = (ranges.body(function, outer)?, ranges.body(function, inner)?);
        let carried = [
            (outer.header(), &whole, Some(outer.limit.counter.var)),
            (inner.header(), &body, Some(inner.limit.counter.var)),
            (outer.limit.leave, &whole, None),
        ];
        let carries_only_sums = carried.into_iter().all(|(block, body, counter)| {
            let live = liveness.at_start(function, block);
            let mut carried = live.iter().filter(|var| body.writes.contains(var));
            carried
                .all(|var| Some(var) == counter || self.is_reduction(function, ranges.loops, var))
        });
        let is_in_order = |pair: [_; 2]| {
            [outer, inner].into_iter().any(|range| {
                let [one, other] = pair.map(|access| ranges.subscript(access, range, outer));
                one.zip(other).is_some_and(|(one, other)| one.distance(&other) == Some(0))
            })
        };
        Some(
            carries_only_sums
                && !whole.prints
                && ranges.conflicts([&whole, &whole]).all(is_in_order),
        )
    }

    /// Whether all that the nest does with `var` is to combine values into it, in the inner body and
    /// by one associative and commutative operation.
    fn is_reduction(&self, function: &Function, loops: &Loops, var: Var) -> bool {
        let mut common = None;
        loops.blocks(self.outer.simple.natural).all(|block| {
            let is_body =
                block != self.inner.header() && loops.contains(self.inner.simple.natural, block);
            let instrs = function.cfg[block].instrs.iter();
            let mut uses = instrs.filter(|it| it.dest == Some(var) || it.args.contains(&var));
            function.cfg[block].exit_operand() != Some(&var)
                && uses.all(|instr| {
                    is_body
                        && combination(instr, var).is_some_and(|op| *common.get_or_insert(op) == op)
                })
        })
    }

    /// Drives the nest by two new counters, from which the body copies the old. Gives each old
    /// counter with its new one.
    fn apply(&self, function: &mut Function, numbering: &Numbering) -> [(Var, Var); 2] {
        let Nest { outer, inner, .. } = self;
        let [rows, columns] = [outer, inner].map(|it| Control::new(function, numbering, it, outer));
        let wishes =
            [(outer.limit.counter.var, rows.counter), (inner.limit.counter.var, columns.counter)];
        let cfg = &mut function.cfg;
        let mut take = |block: BlockId| std::mem::take(&mut cfg[block].instrs);
        let mut prologue = vec![copy(outer.limit.counter.var, rows.counter)];
        prologue.extend([outer.header()].iter().chain(&self.before).flat_map(|&block| take(block)));
        prologue.push(copy(inner.limit.counter.var, columns.counter));
        prologue.extend(take(inner.header()));
        self.after.iter().for_each(|&block| drop(take(block)));

        let [start, step] = [(); 2].map(|()| cfg.add_block_before(inner.limit.stay));
        cfg[start].instrs = prologue;
        retarget(cfg, inner.simple.latch, inner.header(), step);
        cfg.set_fall(step, inner.header());
        place_after(cfg, inner.simple.latch, &[step]);
        for (range, control, stay, latch) in
            [(outer, columns, outer.limit.stay, outer.simple.latch), (inner, rows, start, step)]
        {
            cfg[range.simple.preheader].instrs.push(control.start);
            cfg[range.header()].instrs.push(control.test);
            cfg.set_branch(range.header(), control.more, stay, range.limit.leave);
            cfg[latch].instrs.push(control.advance);
        }
        wishes
    }
}

/// The operation by which `instr` combines another value into `var`. A difference counts as a sum.
fn combination(instr: &Instr, var: Var) -> Option<Arith> {
    let (&Op::Arith(op), &[left, right]) = (&instr.op, &instr.args[..]) else { return None };
    let op = if op == Arith::Sub && left == var { Arith::Add } else { op };
    (instr.dest == Some(var) && (left == var) != (right == var) && identity(op).is_some())
        .then_some(op)
}

/// The instructions of a loop that takes a new counter through a range.
struct Control {
    counter: Var,
    more: Var,
    start: Instr,
    test: Instr,
    advance: Instr,
}

impl Control {
    /// Has what it needs of `range` put in variables before `outer`.
    fn new(function: &mut Function, numbering: &Numbering, range: &Range, outer: &Range) -> Self {
        let Limit { counter: old, test, bound, .. } = range.limit;
        let name = format!("{}.more", function.vars[old.var]);
        let (counter, more) = (sibling(function, old.var), new_var(function, &name));
        let [step, bound] = [old.step, bound].map(|it| outer.hold(function, numbering, it));
        let start = match numbering.int(old.start) {
            Some(first) => Instr::value(counter, Type::INT, Op::Const(Literal::Int(first)), &[]),
            None => copy(counter, outer.hold(function, numbering, old.start)),
        };
        let test = Instr::value(more, Type::BOOL, Op::Arith(test), &[counter, bound]);
        Control { counter, more, start, test, advance: range.advance(counter, step) }
    }
}
