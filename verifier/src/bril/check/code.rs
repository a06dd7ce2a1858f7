//! A function as a flat list of instructions over registers, with chosen calls inlined.
//!
//! Certificates name places and registers by their numbers here, so the numbering is part of their
//! format.

use std::collections::VecDeque;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use katval_ir::bril::{Function, Instr, Op, Type, Var};
use katval_ir::{BlockId, Edge, Exit, Name, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::callees::Callees;
use super::schedule::Inlining;
use crate::bril::Side;

/// Instructions that inlining may lead to.
const MAX_INLINED_SIZE: usize = 100_000;

/// A variable or a shadow variable, of the function or of an inlined call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Reg(u32);
entity_impl!(Reg, "r");

/// A place in [`Code::insts`].
pub(crate) type Pc = usize;
pub(crate) type Regs = SmallVec<[Reg; 4]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Inst {
    /// `id`, `set` and `get`, which copy `undef` too.
    Copy {
        dest: Reg,
        source: Reg,
    },
    /// An argument or result of an inlined call, which must not be `undef`.
    Pass {
        dest: Reg,
        source: Reg,
    },
    Undef(Reg),
    /// Takes away the register's value.
    Clear(Reg),
    /// Arithmetic or a use of memory.
    Compute {
        op: Op,
        dest: Option<Reg>,
        ty: Option<Type>,
        args: Regs,
    },
    Print(Regs),
    /// The callee is a number in [`Callees`].
    Call {
        callee: usize,
        dest: Option<Reg>,
        args: Regs,
    },
    Jump(Pc),
    /// The targets for true and for false.
    Branch(Reg, [Pc; 2]),
    Return(Option<Reg>),
    Fail,
}

#[derive(Default)]
pub(crate) struct Code {
    pub(crate) insts: Vec<Inst>,
    pub(crate) spans: Vec<Span>,
    /// The label of each block that has one, by the place where it starts.
    pub(crate) labels: FxHashMap<Pc, Name>,
    pub(crate) names: PrimaryMap<Reg, Name>,
    pub(crate) params: Vec<(Reg, Type)>,
}

impl Code {
    /// Lowers `function`, which belongs to `side`. `None` if that gets too large.
    pub(crate) fn new(
        function: &Function,
        side: Side,
        callees: &Callees,
        inlining: &Inlining,
    ) -> Option<Code> {
        let mut lowering =
            Lowering { code: Code::default(), side, callees, inlining, frames: VecDeque::new() };
        lowering.frames.push_back(Frame { function, site: None, depth: 0 });
        while let Some(frame) = lowering.frames.pop_front() {
            lowering.frame(&frame)?;
            if frame.site.is_some() && lowering.code.insts.len() > MAX_INLINED_SIZE {
                return None;
            }
        }
        Some(lowering.code)
    }

    /// Whether the two are the same instructions over the same names.
    pub(crate) fn is_same_as(&self, other: &Code) -> bool {
        (&self.insts, &self.params, &self.names) == (&other.insts, &other.params, &other.names)
    }

    fn push(&mut self, inst: Inst, span: Span) {
        self.insts.push(inst);
        self.spans.push(span);
    }
}

/// A body that is yet to be lowered.
struct Frame<'p> {
    function: &'p Function,
    site: Option<CallSite>,
    depth: usize,
}

struct CallSite {
    /// The jump that stands for the call.
    pc: Pc,
    dest: Option<Reg>,
    args: Regs,
}

struct Lowering<'a, 'p> {
    code: Code,
    side: Side,
    callees: &'a Callees<'p>,
    inlining: &'a Inlining,
    frames: VecDeque<Frame<'p>>,
}

/// The registers of one frame. They are numbered in the order the code first mentions them.
struct Registers<'p> {
    function: &'p Function,
    numbered: FxHashMap<(Var, bool), Reg>,
}

impl Registers<'_> {
    fn get(&mut self, code: &mut Code, var: Var, is_shadow: bool) -> Reg {
        let name = &self.function.vars[var];
        *self.numbered.entry((var, is_shadow)).or_insert_with(|| {
            code.names.push(if is_shadow { format!("shadow({name})").into() } else { name.clone() })
        })
    }
}

impl<'p> Lowering<'_, 'p> {
    fn frame(&mut self, frame: &Frame<'p>) -> Option<()> {
        let Frame { function, site, .. } = frame;
        let (cfg, body) = (&function.cfg, self.code.insts.len());
        let first_register = self.code.names.len();
        let mut registers = Registers { function, numbered: FxHashMap::default() };
        let params = function.params.iter();
        let params: Vec<_> = params
            .map(|param| (registers.get(&mut self.code, param.var, false), param.ty))
            .collect();

        let (mut starts, mut transfers) = (FxHashMap::default(), Vec::new());
        for (position, &block) in cfg.layout().iter().enumerate() {
            starts.insert(block, self.code.insts.len());
            self.code.labels.extend(cfg[block].label.clone().map(|label| (starts[&block], label)));
            for instr in cfg[block].instrs.iter().filter(|instr| instr.op != Op::Nop) {
                let inst = self.instr(instr, &mut registers, frame.depth)?;
                self.code.push(inst, instr.span);
            }
            let next = cfg.layout().get(position + 1).copied();
            if next.is_none() || cfg.target(block, Edge::Always) != next {
                transfers.push((block, self.code.insts.len()));
                self.exit(frame, block, &mut registers)?;
            }
        }
        for (block, pc) in transfers {
            let mut targets = cfg.successors(block).map(|(_, target)| starts[&target]);
            match (&mut self.code.insts[pc], targets.next(), targets.next()) {
                (Inst::Jump(target), Some(only), None) => *target = only,
                (Inst::Branch(_, both), Some(yes), Some(no)) => *both = [yes, no],
                (_, None, _) => {}
                _ => return None,
            }
        }
        match site {
            Some(site) => self.prologue(site, &params, first_register, body),
            None => self.code.params = params,
        }
        Some(())
    }

    /// Starts an inlined call: its variables have no values, apart from the parameters.
    fn prologue(
        &mut self,
        site: &CallSite,
        params: &[(Reg, Type)],
        first_register: usize,
        body: Pc,
    ) {
        let span = self.code.spans[site.pc];
        self.code.insts[site.pc] = Inst::Jump(self.code.insts.len());
        for register in first_register..self.code.names.len() {
            self.code.push(Inst::Clear(Reg::new(register)), span);
        }
        for (&(dest, _), &source) in params.iter().zip(&site.args) {
            self.code.push(Inst::Pass { dest, source }, span);
        }
        self.code.push(Inst::Jump(body), span);
    }

    /// Emits the exit of `block`, with its targets left to be filled in.
    fn exit(&mut self, frame: &Frame, block: BlockId, registers: &mut Registers) -> Option<()> {
        let (function, block) = (frame.function, &frame.function.cfg[block]);
        let span = if block.exit_span.is_empty() { function.span } else { block.exit_span };
        let operand = block.exit_operand().map(|&var| registers.get(&mut self.code, var, false));
        let inst = match (block.exit(), &frame.site) {
            (Exit::Fall | Exit::Jump, _) => Inst::Jump(0),
            (Exit::Branch(_), _) => Inst::Branch(operand?, [0, 0]),
            (Exit::Return(_) | Exit::End, _) if operand.is_some() != function.returns.is_some() => {
                Inst::Fail
            }
            (Exit::Return(_) | Exit::End, None) => Inst::Return(operand),
            (Exit::Return(_) | Exit::End, Some(site)) => {
                if let Some((dest, source)) = site.dest.zip(operand) {
                    self.code.push(Inst::Pass { dest, source }, span);
                }
                Inst::Jump(site.pc + 1)
            }
            _ => return None,
        };
        self.code.push(inst, span);
        Some(())
    }

    fn instr(&mut self, instr: &Instr, registers: &mut Registers, depth: usize) -> Option<Inst> {
        let mut register = |var, is_shadow| registers.get(&mut self.code, var, is_shadow);
        let args: Regs = instr.args.iter().map(|&var| register(var, false)).collect();
        let dest = instr.dest.map(|var| register(var, false));
        Some(match (&instr.op, &*args) {
            (Op::Id, &[source]) => Inst::Copy { dest: dest?, source },
            (&Op::Set(shadow), &[source]) => Inst::Copy { dest: register(shadow, true), source },
            (Op::Get, []) => Inst::Copy { dest: dest?, source: register(instr.dest?, true) },
            (Op::Undef, []) => Inst::Undef(dest?),
            (Op::Print, _) => Inst::Print(args),
            (Op::Call(name), _) => self.call(name, dest, args, depth),
            (op, _) => Inst::Compute { op: op.clone(), dest, ty: instr.ty, args },
        })
    }

    fn call(&mut self, name: &Name, dest: Option<Reg>, args: Regs, depth: usize) -> Inst {
        let Some((number, _, callee)) = self.callees.get_full(&**name) else { return Inst::Fail };
        let Some(function) = callee.functions[self.side.index()] else { return Inst::Fail };
        if depth < self.inlining.depth && self.inlining.callees.contains(name) {
            let site = Some(CallSite { pc: self.code.insts.len(), dest, args });
            self.frames.push_back(Frame { function, site, depth: depth + 1 });
            return Inst::Jump(0);
        }
        Inst::Call { callee: number, dest, args }
    }
}
