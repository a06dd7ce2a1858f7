//! `inline`: replaces calls by the bodies of small functions, the busiest calls first.
//!
//! A copy's variables and labels are those of the callee, after its name and a dot. They keep their
//! values from one call to the next, which only a run that would have failed can tell.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;
use katval_ir::analysis::BlockMap;
use katval_ir::bril::{Function, Instr, Op, Program, Var};
use katval_ir::{BlockId, Edge, Exit, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::draft::{new_var, size};
use crate::graph::frequency::frequencies;
use crate::graph::{find_loops, place_after};
use crate::values::webs::lower_shadows;
use crate::{Context, dialects};

/// The most instructions, exits included, of a function that is inlined.
const MAX_CALLEE: usize = 80;

/// The most instructions that inlining adds to one function.
const MAX_GROWTH: usize = 300;

/// The most loops that it adds. Each saves little, and makes every later pass harder to prove.
const MAX_LOOPS: usize = 2;

/// The functions of `program` that may be inlined: those that are called, are small, and do not
/// call themselves.
pub(crate) fn candidates(program: &Program) -> FxHashMap<Name, Function> {
    let instrs = program.functions.iter().flat_map(Function::instrs);
    let called: FxHashSet<&Name> = instrs.filter_map(callee).collect();
    let is_candidate = |function: &&Function| {
        called.contains(&function.name)
            && size(function) <= MAX_CALLEE
            && function.instrs().all(|instr| callee(instr) != Some(&function.name))
    };
    program.functions.iter().filter(is_candidate).map(|it| (it.name.clone(), it.clone())).collect()
}

fn callee(instr: &Instr) -> Option<&Name> {
    if let Op::Call(name) = &instr.op { Some(name) } else { None }
}

fn loops(function: &Function) -> usize {
    find_loops(&function.cfg).iter().count()
}

/// A block that may have calls left to inline. The greatest comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pending {
    /// The bits of how often it runs, which are ordered as the floats are.
    frequency: u64,
    block: Reverse<BlockId>,
    /// The functions that it is part of, from the outermost. None is inlined into itself.
    within: Vec<Name>,
}

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    function.cfg.remove_unreachable();
    let frequency = frequencies(&function.cfg, &find_loops(&function.cfg));
    let pending = |block, frequency: f64, within: &[Name]| Pending {
        frequency: frequency.to_bits(),
        block: Reverse(block),
        within: within.to_vec(),
    };
    let outermost = [function.name.clone()];
    let blocks = function.cfg.layout().iter();
    let mut queue: BinaryHeap<_> =
        blocks.map(|&it| pending(it, frequency[it], &outermost)).collect();
    let (mut room, mut room_for_loops) = (MAX_GROWTH, MAX_LOOPS);
    while let Some(Pending { frequency, block: Reverse(block), mut within }) = queue.pop() {
        let found = function.cfg[block].instrs.iter().enumerate().find_map(|(at, call)| {
            let body = context.inlinable(callee(call)?)?;
            let fits = size(body) <= room
                && loops(body) <= room_for_loops
                && body.params.len() == call.args.len();
            (fits && !within.contains(&body.name)).then(|| Some((at, dialects::plain(body)?)))?
        });
        let Some((at, mut body)) = found else { continue };
        room = room.saturating_sub(size(&body));
        room_for_loops = room_for_loops.saturating_sub(loops(&body));
        lower_shadows(&mut body);
        let (copies, rest) = splice(function, block, at, &body);
        let calls = f64::from_bits(frequency);
        queue.push(pending(rest, calls, &within));
        within.push(body.name.clone());
        let inner = frequencies(&body.cfg, &find_loops(&body.cfg));
        queue.extend(
            body.cfg.layout().iter().map(|&it| pending(copies[it], calls * inner[it], &within)),
        );
    }
    room < MAX_GROWTH
}

/// Puts `body` in place of the call at `at` in `block`. Gives the copy of each of its blocks, and the
/// block with what followed the call.
fn splice(
    function: &mut Function,
    block: BlockId,
    at: usize,
    body: &Function,
) -> (BlockMap<BlockId>, BlockId) {
    let qualified = |name: &str| Name::from(format!("{}.{name}", body.name));
    let mut vars = SecondaryMap::<Var, Option<Var>>::new();
    for var in body.vars.iter() {
        vars[var] = Some(new_var(function, &qualified(&body.vars[var])));
    }
    let renamed = |var: Var| vars[var].unwrap_or(var);

    let cfg = &mut function.cfg;
    let rest = cfg.add_block(Some(qualified("return")));
    cfg[rest].instrs = cfg[block].instrs.split_off(at);
    cfg.copy_exit(rest, block);
    let call = cfg[rest].instrs.remove(0);
    let copy = |dest, ty, source| {
        let mut copy = Instr::value(dest, ty, Op::Id, &[source]);
        copy.span = call.span;
        copy
    };
    let passed = body.params.iter().zip(&call.args);
    cfg[block].instrs.extend(passed.map(|(param, &arg)| copy(renamed(param.var), param.ty, arg)));

    let mut copies = BlockMap::new(&body.cfg, rest);
    for &original in body.cfg.layout() {
        copies[original] = cfg.add_block(body.cfg[original].label.as_deref().map(qualified));
    }
    cfg.set_fall(block, copies[body.cfg.entry()]);
    for &original in body.cfg.layout() {
        let (model, block) = (&body.cfg[original], copies[original]);
        (cfg[block].instrs, cfg[block].exit_span) = (model.instrs.clone(), model.exit_span);
        for instr in &mut cfg[block].instrs {
            instr.args.iter_mut().chain(&mut instr.dest).for_each(|var| *var = renamed(*var));
        }
        let target = |edge| body.cfg.target(original, edge).map_or(rest, |to| copies[to]);
        match (model.exit(), call.dest.zip(body.returns)) {
            (&Exit::Branch(condition), _) => {
                cfg.set_branch(block, renamed(condition), target(Edge::True), target(Edge::False));
            }
            (&Exit::Return(Some(result)), Some((dest, ty))) => {
                cfg[block].instrs.push(copy(dest, ty, renamed(result)));
                cfg.set_fall(block, rest);
            }
            _ => cfg.set_fall(block, target(Edge::Always)),
        }
    }
    let written: Vec<_> = body.cfg.layout().iter().map(|&it| copies[it]).chain([rest]).collect();
    place_after(cfg, block, &written);
    (copies, rest)
}
