//! Lowers a Bril function to the code that the symbolic machine runs. This is trusted.
//!
//! Certificates name places and registers by their numbers here, so the numbering is part of their
//! format: blocks stay in written order, and registers are numbered as they are first mentioned.

use katval_ir::bril::{Function, Instr, Op, Var};
use katval_ir::{BlockId, Edge, Exit, Name};
use rustc_hash::FxHashMap;

use crate::symbolic::code::{Code, Inst, Reg, Regs};
use crate::symbolic::term::Sort;

/// Gives the number of the function with this name, if a call to it can be made.
pub(crate) type Linker<'a> = dyn Fn(&Name) -> Option<usize> + 'a;

/// `None` if an instruction or a block is malformed, which only a program built in memory can be, or if
/// the function has a `phi` or speculation that [`Program::lowered`](katval_ir::bril::Program::lowered) left.
pub(crate) fn lower(function: &Function, callee: &Linker) -> Option<Code> {
    let mut lowering = Lowering { function, code: Code::default(), numbered: FxHashMap::default() };
    for param in &function.params {
        let register = lowering.register(param.var, false);
        lowering.code.params.push((register, Sort::Value(param.ty)));
    }
    let cfg = &function.cfg;
    let (mut starts, mut exits) = (FxHashMap::default(), Vec::new());
    for (position, &block) in cfg.layout().iter().enumerate() {
        let start = lowering.code.insts.len();
        starts.insert(block, start);
        lowering.code.labels.extend(cfg[block].label.clone().map(|label| (start, label)));
        for instr in cfg[block].instrs.iter().filter(|instr| instr.op != Op::Nop) {
            let mut register = |var, is_shadow| lowering.register(var, is_shadow);
            let inst = lower_instr(instr, &mut register, callee)?;
            lowering.code.push(inst, instr.span);
        }
        let next = cfg.layout().get(position + 1).copied();
        if next.is_none() || cfg.target(block, Edge::Always) != next {
            exits.push((block, lowering.code.insts.len()));
            lowering.exit(block)?;
        }
    }
    let mut code = lowering.code;
    for (block, pc) in exits {
        let mut targets = cfg.successors(block).map(|(_, target)| starts[&target]);
        match (&mut code.insts[pc], targets.next(), targets.next()) {
            (Inst::Jump(target), Some(only), None) => *target = only,
            (Inst::Branch(_, both), Some(yes), Some(no)) => *both = [yes, no],
            (_, None, _) => {}
            _ => return None,
        }
    }
    Some(code)
}

/// Lowers any instruction but `nop`. `register` is told whether it is asked for a shadow variable.
pub(crate) fn lower_instr(
    instr: &Instr,
    register: &mut impl FnMut(Var, bool) -> Reg,
    callee: &Linker,
) -> Option<Inst> {
    let args: Regs = instr.args.iter().map(|&var| register(var, false)).collect();
    let dest = instr.dest.map(|var| register(var, false));
    Some(match (&instr.op, &*args) {
        (Op::Id, &[source]) => Inst::Copy { dest: dest?, source },
        (&Op::Set(shadow), &[source]) => Inst::Copy { dest: register(shadow, true), source },
        (Op::Get, []) => Inst::Copy { dest: dest?, source: register(instr.dest?, true) },
        (Op::Undef, []) => Inst::Undef(dest?),
        (Op::Move, &[source]) => Inst::Move { dest: dest?, source },
        (Op::Clear, []) => Inst::Clear(dest?),
        (Op::Trap, []) => Inst::Fail,
        (Op::Phi(_) | Op::Speculate | Op::Commit, _) => return None,
        (Op::Print, _) => Inst::Print(args),
        (Op::Call(name), _) => {
            callee(name).map_or(Inst::Fail, |callee| Inst::Call { callee, dest, args })
        }
        (op, _) => Inst::Compute { op: op.clone(), dest, ty: instr.ty, args },
    })
}

struct Lowering<'p> {
    function: &'p Function,
    code: Code,
    /// The register of each variable, and of its shadow.
    numbered: FxHashMap<(Var, bool), Reg>,
}

impl Lowering<'_> {
    fn register(&mut self, var: Var, is_shadow: bool) -> Reg {
        let (name, names) = (&self.function.vars[var], &mut self.code.names);
        *self.numbered.entry((var, is_shadow)).or_insert_with(|| {
            names.push(if is_shadow { format!("shadow({name})").into() } else { name.clone() })
        })
    }

    /// Emits the exit of `block`, with its targets left to be filled in.
    fn exit(&mut self, block: BlockId) -> Option<()> {
        let (function, block) = (self.function, &self.function.cfg[block]);
        let span = if block.exit_span.is_empty() { function.span } else { block.exit_span };
        let operand = block.exit_operand().map(|&var| self.register(var, false));
        let inst = match block.exit() {
            Exit::Fall | Exit::Jump => Inst::Jump(0),
            Exit::Branch(_) => Inst::Branch(operand?, [0, 0]),
            Exit::Return(_) | Exit::End if operand.is_some() != function.returns.is_some() => {
                Inst::Fail
            }
            Exit::Return(_) | Exit::End => Inst::Return(operand.into_iter().collect()),
            _ => return None,
        };
        self.code.push(inst, span);
        Some(())
    }
}
