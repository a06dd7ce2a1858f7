//! What terms mean: each operator, on concrete values.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use katval_ir::bril::{Literal, Type};
use rustc_hash::FxHashMap;

use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// The type of the pointers into a region, and its number. Those of inputs are negative.
pub(super) type Region = (Type, i64);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Scalar(Literal),
    Region(Region),
    Pointer(Region, i64),
    Shape { count: i64, sizes: BTreeMap<Region, i64> },
    Cells(BTreeMap<(Region, i64), Value>),
}

impl Value {
    pub(super) fn int(value: i64) -> Value {
        Value::Scalar(Literal::Int(value))
    }

    pub(super) fn bool(value: bool) -> Value {
        Value::Scalar(Literal::Bool(value))
    }

    /// What an operation gives where Bril would fail.
    fn fixed(sort: Sort) -> Value {
        match sort {
            Sort::INT => Value::int(0),
            Sort::Value(Type::CHAR) => Value::Scalar(Literal::Char('\0')),
            Sort::Value(Type::FLOAT) => Value::Scalar(Literal::float(0.0)),
            Sort::Value(ty) => Value::Pointer((ty, -1), 0),
            _ => panic!("no operation that gives {sort:?} can fail"),
        }
    }
}

/// A value for each input and symbol, and so for each term.
#[derive(Clone)]
pub(super) struct World {
    nans_differ: bool,
    leaves: FxHashMap<Operator, Value>,
    /// The values of the oldest terms.
    known: Vec<Value>,
}

impl World {
    pub(super) fn new(nans_differ: bool) -> World {
        World { nans_differ, leaves: FxHashMap::default(), known: Vec::new() }
    }

    pub(super) fn set(&mut self, leaf: Operator, value: Value) {
        self.leaves.insert(leaf, value);
        self.known.clear();
    }

    pub(super) fn value(&mut self, terms: &Terms, term: Term) -> Value {
        for next in (self.known.len()..=term.index()).map(Term::new) {
            let (operator, operands) = terms.view(next);
            let operands: Vec<&Value> = operands.iter().map(|it| &self.known[it.index()]).collect();
            self.known.push(self.apply(operator, &operands, terms.sort(next)));
        }
        self.known[term.index()].clone()
    }

    /// The value of `operator` on `operands`, which has the given sort.
    pub(super) fn apply(&self, operator: Operator, operands: &[&Value], sort: Sort) -> Value {
        let value = self.leaves.get(&operator).cloned();
        match value.or_else(|| scalar(operator, operands, sort)) {
            Some(Value::Scalar(Literal::Float(bits)))
                if !self.nans_differ && f64::from_bits(bits).is_nan() =>
            {
                Value::Scalar(Literal::float(f64::NAN))
            }
            value => value.unwrap_or_else(|| memory(operator, operands, sort)),
        }
    }
}

fn scalar(operator: Operator, operands: &[&Value], sort: Sort) -> Option<Value> {
    use Literal::{Bool, Int};
    let literals = operands.iter().map(|operand| match operand {
        Value::Scalar(literal) => Some(*literal),
        _ => None,
    });
    Some(match (operator, &literals.collect::<Option<Vec<_>>>().unwrap_or_default()[..]) {
        (Operator::Const(literal), _) => Value::Scalar(literal),
        (Operator::Same, _) => Value::bool(operands[0] == operands[1]),
        (Operator::Ite, _) => {
            operands[if *operands[0] == Value::bool(true) { 1 } else { 2 }].clone()
        }
        (Operator::Add, &[Int(x), Int(y)]) => Value::int(x.wrapping_add(y)),
        (Operator::Mul, &[Int(x), Int(y)]) => Value::int(x.wrapping_mul(y)),
        (Operator::Less, &[Int(x), Int(y)]) => Value::bool(x < y),
        (Operator::Not, &[Bool(x)]) => Value::bool(!x),
        (Operator::And, &[Bool(x), Bool(y)]) => Value::bool(x && y),
        (Operator::IsChar, &[Int(x)]) => Value::bool(matches!(x, 0..0xd800 | 0xe000..0x11_0000)),
        (Operator::Choose(count), &[Int(x)]) => Value::int(binomial(x, count)),
        (Operator::Scalar(op), literals) => {
            op.evaluate(literals).map_or_else(|| Value::fixed(sort), Value::Scalar)
        }
        _ => return None,
    })
}

/// Each prime of the factorial is cancelled against some factor, before anything can wrap around.
fn binomial(x: i64, count: u8) -> i64 {
    let mut factors: Vec<i128> = (0..count).map(|less| i128::from(x) - i128::from(less)).collect();
    let primes = [&[][..], &[], &[2], &[2, 3], &[2, 2, 2, 3], &[2, 2, 2, 3, 5]];
    for prime in primes[usize::from(count)] {
        *factors.iter_mut().find(|factor| **factor % prime == 0).unwrap() /= prime;
    }
    factors.into_iter().fold(1, |product, factor| product.wrapping_mul(factor as i64))
}

fn memory(operator: Operator, operands: &[&Value], sort: Sort) -> Value {
    use Literal::Int;
    use Value::{Cells, Pointer, Region, Scalar, Shape};
    match (operator, operands) {
        (Operator::Pointer, &[&Region(region), &Scalar(Int(offset))]) => Pointer(region, offset),
        (Operator::Region, &[&Pointer(region, _)]) => Region(region),
        (Operator::Offset, &[&Pointer(_, offset)]) => Value::int(offset),
        (Operator::NewRegion(ty), &[&Shape { count, .. }]) => Region((ty, count)),
        (Operator::Allocate, &[Shape { count, sizes }, &Region(region), &Scalar(Int(size))]) => {
            let sizes = sizes.clone().into_iter().chain([(region, size)]).collect();
            Shape { count: count + 1, sizes }
        }
        (Operator::Release, &[Shape { count, sizes }, Region(region)]) => {
            let sizes = sizes.clone().into_iter().filter(|(live, _)| live != region).collect();
            Shape { count: *count, sizes }
        }
        // One of the things that a call might do: free everything, and allocate nothing.
        (Operator::Call(..), &[&Shape { count, .. }]) => Shape { count, sizes: BTreeMap::new() },
        // The worst that a callee can do is to free and overwrite what it is given and what it makes.
        (Operator::Call(..), &[Shape { count, sizes }, Cells(cells), &Pointer(given, _)]) => {
            let made = (given.0, *count);
            let is_left = |region: &(Type, i64)| ![given, made].contains(region);
            let sizes = sizes.clone().into_iter().filter(|(it, _)| is_left(it)).chain([(made, 1)]);
            let cells = cells.clone().into_iter().filter(|((it, _), _)| is_left(it));
            match sort {
                Sort::Shape => Shape { count: count + 1, sizes: sizes.collect() },
                _ => Cells(cells.chain([((made, 0), Value::int(7))]).collect()),
            }
        }
        (Operator::Reserved(number, ty), []) => Region((ty, i64::MIN + i64::from(number))),
        (Operator::InBounds, &[Shape { sizes, .. }, Pointer(region, offset)]) => {
            Value::bool(sizes.get(region).is_some_and(|&size| (0..size).contains(offset)))
        }
        (Operator::Store, &[Cells(cells), &Pointer(region, offset), value]) => {
            Cells(cells.clone().into_iter().chain([((region, offset), value.clone())]).collect())
        }
        (Operator::Forget, &[Cells(cells), Region(region)]) => {
            Cells(cells.clone().into_iter().filter(|((home, _), _)| home != region).collect())
        }
        (Operator::Patch, &[Cells(base), Cells(other), ref places @ ..]) => {
            let is_patched = |&(region, offset): &_| {
                places.contains(&&Region(region)) || places.contains(&&Pointer(region, offset))
            };
            let kept = base.clone().into_iter().filter(|(cell, _)| !is_patched(cell));
            let taken = other.clone().into_iter().filter(|(cell, _)| is_patched(cell));
            Cells(kept.chain(taken).collect())
        }
        (Operator::Load, &[Cells(cells), &Pointer(region, offset)]) => {
            cells.get(&(region, offset)).cloned().unwrap_or_else(|| Value::fixed(sort))
        }
        (Operator::Written, &[Cells(cells), &Pointer(region, offset)]) => {
            Value::bool(cells.contains_key(&(region, offset)))
        }
        _ => panic!("{operator:?} has no meaning on {operands:?}"),
    }
}
