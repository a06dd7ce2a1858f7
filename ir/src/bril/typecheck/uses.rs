//! Holds the types that reach each operand against what its operation needs.

use super::Signatures;
use super::flow::{self, Holds, Place, Reaching, Use};
use crate::bril::{Function, Instr, Op, Type, Var};
use crate::{BlockId, Error, Exit, Span};

/// What a run can tell about a value's type: to `brili`, any pointer passes for any other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Scalar(Type),
    Pointer,
}

impl Kind {
    pub(super) fn of(ty: Type) -> Kind {
        if ty.pointee().is_some() { Kind::Pointer } else { Kind::Scalar(ty) }
    }
}

/// Something that does not fit, at `index` of `block` or, past its instructions, at its exit.
pub(super) struct Misfit {
    pub(super) block: BlockId,
    pub(super) index: usize,
    pub(super) cause: Cause,
    /// The places that might fit if control flow were followed for them.
    pub(super) places: Vec<Place>,
    pub(super) error: Error,
}

#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// Something of the wrong type may reach the operand `var`, which is at `position`.
    Operand { position: usize, var: Var, needed: Kind, found: Holds },
    /// The result is this, and is declared to be something else.
    Annotation(Holds),
    /// A `ret` lacks the value that its function returns.
    BareReturn,
}

pub(super) struct Checker<'a> {
    function: &'a Function,
    signatures: &'a Signatures<'a>,
    reaching: Reaching,
    misfits: Vec<Misfit>,
}

/// An instruction or an exit.
#[derive(Clone, Copy)]
struct Site<'a> {
    block: BlockId,
    index: usize,
    args: &'a [Var],
    span: Span,
}

impl<'a> Checker<'a> {
    /// The misfits when control flow is followed for `precise`, or an error that no flow excuses.
    pub(super) fn run(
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
                let site = Site { block, index, args: &instr.args, span: instr.span };
                checker.annotation(instr, site);
                checker.operands(instr, site).map_err(|message| Error::new(message, instr.span))?;
            }
            let args = body.exit_operand().map(std::slice::from_ref).unwrap_or_default();
            let site = Site { block, index: body.instrs.len(), args, span: body.exit_span };
            let name = &function.name;
            match (body.exit(), function.returns) {
                (Exit::Branch(_) | Exit::Guard(_), _) => checker.expect(site, 0, Type::BOOL),
                (Exit::Return(Some(_)), Some(ty)) => checker.expect(site, 0, ty),
                (Exit::Return(Some(_)), None) => {
                    return Err(Error::new(format!("`@{name}` has no return type"), site.span));
                }
                (Exit::Return(None), Some(ty)) => {
                    checker.report(site, Cause::BareReturn, format!("`@{name}` must return {ty}"));
                }
                (Exit::Return(None), None) | (Exit::Fall | Exit::Jump | Exit::End, _) => {}
            }
        }
        Ok(checker.misfits)
    }

    fn operands(&mut self, instr: &Instr, site: Site) -> Result<(), String> {
        match &instr.op {
            Op::Arith(op) => {
                for (position, &ty) in op.operands().iter().enumerate() {
                    self.expect(site, position, ty);
                }
            }
            Op::Call(name) => {
                let callee = self.signatures.get(&**name).copied();
                let callee = callee.ok_or_else(|| format!("there is no function `@{name}`"))?;
                callee.check_call(instr)?;
                for (position, param) in callee.params.iter().enumerate() {
                    self.expect(site, position, param.ty);
                }
            }
            Op::Alloc => {
                instr.allocated_type()?;
                self.expect(site, 0, Type::INT);
            }
            Op::Free | Op::Load => _ = self.pointee(site),
            Op::Store => match self.pointee(site) {
                Some(ty) if !self.holds(site, 1).fits(ty) => {
                    let pointer = Place::Var(site.args[0]);
                    self.misfit(site, 1, Kind::of(ty), &ty.to_string()).places.push(pointer);
                }
                _ => {}
            },
            Op::PtrAdd => {
                self.pointee(site);
                self.expect(site, 1, Type::INT);
            }
            Op::Select => self.expect(site, 0, Type::BOOL),
            &Op::Const(value) => match (value.ty(), instr.ty) {
                // Only a program built in memory has these, and they would print as other constants.
                (found @ Type::INT, Some(declared @ Type::FLOAT))
                | (found @ Type::FLOAT, Some(declared))
                | (found @ Type::CHAR, Some(declared @ (Type::INT | Type::BOOL | Type::FLOAT)))
                    if found != declared =>
                {
                    return Err(format!("this `const` gives {found}, not {declared}"));
                }
                _ => {}
            },
            Op::Id | Op::Print | Op::Nop | Op::Set(_) | Op::Get | Op::Undef => {}
            Op::Move | Op::Clear | Op::Trap => {}
            Op::Phi(_) | Op::Speculate | Op::Commit => {
                return Err(format!("this `{}` was not lowered", instr.op.name()));
            }
        }
        Ok(())
    }

    fn annotation(&mut self, instr: &Instr, site: Site) {
        let Some(declared) = instr.ty else { return };
        let inherited = || self.reaching.inherited(instr, site.block, site.index);
        let found = flow::fixed_result(instr, self.signatures).map_or_else(inherited, Holds::One);
        if !found.fits(declared) {
            // A `move` is no instruction that the user wrote.
            let opcode = if instr.op == Op::Move { "phi" } else { instr.op.name() };
            let message = format!("this `{opcode}` gives {found}, not {declared}");
            self.report(site, Cause::Annotation(found), message)
                .places
                .extend(flow::sources(instr));
        }
    }

    fn holds(&self, Site { block, index, args, .. }: Site, position: usize) -> Holds {
        self.reaching.holds(Use { block, index, place: Place::Var(args[position]) })
    }

    fn expect(&mut self, site: Site, position: usize, ty: Type) {
        if !self.holds(site, position).fits(ty) {
            self.misfit(site, position, Kind::of(ty), &ty.to_string());
        }
    }

    /// What the first operand points to; none if it holds nothing or is at fault.
    fn pointee(&mut self, site: Site) -> Option<Type> {
        match self.holds(site, 0) {
            Holds::Nothing => {}
            Holds::One(ty) if ty.pointee().is_some() => return ty.pointee(),
            _ => _ = self.misfit(site, 0, Kind::Pointer, "a pointer of one type"),
        }
        None
    }

    fn misfit(&mut self, site: Site, position: usize, needed: Kind, wording: &str) -> &mut Misfit {
        let (var, found) = (site.args[position], self.holds(site, position));
        let name = &self.function.vars[var];
        let message = format!("`{name}` is {found}, where {wording} is needed");
        let misfit = self.report(site, Cause::Operand { position, var, needed, found }, message);
        misfit.places.push(Place::Var(var));
        misfit
    }

    fn report(&mut self, site: Site, cause: Cause, message: String) -> &mut Misfit {
        let (Site { block, index, span, .. }, places) = (site, Vec::new());
        self.misfits.push_mut(Misfit {
            block,
            index,
            cause,
            places,
            error: Error::new(message, span),
        })
    }
}
