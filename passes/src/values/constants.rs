//! Sparse conditional constant propagation.

use cranelift_entity::SecondaryMap;
use katval_ir::analysis::BlockMap;
use katval_ir::bril::{Function, Literal, Op};
use katval_ir::{BlockId, Edge};
use smallvec::SmallVec;

use super::ssa::{Def, Ssa, Value};
use crate::graph::{branch, decide_branch};

#[derive(Clone, Copy, Default, PartialEq)]
enum Lattice {
    #[default]
    Unreached,
    Constant(Literal),
    Varying,
}

/// The values that are the same on every run. The level of an exit is that of its condition.
pub(crate) struct Constants(SecondaryMap<Value, Lattice>);

impl Constants {
    pub(crate) fn new(function: &Function, ssa: &Ssa) -> Constants {
        let cfg = &function.cfg;
        let mut this = Constants(SecondaryMap::new());
        let mut reached = BlockMap::new(cfg, false);
        reached[cfg.entry()] = true;
        let mut pending: Vec<Value> =
            ssa.values().take_while(|&it| it <= ssa.exit(cfg.entry())).collect();
        pending.reverse();
        while let Some(value) = pending.pop() {
            let level = this.evaluate(ssa, value);
            if !reached[ssa[value].block] || std::mem::replace(&mut this.0[value], level) == level {
                continue;
            }
            pending.extend(&ssa[value].users);
            for (edge, to) in cfg.successors(ssa[value].block) {
                if ssa[value].def == Def::Exit && this.is_taken(value, edge) {
                    if !std::mem::replace(&mut reached[to], true) {
                        pending.extend(ssa.instrs(to).chain([ssa.exit(to)]).rev());
                    }
                    pending.extend(ssa.phis(to));
                }
            }
        }
        this
    }

    pub(crate) fn of(&self, value: Value) -> Option<Literal> {
        if let Lattice::Constant(literal) = self.0[value] { Some(literal) } else { None }
    }

    /// Replaces the branches that always go one way, and says whether there were any.
    pub(crate) fn decide_branches(&self, function: &mut Function, ssa: &Ssa) -> bool {
        let outcome = |&block: &BlockId| match self.of(ssa.exit(block)) {
            Some(Literal::Bool(outcome)) => branch(&function.cfg, block).map(|_| (block, outcome)),
            _ => None,
        };
        let decided: Vec<_> = ssa.dominators.preorder().iter().filter_map(outcome).collect();
        for &(block, outcome) in &decided {
            decide_branch(&mut function.cfg, block, outcome);
        }
        !decided.is_empty()
    }

    fn is_taken(&self, exit: Value, edge: Edge) -> bool {
        match self.0[exit] {
            Lattice::Unreached => false,
            Lattice::Constant(outcome) => (outcome == Literal::Bool(true)) == (edge == Edge::True),
            Lattice::Varying => true,
        }
    }

    fn evaluate(&self, ssa: &Ssa, value: Value) -> Lattice {
        let node = &ssa[value];
        let mut levels = node.operands.iter().map(|&operand| self.0[operand]);
        match &node.def {
            Def::Phi => (levels.zip(ssa.entries(node.block)))
                .filter(|&(_, &(edge, from))| self.is_taken(ssa.exit(from), edge))
                .fold(Lattice::Unreached, |merged, (level, _)| merge(merged, level)),
            Def::Exit | Def::Instr(Op::Id) => levels.next().unwrap_or(Lattice::Varying),
            Def::Instr(Op::Const(literal)) => Lattice::Constant(*literal),
            Def::Instr(Op::Arith(_)) if levels.clone().any(|it| it == Lattice::Unreached) => {
                Lattice::Unreached
            }
            Def::Instr(Op::Arith(op)) => {
                let operands = node.operands.iter().map(|&operand| self.of(operand));
                let operands: Option<SmallVec<[Literal; 2]>> = operands.collect();
                operands.and_then(|it| op.evaluate(&it)).map_or(Lattice::Varying, Lattice::Constant)
            }
            _ => Lattice::Varying,
        }
    }
}

fn merge(one: Lattice, other: Lattice) -> Lattice {
    match (one, other) {
        (Lattice::Unreached, level) | (level, Lattice::Unreached) => level,
        _ if one == other => one,
        _ => Lattice::Varying,
    }
}
