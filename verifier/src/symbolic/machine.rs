//! Instructions, evaluated on terms.

use katval_ir::bril::{Arith, Op, Type};
use smallvec::SmallVec;

use super::callee::Summary;
use super::code::{Code, Inst, Pc, Reg};
use super::state::{Slot, Slots, State};

use super::term::{Operands, Operator, Sort, Term, Terms};

/// Why a condition must hold for an instruction not to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hazard {
    NoValue(Reg),
    Division,
    NotAChar,
    Size,
    Bounds,
    Unwritten,
    Free,
    Callee,
    NoReturn,
    /// The instruction is no part of the program, and tests the side condition of a rewrite.
    SideCondition,
}

/// The conditions under which an instruction does not fail.
pub(crate) type Needs = SmallVec<[(Term, Hazard); 4]>;

/// The state of one side.
#[derive(Clone)]
pub(crate) struct Thread {
    pub(crate) pc: Pc,
    slots: Slots,
    /// What the other registers hold, if that is known.
    others: Option<Slot>,
    pub(crate) shape: Term,
    pub(crate) cells: Term,
}

impl Thread {
    /// With no value in any register. Inputs 0 and 1 are the heap.
    pub(crate) fn empty(terms: &mut Terms) -> Thread {
        let (shape, cells) = (terms.input(0, Sort::Shape), terms.input(1, Sort::Cells));
        Thread { pc: 0, slots: Slots::default(), others: Some(Slot::EMPTY), shape, cells }
    }

    /// At the start of `code`. Its arguments are the inputs from 2 on.
    pub(crate) fn start(terms: &mut Terms, code: &Code) -> Thread {
        let mut thread = Thread::empty(terms);
        for (&(register, sort), number) in code.params.iter().zip(2..) {
            thread.write(Some(register), terms.input(number, sort));
        }
        thread
    }

    /// In `state`, with `slots` in place of those that it lists.
    pub(crate) fn resume(state: &State, slots: Slots) -> Thread {
        let &State { pc, shape, cells, .. } = state;
        Thread { pc, slots, others: None, shape, cells }
    }

    /// The registers that are described one by one.
    pub(crate) fn slots(&self) -> &Slots {
        &self.slots
    }

    pub(crate) fn state(&self) -> State {
        State { pc: self.pc, slots: self.slots.entries(), shape: self.shape, cells: self.cells }
    }

    pub(crate) fn slot(&self, register: Reg) -> Option<Slot> {
        self.slots.get(register).copied().or(self.others)
    }

    /// The values of operands, which need to be proper.
    pub(crate) fn read(&self, registers: &[Reg], needs: &mut Needs) -> Option<Operands> {
        let values = registers.iter().map(|&register| {
            let slot = self.slot(register)?;
            if slot.proper != Term::TRUE {
                needs.push((slot.proper, Hazard::NoValue(register)));
            }
            slot.value
        });
        values.collect()
    }

    /// Runs one instruction that the other side need not match. `None` if it is another kind, or
    /// too little is known of its operands; what is in `needs` by then is still needed.
    pub(crate) fn step(
        &mut self,
        terms: &mut Terms,
        callees: &[Summary],
        inst: &Inst,
        needs: &mut Needs,
    ) -> Option<()> {
        let mut next = self.pc + 1;
        match *inst {
            Inst::Copy { dest, source } => self.copy(dest, self.slot(source)?, source, needs),
            Inst::Move { dest, source } => self.slots.insert(dest, self.slot(source)?),
            Inst::Compute { op: Op::Select, dest, ref args, .. } => {
                let &[condition, yes, no] = &args[..] else { return None };
                let condition = self.read(&[condition], needs)?[0];
                let slots = [self.slot(yes)?, self.slot(no)?];
                let doubtful = if slots[0].assigned == Term::TRUE { no } else { yes };
                self.copy(dest?, Slot::choice(terms, condition, slots)?, doubtful, needs);
            }
            Inst::Pass { dest, source } => self.write(Some(dest), self.read(&[source], needs)?[0]),
            Inst::Undef(dest) => self.slots.insert(dest, Slot::UNDEF),
            Inst::Clear(dest) => self.slots.insert(dest, Slot::EMPTY),
            Inst::Compute { ref op, dest, ty, ref args } => {
                let args = self.read(args, needs)?;
                let result = self.compute(terms, op, ty, &args, needs)?;
                self.write(dest, result);
            }
            Inst::Apply { operator, dest, ref args } => {
                let args = self.read(args, needs)?;
                self.write(Some(dest), terms.apply(operator, &args)?);
            }
            Inst::Call { callee: number, dest, ref args, .. } => {
                let callee = callees.get(number)?;
                let operands = self.call_operands(callee, &self.read(args, needs)?);
                if callee.effects.may_fail || callee.effects.may_loop {
                    needs.push((returns(terms, number, &operands)?, Hazard::Callee));
                }
                self.finish_call(terms, number, callee, dest, &operands)?;
            }
            Inst::Require(register, hazard) => {
                let condition = self.read(&[register], needs)?[0];
                needs.push((terms.apply(Operator::And, &[condition, Term::TRUE])?, hazard));
            }
            Inst::Jump(target) => next = target,
            Inst::Fail => needs.push((Term::FALSE, Hazard::NoReturn)),
            Inst::Print(_) | Inst::Branch(..) | Inst::Return(_) => return None,
        }
        self.pc = next;
        (*inst != Inst::Fail).then_some(())
    }

    /// Everything that the outcome of a call can depend on.
    pub(crate) fn call_operands(&self, callee: &Summary, args: &[Term]) -> Operands {
        let heap = [self.shape, self.cells].into_iter().filter(|_| callee.effects.uses_memory);
        heap.chain(args.iter().copied()).collect()
    }

    /// Takes on what a call returned.
    pub(crate) fn finish_call(
        &mut self,
        terms: &mut Terms,
        number: usize,
        callee: &Summary,
        dest: Option<Reg>,
        operands: &[Term],
    ) -> Option<()> {
        let (returns, number) = (callee.returns?, number.try_into().ok()?);
        let mut outcome = |sort| terms.apply(Operator::Call(number, sort), operands);
        if dest.is_some() {
            self.write(dest, outcome(Sort::Value(returns?))?);
        }
        if callee.effects.reshapes {
            self.shape = outcome(Sort::Shape)?;
        }
        if callee.effects.stores {
            self.cells = outcome(Sort::Cells)?;
        }
        Some(())
    }

    pub(crate) fn write(&mut self, dest: Option<Reg>, value: Term) {
        dest.inspect(|&dest| self.slots.insert(dest, Slot::holding(value)));
    }

    /// Gives `dest` what `slot` holds, which must be something. If not, `source` is blamed.
    fn copy(&mut self, dest: Reg, slot: Slot, source: Reg, needs: &mut Needs) {
        needs.push((slot.assigned, Hazard::NoValue(source)));
        self.slots.insert(dest, Slot { assigned: Term::TRUE, ..slot });
    }

    /// The result of the operation; for one that has none, the cells that it leaves.
    fn compute(
        &mut self,
        terms: &mut Terms,
        op: &Op,
        ty: Option<Type>,
        args: &[Term],
        needs: &mut Needs,
    ) -> Option<Term> {
        use Operator::*;
        match (op, args) {
            (&Op::Const(literal), []) => Some(terms.constant(literal)),
            (Op::Arith(Arith::Div), &[x, y]) => {
                let is_zero = terms.apply(Same, &[y, Term::ZERO])?;
                needs.push((terms.not(is_zero), Hazard::Division));
                if x == y { Some(terms.int(1)) } else { terms.apply(Scalar(Arith::Div), args) }
            }
            (&Op::Arith(op), _) => {
                if op == Arith::IntToChar {
                    needs.push((terms.apply(IsChar, args)?, Hazard::NotAChar));
                }
                terms.apply(Scalar(op), args)
            }
            (Op::PtrAdd, &[pointer, step]) => {
                let (region, offset) = terms.parts(pointer)?;
                let offset = terms.apply(Add, &[offset, step])?;
                terms.apply(Pointer, &[region, offset])
            }
            // Only a rewrite names the region, by a second operand.
            (Op::Alloc, &[size, ref reserved @ ..]) => {
                needs.push((terms.apply(Less, &[Term::ZERO, size])?, Hazard::Size));
                let region = match *reserved {
                    [region] => region,
                    _ => terms.apply(NewRegion(ty?), &[self.shape])?,
                };
                self.shape = terms.apply(Allocate, &[self.shape, region, size])?;
                terms.apply(Pointer, &[region, Term::ZERO])
            }
            (Op::Free, &[pointer]) => {
                let (region, offset) = terms.parts(pointer)?;
                needs.push((terms.same(offset, Term::ZERO), Hazard::Free));
                needs.push((terms.apply(InBounds, &[self.shape, pointer])?, Hazard::Free));
                self.shape = terms.apply(Release, &[self.shape, region])?;
                self.cells = terms.apply(Forget, &[self.cells, region])?;
                Some(self.cells)
            }
            (Op::Load, &[pointer]) => {
                needs.push((terms.apply(InBounds, &[self.shape, pointer])?, Hazard::Bounds));
                needs.push((terms.apply(Written, &[self.cells, pointer])?, Hazard::Unwritten));
                terms.apply(Load, &[self.cells, pointer])
            }
            (Op::Store, &[pointer, value]) => {
                needs.push((terms.apply(InBounds, &[self.shape, pointer])?, Hazard::Bounds));
                self.cells = terms.apply(Store, &[self.cells, pointer, value])?;
                Some(self.cells)
            }
            _ => None,
        }
    }
}

/// That the numbered function of `before` returns, given these operands.
pub(crate) fn returns(terms: &mut Terms, callee: usize, operands: &[Term]) -> Option<Term> {
    terms.apply(Operator::Returns(callee.try_into().ok()?), operands)
}
