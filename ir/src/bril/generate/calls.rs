//! The signatures of functions, calls to them, and the bodies of recursive ones.

use fastrand::Rng;

use super::Features;
use super::builder::{Builder, Role};
use crate::Name;
use crate::bril::{Arith, Function, Instr, Op, Type, Var};

/// The greatest first argument that a recursion is entered with.
const MAX_DEPTH: i64 = 4;

/// What a caller needs to know of a function.
#[derive(Clone)]
pub(super) struct Signature {
    pub(super) name: Name,
    pub(super) params: Vec<Type>,
    pub(super) returns: Option<Type>,
    /// It has no loop, prints nothing and leaves memory alone.
    pub(super) pure: bool,
    pub(super) purpose: Purpose,
    /// A parameter, and the value that every call gives it.
    constant: Option<(usize, i64)>,
}

/// What a function is there for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Main,
    Compute,
    /// It recurses about as deep as its first argument says.
    Recurse,
    /// It returns a new array.
    Make,
    /// It frees the array that it is given.
    Release,
    /// It returns one of two arrays that it is given.
    Pick,
}

impl Signature {
    pub(super) fn main(params: Vec<Type>) -> Signature {
        let (name, purpose) = ("main".into(), Purpose::Main);
        Signature { name, params, returns: None, pure: false, purpose, constant: None }
    }

    pub(super) fn helper(rng: &mut Rng, name: String, features: Features) -> Signature {
        let pure = rng.bool();
        let ints = rng.usize(1..=2);
        let mut params = vec![Type::INT; ints];
        if features.memory && !pure && rng.bool() {
            params.extend(Type::INT.pointer());
            params.extend(Type::INT.pointer().filter(|_| features.pointers && rng.bool()));
        }
        let returns =
            (pure || rng.bool()).then(|| if rng.u8(..4) == 0 { Type::BOOL } else { Type::INT });
        let constant = (features.constants && rng.u8(..4) > 0).then(|| (ints - 1, rng.i64(-1..5)));
        Signature { name: name.into(), params, returns, pure, purpose: Purpose::Compute, constant }
    }

    pub(super) fn for_pointers(purpose: Purpose) -> Signature {
        let pointer = Type::INT.pointer();
        let (name, arrays, returns) = match purpose {
            Purpose::Make => ("make", 0, pointer),
            Purpose::Release => ("release", 1, None),
            _ => ("pick", 2, pointer),
        };
        let params = [Type::INT].into_iter().chain(pointer.into_iter().cycle().take(arrays));
        Signature { name: name.into(), returns, purpose, ..Signature::main(params.collect()) }
    }

    /// One or two functions, each of which is to call the next.
    pub(super) fn cycle(rng: &mut Rng, features: Features) -> Vec<Signature> {
        let model =
            Signature { purpose: Purpose::Recurse, ..Self::helper(rng, "r".into(), features) };
        let named = |index| Signature { name: format!("r{index}").into(), ..model.clone() };
        (0..if rng.u8(..4) == 0 { 2 } else { 1 }).map(named).collect()
    }

    /// Whether a caller may take it for an ordinary statement, which leaves the same arrays alive.
    fn keeps_arrays(&self) -> bool {
        !matches!(self.purpose, Purpose::Make | Purpose::Release)
    }
}

impl Builder<'_> {
    /// Calls any function that this one may call.
    pub(super) fn call(&mut self) {
        let callable = |it: &&Signature| it.keeps_arrays() && (it.pure || !self.signature.pure);
        match self.rng.choice(self.callees.iter().filter(callable).collect::<Vec<_>>()) {
            Some(callee) => self.call_to(callee),
            None => self.compute([Arith::Add, Arith::Sub]),
        }
    }

    /// Calls each function that a feature asked for, and shows the result.
    pub(super) fn call_featured(&mut self) {
        for callee in self.callees.iter().filter(|callee| callee.keeps_arrays()) {
            if callee.purpose != Purpose::Compute || callee.constant.is_some() {
                let takes_array = callee.params.iter().any(|ty| ty.pointee().is_some());
                if takes_array && self.owned.is_empty() {
                    self.allocate();
                }
                self.call_to(callee);
                self.print(2);
            }
        }
    }

    fn call_to(&mut self, callee: &Signature) {
        let Some(mut args) = self.arguments(callee) else { return };
        if callee.purpose == Purpose::Recurse && !matches!(callee.constant, Some((0, _))) {
            let known = self.one_in(3).then(|| self.rng.i64(0..=MAX_DEPTH));
            args[0] = match known {
                Some(depth) => self.int(depth),
                None => self.remainder(args[0], MAX_DEPTH + 1),
            };
        }
        for _ in 0..=u8::from(self.one_in(4)) {
            let op = Op::Call(callee.name.clone());
            match callee.returns {
                Some(ty) if ty.pointee().is_some() => {
                    let cell = self.temporary(ty, op, &args);
                    self.declare(cell, ty, Role::Cell);
                    self.load_or_store(cell);
                }
                Some(ty) => self.assign(ty, op, &args),
                None => self.emit(Instr::effect(op, &args)),
            }
        }
    }

    /// Arguments for `callee`, unless it takes an array and there is none.
    fn arguments(&mut self, callee: &Signature) -> Option<Vec<Var>> {
        let args = callee.params.iter().enumerate().map(|(index, &ty)| match callee.constant {
            Some((fixed, value)) if fixed == index => Some(self.int(value)),
            _ if ty.pointee().is_none() => Some(self.operand(ty)),
            _ => self.find(|local| local.role == Role::Array).map(|local| local.var),
        });
        args.collect()
    }

    /// Generates a base case, and a step that calls `next`. Each has up to `size` instructions of
    /// ordinary statements.
    pub(super) fn finish_recursive(mut self, next: &Signature, size: usize) -> Function {
        let depth = self.scope[0].var;
        let may_not_end = self.features.hazards && self.rng.bool();
        let (zero, [base, step]) = (self.int(0), self.blocks());
        let test = if may_not_end && self.rng.bool() { Arith::Eq } else { Arith::Le };
        let done = self.arith(test, &[depth, zero]);
        self.branch(done, [base, step], base);
        self.scoped(|this| {
            this.some_statements(size / 2);
            this.leave();
        });
        self.enter(step);
        self.some_statements(size);
        let one = self.int(1);
        let mut less = self.arith(Arith::Sub, &[depth, one]);
        if test == Arith::Eq {
            // A negative depth ends up at -1 and stays there, so a run can show that it is endless.
            let two = self.int(2);
            less = self.arith(Arith::Div, &[less, two]);
        } else if may_not_end {
            let stalls = self.condition();
            self.when(stalls, true, |it| it.emit(Instr::value(less, Type::INT, Op::Id, &[depth])));
        }
        self.recursive_step(next, less, size);
        self.into_function()
    }

    /// Calls `next` at the depth `less`, and returns.
    fn recursive_step(&mut self, next: &Signature, less: Var, size: usize) {
        let shape = self.rng.u8(..8);
        let is_general = shape < 2;
        if is_general && self.features.pointers && !self.signature.pure && self.rng.bool() {
            self.allocate();
        }
        let mut result = self.recurse(next, less);
        if is_general {
            if let Some((var, ty)) = result.zip(next.returns) {
                self.declare(var, ty, Role::Scratch);
            }
            self.some_statements(size / 2);
            return self.leave();
        }
        if let Some((inner, ty)) = result.zip(next.returns).filter(|_| shape >= 4) {
            let op = match ty {
                Type::BOOL => self.among([Arith::And, Arith::Or]),
                _ => self.among([Arith::Add, Arith::Add, Arith::Mul, Arith::Mul, Arith::Sub]),
            };
            let second = if self.one_in(5) { self.recurse(next, less) } else { None };
            let mut args = [inner, second.unwrap_or_else(|| self.operand(ty))];
            self.rng.shuffle(&mut args);
            result = Some(self.arith(op, &args));
        }
        self.function.cfg.set_return(self.block, result);
    }

    fn recurse(&mut self, next: &Signature, depth: Var) -> Option<Var> {
        // The arrays among the parameters are always in scope.
        let mut args = self.arguments(next)?;
        args[0] = depth;
        let op = Op::Call(next.name.clone());
        match next.returns {
            Some(ty) => Some(self.temporary(ty, op, &args)),
            None => {
                self.emit(Instr::effect(op, &args));
                None
            }
        }
    }

    fn some_statements(&mut self, most: usize) {
        let size = self.rng.usize(..=most);
        self.statements(size, 1);
    }
}
