//! Runs instructions on abstract states. This is trusted.
//!
//! Where the machine would fail, any result will do, since a run that fails does not return.
//! It is only noted that some run may fail.

use std::ops::Range;

use cranelift_entity::EntityRef;

use super::super::code::{Code, Compiled, Register};
use super::super::machine::Frame;
use super::super::word::Word;
use super::Reached;
use super::guess::{Call, Guess};
use super::value::{Value, evaluate};
use crate::bril::{Literal, Type};

/// A set of states of the machine, which may have further frames below these.
#[derive(Clone)]
pub(super) struct State {
    /// The lowest must never return.
    pub(super) frames: Vec<Frame>,
    /// The cells that are followed, and then the stack as the machine lays it out.
    pub(super) values: Vec<Value>,
}

pub(super) struct Runner<'a> {
    compiled: &'a Compiled<'a>,
    /// The slot and offset of each cell that is followed. Nothing is known of the others.
    cells: &'a [(u32, i64)],
    pub(super) guess: Guess,
    /// Whether a way ends at a `print`.
    stops_at_prints: bool,
    /// Once one has: the values printed, if they are known and the same on every such way.
    pub(super) printed: Option<Option<Vec<Literal>>>,
    pub(super) has_skipped: bool,
    pub(super) may_fail: bool,
    fuel: u64,
    /// The last symbol given out. They count down, away from those that joins number by position.
    symbol: usize,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        compiled: &'a Compiled<'a>,
        cells: &'a [(u32, i64)],
        guess: Guess,
        stops_at_prints: bool,
        fuel: u64,
    ) -> Self {
        let (printed, has_skipped, may_fail, symbol) = (None, false, false, usize::MAX);
        Runner {
            compiled,
            cells,
            guess,
            stops_at_prints,
            printed,
            has_skipped,
            may_fail,
            fuel,
            symbol,
        }
    }

    /// The state that was reached, with only the frames in `window`. A call above those is skipped.
    pub(super) fn start(&mut self, reached: &Reached<'_>, window: Range<usize>) -> State {
        let (frames, above) = (&reached.frames[window.clone()], reached.frames.get(window.end));
        let (cells, bottom) = (self.cells, frames[0].base);
        let top = above.map_or(reached.stack.len(), |frame| frame.base);
        let cell = |&(slot, at): &(u32, i64)| reached.heap.slots[slot as usize].cells[at as usize];
        let words = cells.iter().map(cell).chain(reached.stack[bottom..top].iter().copied());
        let value = |word: Word| match word.pointer().filter(|&it| reached.heap.is_live(it)) {
            Some(pointer) => pointer_to((pointer.slot, pointer.offset)),
            None => scalar(word),
        };
        let moved = |frame: &Frame| Frame { base: frame.base - bottom + cells.len(), ..*frame };
        let state = State {
            frames: frames.iter().map(moved).collect(),
            values: words.map(value).collect(),
        };
        match above {
            Some(callee) => self.skip(state, callee.routine, callee.dest),
            None => state,
        }
    }

    /// Where the next jump, call or return leads. `None` if the lowest frame may return.
    pub(super) fn successors(&mut self, mut state: State) -> Option<Vec<State>> {
        self.fuel = self.fuel.checked_sub(state.values.len() as u64)?;
        loop {
            self.fuel = self.fuel.checked_sub(1)?;
            self.symbol -= 1;
            let Frame { routine, base, pc, .. } = *state.frames.last()?;
            let routine = &self.compiled.routines[routine];
            let (size, hidden) = (routine.registers.len(), routine.hidden);
            let get = |register: Register| state.values[base + register];
            let computed = |dest, (value, is_safe)| (Some((dest, value)), is_safe);
            let copied = |dest, value| (Some((dest, value)), value != Value::Unknown);
            let (result, is_safe) = match self.compiled.code[pc] {
                Code::Const { dest, value } => (Some((dest, scalar(value))), true),
                Code::Undef { dest } => (Some((dest, Value::Unknown)), true),
                Code::Move { dest, source } => (Some((dest, get(source))), true),
                Code::Copy { dest, source } => copied(dest, get(source)),
                Code::Unary { op, dest, x } => computed(dest, evaluate(op, &[get(x)], self.symbol)),
                Code::Binary { op, dest, x, y } => {
                    computed(dest, evaluate(op, &[get(x), get(y)], self.symbol))
                }
                Code::Select { dest, condition, yes, no } => match truth(get(condition)) {
                    Some(holds) => copied(dest, get(if holds { yes } else { no })),
                    None => copied(dest, Value::Unknown),
                },
                Code::Phi { dest, ref sources } => {
                    let previous = integer(get(hidden.previous_label));
                    let chosen = sources.iter().find(|it| Some(it.0) == previous);
                    computed(
                        dest,
                        (chosen.map_or(Value::Unknown, |it| get(it.1)), chosen.is_some()),
                    )
                }
                Code::Label(number) => {
                    state.values[base + hidden.previous_label] = get(hidden.label);
                    (Some((hidden.label, Value::Scalar(Literal::Int(number)))), true)
                }
                Code::Alloc { dest, .. } => (Some((dest, Value::Pointer(None, None))), false),
                Code::PtrAdd { dest, pointer, offset } => {
                    let value = moved(get(pointer), get(offset));
                    computed(dest, (value, value != Value::Unknown && get(offset).fits(Type::INT)))
                }
                Code::Load { dest, pointer } => {
                    let cell = self.cells.iter().position(|&it| get(pointer) == pointer_to(it));
                    copied(dest, cell.map_or(Value::Unknown, |cell| state.values[cell]))
                }
                Code::Store { pointer, value } => {
                    let (pointer, value) = (get(pointer), get(value));
                    (None, self.store(&mut state, pointer, value))
                }
                Code::Speculate => {
                    self.fuel = self.fuel.checked_sub(size as u64)?;
                    state.values.extend_from_within(base..base + size);
                    (None, false)
                }
                Code::Commit => {
                    state.values.truncate((state.values.len() - size).max(base + size));
                    (None, false)
                }
                Code::Print { ref args } if self.stops_at_prints => {
                    let line: Option<Vec<_>> = args.iter().map(|&arg| literal(get(arg))).collect();
                    let is_alike = self.printed.as_ref().is_none_or(|earlier| *earlier == line);
                    self.printed = Some(line.filter(|_| is_alike));
                    return Some(Vec::new());
                }
                Code::Print { ref args } => (None, args.iter().all(|&x| get(x) != Value::Unknown)),
                Code::Nop => (None, true),
                Code::Free { .. } | Code::RequireCommitted => (None, false),
                Code::Fail(_) => {
                    self.may_fail = true;
                    return Some(Vec::new());
                }
                Code::Jump { to } => return Some(vec![state.at(to)]),
                ref code @ (Code::Branch { condition, yes, no, .. }
                | Code::Guard { condition, yes, no, .. }) => {
                    let (condition, is_guard) =
                        (get(condition), matches!(code, Code::Guard { .. }));
                    self.may_fail |= is_guard || !condition.fits(Type::BOOL);
                    let taken = (truth(condition) != Some(false)).then(|| state.clone().at(yes));
                    let copy = state.values.len() - size;
                    if is_guard && copy > base {
                        state.values.copy_within(copy..=copy + hidden.speculating, base);
                        state.values.truncate(copy);
                    }
                    let other = (truth(condition) != Some(true)).then(|| state.at(no));
                    return Some(taken.into_iter().chain(other).collect());
                }
                Code::Call { callee, dest, ref args } => {
                    let args = args.iter().map(|&arg| get(arg)).collect();
                    return Some(vec![self.call(state, callee, dest, args)]);
                }
                Code::Return { value } => {
                    let value = value.map(get);
                    return self.leave(state, value);
                }
                Code::End => return self.leave(state, None),
            };
            self.may_fail |= !is_safe;
            state = state.complete(result);
        }
    }

    /// Says whether the store is sure not to fail.
    fn store(&self, state: &mut State, pointer: Value, value: Value) -> bool {
        let mut is_safe = false;
        for (&cell, content) in self.cells.iter().zip(&mut state.values) {
            match pointer {
                _ if pointer == pointer_to(cell) => {
                    is_safe = content.ty().is_some_and(|ty| value.fits(ty));
                    *content = value;
                }
                Value::Pointer(slot, offset) if slot != Some(cell.0) || offset.is_some() => {}
                _ => *content = Value::Unknown,
            }
        }
        is_safe
    }

    fn call(
        &mut self,
        mut state: State,
        callee: usize,
        dest: Option<Register>,
        args: Vec<Value>,
    ) -> State {
        let routine = &self.compiled.routines[callee];
        let params = &routine.function.params;
        match self.guess.call(&state.frames, callee) {
            Call::Skip => return self.skip(state, callee, dest),
            Call::Enter => {}
            Call::EnterForGood => {
                state.frames.clear();
                state.values.truncate(self.cells.len());
            }
        }
        let base = state.values.len();
        state.values.resize(base + routine.registers.len(), Value::Unknown);
        for (param, arg) in params.iter().zip(args) {
            self.may_fail |= !arg.fits(param.ty);
            state.values[base + param.var.index()] = arg;
        }
        state.frames.push(Frame { routine: callee, base, pc: routine.entry, dest });
        state
    }

    /// Moves past a call, whatever it may do.
    fn skip(&mut self, mut state: State, callee: usize, dest: Option<Register>) -> State {
        // Bril has no globals, so a callee reaches only the memory that it is passed.
        let params = &self.compiled.routines[callee].function.params;
        if params.iter().any(|param| param.ty.pointee().is_some()) {
            state.values[..self.cells.len()].fill(Value::Unknown);
        }
        (self.has_skipped, self.may_fail) = (true, true);
        state.complete(dest.map(|dest| (dest, Value::Unknown)))
    }

    fn leave(&mut self, mut state: State, value: Option<Value>) -> Option<Vec<State>> {
        let callee = state.frames.pop().filter(|_| !state.frames.is_empty())?;
        self.may_fail |= match (value, self.compiled.routines[callee.routine].function.returns) {
            (Some(value), Some(ty)) => !value.fits(ty),
            (value, ty) => value.is_some() || ty.is_some(),
        };
        state.values.truncate(callee.base);
        Some(vec![state.complete(callee.dest.zip(value))])
    }
}

impl State {
    fn at(mut self, pc: usize) -> State {
        self.frames.last_mut().into_iter().for_each(|frame| frame.pc = pc);
        self
    }

    /// Gives the running instruction its result, and moves past it.
    fn complete(mut self, result: Option<(Register, Value)>) -> State {
        let Frame { base, pc, .. } = self.frames[self.frames.len() - 1];
        result.into_iter().for_each(|(dest, value)| self.values[base + dest] = value);
        self.at(pc + 1)
    }
}

fn scalar(word: Word) -> Value {
    word.scalar().map_or(Value::Unknown, Value::Scalar)
}

fn pointer_to((slot, offset): (u32, i64)) -> Value {
    Value::Pointer(Some(slot), Some(offset))
}

fn moved(pointer: Value, distance: Value) -> Value {
    let Value::Pointer(slot, offset) = pointer else { return Value::Unknown };
    Value::Pointer(slot, offset.zip(integer(distance)).map(|(x, y)| x.wrapping_add(y)))
}

fn literal(value: Value) -> Option<Literal> {
    if let Value::Scalar(it) = value { Some(it) } else { None }
}

fn truth(value: Value) -> Option<bool> {
    if let Value::Scalar(Literal::Bool(it)) = value { Some(it) } else { None }
}

pub(super) fn integer(value: Value) -> Option<i64> {
    if let Value::Scalar(Literal::Int(it)) = value { Some(it) } else { None }
}
