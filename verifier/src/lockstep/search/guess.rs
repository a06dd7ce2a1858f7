//! Guesses at how a value that varies depends on the others.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::columns::Layout;
use crate::lockstep::check::pair::Pair;
use crate::symbolic::term::Instance;
use crate::symbolic::term::{Linear, Operands, Operator, Sort, Term, Terms};

/// How many of the ways into a node are used to make guesses, which must then fit all of them.
pub(super) const PIVOTS: usize = 4;
const LIFT_DEPTH: usize = 6;

/// Rewrites a term of one way into a node as a term over the node's symbols.
pub(super) struct Lifter {
    /// Values on that way, each with the term that its column has at the node.
    templates: FxHashMap<Term, Term>,
    /// Symbols from this number on mean nothing at the node, so they must all be replaced.
    first_foreign: u32,
}

impl Lifter {
    pub(super) fn new(first_foreign: u32) -> Lifter {
        Lifter { templates: FxHashMap::default(), first_foreign }
    }

    pub(super) fn learn(&mut self, value: Term, template: Term) {
        if value != template {
            self.templates.entry(value).or_insert(template);
        }
    }

    pub(super) fn is_foreign(&self, terms: &Terms, term: Term) -> bool {
        terms.has_symbol_from(term, self.first_foreign)
    }

    /// Guesses at `term`. A constant in it may be a column's value or just a constant.
    pub(super) fn lift(&self, terms: &mut Terms, term: Term) -> SmallVec<[Term; 2]> {
        let guesses =
            [false, true].map(|constants| self.rewrite(terms, term, constants, LIFT_DEPTH));
        let mut guesses: SmallVec<[Term; 2]> = guesses.into_iter().flatten().collect();
        guesses.dedup();
        guesses
    }

    fn rewrite(
        &self,
        terms: &mut Terms,
        term: Term,
        constants: bool,
        depth: usize,
    ) -> Option<Term> {
        if let Some(&template) = self.templates.get(&term)
            && (constants || terms.literal(term).is_none())
        {
            return Some(template);
        }
        let (operator, operands) = terms.view(term);
        if depth == 0 || operands.is_empty() || operands.len() > LIFT_DEPTH {
            return Some(term).filter(|_| !self.is_foreign(terms, term));
        }
        let old = Operands::from_slice(operands);
        let new = old.iter().map(|&operand| self.rewrite(terms, operand, constants, depth - 1));
        let new: Operands = new.collect::<Option<_>>()?;
        if new == old { Some(term) } else { terms.apply(operator, &new) }
    }
}

/// A column that starts at `base`, and was seen to go `from` one value `to` another.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) base: Term,
    pub(super) from: Term,
    pub(super) to: Term,
}

impl Change {
    fn step(self, terms: &Terms) -> Option<Linear> {
        (terms.sort(self.from) == Sort::INT).then_some(())?;
        let (mut step, from) = (terms.linear(self.to), terms.linear(self.from));
        step.constant = step.constant.wrapping_sub(from.constant);
        for (term, factor) in from.multiples {
            let sum = step.multiples.entry(term).or_default();
            *sum = sum.wrapping_sub(factor);
        }
        step.multiples.retain(|_, factor| *factor != 0);
        Some(step)
    }

    /// The step, if it is a constant.
    pub(super) fn stride(self, terms: &Terms) -> Option<i64> {
        self.step(terms).filter(|step| step.multiples.is_empty()).map(|step| step.constant)
    }

    /// Least for small constant steps and greatest for flags; otherwise a term follows its parts.
    pub(super) fn complexity(self, terms: &Terms) -> (bool, u64, Term) {
        let stride = self.stride(terms).filter(|&stride| stride != 0);
        let newest = if stride.is_some() { self.from } else { self.to.max(self.from) };
        (terms.sort(self.to) == Sort::BOOL, stride.map_or(u64::MAX, i64::unsigned_abs), newest)
    }

    /// This column in terms of `symbol`, if it moves by a fixed multiple of what `other` moves by.
    /// The multiple must not depend on the `varying` integer symbols.
    pub(super) fn as_multiple_of(
        self,
        terms: &mut Terms,
        other: Change,
        symbol: Term,
        varying: &[Term],
    ) -> Option<Term> {
        let (mine, theirs) = (self.step(terms)?, other.step(terms)?);
        let (rate, divisor) = match theirs.multiples.last_key_value() {
            None => (self.step_where(terms, varying, None)?, theirs.constant),
            Some((&part, &factor)) if varying.contains(&part) => {
                let one = self.step_where(terms, varying, Some(part))?;
                let zero = self.step_where(terms, varying, None)?;
                (terms.sub(one, zero), factor)
            }
            Some((part, &factor)) => (terms.int(*mine.multiples.get(part)?), factor),
        };
        let rate = divide(terms, rate, divisor).filter(|&rate| rate != Term::ZERO)?;
        let mut along = |start: Term, from: Term, to: Term| {
            let distance = terms.sub(to, from);
            let moved = terms.mul(rate, distance);
            terms.add(start, moved)
        };
        (along(self.from, other.from, other.to) == self.to)
            .then(|| along(self.base, other.base, symbol))
    }

    /// The step when the `varying` symbols are zero, but for `unit`, which is one.
    fn step_where(self, terms: &mut Terms, varying: &[Term], unit: Option<Term>) -> Option<Term> {
        let one = terms.int(1);
        let values: Vec<Term> =
            varying.iter().map(|&it| if Some(it) == unit { one } else { Term::ZERO }).collect();
        let mut instance = Instance::new(terms, varying, &values)?;
        let (to, from) = (instance.of(terms, self.to)?, instance.of(terms, self.from)?);
        Some(terms.sub(to, from))
    }
}

fn divide(terms: &mut Terms, dividend: Term, divisor: i64) -> Option<Term> {
    let mut linear = terms.linear(dividend);
    for number in linear.multiples.values_mut().chain([&mut linear.constant]) {
        *number = number.checked_div(divisor).filter(|_| *number % divisor == 0)?;
    }
    Some(terms.sum(&linear))
}

/// The integer symbols from `first` on that are near the top of `roots`.
pub(super) fn varying_symbols(terms: &Terms, roots: &[Term], first: u32) -> Vec<Term> {
    const MAX_VISITS: usize = 200;
    let mut found: indexmap::IndexSet<Term, rustc_hash::FxBuildHasher> =
        roots.iter().copied().collect();
    for next in 0..MAX_VISITS {
        let Some(&term) = found.get_index(next) else { break };
        found.extend(terms.view(term).1.iter().filter(|&&it| terms.has_symbol_from(it, first)));
    }
    let is_varying = |&term: &Term| matches!(terms.view(term).0, Operator::Symbol(number, Sort::INT) if number >= first);
    found.into_iter().filter(is_varying).collect()
}

/// Of the `others` that `columns` might be taken to equal, the one likeliest to be meant.
pub(super) fn partner(
    pair: &Pair,
    layout: &Layout,
    columns: &[usize],
    others: impl Iterator<Item = usize>,
) -> Option<usize> {
    let describe = |column| {
        let (side, register) = layout.owner(column)?;
        let name = &pair.code[side.index()].names[register];
        Some((side, &**name, name.split('.').next()))
    };
    let likeness = |other: usize| {
        let pairs = columns.iter().filter_map(|&column| describe(column).zip(describe(other)));
        pairs
            .map(|(mine, theirs)| (mine.0 != theirs.0, mine.1 == theirs.1, mine.2 == theirs.2))
            .max()
    };
    others.max_by_key(|&other| likeness(other))
}
