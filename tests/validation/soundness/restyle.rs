//! Rewrites parts of a program in other dialects of Bril, much as a pass would. Most keep its meaning.

use fastrand::Rng;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Program, Type, Var};
use katval_ir::{BlockId, Edge, Exit, Name};

/// Makes a few such changes.
pub(super) fn restyle(program: &mut Program, rng: &mut Rng) {
    for _ in 0..rng.usize(1..5) {
        let last = program.functions.len() - 1;
        let function = &mut program.functions[if rng.bool() { last } else { rng.usize(..=last) }];
        let block = *rng.choice(function.cfg.layout()).unwrap();
        let changes = [add_phis, add_phis, trace, trace, expand_choices, loosen];
        rng.choice(changes).unwrap()(function, block, rng);
    }
}

/// Makes some operations into those of eggcc, which changes what the program does.
pub(super) fn add_choices(program: &mut Program, rng: &mut Rng) {
    for function in &mut program.functions {
        for block in function.cfg.layout().to_vec() {
            for mut instr in std::mem::take(&mut function.cfg[block].instrs) {
                if let (&Op::Arith(op), &[x, y]) = (&instr.op, &instr.args[..])
                    && let Some((comparisons, others)) = choices(op).filter(|_| rng.u8(..3) == 0)
                {
                    let other = *rng.choice(others).unwrap();
                    (instr.op, instr.args) =
                        (Op::Arith(other), instr.args[..other.operands().len()].into());
                    if rng.bool() {
                        let test = function.vars.fresh("test");
                        let compare = Op::Arith(*rng.choice(comparisons).unwrap());
                        function.cfg[block].instrs.push(Instr::value(
                            test,
                            Type::BOOL,
                            compare,
                            &[x, y],
                        ));
                        let other = instr.dest.filter(|_| rng.u8(..4) == 0).unwrap_or(y);
                        (instr.op, instr.args) = (Op::Select, [test, x, other][..].into());
                    }
                }
                function.cfg[block].instrs.push(instr);
            }
        }
    }
}

/// The comparisons of the operands of `op`, and the operations of eggcc that can take its place.
fn choices(op: Arith) -> Option<(&'static [Arith], &'static [Arith])> {
    use Arith::*;
    match op {
        Add | Sub | Mul => Some((&[Lt, Le, Gt, Eq], &[Neg, Abs, Smax, Smin, Bitand, Shl, Shr])),
        Fadd | Fsub | Fmul => Some((&[Flt, Fge, Feq], &[Fmax, Fmin])),
        _ => None,
    }
}

fn typed_vars(function: &Function) -> Vec<(Var, Type)> {
    let params = function.params.iter().map(|param| (param.var, param.ty));
    params.chain(function.instrs().filter_map(|it| it.dest.zip(it.ty))).collect()
}

fn label(function: &mut Function, block: BlockId) -> Name {
    let label = &mut function.cfg[block].label;
    label.get_or_insert_with(|| format!("made.{}", block.index()).into()).clone()
}

/// Sends variables through phis at the top of `block`: there and back, or from themselves.
fn add_phis(function: &mut Function, block: BlockId, rng: &mut Rng) {
    let sources: Vec<BlockId> = function.cfg.predecessors(block).map(|(_, from)| from).collect();
    if sources.is_empty() {
        return;
    }
    let labels: Vec<Name> = sources.into_iter().map(|from| label(function, from)).collect();
    label(function, block);
    let phi = |dest, ty, source| {
        Instr::value(dest, ty, Op::Phi(labels[..].into()), &vec![source; labels.len()])
    };
    for (var, ty) in rng.choose_multiple(typed_vars(function), 3) {
        let between = if rng.bool() { function.vars.fresh("phi") } else { var };
        function.cfg[block].instrs.splice(..0, [phi(between, ty, var), phi(var, ty, between)]);
    }
}

/// Puts before `block` a trace of it, which guesses that its branch is taken. That is wrong if it
/// prints, stores or calls.
fn trace(function: &mut Function, block: BlockId, rng: &mut Rng) {
    let cfg = &mut function.cfg;
    let branches = cfg.layout().iter().filter(|&&it| matches!(cfg[it].exit(), Exit::Branch(_)));
    let block = rng.choice(branches.copied().collect::<Vec<_>>()).unwrap_or(block);
    let (&Exit::Branch(condition), Some(taken)) =
        (cfg[block].exit(), cfg.target(block, Edge::True))
    else {
        return;
    };
    let ways_in: Vec<_> = cfg.predecessors(block).collect();
    let [start, commit, abort] = [(); 3].map(|()| cfg.add_block_before(block));
    ways_in.into_iter().for_each(|(edge, from)| cfg.redirect(from, edge, start));
    let [speculate, end] = [Op::Speculate, Op::Commit].map(|op| Instr::effect(op, &[]));
    cfg[start].instrs = [vec![speculate.clone()], cfg[block].instrs.clone()].concat();
    cfg[commit].instrs.push(end.clone());
    if rng.u8(..3) == 0 {
        // The inner speculation may start after some writes, which only the outer one undoes.
        let at = rng.usize(1..=cfg[start].instrs.len());
        cfg[start].instrs.insert(at, speculate);
        cfg[commit].instrs.push(end.clone());
        cfg[abort].instrs.push(end);
    }
    cfg.set_guard(start, condition, commit, abort);
    cfg.set_jump(commit, taken);
}

/// Turns the last `select`, minimum or maximum of each block into a branch.
fn expand_choices(function: &mut Function, _: BlockId, _: &mut Rng) {
    for block in function.cfg.layout().to_vec() {
        let comparison = |instr: &Instr| match instr.op {
            Op::Arith(Arith::Smax) => Some(Arith::Ge),
            Op::Arith(Arith::Smin) => Some(Arith::Lt),
            Op::Arith(Arith::Fmax) => Some(Arith::Fgt),
            Op::Arith(Arith::Fmin) => Some(Arith::Flt),
            _ => None,
        };
        let cfg = &mut function.cfg;
        let is_choice = |instr: &Instr| instr.op == Op::Select || comparison(instr).is_some();
        let Some(at) = cfg[block].instrs.iter().rposition(is_choice) else { continue };
        let rest = cfg.duplicate(block);
        let mut choice = cfg[rest].instrs.drain(..=at).next_back().unwrap();
        cfg[block].instrs.truncate(at);
        if let Some(op) = comparison(&choice) {
            let test = function.vars.fresh("test");
            cfg[block].instrs.push(Instr::value(test, Type::BOOL, Op::Arith(op), &choice.args));
            choice.args.insert(0, test);
        }
        let [yes, no] = [1, 2].map(|position| {
            let (arm, mut copy) = (cfg.add_block_before(rest), choice.clone());
            (copy.op, copy.args) = (Op::Id, choice.args[position..=position].into());
            cfg[arm].instrs.push(copy);
            arm
        });
        cfg.set_branch(block, choice.args[0], yes, no);
    }
}

/// Declares some results `int`, and gives a variable a placeholder before its first value.
fn loosen(function: &mut Function, block: BlockId, rng: &mut Rng) {
    for instr in &mut function.cfg[block].instrs {
        if matches!(instr.op, Op::Id | Op::Arith(_) | Op::Load | Op::PtrAdd | Op::Phi(_)) {
            instr.ty = Some(Type::INT);
        }
    }
    for (var, ty) in rng.choose_multiple(typed_vars(function).split_off(function.params.len()), 3) {
        let value = if ty == Type::FLOAT { Literal::Bool(false) } else { Literal::Int(0) };
        let at = if rng.u8(..4) == 0 { block } else { function.cfg.entry() };
        function.cfg[at].instrs.insert(0, Instr::value(var, ty, Op::Const(value), &[]));
    }
}
