//! `tail-call`: turns a function's last call to itself into a jump to its start.
//!
//! If the result is still to be combined with other values, by an operation that is associative and
//! commutative, an accumulator gathers those values first and every return combines it in.

use cranelift_entity::EntitySet;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Var};
use katval_ir::{BlockId, Edge, Exit};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Context;
use crate::draft::new_var;
use crate::values::coalesce::coalesce;
use crate::values::ssa::{Ssa, Value};
use crate::values::webs::{lower_shadows, sibling};

/// The most blocks, and the most instructions, between a call and the return.
const MAX_TAIL: usize = 32;

/// A call to the function itself, after which only straight code runs.
struct Site {
    block: BlockId,
    at: usize,
    /// That code, with the accumulator in place of the call's result.
    tail: Vec<Instr>,
    /// What the code combines the result by.
    op: Option<Arith>,
}

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    let itself = Op::Call(function.name.clone());
    if function.instrs().all(|instr| instr.op != itself) {
        return false;
    }
    lower_shadows(function);
    let (accumulator, ssa) = (new_var(function, "accumulator"), Ssa::new(function));
    let search = Search { function, maybe_undefined: ssa.maybe_undefined(), ssa, accumulator };
    let last_call = |&block: &BlockId| {
        search.site(block, function.cfg[block].instrs.iter().rposition(|it| it.op == itself)?)
    };
    let mut sites: Vec<Site> = function.cfg.layout().iter().filter_map(last_call).collect();
    let op = sites.iter().find_map(|site| site.op);
    sites.retain(|site| site.op.is_none() || site.op == op);
    if sites.is_empty() {
        return false;
    }

    let start = function.cfg.entry();
    function.cfg[start].label.get_or_insert_with(|| "recurse".into());
    let entry = function.cfg.add_block_before(start);
    let wishes: Vec<_> = sites.into_iter().flat_map(|site| jump(function, site, start)).collect();
    function.cfg.remove_unreachable();
    if let Some((op, identity)) = op.and_then(|op| Some((op, identity(op)?))) {
        let initial = Instr::value(accumulator, op.result(), Op::Const(identity), &[]);
        function.cfg[entry].instrs.push(initial);
        combine_results(function, op, accumulator);
    }
    coalesce(function, &wishes);
    true
}

/// The value that `op` ignores, if `op` is associative and commutative.
pub(crate) fn identity(op: Arith) -> Option<Literal> {
    match op {
        Arith::Add => Some(Literal::Int(0)),
        Arith::Mul => Some(Literal::Int(1)),
        Arith::And => Some(Literal::Bool(true)),
        Arith::Or => Some(Literal::Bool(false)),
        _ => None,
    }
}

struct Search<'a> {
    function: &'a Function,
    ssa: Ssa,
    maybe_undefined: EntitySet<Value>,
    accumulator: Var,
}

impl Search<'_> {
    fn site(&self, block: BlockId, at: usize) -> Option<Site> {
        let cfg = &self.function.cfg;
        let onward = std::iter::successors(Some(block), |&it| cfg.target(it, Edge::Always));
        let path: Vec<BlockId> = onward.take(MAX_TAIL).collect();
        let mut instrs = path.iter().flat_map(|&it| &cfg[it].instrs).skip(at);
        let call = instrs.next()?;
        let place = self.ssa.instrs(block).nth(at)?;

        let mut site = Site { block, at, tail: Vec::new(), op: None };
        // The variables that depend on the result, and whether each has all that was combined so far.
        let mut dependent: FxHashMap<Var, bool> =
            call.dest.map(|it| (it, true)).into_iter().collect();
        let mut written: FxHashSet<Var> = call.dest.into_iter().collect();
        for (count, instr) in instrs.enumerate() {
            // The code moves above a call that may never return, so it must not be able to fail.
            let is_defined = |&arg: &Var| {
                written.contains(&arg)
                    || !self.maybe_undefined.contains(self.ssa.value_of(arg, place))
            };
            if count == MAX_TAIL
                || !instr.op.effects().is_total()
                || !instr.args.iter().all(is_defined)
            {
                return None;
            }
            self.follow(instr, &mut site, &mut dependent)?;
            written.extend(instr.dest);
        }
        let returns_result = match cfg[*path.last()?].exit() {
            Exit::Return(Some(result)) => dependent.get(result) == Some(&true),
            Exit::Return(None) | Exit::End => self.function.returns.is_none(),
            _ => false,
        };
        (returns_result && call.args.len() == self.function.params.len()).then_some(site)
    }

    /// Adds `instr` to the tail, unless it needs the result for more than copying or combining.
    fn follow(
        &self,
        instr: &Instr,
        site: &mut Site,
        dependent: &mut FxHashMap<Var, bool>,
    ) -> Option<()> {
        let (results, others): (Vec<Var>, Vec<Var>) =
            instr.args.iter().partition(|arg| dependent.contains_key(arg));
        match (&instr.op, &results[..], &others[..]) {
            (_, [], _) => {
                site.tail.push(instr.clone());
                dependent.retain(|&var, _| Some(var) != instr.dest);
                return Some(());
            }
            (Op::Id, [result], []) if dependent[result] => {}
            (&Op::Arith(op), [result], &[other]) if dependent[result] => {
                identity(op).filter(|_| *site.op.get_or_insert(op) == op)?;
                let mut gather = instr.clone();
                (gather.dest, gather.args) =
                    (Some(self.accumulator), [self.accumulator, other][..].into());
                site.tail.push(gather);
                dependent.values_mut().for_each(|is_current| *is_current = false);
            }
            _ => return None,
        }
        dependent.insert(instr.dest?, true);
        Some(())
    }
}

/// Replaces the call by a jump to `start`. Gives the pairs of variables that the arguments go through.
fn jump(function: &mut Function, site: Site, start: BlockId) -> Vec<(Var, Var)> {
    let args = function.cfg[site.block].instrs[site.at].args.clone();
    let (mut saves, mut passes, mut wishes) = (Vec::new(), Vec::new(), Vec::new());
    for (param, arg) in function.params.clone().into_iter().zip(args) {
        let next = sibling(function, param.var);
        saves.push(Instr::value(next, param.ty, Op::Id, &[arg]));
        passes.push(Instr::value(param.var, param.ty, Op::Id, &[next]));
        wishes.extend([(next, arg), (next, param.var)]);
    }
    function.cfg[site.block].instrs.splice(site.at.., [saves, site.tail, passes].concat());
    function.cfg.set_jump(site.block, start);
    wishes
}

fn combine_results(function: &mut Function, op: Arith, accumulator: Var) {
    for block in function.cfg.layout().to_vec() {
        if let &Exit::Return(Some(result)) = function.cfg[block].exit() {
            let total =
                Instr::value(accumulator, op.result(), Op::Arith(op), &[accumulator, result]);
            function.cfg[block].instrs.push(total);
            function.cfg.set_return(block, Some(accumulator));
        }
    }
}
