//! Small random changes to a function, like the mistakes that passes make. Most are wrong.

use fastrand::Rng;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Var};
use katval_ir::{BlockId, Edge, Exit};

/// Makes one change, which may leave the function as it was, or ill-typed.
pub(super) fn mutate(function: &mut Function, rng: &mut Rng) {
    let (block, other) = (any_block(function, rng), any_block(function, rng));
    let length = function.cfg[block].instrs.len();
    if length == 0 || rng.u8(..6) == 0 {
        return rewire(function, block, other, rng);
    }
    let at = rng.usize(..length);
    match rng.u8(..8) {
        0 => drop(function.cfg[block].instrs.remove(at)),
        1 => function.cfg[block].instrs.swap(at, (at + 1) % length),
        2 | 3 => {
            let instr = function.cfg[block].instrs[at].clone();
            if rng.bool() {
                function.cfg[block].instrs.remove(at);
            }
            let neighbour =
                rng.choice(function.cfg.graph().neighbors_undirected(block).collect::<Vec<_>>());
            let target =
                &mut function.cfg[neighbour.filter(|_| rng.bool()).unwrap_or(other)].instrs;
            target.insert(rng.usize(..=target.len()), instr);
        }
        4 | 5 => {
            let mut instr = function.cfg[block].instrs[at].clone();
            if let Some(var) =
                rng.choice(instr.args.iter_mut().chain(&mut instr.dest).collect::<Vec<_>>())
            {
                *var = same_type(function, *var, rng);
            }
            function.cfg[block].instrs[at] = instr;
        }
        _ => alter(&mut function.cfg[block].instrs[at], rng),
    }
}

fn any_block(function: &Function, rng: &mut Rng) -> BlockId {
    function.cfg.layout()[rng.usize(..function.cfg.layout().len())]
}

fn rewire(function: &mut Function, block: BlockId, other: BlockId, rng: &mut Rng) {
    let cfg = &mut function.cfg;
    let condition = cfg[block].exit_operand().copied();
    let is_guard = matches!(cfg[block].exit(), Exit::Guard(_));
    match (
        condition,
        cfg.target(block, Edge::True).zip(cfg.target(block, Edge::False)),
        rng.u8(..4),
    ) {
        (Some(condition), Some((yes, _)), 2) if is_guard => {
            cfg.set_guard(block, condition, yes, other)
        }
        (Some(condition), Some((yes, no)), 0) => cfg.set_branch(block, condition, no, yes),
        (Some(condition), Some((yes, _)), 1) => cfg.set_branch(block, condition, yes, other),
        (_, Some((yes, no)), _) => cfg.set_jump(block, if rng.bool() { yes } else { no }),
        _ => cfg.set_jump(block, other),
    }
}

fn same_type(function: &Function, var: Var, rng: &mut Rng) -> Var {
    let params = function.params.iter().map(|param| (param.var, param.ty));
    let typed: Vec<_> =
        params.chain(function.instrs().filter_map(|it| it.dest.zip(it.ty))).collect();
    let ty = typed.iter().find(|&&(other, _)| other == var).map(|&(_, ty)| ty);
    let others: Vec<Var> =
        typed.iter().filter(|&&(_, other)| Some(other) == ty).map(|&(var, _)| var).collect();
    rng.choice(others).unwrap_or(var)
}

/// Changes a constant, an operation or the order of operands.
pub(super) fn alter(instr: &mut Instr, rng: &mut Rng) {
    match &mut instr.op {
        Op::Const(Literal::Int(value)) => {
            let choices = [
                value.wrapping_add(1),
                value.wrapping_sub(1),
                value.wrapping_neg(),
                i64::MAX,
                i64::MIN,
            ];
            *value = choices[rng.usize(..choices.len())];
        }
        Op::Const(Literal::Bool(value)) => *value = !*value,
        Op::Const(Literal::Float(bits)) => *bits ^= 1 << 63,
        Op::Arith(op) if rng.u8(..4) > 0 => {
            let alike = Arith::ALL
                .iter()
                .filter(|it| (it.operands(), it.result()) == (op.operands(), op.result()));
            *op = rng.choice(alike.copied().collect::<Vec<_>>()).unwrap_or(*op);
        }
        Op::Select => instr.args.swap(1, 2),
        Op::Phi(labels) if !labels.is_empty() => {
            *labels = labels[1..].into();
            instr.args.pop();
        }
        _ => instr.args.reverse(),
    }
}
