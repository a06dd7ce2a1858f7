//! What terms keep for *exact arithmetic*: the mode in which a question that the quick rules leave
//! open goes on to the integer and SAT solvers, for as long as an allowance of work lasts.

use std::hash::BuildHasher;

use cranelift_entity::EntityRef;
use katval_ir::bril::{Arith, Literal};
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Operator, Sort, Term, Terms};

/// How many sets of values a fingerprint is taken on.
const WORLDS: usize = 16;
/// The values of leaves in a fingerprint have up to this many bits, so that products seldom wrap.
const LEAF_BITS: u64 = 12;

/// The values of a term where its leaves are some small positive numbers, as most guards allow.
/// Terms with one fingerprint are worth asking about, and no more than that follows.
pub(crate) type Fingerprint = [i64; WORLDS];

/// The steps that the solvers may take.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub(crate) in_all: usize,
    pub(crate) per_question: usize,
}

impl Allowance {
    pub(crate) const SEARCH: Allowance = Allowance { in_all: 2_000_000, per_question: 400_000 };
    /// More than the search had, since the same question may be put to it in other words.
    pub(crate) const CHECK: Allowance = Allowance { in_all: 20_000_000, per_question: 2_000_000 };

    /// Runs `solver` with the budget of one question, and takes what it spends.
    pub(crate) fn spend_on(&mut self, solver: impl FnOnce(&mut usize) -> bool) -> bool {
        let granted = self.per_question.min(self.in_all);
        let mut left = granted;
        let answer = solver(&mut left);
        self.in_all -= granted - left;
        answer
    }
}

pub(crate) struct Exact {
    pub(crate) allowance: Allowance,
    /// Whether each conjunction that has been asked about was refuted.
    pub(crate) answers: FxHashMap<Vec<(Term, bool)>, bool>,
    /// For the oldest terms, their fingerprints and whether they are intricate.
    fingerprints: Vec<(Fingerprint, bool)>,
}

impl Terms {
    /// Makes arithmetic exact, if there is an allowance for it.
    pub(crate) fn with_exact_arithmetic(mut self, allowance: Option<Allowance>) -> Terms {
        let (answers, fingerprints) = Default::default();
        self.exact =
            allowance.map(|allowance| Box::new(Exact { allowance, answers, fingerprints }));
        self
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    /// The steps that the solvers may still take, if arithmetic is exact.
    pub(crate) fn allowance_left(&self) -> Option<usize> {
        self.exact.as_ref().map(|exact| exact.allowance.in_all)
    }

    /// The integers and Booleans of which `term` is an arithmetic or logical function.
    pub(crate) fn arithmetic_operands(&self, term: Term) -> &[Term] {
        use Operator::{Add, And, Choose, Ite, Less, Mul, Not, Same, Scalar};
        let is_plain = |&it: &Term| matches!(self.sort(it), Sort::INT | Sort::BOOL);
        match self.view(term) {
            (Add | Mul | Less | Same | Not | And | Ite | Scalar(_) | Choose(_), operands)
                if is_plain(&term) && operands.iter().all(is_plain) =>
            {
                operands
            }
            _ => &[],
        }
    }

    /// The binomial coefficient of `x` and `count`.
    pub(super) fn choose(&mut self, x: Term, count: u8) -> Term {
        match self.as_int(x) {
            Some(value) => self.int(binomial(value, count)),
            None => self.intern(Operator::Choose(count), &[x], Sort::INT),
        }
    }

    /// The fingerprint of `term`, and whether it is *intricate*: more than a polynomial in its
    /// leaves. `None` unless arithmetic is exact.
    pub(crate) fn fingerprint(&mut self, term: Term) -> Option<(Fingerprint, bool)> {
        let mut exact = self.exact.take()?;
        for next in (exact.fingerprints.len()..=term.index()).map(Term::new) {
            let (operator, operands) = self.view(next);
            let operands = || operands.iter().map(|it| &exact.fingerprints[it.index()]);
            let is_leaf = self.arithmetic_operands(next).is_empty();
            let is_intricate = match operator {
                Operator::Add | Operator::Mul => operands().any(|it| it.1),
                _ => !is_leaf,
            };
            let fingerprint = std::array::from_fn(|world| {
                let values: SmallVec<[i64; 4]> = operands().map(|it| it.0[world]).collect();
                evaluate(operator, &values).unwrap_or_else(|| {
                    let hash = FxBuildHasher.hash_one((operator, world, values));
                    let mut rng = fastrand::Rng::with_seed(hash);
                    match self.sort(next) {
                        Sort::BOOL => rng.bool().into(),
                        Sort::INT => {
                            let bits = rng.u64(3..=LEAF_BITS);
                            rng.i64(1..1 << bits)
                        }
                        _ => rng.i64(..),
                    }
                })
            });
            exact.fingerprints.push((fingerprint, is_intricate));
        }
        Some(self.exact.insert(exact).fingerprints[term.index()])
    }
}

/// The value of an integer or logical operator, with 0 and 1 for the Booleans.
fn evaluate(operator: Operator, operands: &[i64]) -> Option<i64> {
    let arith = |op: Arith, x, y| op.evaluate(&[Literal::Int(x), Literal::Int(y)]);
    let literal = match (operator, operands) {
        (Operator::Const(literal), _) => literal,
        (Operator::Add, &[x, y]) => arith(Arith::Add, x, y)?,
        (Operator::Mul | Operator::And, &[x, y]) => arith(Arith::Mul, x, y)?,
        (Operator::Less, &[x, y]) => arith(Arith::Lt, x, y)?,
        (Operator::Same, &[x, y]) => arith(Arith::Eq, x, y)?,
        (Operator::Not, &[x]) => arith(Arith::Eq, x, 0)?,
        (Operator::Scalar(op), &[x, y]) => arith(op, x, y)?,
        (Operator::Ite, &[condition, x, y]) => Literal::Int(if condition == 1 { x } else { y }),
        (Operator::Choose(count), &[x]) => Literal::Int(binomial(x, count)),
        _ => return None,
    };
    match literal {
        Literal::Int(value) => Some(value),
        Literal::Bool(value) => Some(value.into()),
        _ => None,
    }
}

/// Modulo 2^64. Each division is exact, since each partial result is a binomial coefficient too.
fn binomial(x: i64, count: u8) -> i64 {
    let exact =
        (0..count).fold(BigInt::from(1), |so_far, at| so_far * (BigInt::from(x) - at) / (at + 1));
    u64::try_from(exact & BigInt::from(u64::MAX)).unwrap_or_default().cast_signed()
}
