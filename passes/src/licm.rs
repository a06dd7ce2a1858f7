//! `licm`: moves computations and loads that every iteration repeats to before their loop.
//!
//! What may fail moves only if the loop was sure to run it before showing anything. Loops are
//! rotated first, so that this holds for the start of the body.

use cranelift_entity::{EntitySet, SecondaryMap};
use katval_ir::BlockId;
use katval_ir::analysis::{BlockMap, Loop, Loops};
use katval_ir::bril::{Arith, Function, Op};

use crate::Context;
use crate::graph::frequency::frequencies;
use crate::graph::loops::{add_preheaders, preheader, rotate};
use crate::values::addresses::{Address, addresses};
use crate::values::numbering::Numbering;
use crate::values::ssa::{Ssa, Value};
use crate::values::webs;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    webs::lower_shadows(function);
    rotate(&mut function.cfg);
    add_preheaders(&mut function.cfg);
    webs::separately(function, |function| {
        let ssa = Ssa::new(function);
        let homes = Hoister::new(function, &Numbering::of_arithmetic(&ssa), context).homes();
        ssa.rehome(function, |value| homes[value])
    })
}

struct Hoister<'a> {
    function: &'a Function,
    numbering: &'a Numbering<'a>,
    context: &'a Context,
    loops: Loops,
    frequency: BlockMap<f64>,
    maybe_undefined: EntitySet<Value>,
    addresses: SecondaryMap<Value, Address>,
    /// The first instruction of each block that may print or never end.
    first_shown: BlockMap<Option<Value>>,
    /// The instructions of each block that may change memory.
    writers: BlockMap<Vec<Value>>,
}

impl<'a> Hoister<'a> {
    fn new(function: &'a Function, numbering: &'a Numbering<'a>, context: &'a Context) -> Self {
        let (cfg, ssa) = (&function.cfg, numbering.ssa);
        let loops = Loops::new(cfg, &ssa.dominators);
        let mut first_shown = BlockMap::new(cfg, None);
        let mut writers = BlockMap::new(cfg, Vec::new());
        for (value, op) in ssa.values().filter_map(|value| Some((value, ssa.op(value)?))) {
            if context.is_observable(op) {
                first_shown[ssa[value].block].get_or_insert(value);
            }
            if op.effects().writes_cells && !context.is_computation(op) {
                writers[ssa[value].block].push(value);
            }
        }
        Hoister {
            function,
            numbering,
            context,
            frequency: frequencies(cfg, &loops),
            loops,
            maybe_undefined: ssa.maybe_undefined(),
            addresses: addresses(numbering),
            first_shown,
            writers,
        }
    }

    /// The block for each value: the preheader of the outermost loop that it can leave.
    fn homes(&self) -> SecondaryMap<Value, Option<BlockId>> {
        let ssa = self.numbering.ssa;
        let mut homes = SecondaryMap::<Value, Option<BlockId>>::new();
        for value in ssa.values() {
            let mut home = ssa[value].block;
            while let Some(around) = self.loops.around(home)
                && let Some(outside) = preheader(&self.function.cfg, &self.loops, around)
                && ssa.is_sole_write(value)
                && (ssa[value].operands.iter().filter_map(|&operand| homes[operand]))
                    .all(|block| !self.loops.contains(around, block))
                && self.frequency[home] > self.frequency[outside]
                && self.can_leave(value, home, around)
            {
                home = outside;
            }
            homes[value] = Some(home);
        }
        homes
    }

    /// Whether `value`, whose operands are invariant, can move from `home` to before `around`.
    fn can_leave(&self, value: Value, home: BlockId, around: &Loop) -> bool {
        let Some(op) = self.numbering.ssa.op(value) else { return false };
        let is_sure = home == around.header && self.first_shown[home].is_none_or(|it| value < it);
        match (op, &self.numbering.ssa[value].operands[..]) {
            (Op::Load, &[pointer]) => is_sure && !self.may_write(around, self.addresses[pointer]),
            _ => self.context.is_computation(op) && (is_sure || !self.may_fail(value, op)),
        }
    }

    fn may_fail(&self, value: Value, op: &Op) -> bool {
        let operands = &self.numbering.ssa[value].operands;
        operands.iter().any(|&operand| self.maybe_undefined.contains(operand))
            || match (op, &operands[..]) {
                (Op::Arith(Arith::Div), &[_, by]) => {
                    self.numbering.int(by).is_none_or(|by| by == 0)
                }
                _ => op.effects().can_fail,
            }
    }

    fn may_write(&self, around: &Loop, address: Address) -> bool {
        let ssa = self.numbering.ssa;
        let mut writers = self.loops.blocks(around).flat_map(|block| &self.writers[block]);
        writers.any(|&writer| match (ssa.op(writer), ssa[writer].operands.first()) {
            (Some(Op::Store), Some(&pointer)) => self.addresses[pointer].may_alias(address),
            _ => true,
        })
    }
}
