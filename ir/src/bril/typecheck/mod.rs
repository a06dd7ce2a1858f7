//! The type check, which the prover trusts.
//!
//! It works out which types can reach each use of a variable ([`flow`]), and holds that against
//! what the use needs. The first round lets every assignment reach every use of its name. Only if
//! that fails does a second round follow the control flow, and only for the names involved.

mod flow;

use rustc_hash::{FxHashMap, FxHashSet};

use self::flow::{Holds, Place, Reaching, Use};
use super::{Function, Instr, Op, Program, Type};
use crate::{Error, Exit, Span};

type Signatures<'p> = FxHashMap<&'p str, &'p Function>;

impl Program {
    /// Checks that no run meets a type or arity error.
    ///
    /// In a program that passes, every operand that holds a value has the type that its operation
    /// needs, every result has its declared type, calls and returns agree with signatures, callees
    /// exist, and no two functions or parameters share a name. Unreachable code need only have the
    /// right number of operands for each opcode. Reading a variable that has no value, using an
    /// `undef` and running off the end of a function that returns a value remain run-time errors.
    pub fn check_types(&self) -> Result<(), Error> {
        let mut signatures = Signatures::default();
        for function in &self.functions {
            if signatures.insert(&function.name, function).is_some() {
                let message = format!("function `@{}` is defined twice", function.name);
                return Err(Error::new(message, function.span));
            }
        }
        self.functions.iter().try_for_each(|function| check_function(function, &signatures))
    }
}

fn check_function(function: &Function, signatures: &Signatures<'_>) -> Result<(), Error> {
    let mut params = FxHashSet::default();
    if let Some(param) = function.params.iter().find(|param| !params.insert(param.var)) {
        let message = format!("parameter `{}` is declared twice", function.vars[param.var]);
        return Err(Error::new(message, function.span));
    }
    for instr in function.instrs() {
        instr.check_shape().map_err(|message| Error::new(message, instr.span))?;
    }
    let by_name = Checker::run(function, signatures, &[])?;
    if by_name.is_empty() {
        return Ok(());
    }
    let suspects: Vec<Place> = by_name.iter().flat_map(|misfit| misfit.places.clone()).collect();
    let by_flow = Checker::run(function, signatures, &suspects)?;
    by_flow.into_iter().next().map_or(Ok(()), |misfit| Err(misfit.error))
}

/// A use that something of the wrong type may reach.
struct Misfit {
    places: Vec<Place>,
    error: Error,
}

struct Checker<'a> {
    function: &'a Function,
    signatures: &'a Signatures<'a>,
    reaching: Reaching,
    misfits: Vec<Misfit>,
}

impl<'a> Checker<'a> {
    /// The misfits when control flow is followed for `precise`, or an error that no flow excuses.
    fn run(
        function: &'a Function,
        signatures: &'a Signatures<'a>,
        precise: &[Place],
    ) -> Result<Vec<Misfit>, Error> {
        let blocks = flow::reachable(function);
        let reaching = Reaching::new(function, signatures, &blocks, precise)?;
        let mut checker = Checker { function, signatures, reaching, misfits: Vec::new() };
        for block in blocks {
            let body = &function.cfg[block];
            for (index, instr) in body.instrs.iter().enumerate() {
                let at = |place| Use { block, index, place };
                checker.instr(instr, at).map_err(|message| Error::new(message, instr.span))?;
            }
            let at = |var| Use { block, index: body.instrs.len(), place: Place::Var(var) };
            let (name, span) = (&function.name, body.exit_span);
            match (body.exit(), function.returns) {
                (&Exit::Branch(var), _) => checker.expect(at(var), Type::BOOL, span),
                (&Exit::Return(Some(var)), Some(ty)) => checker.expect(at(var), ty, span),
                (Exit::Return(Some(_)), None) => {
                    return Err(Error::new(format!("`@{name}` has no return type"), span));
                }
                (Exit::Return(None), Some(ty)) => {
                    return Err(Error::new(format!("`@{name}` must return {ty}"), span));
                }
                _ => {}
            }
        }
        Ok(checker.misfits)
    }

    fn instr(&mut self, instr: &Instr, at: impl Fn(Place) -> Use) -> Result<(), String> {
        let arg = |index: usize| at(Place::Var(instr.args[index]));
        let span = instr.span;
        match &instr.op {
            Op::Const(value) => declares(instr, value.ty())?,
            Op::Arith(op) => {
                declares(instr, op.result())?;
                for (index, &ty) in op.operands().iter().enumerate() {
                    self.expect(arg(index), ty, span);
                }
            }
            Op::Call(name) => {
                let callee = self.signatures.get(&**name).copied();
                let callee = callee.ok_or_else(|| format!("there is no function `@{name}`"))?;
                callee.check_call(instr)?;
                for (index, param) in callee.params.iter().enumerate() {
                    self.expect(arg(index), param.ty, span);
                }
            }
            Op::Alloc => {
                instr.allocated_type()?;
                self.expect(arg(0), Type::INT, span);
            }
            Op::Id | Op::Get => {
                if let (Some(source), Some(ty)) = (flow::source(instr), instr.ty) {
                    self.expect(at(source), ty, span);
                }
            }
            Op::Free => _ = self.pointee(arg(0), span),
            Op::Load => {
                if let (Some(found), Some(ty)) = (self.pointee(arg(0), span), instr.ty)
                    && found != ty
                {
                    self.misfit(arg(0), &format!("ptr<{ty}>"), span);
                }
            }
            Op::Store => match self.pointee(arg(0), span) {
                Some(ty) if !self.reaching.holds(arg(1)).fits(ty) => {
                    self.misfit(arg(1), &ty.to_string(), span).places.push(arg(0).place);
                }
                _ => {}
            },
            Op::PtrAdd => {
                if let (Some(_), Some(ty)) = (self.pointee(arg(0), span), instr.ty) {
                    self.expect(arg(0), ty, span);
                }
                self.expect(arg(1), Type::INT, span);
            }
            Op::Print | Op::Nop | Op::Set(_) | Op::Undef => {}
        }
        Ok(())
    }

    fn expect(&mut self, operand: Use, ty: Type, span: Span) {
        if !self.reaching.holds(operand).fits(ty) {
            self.misfit(operand, &ty.to_string(), span);
        }
    }

    /// What `operand`, which must be a pointer, points to; none if it holds nothing or is at fault.
    fn pointee(&mut self, operand: Use, span: Span) -> Option<Type> {
        match self.reaching.holds(operand) {
            Holds::Nothing => {}
            Holds::One(ty) if ty.pointee().is_some() => return ty.pointee(),
            _ => _ = self.misfit(operand, "a pointer of one type", span),
        }
        None
    }

    fn misfit(&mut self, operand: Use, needed: &str, span: Span) -> &mut Misfit {
        let subject = match operand.place {
            Place::Var(var) => format!("`{}`", self.function.vars[var]),
            Place::Shadow(var) => format!("what is `set` for `{}`", self.function.vars[var]),
        };
        let found = self.reaching.holds(operand);
        let error = Error::new(format!("{subject} is {found}, where {needed} is needed"), span);
        self.misfits.push_mut(Misfit { places: vec![operand.place], error })
    }
}

fn declares(instr: &Instr, result: Type) -> Result<(), String> {
    match instr.ty {
        Some(ty) if ty != result => {
            Err(format!("this `{}` gives {result}, not {ty}", instr.op.name()))
        }
        _ => Ok(()),
    }
}
