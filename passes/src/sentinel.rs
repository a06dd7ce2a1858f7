//! `sentinel`: stores the key of a linear search just past the end of the array, so that the loop
//! need not test its index.
//!
//! ```text
//! while i < n {                     if i < n {
//!   if a[i] == x goto found           a[n] = x
//!   i += 1                            while a[i] != x { i += 1 }
//! }                                   if i < n goto found
//!                                   }
//! ```
//!
//! That needs `a[n]` to be a cell that exists and that nothing reads.

use katval_ir::BlockId;
use katval_ir::analysis::Loops;
use katval_ir::bril::{Arith, Function, Instr, Op};

use crate::Context;
use crate::graph::loops::{add_preheaders, retarget};
use crate::graph::{branch, place_after};
use crate::values::counters::{Limit, SimpleLoop};
use crate::values::numbering::Numbering;
use crate::values::orderings::{Orderings, Sum};
use crate::values::ssa::{Ssa, Value};

/// `declared` names an array that has a spare cell, whether or not the function shows it.
pub(crate) fn run(function: &mut Function, context: &Context, declared: Option<&str>) -> bool {
    add_preheaders(&mut function.cfg);
    let declared = declared.and_then(|name| function.vars.get(name));
    let ssa = Ssa::new(function);
    let (numbering, maybe_undefined) = (&Numbering::of_arithmetic(&ssa), ssa.maybe_undefined());
    let loops = Loops::new(&function.cfg, &ssa.dominators);
    let mut searches = Vec::new();
    for natural in loops.iter().filter(|natural| natural.is_innermost()) {
        let simple = SimpleLoop::new(function, numbering, &loops, natural);
        searches.extend(simple.and_then(|it| LinearSearch::new(function, numbering, &loops, it)));
    }
    searches.retain(|search| {
        let is_declared = declared.is_some() && ssa[search.array].var == declared;
        let are_set = [search.array, search.key].iter().all(|&it| !maybe_undefined.contains(it));
        are_set && (is_declared || search.has_spare_cell(function, context))
    });
    searches.iter().for_each(|search| search.rewrite(function));
    !searches.is_empty()
}

/// A loop whose header tests the index and whose next block compares `array[index]` with `key`.
struct LinearSearch<'a> {
    simple: SimpleLoop<'a>,
    numbering: &'a Numbering<'a>,
    limit: Limit,
    array: Value,
    key: Value,
    found: BlockId,
}

impl<'a> LinearSearch<'a> {
    fn new(
        function: &Function,
        numbering: &'a Numbering<'a>,
        loops: &Loops,
        simple: SimpleLoop<'a>,
    ) -> Option<Self> {
        let ssa = numbering.ssa;
        let limit = simple.limit(function, simple.natural.header)?;
        let (index, probe) = (limit.counter.current, limit.stay);
        let (_, found, _) = branch(&function.cfg, probe)?;
        let (op, left, right) = numbering.binary(*ssa[ssa.exit(probe)].operands.first()?)?;
        let (loaded, key) = if simple.is_invariant(right) { (left, right) } else { (right, left) };
        let cell = *ssa[loaded].operands.first().filter(|_| ssa.op(loaded) == Some(&Op::Load))?;
        let (array, offset) = element(numbering, cell)?;
        let is_search = matches!(op, Arith::Eq | Arith::Ceq)
            && (limit.test, limit.tested, offset) == (Arith::Lt, index, index)
            && limit.counter.stride(numbering) == Some(1)
            && simple.is_invariant(array)
            && simple.is_invariant(key)
            && ssa.entries(probe).len() == 1
            && !loops.contains(simple.natural, found);
        let search = LinearSearch { simple, numbering, limit, array, key, found };
        (is_search && search.can_skip_header(loops, loaded)).then_some(search)
    }

    /// Whether the iterations can do without the header, the probe can run once more at the end
    /// unnoticed, and the sentinel stays in place.
    fn can_skip_header(&self, loops: &Loops, loaded: Value) -> bool {
        let (ssa, natural) = (self.numbering.ssa, self.simple.natural);
        let is_harmless = |value| {
            let is_total = ssa.op(value).is_some_and(|op| op.effects().is_total());
            (is_total || value == loaded) && ssa.is_sole_write(value)
        };
        let stays_in_header =
            |value: Value| ssa[value].users.iter().all(|&it| ssa[it].block == natural.header);
        let writes = |value| ssa.op(value).is_some_and(|op| op.effects().writes_cells);
        ssa.instrs(natural.header).all(|value| is_harmless(value) && stays_in_header(value))
            && ssa.instrs(self.limit.stay).all(is_harmless)
            && !loops.blocks(natural).flat_map(|block| ssa.instrs(block)).any(writes)
    }

    /// Whether this function allocates the array with more cells than the search covers, keeps
    /// it to itself, and reads only below the bound.
    fn has_spare_cell(&self, function: &Function, context: &Context) -> bool {
        let (numbering, ssa, bound) = (self.numbering, self.numbering.ssa, self.limit.bound);
        let (Some(Op::Alloc), &[cells]) = (ssa.op(self.array), &ssa[self.array].operands[..])
        else {
            return false;
        };
        let is_larger =
            match (numbering.int(cells).zip(numbering.int(bound)), numbering.binary(cells)) {
                (Some((cells, bound)), _) => cells > bound,
                (_, Some((Arith::Add, x, y))) => {
                    [(x, y), (y, x)].iter().any(|&(x, y)| x == bound && numbering.int(y) > Some(0))
                }
                _ => false,
            };
        // Functions are validated one by one, so no callee may see memory that differs.
        let calls_later = |value| {
            matches!(ssa.op(value), Some(Op::Call(callee)) if !context.is_pure(callee))
                && !ssa.dominates(value, ssa.exit(self.simple.preheader))
        };
        is_larger && !ssa.values().any(calls_later) && self.is_read_only_below_bound(function)
    }

    fn is_read_only_below_bound(&self, function: &Function) -> bool {
        let (numbering, ssa) = (self.numbering, self.numbering.ssa);
        let orderings = Orderings::new(function, numbering);
        let is_ours = |pointer| {
            numbering.of(pointer) == self.array
                || element(numbering, pointer).is_some_and(|(array, _)| array == self.array)
        };
        let is_below = |load: Value, pointer| {
            let index = element(numbering, pointer).map(|(_, index)| orderings.sum(index));
            let next = index.unwrap_or(Sum::constant(0)).plus(1);
            orderings.proves(ssa[load].block, next, orderings.sum(self.limit.bound))
        };
        let live = ssa.live();
        ssa.values().filter(|&pointer| is_ours(pointer)).all(|pointer| {
            let mut users = ssa[pointer].users.iter().filter(|&&user| live.contains(user));
            users.all(|&user| match ssa.op(user) {
                Some(Op::Load) => is_below(user, pointer),
                Some(Op::Store) => ssa[user].operands.last() != Some(&pointer),
                Some(Op::Free) => true,
                _ => is_ours(user),
            })
        })
    }

    fn rewrite(&self, function: &mut Function) {
        let LinearSearch { simple, limit, .. } = self;
        let (header, probe) = (simple.natural.header, limit.stay);
        let [array, bound, key] =
            [self.array, limit.bound, self.key].map(|it| simple.fetch(function, it));
        let (cell, cfg) = (function.vars.fresh("sentinel"), &mut function.cfg);
        let mut address = Instr::effect(Op::PtrAdd, &[array, bound]);
        (address.dest, address.ty) = (Some(cell), self.numbering.ssa[self.array].ty);

        let plant = cfg.add_block_before(probe);
        cfg[plant].instrs = vec![address, Instr::effect(Op::Store, &[cell, key])];
        let recheck = cfg.duplicate(header);
        place_after(cfg, simple.latch, &[recheck]);
        retarget(cfg, recheck, probe, self.found);
        retarget(cfg, probe, self.found, recheck);
        retarget(cfg, simple.latch, header, probe);
        retarget(cfg, header, probe, plant);
    }
}

/// The numbers of `array` and `index`, if `pointer` is `ptradd array index`.
fn element(numbering: &Numbering, pointer: Value) -> Option<(Value, Value)> {
    let pointer = numbering.of(pointer);
    let (Op::PtrAdd, &[array, index]) =
        (numbering.ssa.op(pointer)?, &numbering.ssa[pointer].operands[..])
    else {
        return None;
    };
    Some((numbering.of(array), numbering.of(index)))
}
