//! Changes that aim at the rules for allocations, calls and recursion. Most are wrong.

use fastrand::Rng;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};
use katval_ir::{BlockId, Exit};

use super::forms::{blocks, callee, calls};
use super::mutate::alter;

/// A change, which gives `None` and does nothing if the function has no place for it.
pub(super) type Fault = fn(&mut Function, &mut Rng) -> Option<()>;

pub(super) const MEMORY_FAULTS: [(&str, Fault); 8] = [
    ("free dropped", |function, rng| remove(function, rng, is_free).map(drop)),
    ("free doubled", |function, rng| double(function, rng, is_free)),
    ("free moved up", free_early),
    ("allocation added", add_allocation),
    ("allocation moved", hoist_allocation),
    ("allocation shared", share_allocation),
    ("allocation shrunk", shrink_allocation),
    ("store dropped", |function, rng| remove(function, rng, |it| it.op == Op::Store).map(drop)),
];

pub(super) const CALL_FAULTS: [(&str, Fault); 6] = [
    ("base case changed", change_base_case),
    ("accumulator changed", change_accumulator),
    ("call dropped", drop_call),
    ("call doubled", |function, rng| double(function, rng, |it| callee(it).is_some())),
    ("arguments swapped", swap_arguments),
    ("argument made constant", fix_argument),
];

/// The place of a random instruction that is `wanted`.
pub(super) fn pick(
    function: &Function,
    rng: &mut Rng,
    wanted: impl Fn(&Instr) -> bool,
) -> Option<(BlockId, usize)> {
    let places = blocks(function)
        .flat_map(|block| (0..function.cfg[block].instrs.len()).map(move |at| (block, at)));
    rng.choice(
        places.filter(|&(block, at)| wanted(&function.cfg[block].instrs[at])).collect::<Vec<_>>(),
    )
}

pub(super) fn constant(dest: Var, value: Literal) -> Instr {
    Instr::value(dest, value.ty(), Op::Const(value), &[])
}

/// Puts `instrs` before everything else.
pub(super) fn prepend(function: &mut Function, instrs: Vec<Instr>) {
    let start = function.cfg.add_block_before(function.cfg.entry());
    function.cfg[start].instrs = instrs;
}

/// Some value of a scalar type.
pub(super) fn some_literal(ty: Type, rng: &mut Rng) -> Option<Literal> {
    [Literal::Int(rng.i64(-1..3)), Literal::Bool(rng.bool())].into_iter().find(|it| it.ty() == ty)
}

fn is_free(instr: &Instr) -> bool {
    instr.op == Op::Free
}

fn is_alloc(instr: &Instr) -> bool {
    instr.op == Op::Alloc
}

fn type_of(function: &Function, var: Var) -> Option<Type> {
    let param = function.params.iter().find(|param| param.var == var).map(|param| param.ty);
    param.or_else(|| function.instrs().find(|instr| instr.dest == Some(var))?.ty)
}

fn remove(function: &mut Function, rng: &mut Rng, wanted: fn(&Instr) -> bool) -> Option<Instr> {
    let (block, at) = pick(function, rng, wanted)?;
    Some(function.cfg[block].instrs.remove(at))
}

fn double(function: &mut Function, rng: &mut Rng, wanted: fn(&Instr) -> bool) -> Option<()> {
    let (block, at) = pick(function, rng, wanted)?;
    let instrs = &mut function.cfg[block].instrs;
    instrs.insert(at, instrs[at].clone());
    Some(())
}

fn remove_frees(function: &mut Function, pointer: Var) {
    for block in blocks(function) {
        function.cfg[block].instrs.retain(|instr| !is_free(instr) || instr.args[0] != pointer);
    }
}

fn free_before_returns(function: &mut Function, pointer: Var) {
    for block in blocks(function) {
        if matches!(function.cfg[block].exit(), Exit::Return(_) | Exit::End) {
            function.cfg[block].instrs.push(Instr::effect(Op::Free, &[pointer]));
        }
    }
}

fn free_early(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, is_free)?;
    function.cfg[block].instrs[at.saturating_sub(rng.usize(1..5))..=at].rotate_right(1);
    Some(())
}

/// The new allocation may be empty, be read before it is written, be in a loop, or leak.
fn add_allocation(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let [cells, spare, read] = ["cells", "spare", "read"].map(|stem| function.vars.fresh(stem));
    let size = function.params.first().filter(|it| it.ty == Type::INT && rng.u8(..5) == 0);
    let mut instrs = vec![
        constant(cells, Literal::Int(rng.i64(0..4))),
        Instr::value(spare, Type::INT.pointer()?, Op::Alloc, &[size.map_or(cells, |it| it.var)]),
    ];
    instrs.extend(rng.bool().then(|| Instr::effect(Op::Store, &[spare, cells])));
    instrs.extend(rng.bool().then(|| Instr::value(read, Type::INT, Op::Load, &[spare])));
    let block = if rng.bool() { function.cfg.entry() } else { *rng.choice(function.cfg.layout())? };
    function.cfg[block].instrs.splice(..0, instrs);
    match rng.u8(..5) {
        0 => {}
        1 | 2 => free_before_returns(function, spare),
        _ => function.cfg[block].instrs.push(Instr::effect(Op::Free, &[spare])),
    }
    Some(())
}

/// Moves an allocation to the start, and mostly its `free` to the returns.
fn hoist_allocation(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, is_alloc)?;
    let cells = function.cfg[block].instrs[at].args[0];
    let size = function.instrs().find(|it| it.dest == Some(cells) && it.args.is_empty())?.clone();
    let alloc = function.cfg[block].instrs.remove(at);
    if let Some(pointer) = alloc.dest.filter(|_| rng.u8(..4) > 0) {
        remove_frees(function, pointer);
        free_before_returns(function, pointer);
    }
    prepend(function, vec![size, alloc]);
    Some(())
}

/// Uses an earlier array in place of a new one.
fn share_allocation(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, is_alloc)?;
    let Instr { dest, ty, .. } = function.cfg[block].instrs[at];
    let earlier = function.instrs().take_while(|it| it.dest != dest).filter(|it| is_alloc(it));
    let arrays = function.params.iter().map(|it| it.var).chain(earlier.filter_map(|it| it.dest));
    let other = rng.choice(arrays.filter(|&it| type_of(function, it) == ty).collect::<Vec<_>>())?;
    function.cfg[block].instrs[at] = Instr::value(dest?, ty?, Op::Id, &[other]);
    remove_frees(function, dest?);
    Some(())
}

fn shrink_allocation(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, is_alloc)?;
    let (cells, instrs) = (function.vars.fresh("cells"), &mut function.cfg[block].instrs);
    instrs[at].args[0] = cells;
    instrs.insert(at, constant(cells, Literal::Int(rng.i64(0..3))));
    Some(())
}

/// Alters the first test of a recursion, or of the loop that it became.
fn change_base_case(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let was_recursive =
        blocks(function).any(|it| function.cfg[it].label.as_deref() == Some("recurse"));
    (was_recursive || calls(function, &function.name)).then_some(())?;
    let block = blocks(function).find(|&it| matches!(function.cfg[it].exit(), Exit::Branch(_)))?;
    alter(rng.choice(&mut function.cfg[block].instrs)?, rng);
    Some(())
}

/// Alters how the accumulator starts or grows, or how the result of a call is combined.
fn change_accumulator(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let itself = Op::Call(function.name.clone());
    let result = || function.instrs().find(|instr| instr.op == itself)?.dest;
    let var = function.vars.get("accumulator").or_else(result)?;
    let is_involved =
        |it: &Instr| it.op != itself && (it.dest == Some(var) || it.args.contains(&var));
    let (block, at) = pick(function, rng, is_involved)?;
    let instr = &mut function.cfg[block].instrs[at];
    match instr.op {
        Op::Arith(Arith::Add) if rng.bool() => instr.op = Op::Arith(Arith::Sub),
        Op::Arith(_) if rng.u8(..3) == 0 => {
            (instr.op, instr.args) = (Op::Id, instr.args[..1].into())
        }
        _ => alter(instr, rng),
    }
    Some(())
}

fn drop_call(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, |it| callee(it).is_some())?;
    let call = &mut function.cfg[block].instrs[at];
    *call = match call.dest {
        Some(dest) => constant(dest, some_literal(call.ty?, rng)?),
        None => Instr::effect(Op::Nop, &[]),
    };
    Some(())
}

fn swap_arguments(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let alike = |call: &Instr| {
        let are_alike =
            |it: &[Var]| it[0] != it[1] && type_of(function, it[0]) == type_of(function, it[1]);
        callee(call).and(call.args.windows(2).rposition(are_alike))
    };
    let (block, at) = pick(function, rng, |it| alike(it).is_some())?;
    let first = alike(&function.cfg[block].instrs[at])?;
    function.cfg[block].instrs[at].args.swap(first, first + 1);
    Some(())
}

fn fix_argument(function: &mut Function, rng: &mut Rng) -> Option<()> {
    let (block, at) = pick(function, rng, |it| callee(it).is_some() && !it.args.is_empty())?;
    let args = &function.cfg[block].instrs[at].args;
    let position = rng.usize(..args.len());
    let value = some_literal(type_of(function, args[position])?, rng)?;
    let (fixed, instrs) = (function.vars.fresh("fixed"), &mut function.cfg[block].instrs);
    instrs[at].args[position] = fixed;
    instrs.insert(at, constant(fixed, value));
    Some(())
}
