//! Statements on integers, booleans, floats and characters.

use super::builder::{Builder, Role};
use crate::bril::Arith::{self, *};
use crate::bril::{Instr, Literal, Op, Type, Var};

impl Builder<'_> {
    /// One statement with no other inside it.
    pub(super) fn simple_statement(&mut self) {
        if !self.private.is_empty() && self.rng.bool() {
            return self.private_access();
        }
        match self.rng.u8(..32) {
            0..8 => self.compute([Add, Add, Sub, Mul]),
            8 => self.compute([Eq, Lt, Le, Gt, Ge, Not, And, Or]),
            9 => self.compute([Fadd, Fsub, Fmul, Fdiv, Fadd, Fmul, Flt, Feq, Fge]),
            10 => self.rarity(),
            11..14 => self.repeat_computation(),
            14..17 => self.copy(),
            17 => {
                let value = self.literal(Type::INT);
                self.assign(Type::INT, Op::Const(value), &[]);
            }
            18 | 19 => self.divide(),
            20 | 21 => self.call(),
            22..28 if self.find(|local| local.role == Role::Array).is_some() => self.access(),
            22..26 => self.compute([Add, Sub, Mul]),
            _ => self.print(1),
        }
    }

    /// A variable of a scalar type, which is now and then a new constant.
    pub(super) fn operand(&mut self, ty: Type) -> Var {
        match self.find(|local| local.ty == ty).filter(|_| !self.one_in(5)) {
            Some(local) => local.var,
            None => {
                let value = self.literal(ty);
                let var = self.constant(value);
                self.declare(var, ty, Role::Fixed);
                var
            }
        }
    }

    pub(super) fn condition(&mut self) -> Var {
        if let Some(flag) = self.find(|local| local.ty == Type::BOOL).filter(|_| self.one_in(3)) {
            return flag.var;
        }
        let op = self.among([Lt, Lt, Le, Gt, Ge, Eq]);
        let args = [self.operand(Type::INT), self.operand(Type::INT)];
        let test = self.arith(op, &args);
        self.declare(test, Type::BOOL, Role::Fixed);
        if self.one_in(8) { self.arith(Not, &[test]) } else { test }
    }

    /// Prints up to `count` variables that statements may have written.
    pub(super) fn print(&mut self, count: usize) {
        let found = (0..count).filter_map(|_| self.find(|local| local.role == Role::Scratch));
        let mut args: Vec<Var> = found.map(|local| local.var).collect();
        args.sort();
        args.dedup();
        if self.signature.pure || args.is_empty() {
            self.compute([Add, Mul]);
        } else {
            self.emit(Instr::effect(Op::Print, &args));
        }
    }

    fn literal(&mut self, ty: Type) -> Literal {
        match ty {
            Type::BOOL => Literal::Bool(self.rng.bool()),
            Type::FLOAT => Literal::float(self.among([0.0, -0.0, 1.0, 2.0, 0.1, -1.5, 1e15])),
            Type::CHAR => Literal::Char(self.rng.lowercase()),
            _ if self.one_in(12) => Literal::Int(self.among([100, -37, 1 << 32, (1 << 53) - 1])),
            _ => Literal::Int(self.among([0, 0, 1, 1, 1, 2, 2, 3, 4, 7, -1, -2])),
        }
    }

    /// Computes one of `ops`, or a sum if the features rule that one out.
    pub(super) fn compute<const N: usize>(&mut self, ops: [Arith; N]) {
        let op = self.among(ops);
        let op = if self.allows(op) { op } else { Add };
        let args: Vec<Var> = op.operands().iter().map(|&ty| self.operand(ty)).collect();
        self.assign(op.result(), Op::Arith(op), &args);
        self.computed.push((op, args));
    }

    fn rarity(&mut self) {
        if self.features.char && self.one_in(3) {
            let code = self.rng.i64(97..123);
            let code = self.int(code);
            self.assign(Type::CHAR, Op::Arith(IntToChar), &[code]);
        } else {
            self.compute([CharToInt, Clt, Ceq, Cge, FloatToBits, Fle, Fgt]);
        }
    }

    /// Makes an earlier computation again. Its operands may have changed since.
    fn repeat_computation(&mut self) {
        let recent = &self.computed[self.computed.len().saturating_sub(4)..];
        let Some((op, mut args)) = self.rng.choice(recent).cloned() else {
            return self.compute([Add, Mul]);
        };
        if self.one_in(3) {
            args.reverse();
        }
        self.assign(op.result(), Op::Arith(op), &args);
    }

    fn copy(&mut self) {
        if let Some(source) = self.find(|local| local.ty.pointee().is_none()) {
            self.assign(source.ty, Op::Id, &[source.var]);
        }
    }

    /// Divides by a constant, or by a variable that has been checked.
    fn divide(&mut self) {
        let dividend = self.operand(Type::INT);
        if self.rng.bool() {
            let divisor = self.among([2, 2, 3, 4, -1, -2, 1]);
            let divisor = self.int(divisor);
            return self.assign(Type::INT, Op::Arith(Div), &[dividend, divisor]);
        }
        let (divisor, zero) = (self.operand(Type::INT), self.int(0));
        let is_zero = self.arith(Eq, &[divisor, zero]);
        self.when(is_zero, false, |this| {
            this.assign(Type::INT, Op::Arith(Div), &[dividend, divisor]);
            this.print(1);
        });
    }

    /// The remainder of `value`, which has its sign.
    pub(super) fn remainder(&mut self, value: Var, modulus: i64) -> Var {
        let modulus = self.int(modulus);
        let quotient = self.arith(Div, &[value, modulus]);
        let multiple = self.arith(Mul, &[quotient, modulus]);
        self.arith(Sub, &[value, multiple])
    }

    fn allows(&self, op: Arith) -> bool {
        let uses = |ty| op.result() == ty || op.operands().contains(&ty);
        (self.features.float || !uses(Type::FLOAT))
            && (self.features.char || !uses(Type::CHAR))
            && (self.features.bitcast || op != FloatToBits)
    }
}
