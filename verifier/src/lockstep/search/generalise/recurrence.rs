//! How a column moves from one row to the next, and whether it is a linear function of another.

use crate::lockstep::search::TermSet;
use crate::symbolic::term::{Instance, Linear, Operator, Sort, Term, Terms};

/// How many subterms are searched for symbols. The step of an induction variable is a small term.
const MAX_VISITS: usize = 200;

/// A column that starts at `start`, and was seen to go `from` one value `to` another.
#[derive(Clone, Copy)]
pub(super) struct Recurrence {
    pub(super) start: Term,
    pub(super) from: Term,
    pub(super) to: Term,
}

impl Recurrence {
    pub(super) fn step(self, terms: &Terms) -> Option<Linear> {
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

    /// A sort key that puts a column after those that it is likely to be a function of. Constant
    /// steps come first, the smallest leading, and flags last. A term comes after its own parts.
    pub(super) fn complexity(self, terms: &Terms) -> (bool, u64, Term) {
        let stride = self.stride(terms).filter(|&stride| stride != 0);
        let newest = if stride.is_some() { self.from } else { self.to.max(self.from) };
        (terms.sort(self.to) == Sort::BOOL, stride.map_or(u64::MAX, i64::unsigned_abs), newest)
    }

    /// This column in terms of `symbol`, if it moves by a fixed multiple of what `other`, the
    /// recurrence of that symbol, moves by. The multiple may be a term with no local symbol.
    pub(super) fn as_multiple_of(
        self,
        terms: &mut Terms,
        other: Recurrence,
        symbol: Term,
        first_local: u32,
    ) -> Option<Term> {
        let (mine, theirs) = (self.step(terms)?, other.step(terms)?);
        let varying =
            &local_integers(terms, &[self.from, self.to, other.from, other.to], first_local);
        // The multiple is read off one part of the other's step, and then tested on the whole.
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
            .then(|| along(self.start, other.start, symbol))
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

/// The quotient, if every coefficient divides exactly.
pub(super) fn divide(terms: &mut Terms, dividend: Term, divisor: i64) -> Option<Term> {
    let mut linear = terms.linear(dividend);
    for number in linear.multiples.values_mut().chain([&mut linear.constant]) {
        *number = number.checked_div(divisor).filter(|_| *number % divisor == 0)?;
    }
    Some(terms.sum(&linear))
}

/// The integer symbols from `first` on that are near the top of `roots`.
fn local_integers(terms: &Terms, roots: &[Term], first: u32) -> Vec<Term> {
    let mut found: TermSet = roots.iter().copied().collect();
    for next in 0..MAX_VISITS {
        let Some(&term) = found.get_index(next) else { break };
        found.extend(terms.view(term).1.iter().filter(|&&it| terms.has_symbol_from(it, first)));
    }
    let is_varying = |&term: &Term| matches!(terms.view(term).0, Operator::Symbol(number, Sort::INT) if number >= first);
    found.into_iter().filter(is_varying).collect()
}
