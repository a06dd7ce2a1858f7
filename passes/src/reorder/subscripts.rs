//! Shows that a cell belongs to one iteration of a loop, from the form of its subscript.
//!
//! The forms are `a[i + c]`, `a[c - i]` and `a[i * m + j + c]` with `j` counting from 0 up to `m`,
//! where `c` and `m` do not change.

use std::collections::BTreeMap;

use katval_ir::bril::{Arith, Op};

use super::ranges::{Range, Ranges};
use crate::values::ssa::Value;

/// How many operations deep a subscript, or a chain of `ptradd`, is followed.
const MAX_DEPTH: usize = 6;

const MAX_TERMS: usize = 16;

/// A coefficient, never 0, for each product of values, which is sorted.
#[derive(Clone, Default, PartialEq)]
struct Polynomial(BTreeMap<Vec<Value>, i64>);

/// Where an access is, as a function of one loop's counter.
#[derive(PartialEq)]
pub(super) struct Subscript {
    array: Value,
    /// The terms that do not change, apart from `constant`.
    fixed: Polynomial,
    constant: i64,
    role: Role,
}

/// What the counter is in a subscript.
#[derive(PartialEq)]
enum Role {
    /// The only term that changes, with this sign.
    Line(i64),
    /// The row of a grid of this width.
    Row(Polynomial),
    Column(Polynomial),
}

impl Subscript {
    /// How much greater `other`'s counter is than this one's whenever both touch one cell.
    pub(super) fn distance(&self, other: &Subscript) -> Option<i64> {
        let are_alike =
            (self.array, &self.fixed, &self.role) == (other.array, &other.fixed, &other.role);
        match (self.constant.checked_sub(other.constant).filter(|_| are_alike)?, &self.role) {
            (gap, Role::Line(sign)) => gap.checked_mul(*sign),
            (gap, _) => (gap == 0).then_some(0),
        }
    }
}

impl Ranges<'_> {
    /// The subscript of `access` in terms of the counter of `range`, for one run of `region`.
    pub(super) fn subscript(
        &self,
        access: Value,
        range: &Range,
        region: &Range,
    ) -> Option<Subscript> {
        let ssa = self.numbering.ssa;
        let is_fixed =
            |value: &Value| ssa.dominators.dominates(ssa[*value].block, region.simple.preheader);
        let (array, offset) = self.array_and_offset(*ssa[access].operands.first()?)?;
        let (mut fixed, mut moving) = (Polynomial::default(), BTreeMap::<Value, Polynomial>::new());
        for (factors, coefficient) in offset.0 {
            let (still, changing): (Vec<Value>, Vec<Value>) =
                factors.into_iter().partition(is_fixed);
            match changing[..] {
                [] => fixed.add(still, coefficient),
                [counter] => moving.entry(counter).or_default().add(still, coefficient),
                _ => return None,
            }
        }

        let counter = range.limit.counter.current;
        let own = moving.remove(&counter)?;
        let role = match moving.pop_first() {
            None => {
                Role::Line([1, -1].into_iter().find(|&sign| own == Polynomial::constant(sign))?)
            }
            Some((other, step)) if self.is_column(access, other, &step, &own) => Role::Row(own),
            Some((_, width)) if self.is_column(access, counter, &own, &width) => {
                Role::Column(width)
            }
            Some(_) => return None,
        };
        let constant = fixed.0.remove(&Vec::new()).unwrap_or(0);
        (moving.is_empty() && is_fixed(&array)).then_some(Subscript {
            array,
            fixed,
            constant,
            role,
        })
    }

    /// Whether `step * counter` is from 0 and below `width` whenever `access` runs.
    fn is_column(
        &self,
        access: Value,
        counter: Value,
        step: &Polynomial,
        width: &Polynomial,
    ) -> bool {
        let ssa = self.numbering.ssa;
        self.headed_by(ssa[counter].block).is_some_and(|Range { simple, limit, .. }| {
            (limit.counter.current, limit.test) == (counter, Arith::Lt)
                && *step == Polynomial::constant(1)
                && self.numbering.int(limit.counter.start) == Some(0)
                && self.expand(limit.bound, MAX_DEPTH).as_ref() == Some(width)
                && self.loops.contains(simple.natural, ssa[access].block)
        })
    }

    fn array_and_offset(&self, pointer: Value) -> Option<(Value, Polynomial)> {
        let ssa = self.numbering.ssa;
        let (mut array, mut offset) = (self.numbering.of(pointer), Polynomial::default());
        for _ in 0..MAX_DEPTH {
            if let (Some(Op::PtrAdd), &[base, cells]) = (ssa.op(array), &ssa[array].operands[..]) {
                array = self.numbering.of(base);
                offset = offset.plus(self.expand(cells, MAX_DEPTH)?, 1);
            }
        }
        Some((array, offset))
    }

    fn expand(&self, value: Value, depth: usize) -> Option<Polynomial> {
        if let Some(constant) = self.numbering.int(value) {
            return Some(Polynomial::constant(constant));
        }
        let Some((op @ (Arith::Add | Arith::Sub | Arith::Mul), left, right)) =
            self.numbering.binary(value).filter(|_| depth > 0)
        else {
            return Some(Polynomial([(vec![self.numbering.of(value)], 1)].into()));
        };
        let (left, right) = (self.expand(left, depth - 1)?, self.expand(right, depth - 1)?);
        let result = match op {
            Arith::Add => left.plus(right, 1),
            Arith::Sub => left.plus(right, -1),
            _ => left.times(&right),
        };
        (result.0.len() <= MAX_TERMS).then_some(result)
    }
}

impl Polynomial {
    fn constant(value: i64) -> Polynomial {
        let mut constant = Polynomial::default();
        constant.add(Vec::new(), value);
        constant
    }

    fn add(&mut self, mut factors: Vec<Value>, coefficient: i64) {
        factors.sort();
        let sum = self.0.remove(&factors).unwrap_or(0).wrapping_add(coefficient);
        self.0.extend((sum != 0).then_some((factors, sum)));
    }

    fn plus(mut self, other: Polynomial, sign: i64) -> Polynomial {
        other.0.into_iter().for_each(|(factors, it)| self.add(factors, it.wrapping_mul(sign)));
        self
    }

    fn times(&self, other: &Polynomial) -> Polynomial {
        let mut product = Polynomial::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                product.add([&left[..], right].concat(), a.wrapping_mul(*b));
            }
        }
        product
    }
}
