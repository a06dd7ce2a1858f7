//! Compiles graphs into one flat array of instructions over numbered registers.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::word::Word;
use crate::bril::print::written_labels;
use crate::bril::{Arith, Function, Instr, Op, Program, Type, Var};
use crate::{BlockId, Edge, Exit, Name, Span};

/// An index into a frame: first the variables, then the [`Hidden`] registers, then the shadows.
pub(super) type Register = usize;

/// The registers that no program names. Only a function with a `phi` or speculation has them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hidden {
    /// The number of the label that was passed last, and of the one before it.
    pub(super) label: Register,
    pub(super) previous_label: Register,
    /// It is set from a `speculate` to the next `commit`.
    pub(super) speculating: Register,
}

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
    Select {
        dest: Register,
        condition: Register,
        yes: Register,
        no: Register,
    },
    /// Copies a register even if it has no value.
    Move {
        dest: Register,
        source: Register,
    },
    /// The sources go by the numbers of their labels.
    Phi {
        dest: Register,
        sources: Box<[(i64, Register)]>,
    },
    /// Notes that the label with this number is passed. It is no instruction.
    Label(i64),
    Speculate,
    Commit,
    /// Goes before a call or return, and fails during speculation. It is no instruction.
    RequireCommitted,
    Jump {
        to: usize,
    },
    Branch {
        condition: Register,
        block: BlockId,
        yes: usize,
        no: usize,
    },
    /// The targets are where to go on, and where to go after aborting.
    Guard {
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
    pub(super) hidden: Hidden,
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
        let mut frame = Layout::new(function);
        let labels = if function.has_phi() { written_labels(function) } else { <_>::default() };
        let speculates = function.speculates();
        let (mut starts, mut exits) = (FxHashMap::default(), Vec::new());
        for (index, &block) in cfg.layout().iter().enumerate() {
            starts.insert(block, self.code.len());
            if let Some(label) = labels.get(&block) {
                self.push(Code::Label(frame.label(label)), Span::default());
            }
            for instr in &cfg[block].instrs {
                if speculates && instr.op.effects().calls {
                    self.push(Code::RequireCommitted, instr.span);
                }
                let code = self.instr(instr, program, &mut frame).unwrap_or_else(Code::Fail);
                self.push(code, instr.span);
            }
            let (next, span) = (cfg.layout().get(index + 1).copied(), cfg[block].exit_span);
            if speculates && matches!(cfg[block].exit(), Exit::End | Exit::Return(_)) {
                self.push(Code::RequireCommitted, span);
            }
            if *cfg[block].exit() != Exit::Fall || cfg.target(block, Edge::Always) != next {
                exits.push((block, self.code.len()));
                self.push(Code::End, span);
            }
        }
        for (block, address) in exits {
            let start = |edge| cfg.target(block, edge).map_or(entry, |target| starts[&target]);
            let (yes, no) = (start(Edge::True), start(Edge::False));
            self.code[address] = match *cfg[block].exit() {
                Exit::Fall | Exit::Jump => Code::Jump { to: start(Edge::Always) },
                Exit::Branch(var) => Code::Branch { condition: var.index(), block, yes, no },
                Exit::Guard(var) => Code::Guard { condition: var.index(), block, yes, no },
                Exit::End if cfg.layout().last() == Some(&block) => Code::End,
                Exit::End => Code::Return { value: None },
                Exit::Return(value) => Code::Return { value: value.map(Var::index) },
            };
        }
        let Layout { registers, hidden, .. } = frame;
        self.routines.push(Routine { function, entry, end: self.code.len(), registers, hidden });
    }

    fn push(&mut self, code: Code, span: Span) {
        self.code.push(code);
        self.spans.push(span);
    }

    fn instr(&self, instr: &Instr, program: &Program, frame: &mut Layout) -> Result<Code, String> {
        instr.check_shape()?;
        let arg = |index: usize| instr.args[index].index();
        let args = || instr.args.iter().map(|var| var.index()).collect();
        let dest = instr.dest.map_or(0, Var::index);
        Ok(match instr.op {
            Op::Const(value) => Code::Const { dest, value: value.into() },
            Op::Id => Code::Copy { dest, source: arg(0) },
            Op::Set(var) => Code::Copy { dest: frame.shadow(var), source: arg(0) },
            Op::Get => Code::Copy { dest, source: frame.shadow(Var::new(dest)) },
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
            Op::Select => Code::Select { dest, condition: arg(0), yes: arg(1), no: arg(2) },
            Op::Phi(ref labels) => {
                let sources = labels.iter().zip(&instr.args);
                let sources = sources.map(|(label, var)| (frame.label(label), var.index()));
                Code::Phi { dest, sources: sources.collect() }
            }
            Op::Speculate => Code::Speculate,
            Op::Commit => Code::Commit,
            Op::Move => Code::Move { dest, source: arg(0) },
            Op::Clear => Code::Const { dest, value: Word::UNSET },
            Op::Trap => Code::Fail("this `phi` or speculation is misused".into()),
        })
    }
}

/// Numbers the registers and labels of one function.
struct Layout {
    registers: Vec<Var>,
    hidden: Hidden,
    shadows: FxHashMap<Var, Register>,
    labels: FxHashMap<Name, i64>,
}

impl Layout {
    fn new(function: &Function) -> Layout {
        let mut registers: Vec<Var> = function.vars.iter().collect();
        let first = registers.len();
        let hidden = Hidden { label: first, previous_label: first + 1, speculating: first + 2 };
        if function.has_phi() || function.speculates() {
            // No message names a hidden register, so any variable will do.
            registers.resize(hidden.speculating + 1, Var::new(0));
        }
        Layout { registers, hidden, shadows: FxHashMap::default(), labels: FxHashMap::default() }
    }

    fn shadow(&mut self, var: Var) -> Register {
        *self.shadows.entry(var).or_insert_with(|| {
            self.registers.push(var);
            self.registers.len() - 1
        })
    }

    fn label(&mut self, name: &Name) -> i64 {
        let next = self.labels.len() as i64;
        *self.labels.entry(name.clone()).or_insert(next)
    }
}
