//! Hash-consed terms. Each is simplified as it is built, so equal values tend to be the same term.

mod axioms;
mod choice;
mod exact;
mod expand;
mod memory;
mod operator;
mod regions;
mod ring;
mod scalar;
mod substitute;

use cranelift_entity::{PrimaryMap, entity_impl};
use katval_ir::bril::{Arith, Literal};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub(crate) use axioms::{Axiom, Pattern};
pub(crate) use exact::{Allowance, Fingerprint};
pub(crate) use operator::{MAX_CHOSEN, Operator, Sort};
pub(crate) use ring::Linear;
pub(crate) use substitute::Instance;

/// A term. It is greater than each of its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Term(u32);
entity_impl!(Term, "t");

impl Term {
    pub(crate) const FALSE: Term = Term(0);
    pub(crate) const TRUE: Term = Term(1);
    pub(crate) const ZERO: Term = Term(2);

    pub(crate) fn bool(value: bool) -> Term {
        Term(value.into())
    }
}

pub(crate) type Operands = SmallVec<[Term; 4]>;

struct Entry {
    operator: Operator,
    operands: Operands,
    sort: Sort,
    /// One more than the number of the newest symbol in the term, or zero if it has none.
    age: u64,
    samples: ring::Samples,
}

pub(crate) struct Terms {
    entries: PrimaryMap<Term, Entry>,
    /// A term that is equal to each application seen so far.
    known: FxHashMap<(Operator, Operands), Term>,
    ring: ring::Index,
    /// The [tally](Terms::tally) of each shape that `alloc` or `free` made.
    tallies: FxHashMap<Term, (Term, usize)>,
    theory: axioms::Theory,
    /// Whether a program can tell one NaN from another, by `float2bits`.
    nans_differ: bool,
    /// How many operands the terms have in all.
    operands: usize,
    /// Whether there is any if-then-else term. Most programs make none, and are not searched for one.
    has_choices: bool,
    /// A count of the work that solvers have done on these terms, for the search to budget by.
    pub(crate) work: usize,
    /// `None` unless arithmetic is exact.
    pub(super) exact: Option<Box<exact::Exact>>,
}

impl Terms {
    pub(crate) fn new(nans_differ: bool) -> Terms {
        let (entries, known, ring, theory) = Default::default();
        let mut terms = Terms {
            entries,
            known,
            ring,
            tallies: FxHashMap::default(),
            theory,
            nans_differ,
            operands: 0,
            has_choices: false,
            work: 0,
            exact: None,
        };
        for literal in [Literal::Bool(false), Literal::Bool(true), Literal::Int(0)] {
            terms.constant(literal);
        }
        terms
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The number of terms and of their operands, as a measure of the memory that they take.
    pub(crate) fn size(&self) -> usize {
        self.len() + self.operands
    }

    /// Whether a program can tell one NaN from another.
    pub(crate) fn nans_differ(&self) -> bool {
        self.nans_differ
    }

    pub(crate) fn view(&self, term: Term) -> (Operator, &[Term]) {
        let entry = &self.entries[term];
        (entry.operator, &entry.operands)
    }

    pub(crate) fn sort(&self, term: Term) -> Sort {
        self.entries[term].sort
    }

    /// Whether `term` has a symbol numbered `first` or higher.
    pub(crate) fn has_symbol_from(&self, term: Term, first: u32) -> bool {
        self.entries[term].age > first.into()
    }

    pub(crate) fn literal(&self, term: Term) -> Option<Literal> {
        match self.entries[term].operator {
            Operator::Const(literal) => Some(literal),
            _ => None,
        }
    }

    /// Whether `term` is a literal or a numeral. Two of those are equal only if they are one term,
    /// or are both NaNs.
    pub(crate) fn is_constant(&self, term: Term) -> bool {
        matches!(self.entries[term].operator, Operator::Const(_) | Operator::Numeral(_))
    }

    /// From now on, builds `value` in place of `term`. The two need not be equal, so this is only
    /// for choosing a model in which to run, with terms that no proof uses.
    pub(crate) fn interpret_as(&mut self, term: Term, value: Term) {
        let Entry { operator, operands, .. } = &self.entries[term];
        self.known.insert((*operator, operands.clone()), value);
    }

    pub(crate) fn constant(&mut self, literal: Literal) -> Term {
        self.intern(Operator::Const(literal), &[], Sort::Value(literal.ty()))
    }

    pub(crate) fn input(&mut self, number: u32, sort: Sort) -> Term {
        self.intern(Operator::Input(number, sort), &[], sort)
    }

    pub(crate) fn symbol(&mut self, number: u32, sort: Sort) -> Term {
        self.intern(Operator::Symbol(number, sort), &[], sort)
    }

    /// A term equal to `operator` applied to `operands`, if their sorts allow it.
    pub(crate) fn apply(&mut self, operator: Operator, operands: &[Term]) -> Option<Term> {
        let sorts: SmallVec<[Sort; 4]> = operands.iter().map(|&term| self.sort(term)).collect();
        let sort = operator.result(&sorts)?;
        Some(match (operator, operands) {
            (Operator::Add, &[x, y]) => self.add(x, y),
            (Operator::Mul, &[x, y]) => self.mul(x, y),
            (Operator::Less, &[x, y]) => self.less(x, y),
            (Operator::Same, &[x, y]) => self.same(x, y),
            (Operator::Not, &[x]) => self.not(x),
            (Operator::And, &[x, y]) => self.and(x, y),
            (Operator::Ite, &[condition, x, y]) => self.ite(condition, x, y),
            // Where all NaNs count as one value, it has no bits.
            (Operator::Scalar(Arith::FloatToBits), _) if !self.nans_differ => return None,
            (Operator::Scalar(op), _) => self.scalar(op, operands),
            (Operator::IsChar, &[x]) => self.is_char(x),
            (Operator::Choose(count), &[x]) => self.choose(x, count),
            (Operator::Uninterpreted(..) | Operator::Numeral(_), _) if !self.theory.is_empty() => {
                self.modulo_axioms(operator, operands)
            }
            _ => self.memory(operator, operands, sort)?,
        })
    }

    /// The application as it stands, with no simplification.
    fn intern(&mut self, operator: Operator, operands: &[Term], sort: Sort) -> Term {
        let key = (operator, Operands::from_slice(operands));
        if let Some(&term) = self.known.get(&key) {
            return term;
        }
        let age = match operator {
            Operator::Symbol(number, _) => u64::from(number) + 1,
            _ => operands.iter().map(|&x| self.entries[x].age).max().unwrap_or(0),
        };
        let samples = self.sample(operator, operands);
        let term =
            self.entries.push(Entry { operator, operands: key.1.clone(), sort, age, samples });
        self.known.insert(key, term);
        self.operands += operands.len();
        if sort == Sort::INT {
            self.ring.insert(samples, term);
        }
        term
    }
}
