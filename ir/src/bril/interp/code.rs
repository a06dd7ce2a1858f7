//! Compiles graphs into one flat array of instructions over numbered registers.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::word::Word;
use crate::bril::{Arith, Function, Instr, Op, Program, Type, Var};
use crate::{BlockId, Edge, Exit, Span};

/// A variable's index, or past those, a shadow variable's.
pub(super) type Register = usize;

#[derive(Debug)]
pub(super) enum Code {
    Const {
        dest: Register,
        value: Word,
    },
    /// `id`, `set` or `get`.
    Copy {
        dest: Register,
        source: Register,
    },
    Unary {
        op: Arith,
        dest: Register,
        x: Register,
    },
    Binary {
        op: Arith,
        dest: Register,
        x: Register,
        y: Register,
    },
    Call {
        callee: usize,
        dest: Option<Register>,
        args: Box<[Register]>,
    },
    Print {
        args: Box<[Register]>,
    },
    Nop,
    Alloc {
        dest: Register,
        element: Type,
        cells: Register,
    },
    Free {
        pointer: Register,
    },
    Load {
        dest: Register,
        pointer: Register,
    },
    Store {
        pointer: Register,
        value: Register,
    },
    PtrAdd {
        dest: Register,
        pointer: Register,
        offset: Register,
    },
    Undef {
        dest: Register,
    },
    Jump {
        to: usize,
    },
    Branch {
        condition: Register,
        block: BlockId,
        yes: usize,
        no: usize,
    },
    Return {
        value: Option<Register>,
    },
    /// The end of the last block, which is no instruction.
    End,
    /// An instruction that fails whenever it is reached.
    Fail(String),
}

#[derive(Debug)]
pub(super) struct Routine<'p> {
    pub(super) function: &'p Function,
    pub(super) entry: usize,
    /// The address after its last instruction.
    pub(super) end: usize,
    /// The variable that each register holds, or is the shadow of.
    pub(super) registers: Vec<Var>,
}

#[derive(Debug, Default)]
pub(super) struct Compiled<'p> {
    pub(super) code: Vec<Code>,
    pub(super) spans: Vec<Span>,
    pub(super) routines: Vec<Routine<'p>>,
    /// Each function's index, or none if the name is ambiguous.
    by_name: FxHashMap<&'p str, Option<usize>>,
}

impl<'p> Compiled<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let mut compiled = Compiled::default();
        for (index, function) in program.functions.iter().enumerate() {
            compiled.by_name.entry(&function.name).and_modify(|i| *i = None).or_insert(Some(index));
        }
        for function in &program.functions {
            compiled.add(function, program);
        }
        compiled
    }

    pub(super) fn find(&self, name: &str) -> Result<usize, String> {
        let found = self.by_name.get(name).ok_or_else(|| format!("there is no function `@{name}`"));
        found?.ok_or_else(|| format!("function `@{name}` is defined twice"))
    }

    fn add(&mut self, function: &'p Function, program: &Program) {
        let cfg = &function.cfg;
        let entry = self.code.len();
        let mut registers: Vec<Var> = function.vars.iter().collect();
        let mut shadows = FxHashMap::default();
        let mut shadow = |var| {
            *shadows.entry(var).or_insert_with(|| {
                registers.push(var);
                registers.len() - 1
            })
        };
        let starts = block_starts(function, entry);
        for (index, &block) in cfg.layout().iter().enumerate() {
            for instr in &cfg[block].instrs {
                self.code.push(self.instr(instr, program, &mut shadow).unwrap_or_else(Code::Fail));
                self.spans.push(instr.span);
            }
            let start = |edge| cfg.target(block, edge).map_or(entry, |target| starts[&target]);
            self.code.push(match *cfg[block].exit() {
                Exit::Fall if falls_through(function, index) => continue,
                Exit::Fall | Exit::Jump => Code::Jump { to: start(Edge::Always) },
                Exit::Branch(condition) => {
                    let (yes, no) = (start(Edge::True), start(Edge::False));
                    Code::Branch { condition: condition.index(), block, yes, no }
                }
                Exit::End if index + 1 == cfg.layout().len() => Code::End,
                Exit::End => Code::Return { value: None },
                Exit::Return(value) => Code::Return { value: value.map(Var::index) },
            });
            self.spans.push(cfg[block].exit_span);
        }
        self.routines.push(Routine { function, entry, end: self.code.len(), registers });
    }

    fn instr(
        &self,
        instr: &Instr,
        program: &Program,
        mut shadow: impl FnMut(Var) -> Register,
    ) -> Result<Code, String> {
        instr.check_shape()?;
        let arg = |index: usize| instr.args[index].index();
        let args = || instr.args.iter().map(|var| var.index()).collect();
        let dest = instr.dest.map_or(0, Var::index);
        Ok(match instr.op {
            Op::Const(value) => Code::Const { dest, value: value.into() },
            Op::Id => Code::Copy { dest, source: arg(0) },
            Op::Set(var) => Code::Copy { dest: shadow(var), source: arg(0) },
            Op::Get => Code::Copy { dest, source: shadow(Var::new(dest)) },
            Op::Arith(op) if instr.args.len() == 1 => Code::Unary { op, dest, x: arg(0) },
            Op::Arith(op) => Code::Binary { op, dest, x: arg(0), y: arg(1) },
            Op::Call(ref name) => {
                let callee = self.find(name)?;
                program.functions[callee].check_call(instr)?;
                Code::Call { callee, dest: instr.dest.map(Var::index), args: args() }
            }
            Op::Print => Code::Print { args: args() },
            Op::Nop => Code::Nop,
            Op::Alloc => Code::Alloc { dest, element: instr.allocated_type()?, cells: arg(0) },
            Op::Free => Code::Free { pointer: arg(0) },
            Op::Load => Code::Load { dest, pointer: arg(0) },
            Op::Store => Code::Store { pointer: arg(0), value: arg(1) },
            Op::PtrAdd => Code::PtrAdd { dest, pointer: arg(0), offset: arg(1) },
            Op::Undef => Code::Undef { dest },
        })
    }
}

/// Whether the block at `index` of the layout runs into the next with no instruction.
fn falls_through(function: &Function, index: usize) -> bool {
    let (cfg, layout) = (&function.cfg, function.cfg.layout());
    *cfg[layout[index]].exit() == Exit::Fall
        && cfg.target(layout[index], Edge::Always) == layout.get(index + 1).copied()
}

fn block_starts(function: &Function, mut next: usize) -> FxHashMap<BlockId, usize> {
    let place = |(index, &block): (usize, &BlockId)| {
        let start = next;
        next += function.cfg[block].instrs.len() + usize::from(!falls_through(function, index));
        (block, start)
    };
    function.cfg.layout().iter().enumerate().map(place).collect()
}
