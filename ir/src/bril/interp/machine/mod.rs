//! The loop that executes compiled code.

mod dialects;

use std::ops::ControlFlow;
use std::time::Instant;

use cranelift_entity::EntityRef;

use super::code::{Code, Compiled, Register, Routine};
use super::heap::{Heap, OVERHEAD};
use super::invariant::{Reached, foresee};
use super::repetition::{State, Watch};
use super::word::{Pointer, Word};
use super::{Arguments, Limit, Limits, Observer, Outcome, Run, Value};
use crate::bril::{Arith, Literal, Type};
use crate::{Error, Span};

/// The steps between two looks at the clock.
const SLICE: u64 = 1 << 16;
/// The cells that can be cleared for the price of a step.
const CELLS_PER_STEP: usize = 8;

/// Boxed, so that the path on which nothing happens stays small.
type Step<T = ()> = Result<T, Box<Outcome>>;

pub(super) fn run(
    compiled: &Compiled<'_>,
    function: &str,
    arguments: &Arguments,
    limits: &Limits,
    observer: &mut impl Observer,
) -> Run {
    let failed = |message, span| Run {
        outcome: Outcome::Error(Error::new(message, span)),
        steps: 0,
        next_print: None,
    };
    let index = match compiled.find(function) {
        Ok(index) => index,
        Err(message) => return failed(message, Span::default()),
    };
    let routine = &compiled.routines[index];
    if !arguments.suit(routine.function) {
        return failed(format!("the arguments do not suit `@{function}`"), routine.function.span);
    }
    let mut stack = vec![Word::UNSET; routine.registers.len()];
    let (heap, args) = Heap::holding(arguments);
    for (param, arg) in routine.function.params.iter().zip(args) {
        stack[param.var.index()] = arg;
    }
    let mut machine = Machine {
        compiled,
        limits,
        observer,
        frame: Frame { routine: index, base: 0, pc: routine.entry, dest: None },
        callers: Vec::new(),
        stack,
        heap,
        arrays: arguments.arrays.len(),
        line: Vec::new(),
        watch: Watch::default(),
        steps: 0,
        step_limit: limits.steps,
        pause_at: 0,
        printed: 0,
    };
    let outcome = loop {
        if let Err(outcome) = machine.step() {
            break *outcome;
        }
    };
    let Machine { frame, callers: mut frames, stack, heap, steps, .. } = machine;
    frames.push(frame);
    let reached = Reached { frames: &frames, stack: &stack, heap: &heap, steps };
    let is_cut = matches!(outcome, Outcome::Limit(limit) if limit != Limit::Time);
    match (limits.foresee && is_cut).then(|| foresee(compiled, &reached)).flatten() {
        Some((future, line)) => {
            let next_print = line.map(|line| line.into_iter().map(Value::Scalar).collect());
            Run { outcome: Outcome::Foreseen(future), steps, next_print }
        }
        None => Run { outcome, steps, next_print: None },
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    pub(super) routine: usize,
    /// Where its registers start on the stack.
    pub(super) base: usize,
    /// The instruction that is running.
    pub(super) pc: usize,
    /// The caller's register for the result.
    pub(super) dest: Option<Register>,
}

struct Machine<'a, O> {
    compiled: &'a Compiled<'a>,
    limits: &'a Limits,
    observer: &'a mut O,
    frame: Frame,
    callers: Vec<Frame>,
    stack: Vec<Word>,
    heap: Heap,
    /// How many arrays the arguments brought, which are the caller's to free.
    arrays: usize,
    line: Vec<Value>,
    watch: Watch,
    steps: u64,
    /// The limit on steps, less what clearing memory has cost.
    step_limit: u64,
    /// The step at which to look at the limits again.
    pause_at: u64,
    printed: u64,
}

fn limit<T>(limit: Limit) -> Step<T> {
    Err(Box::new(Outcome::Limit(limit)))
}

fn obey(wish: ControlFlow<()>) -> Step {
    if wish.is_break() { Err(Box::new(Outcome::Stopped)) } else { Ok(()) }
}

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    fn step(&mut self) -> Step {
        let code = &self.compiled.code[self.frame.pc];
        if self.steps >= self.pause_at
            && !matches!(code, Code::End | Code::Label(_) | Code::RequireCommitted)
        {
            self.check_limits()?;
        }
        self.steps += 1;
        match *code {
            Code::Const { dest, value } => self.set(dest, value),
            Code::Copy { dest, source } => self.copy(dest, source)?,
            Code::Unary { op, dest, x } => self.unary(op, dest, x)?,
            Code::Binary { op, dest, x, y } => self.binary(op, dest, x, y)?,
            Code::Call { callee, dest, ref args } => return self.call(callee, dest, args),
            Code::Print { ref args } => self.print(args)?,
            Code::Nop => {}
            Code::Alloc { dest, element, cells } => self.alloc(dest, element, cells)?,
            Code::Free { pointer } => {
                self.heap.free(self.pointer(pointer)?).map_err(|message| self.error(message))?;
            }
            Code::Load { dest, pointer } => self.load(dest, self.pointer(pointer)?)?,
            Code::Store { pointer, value } => self.store(self.pointer(pointer)?, value)?,
            Code::PtrAdd { dest, pointer, offset } => {
                let mut pointer = self.pointer(pointer)?;
                pointer.offset = pointer.offset.wrapping_add(self.int(offset)?);
                self.set(dest, pointer.into());
            }
            Code::Undef { dest } => self.set(dest, Word::UNDEF),
            Code::Select { dest, condition, yes, no } => {
                self.copy(dest, if self.bool(condition)? { yes } else { no })?;
            }
            Code::Move { dest, source } => self.set(dest, self.get(source)),
            Code::Phi { dest, ref sources } => self.phi(dest, sources)?,
            Code::Label(number) => self.pass_label(number),
            Code::Speculate => self.speculate()?,
            Code::Commit => self.commit()?,
            Code::RequireCommitted => self.require_committed()?,
            Code::Jump { to } => return self.jump(to),
            Code::Branch { condition, block, yes, no } => {
                let taken = self.bool(condition)?;
                obey(self.observer.branch(self.frame.routine, block, taken))?;
                return self.jump(if taken { yes } else { no });
            }
            Code::Guard { condition, block, yes, no } => {
                let holds = self.bool(condition)?;
                obey(self.observer.branch(self.frame.routine, block, holds))?;
                if !holds {
                    self.abort()?;
                }
                return self.jump(if holds { yes } else { no });
            }
            Code::Return { value } => return self.leave(value),
            Code::End => {
                self.steps -= 1;
                return self.leave(None);
            }
            Code::Fail(ref message) => return Err(self.error(message.clone())),
        }
        self.frame.pc += 1;
        Ok(())
    }

    #[cold]
    fn check_limits(&mut self) -> Step {
        if self.steps >= self.step_limit {
            return limit(Limit::Steps);
        }
        if self.limits.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return limit(Limit::Time);
        }
        self.pause_at = self.step_limit.min(self.steps.saturating_add(SLICE));
        Ok(())
    }

    /// Accounts for `cells` more of memory, and for the time it takes to clear them.
    fn reserve(&mut self, cells: usize) -> Step {
        if cells.saturating_add(self.heap.size + self.stack.len()) > self.limits.cells {
            return limit(Limit::Memory);
        }
        let price = (cells / CELLS_PER_STEP) as u64;
        self.step_limit = self.step_limit.saturating_sub(price);
        self.pause_at = self.pause_at.saturating_sub(price);
        Ok(())
    }

    fn routine(&self) -> &Routine<'_> {
        &self.compiled.routines[self.frame.routine]
    }

    fn span(&self) -> Span {
        self.compiled.spans[self.frame.pc]
    }

    #[inline(always)]
    fn get(&self, register: Register) -> Word {
        self.stack[self.frame.base + register]
    }

    #[inline(always)]
    fn set(&mut self, register: Register, word: Word) {
        self.stack[self.frame.base + register] = word;
    }

    #[inline(always)]
    fn int(&self, register: Register) -> Step<i64> {
        self.get(register).int().ok_or_else(|| self.misused(register, Type::INT))
    }

    #[inline(always)]
    fn bool(&self, register: Register) -> Step<bool> {
        self.get(register).bool().ok_or_else(|| self.misused(register, Type::BOOL))
    }

    #[inline(always)]
    fn copy(&mut self, dest: Register, source: Register) -> Step {
        match self.get(source) {
            Word::UNSET => return Err(self.misused(source, "a value")),
            word => self.set(dest, word),
        }
        Ok(())
    }

    #[inline(always)]
    fn pointer(&self, register: Register) -> Step<Pointer> {
        self.get(register).pointer().ok_or_else(|| self.misused(register, "a pointer"))
    }

    fn typed(&self, register: Register, ty: Type) -> Step<Word> {
        let word = self.get(register);
        if word.fits(ty) { Ok(word) } else { Err(self.misused(register, ty)) }
    }

    #[cold]
    fn error(&self, message: String) -> Box<Outcome> {
        Box::new(Outcome::Error(Error::new(message, self.span())))
    }

    #[cold]
    fn misused(&self, register: Register, needed: impl std::fmt::Display) -> Box<Outcome> {
        let var = self.routine().registers[register];
        let name = &self.routine().function.vars[var];
        self.error(match self.get(register) {
            Word::UNSET if var.index() != register => format!("no `set` has run for `{name}`"),
            Word::UNSET => format!("`{name}` has no value"),
            Word::UNDEF => format!("`{name}` is `undef`, which may only be copied"),
            word => {
                let found = word.scalar().map_or("a pointer".into(), |it| it.ty().to_string());
                format!("`{name}` is {found}, where {needed} is needed")
            }
        })
    }

    /// Why `op` has no result.
    #[cold]
    fn arith_failure(&self, op: Arith, operands: &[Register]) -> Box<Outcome> {
        let mut typed = operands.iter().zip(op.operands()).map(|(&x, &ty)| self.typed(x, ty));
        typed.find_map(Result::err).unwrap_or_else(|| match (op, self.get(operands[0]).int()) {
            (Arith::IntToChar, Some(code)) => self.error(format!("{code} is no character")),
            _ => self.error("division by zero".into()),
        })
    }

    fn unary(&mut self, op: Arith, dest: Register, x: Register) -> Step {
        if let Some(operand) = self.get(x).scalar()
            && let Some(result) = op.evaluate(&[operand])
        {
            self.set(dest, result.into());
            return Ok(());
        }
        Err(self.arith_failure(op, &[x]))
    }

    #[inline(always)]
    fn binary(&mut self, op: Arith, dest: Register, x: Register, y: Register) -> Step {
        let (left, right) = (self.get(x), self.get(y));
        // Integers come first so that they get a copy of `apply` with no test of types left in it.
        let applied = if let (Some(left), Some(right)) = (left.int(), right.int()) {
            self.apply(op, dest, [Literal::Int(left), Literal::Int(right)])
        } else if let (Some(left), Some(right)) = (left.scalar(), right.scalar()) {
            self.apply(op, dest, [left, right])
        } else {
            None
        };
        applied.map_or_else(|| Err(self.arith_failure(op, &[x, y])), obey)
    }

    /// What the observer wishes, or nothing if the operation fails.
    #[inline(always)]
    fn apply(
        &mut self,
        op: Arith,
        dest: Register,
        operands: [Literal; 2],
    ) -> Option<ControlFlow<()>> {
        let result = op.evaluate(&operands)?;
        self.set(dest, result.into());
        Some(match (result, operands[0]) {
            (Literal::Bool(_), Literal::Int(_) | Literal::Float(_)) => {
                self.observer.compare(op, operands, self.span())
            }
            _ => ControlFlow::Continue(()),
        })
    }

    fn print(&mut self, args: &[Register]) -> Step {
        self.line.clear();
        for &arg in args {
            self.line.push(match self.get(arg) {
                Word::UNSET | Word::UNDEF => return Err(self.misused(arg, "a value")),
                word => word.scalar().map_or(Value::Pointer, Value::Scalar),
            });
        }
        self.printed += args.len() as u64 + 1;
        if self.printed > self.limits.output {
            return limit(Limit::Output);
        }
        obey(self.observer.print(&self.line, self.compiled.spans[self.frame.pc]))
    }

    fn alloc(&mut self, dest: Register, element: Type, cells: Register) -> Step {
        let count = self.int(cells)?;
        if count < 1 {
            return Err(self.error(format!("cannot allocate {count} cells")));
        }
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        self.reserve(count.saturating_add(OVERHEAD))?;
        let Some(pointer) = self.heap.alloc(element, count) else { return limit(Limit::Memory) };
        self.set(dest, pointer.into());
        Ok(())
    }

    #[inline(always)]
    fn load(&mut self, dest: Register, pointer: Pointer) -> Step {
        match self.heap.cell(pointer) {
            None => Err(self.error(self.heap.complaint(pointer))),
            Some((&mut Word::UNSET, _)) => Err(self.error("this cell was never written".into())),
            Some((&mut word, _)) => {
                self.set(dest, word);
                Ok(())
            }
        }
    }

    #[inline(always)]
    fn store(&mut self, pointer: Pointer, value: Register) -> Step {
        let word = self.get(value);
        match self.heap.cell(pointer) {
            None => Err(self.error(self.heap.complaint(pointer))),
            Some((_, ty)) if !word.fits(ty) => Err(self.misused(value, ty)),
            Some((cell, _)) => {
                *cell = word;
                Ok(())
            }
        }
    }

    #[inline(always)]
    fn jump(&mut self, to: usize) -> Step {
        let from = std::mem::replace(&mut self.frame.pc, to);
        self.landed(to <= from)
    }

    fn call(&mut self, callee: usize, dest: Option<Register>, args: &[Register]) -> Step {
        let routine = &self.compiled.routines[callee];
        if self.callers.len() >= self.limits.depth {
            return limit(Limit::Depth);
        }
        self.reserve(routine.registers.len())?;
        let base = self.stack.len();
        if self.stack.try_reserve(routine.registers.len()).is_err() {
            return limit(Limit::Memory);
        }
        self.stack.resize(base + routine.registers.len(), Word::UNSET);
        for (param, &arg) in routine.function.params.iter().zip(args) {
            self.stack[base + param.var.index()] = self.typed(arg, param.ty)?;
        }
        self.callers.push(self.frame);
        self.frame = Frame { routine: callee, base, pc: routine.entry, dest };
        self.landed(true)
    }

    fn leave(&mut self, value: Option<Register>) -> Step {
        let function = self.routine().function;
        let name = &function.name;
        let result = match (value, function.returns) {
            (None, None) => None,
            (Some(register), Some(ty)) => Some(self.typed(register, ty)?),
            (None, Some(ty)) => return Err(self.error(format!("`@{name}` returns no {ty} here"))),
            (Some(_), None) => return Err(self.error(format!("`@{name}` has no return type"))),
        };
        let Some(caller) = self.callers.pop() else { return Err(self.finish(result)) };
        let callee = std::mem::replace(&mut self.frame, caller);
        self.stack.truncate(callee.base);
        if let (Some(dest), Some(result)) = (callee.dest, result) {
            self.set(dest, result);
        }
        self.frame.pc += 1;
        self.landed(true)
    }

    fn finish(&self, result: Option<Word>) -> Box<Outcome> {
        if &*self.routine().function.name == "main" && self.arrays == 0 && self.heap.allocations > 0
        {
            return self.error("memory is still allocated when `@main` ends".into());
        }
        Box::new(Outcome::Returned(self.heap.returned(result, self.arrays)))
    }

    /// Control has gone to a new place, from which it `may_repeat` what it did.
    #[inline(always)]
    fn landed(&mut self, may_repeat: bool) -> Step {
        if !self.limits.detect_endless {
            return Ok(());
        }
        self.watch.land(self.frame.pc);
        if may_repeat { self.look_for_repetition() } else { Ok(()) }
    }

    fn look_for_repetition(&mut self) -> Step {
        let state = State {
            pc: self.frame.pc,
            depth: self.callers.len(),
            registers: &self.stack[self.frame.base..],
            code: &self.compiled.code,
            routine: &self.compiled.routines[self.frame.routine],
            heap: &self.heap,
            steps: self.steps,
            printed: self.printed,
        };
        self.watch
            .repeats(&state)
            .map_or(Ok(()), |prints| Err(Box::new(Outcome::Endless { prints })))
    }
}
