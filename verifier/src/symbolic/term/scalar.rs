//! Comparisons, Booleans, division, characters and floats.

use katval_ir::bril::{Arith, Literal, Type};

use super::{Operands, Operator, Sort, Term, Terms};

impl Terms {
    pub(crate) fn not(&mut self, x: Term) -> Term {
        match self.view(x) {
            (Operator::Const(Literal::Bool(value)), _) => Term::bool(!value),
            (Operator::Not, &[inner]) => inner,
            _ => self.intern(Operator::Not, &[x], Sort::BOOL),
        }
    }

    /// `x` if `value` is true, and its negation otherwise.
    pub(crate) fn is(&mut self, x: Term, value: bool) -> Term {
        if value { x } else { self.not(x) }
    }

    /// `x` without its negation, and whether it had none.
    pub(crate) fn polarity(&self, x: Term) -> (Term, bool) {
        match self.view(x) {
            (Operator::Not, &[inner]) => (inner, false),
            _ => (x, true),
        }
    }

    pub(crate) fn and(&mut self, x: Term, y: Term) -> Term {
        match (x.min(y), x.max(y)) {
            (Term::FALSE, _) => Term::FALSE,
            (Term::TRUE, other) => other,
            _ if x == y => x,
            (x, y) if self.polarity(y) == (x, false) => Term::FALSE,
            (x, y) => self.intern(Operator::And, &[x, y], Sort::BOOL),
        }
    }

    pub(crate) fn or(&mut self, x: Term, y: Term) -> Term {
        let (x, y) = (self.not(x), self.not(y));
        let neither = self.and(x, y);
        self.not(neither)
    }

    pub(crate) fn implication(&mut self, x: Term, y: Term) -> Term {
        let x = self.not(x);
        self.or(x, y)
    }

    pub(crate) fn less(&mut self, x: Term, y: Term) -> Term {
        match (self.as_int(x), self.as_int(y)) {
            (Some(x), Some(y)) => Term::bool(x < y),
            (Some(i64::MAX), _) | (_, Some(i64::MIN)) => Term::FALSE,
            _ if x == y => Term::FALSE,
            (Some(bound), _) => {
                let next = self.int(bound + 1);
                let below = self.intern(Operator::Less, &[y, next], Sort::BOOL);
                self.not(below)
            }
            _ => self.intern(Operator::Less, &[x, y], Sort::BOOL),
        }
    }

    pub(crate) fn at_most(&mut self, x: Term, y: Term) -> Term {
        let above = self.less(y, x);
        self.not(above)
    }

    pub(crate) fn same(&mut self, x: Term, y: Term) -> Term {
        let (x, y) = (x.min(y), x.max(y));
        match self.sort(x) {
            _ if x == y => Term::TRUE,
            _ if self.is_constant(x) && self.is_constant(y) => {
                let is_nan = |term| self.as_float(term).is_some_and(f64::is_nan);
                Term::bool(!self.nans_differ && is_nan(x) && is_nan(y))
            }
            Sort::BOOL => {
                let (forth, back) = (self.implication(x, y), self.implication(y, x));
                self.and(forth, back)
            }
            Sort::INT => self.same_int(x, y),
            Sort::Region(_) if self.are_other_regions(x, y) => Term::FALSE,
            Sort::Shape | Sort::Cells if self.are_reorderings(x, y) => Term::TRUE,
            Sort::Cells if self.agree_outside(x, y, &[]) => Term::TRUE,
            _ => self.intern(Operator::Same, &[x, y], Sort::BOOL),
        }
    }

    /// All equations with one difference, up to its sign, are one term.
    fn same_int(&mut self, x: Term, y: Term) -> Term {
        let difference = self.sub(x, y).min(self.sub(y, x));
        if let Some(value) = self.as_int(difference) {
            return Term::bool(value == 0);
        }
        let key = (Operator::Same, Operands::from_slice(&[Term::ZERO, difference]));
        if let Some(&term) = self.known.get(&key) {
            return term;
        }
        let term = self.intern(Operator::Same, &[x, y], Sort::BOOL);
        *self.known.entry(key).or_insert(term)
    }

    pub(super) fn is_char(&mut self, x: Term) -> Term {
        match self.view(x) {
            (Operator::Const(code), _) => Term::bool(Arith::IntToChar.evaluate(&[code]).is_some()),
            (Operator::Scalar(Arith::CharToInt), _) => Term::TRUE,
            _ => self.intern(Operator::IsChar, &[x], Sort::BOOL),
        }
    }

    /// Any scalar operation, on operands of the right sorts.
    pub(super) fn scalar(&mut self, op: Arith, operands: &[Term]) -> Term {
        let literals: Option<Vec<Literal>> = operands.iter().map(|&x| self.literal(x)).collect();
        match literals.and_then(|literals| op.evaluate(&literals)) {
            // IEEE leaves the bits of a computed NaN open.
            Some(Literal::Float(bits)) if self.nans_differ && f64::from_bits(bits).is_nan() => {}
            Some(result) => return self.constant(result),
            None => {}
        }
        let simpler = match *operands {
            [x] => self.unary(op, x),
            [x, y] => self.binary(op, x, y),
            _ => None,
        };
        simpler.unwrap_or_else(|| {
            self.intern(Operator::Scalar(op), operands, Sort::Value(op.result()))
        })
    }

    fn unary(&mut self, op: Arith, x: Term) -> Option<Term> {
        match (op, self.view(x)) {
            (Arith::Not, _) => Some(self.not(x)),
            (Arith::Neg, _) => Some(self.scale(x, -1)),
            (Arith::Abs, _) => Some(self.abs(x)),
            (Arith::IntToChar, (Operator::Scalar(Arith::CharToInt), &[inner]))
            | (Arith::FloatToBits, (Operator::Scalar(Arith::BitsToFloat), &[inner]))
            | (Arith::BitsToFloat, (Operator::Scalar(Arith::FloatToBits), &[inner])) => Some(inner),
            _ => None,
        }
    }

    fn binary(&mut self, op: Arith, mut x: Term, mut y: Term) -> Option<Term> {
        if self.sort(x) == Sort::Value(Type::CHAR) {
            (x, y) = (self.scalar(Arith::CharToInt, &[x]), self.scalar(Arith::CharToInt, &[y]));
        }
        Some(match op {
            Arith::Add => self.add(x, y),
            Arith::Sub => self.sub(x, y),
            Arith::Mul => self.mul(x, y),
            Arith::Div if x == Term::ZERO => x,
            Arith::Div => {
                let divisor = self.as_int(y).filter(|divisor| (-1..=1).contains(divisor))?;
                self.scale(x, divisor)
            }
            Arith::Eq | Arith::Ceq => self.same(x, y),
            Arith::Lt | Arith::Clt => self.less(x, y),
            Arith::Gt | Arith::Cgt => self.less(y, x),
            Arith::Le | Arith::Cle => self.at_most(x, y),
            Arith::Ge | Arith::Cge => self.at_most(y, x),
            Arith::And => self.and(x, y),
            Arith::Or => self.or(x, y),
            Arith::Smin => self.min(x, y),
            Arith::Smax => self.max(x, y),
            Arith::Fmin | Arith::Fmax => {
                let compared = if op == Arith::Fmin { [x, y] } else { [y, x] };
                let takes_first = self.scalar(Arith::Flt, &compared);
                self.ite(takes_first, x, y)
            }
            Arith::Shl => self.scale(x, 1 << (self.as_int(y)? & 63)),
            Arith::Shr => Some(x).filter(|_| self.as_int(y).is_some_and(|it| it & 63 == 0))?,
            Arith::Bitand => self.bitand(x, y)?,
            Arith::Fgt => self.scalar(Arith::Flt, &[y, x]),
            Arith::Fge => self.scalar(Arith::Fle, &[y, x]),
            Arith::Flt if x == y => Term::FALSE,
            Arith::Feq if x > y => self.scalar(op, &[y, x]),
            _ if self.nans_differ => return None,
            _ => self.float_identity(op, x, y)?,
        })
    }

    fn bitand(&mut self, x: Term, y: Term) -> Option<Term> {
        match (self.as_int(x), self.as_int(y)) {
            (Some(0), _) | (_, Some(-1)) => Some(x),
            (Some(-1), _) | (_, Some(0)) => Some(y),
            _ if x == y => Some(x),
            _ => (x > y).then(|| self.scalar(Arith::Bitand, &[y, x])),
        }
    }

    /// The identities that IEEE grants when all NaNs count as one value.
    fn float_identity(&mut self, op: Arith, x: Term, y: Term) -> Option<Term> {
        let rank = |term: Term| (self.literal(term).is_some(), term);
        if matches!(op, Arith::Fadd | Arith::Fmul) && rank(x) > rank(y) {
            return Some(self.scalar(op, &[y, x]));
        }
        let constant = self.as_float(y)?;
        let is_power_of_two = |value: f64| value.is_normal() && value.to_bits() << 12 == 0;
        let (op, y) = match op {
            Arith::Fadd if constant == 0.0 && constant.is_sign_negative() => return Some(x),
            Arith::Fmul if constant == 1.0 => return Some(x),
            Arith::Fmul if constant == 2.0 => (Arith::Fadd, x),
            Arith::Fsub => (Arith::Fadd, self.constant(Literal::float(-constant))),
            Arith::Fdiv if is_power_of_two(constant) && is_power_of_two(constant.recip()) => {
                (Arith::Fmul, self.constant(Literal::float(constant.recip())))
            }
            _ => return None,
        };
        Some(self.scalar(op, &[x, y]))
    }

    fn as_float(&self, term: Term) -> Option<f64> {
        match self.literal(term)? {
            Literal::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }
}
