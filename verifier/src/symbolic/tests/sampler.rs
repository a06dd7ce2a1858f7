//! Random terms in a random world. Values are few, so that coincidences are common.

use fastrand::Rng;
use katval_ir::bril::{Arith, Literal, Type};

use super::model::{Region, Value, World};
use crate::symbolic::term::{Allowance, Operator, Sort, Term, Terms};

const SMALL: [i64; 6] = [0, 0, 1, 1, 2, -1];
const EDGES: [i64; 6] = [0, 0, i64::MAX, i64::MIN, 1 << 62, i64::MAX / 3];
pub(super) const FLOATS: [f64; 12] =
    [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 0.1, 3.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN];
const ALLOWANCE: Allowance = Allowance { in_all: 200_000, per_question: 20_000 };
pub(super) const ODD_NAN: Literal = Literal::Float(0xfff8_0000_0000_0001);

/// Which operators the terms are made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Theory {
    Ring,
    Orderings,
    Scalars,
    Choices,
    Memory,
    /// All that exact arithmetic knows of, which has tests of its own.
    Integers,
}

impl Theory {
    pub(super) const ALL: [Theory; 5] =
        [Theory::Ring, Theory::Orderings, Theory::Scalars, Theory::Choices, Theory::Memory];

    /// Each operator, with the sorts of its operands.
    fn operators(self) -> Vec<(Operator, Vec<Sort>)> {
        let arith = |&op: &Arith| {
            (Operator::Scalar(op), op.operands().iter().map(|&ty| Sort::Value(ty)).collect())
        };
        use Arith::{Add, And, Div, Eq, Le, Lt, Mul, Or, Sub};
        match self {
            Theory::Ring => [Add, Add, Sub, Mul, Eq].iter().map(arith).collect(),
            Theory::Orderings => {
                [Add, Add, Sub, Mul, Div, Lt, Lt, Le, Le, Eq, And, Or].iter().map(arith).collect()
            }
            Theory::Scalars => {
                let sorts = [Sort::BOOL, Sort::Value(Type::FLOAT), Sort::Value(Type::CHAR)];
                let same = sorts.map(|sort| (Operator::Same, vec![sort; 2]));
                let is_char = (Operator::IsChar, vec![Sort::INT]);
                Arith::ALL.iter().map(arith).chain(same).chain([is_char]).collect()
            }
            Theory::Choices => {
                use Arith::{Abs, Bitand, Flt, Fmax, Fmin, Neg, Shl, Shr, Smax, Smin};
                let sorts = [Sort::INT, Sort::INT, Sort::INT, Sort::BOOL, Sort::Value(Type::FLOAT)];
                let choices = sorts.map(|sort| (Operator::Ite, vec![Sort::BOOL, sort, sort]));
                let others = [
                    Add, Lt, Lt, Le, Le, Eq, Flt, Neg, Abs, Smax, Smin, Fmax, Fmin, Bitand, Shl,
                    Shr,
                ];
                others.iter().map(arith).chain(choices).collect()
            }
            Theory::Integers => {
                use Arith::{Abs, Bitand, Shl, Shr, Smin};
                let ops =
                    [Add, Sub, Mul, Div, Div, Abs, Smin, Bitand, Shl, Shr, Lt, Lt, Le, Eq, Eq, Or];
                let others = [2, 3].map(|count| (Operator::Choose(count), vec![Sort::INT]));
                let choice = (Operator::Ite, vec![Sort::BOOL, Sort::INT, Sort::INT]);
                ops.iter().map(arith).chain(others).chain([choice]).collect()
            }
            Theory::Memory => [Add, Eq, Lt].iter().map(arith).chain(memory_operators()).collect(),
        }
    }

    /// The sorts that have inputs, symbols and constants to start from.
    fn sorts(self) -> Vec<Sort> {
        let values = |types: &[Type]| types.iter().map(|&ty| Sort::Value(ty)).collect::<Vec<_>>();
        match self {
            Theory::Ring | Theory::Orderings | Theory::Integers => values(&[Type::INT]),
            Theory::Scalars => values(&[Type::INT, Type::BOOL, Type::FLOAT, Type::CHAR]),
            Theory::Choices => values(&[Type::INT, Type::FLOAT]),
            Theory::Memory => {
                [values(&[Type::INT, pointer_type()]), vec![Sort::Shape, Sort::Cells]].concat()
            }
        }
    }
}

fn pointer_type() -> Type {
    Type::INT.pointer().unwrap()
}

fn memory_operators() -> Vec<(Operator, Vec<Sort>)> {
    use Operator::*;
    use Sort::{Cells, Shape};
    let (pointer, region) = (Sort::Value(pointer_type()), Sort::Region(pointer_type()));
    let mut operators = vec![
        (Region, vec![pointer]),
        (Offset, vec![pointer]),
        (NewRegion(pointer_type()), vec![Shape]),
        (Allocate, vec![Shape, region, Sort::INT]),
        (Release, vec![Shape, region]),
        (Call(0, Shape), vec![Shape]),
        (Call(1, Shape), vec![Shape, Cells, pointer]),
        (Call(1, Cells), vec![Shape, Cells, pointer]),
        (Reserved(0, pointer_type()), vec![]),
        (Reserved(1, pointer_type()), vec![]),
        (Same, vec![Shape; 2]),
        (InBounds, vec![Shape, pointer]),
        (Forget, vec![Cells, region]),
        (Patch, vec![Cells, Cells, pointer]),
        (Patch, vec![Cells, Cells, region, pointer]),
        (Written, vec![Cells, pointer]),
        (Same, vec![Cells; 2]),
        (Same, vec![pointer; 2]),
        (Ite, vec![Sort::BOOL, pointer, pointer]),
    ];
    for _ in 0..3 {
        operators.push((Pointer, vec![region, Sort::INT]));
        operators.push((Store, vec![Cells, pointer, Sort::INT]));
        operators.push((Load, vec![Cells, pointer]));
    }
    operators
}

pub(super) struct Sampler {
    pub(super) rng: Rng,
    pub(super) terms: Terms,
    pub(super) world: World,
    /// Every term that has been made, oldest first.
    pub(super) pool: Vec<Term>,
    theory: Theory,
    operators: Vec<(Operator, Vec<Sort>)>,
}

/// A term, and what it was made from.
pub(super) struct Application {
    pub(super) term: Term,
    pub(super) operator: Operator,
    pub(super) operands: Vec<Term>,
}

impl Sampler {
    pub(super) fn new(theory: Theory, seed: u64) -> Sampler {
        let mut rng = Rng::with_seed(seed);
        let nans_differ = rng.bool();
        let (terms, world) = (Terms::new(nans_differ), World::new(nans_differ));
        let terms = terms.with_exact_arithmetic((theory == Theory::Integers).then_some(ALLOWANCE));
        let operators = theory.operators();
        let mut sampler = Sampler { rng, terms, world, pool: Vec::new(), theory, operators };
        for (number, sort) in (0..).zip(theory.sorts().repeat(2)) {
            sampler.add_leaf(Operator::Input(number, sort), sort);
            sampler.add_leaf(Operator::Symbol(number, sort), sort);
            if let Value::Scalar(literal) = sampler.value_of_sort(sort) {
                sampler.pool.push(sampler.terms.constant(literal));
            }
        }
        sampler
    }

    /// Applies some operator to terms of the pool, and adds the result.
    pub(super) fn grow(&mut self) -> Application {
        loop {
            let (operator, sorts) = self.rng.choice(&self.operators).unwrap().clone();
            let operands: Option<Vec<Term>> = sorts.iter().map(|&sort| self.pick(sort)).collect();
            if let Some(operands) = operands
                && let Some(term) = self.terms.apply(operator, &operands)
            {
                self.pool.push(term);
                return Application { term, operator, operands };
            }
        }
    }

    pub(super) fn grown(mut self, count: usize) -> Sampler {
        (0..count).for_each(|_| drop(self.grow()));
        self
    }

    /// A term of the pool, which is often one of the newest.
    pub(super) fn pick(&mut self, sort: Sort) -> Option<Term> {
        let newest_first = self.pool.iter().rev().filter(|&&term| self.terms.sort(term) == sort);
        let within = if self.rng.u8(..3) == 0 { 2 } else { usize::MAX };
        self.rng.choice(newest_first.take(within).collect::<Vec<_>>()).copied()
    }

    pub(super) fn value(&mut self, term: Term) -> Value {
        self.world.value(&self.terms, term)
    }

    fn add_leaf(&mut self, leaf: Operator, sort: Sort) {
        let value = match (leaf, self.value_of_sort(sort)) {
            // Unlike an input, a symbol may point into a region that the function makes.
            (Operator::Symbol(..), Value::Pointer((ty, _), offset)) => {
                Value::Pointer((ty, self.rng.i64(-1..2)), offset)
            }
            (_, value) => value,
        };
        self.world.set(leaf, value);
        self.pool.push(self.terms.apply(leaf, &[]).unwrap());
    }

    fn value_of_sort(&mut self, sort: Sort) -> Value {
        match sort {
            Sort::INT => Value::int(self.int()),
            Sort::BOOL => Value::bool(self.rng.bool()),
            Sort::Value(Type::FLOAT) => {
                let literal = FLOATS.get(self.rng.usize(..=FLOATS.len()));
                Value::Scalar(literal.map_or(ODD_NAN, |&value| Literal::float(value)))
            }
            Sort::Value(Type::CHAR) => Value::Scalar(Literal::Char(self.rng.char('\0'..='\x02'))),
            Sort::Value(_) => Value::Pointer(self.old_region(), self.int()),
            Sort::Region(_) => Value::Region(self.old_region()),
            Sort::Shape => {
                let sizes = [(self.old_region(), self.rng.i64(1..3))].into();
                Value::Shape { count: self.rng.i64(0..2), sizes }
            }
            Sort::Cells => {
                let cell = |_| ((self.old_region(), self.int()), Value::int(self.int()));
                Value::Cells((0..3).map(cell).collect())
            }
            Sort::Opaque => Value::int(self.rng.i64(0..3)),
        }
    }

    fn int(&mut self) -> i64 {
        let edge = if self.theory == Theory::Memory { 0 } else { self.rng.choice(EDGES).unwrap() };
        if self.theory == Theory::Integers && self.rng.bool() {
            return self.rng.i64(-20..20);
        }
        edge.wrapping_add(self.rng.choice(SMALL).unwrap())
    }

    fn old_region(&mut self) -> Region {
        (pointer_type(), self.rng.i64(-2..0))
    }
}
