//! Closed forms for variables that grow by a polynomial in the count of iterations.
//!
//! By Newton's formula, a polynomial `f(x)` is the sum of its forward differences at zero, each
//! times a binomial coefficient `C(x, j)`. The sum of `C(x, j)` up to `x` is `C(x, j + 1)`, so after
//! `s += a + i`, the variable `s` is `a * i + C(i, 2)`. Unlike `i * (i - 1) / 2`, that is right
//! modulo 2^64 however large `i` is.

use super::recurrence::{Recurrence, divide};
use super::{Class, Generaliser};
use crate::lockstep::search::row::COUNTER;
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Instance, MAX_CHOSEN, Operator, Term, Terms};

/// How many conditions, one within another, a step may depend on.
const MAX_CONDITIONS: usize = 2;

impl Generaliser<'_, '_, '_> {
    /// A template for a variable that only one side has, whose step is a polynomial and no constant.
    pub(super) fn closed_form(&mut self, class: &Class, recurrence: Recurrence) -> Option<Term> {
        let side = self.layout.side(class.columns[0]);
        let is_one_sided = class.columns.iter().all(|&column| self.layout.side(column) == side);
        let &(old_count, _) = self.prior.phis.iter().find(|&&(_, column)| column == COUNTER)?;
        let count = self.contents[COUNTER].term()?;
        (self.search.strategy.solves_loops && is_one_sided && side.is_some()).then_some(())?;

        let (first_local, origin) = (self.prior.first_local, self.origin(old_count));
        let terms = &mut self.search.terms;
        let renamed = self.prior.phis.iter().filter_map(|&(symbol, column)| {
            let template = self.contents[column].term()?;
            terms.has_symbol_from(template, first_local).then_some((symbol, template))
        });
        let (symbols, templates): (Vec<Term>, Vec<Term>) = renamed.unzip();
        let renaming = Instance::new(terms, &symbols, &templates)?;
        let mut summation = Summation { terms, renaming, count, origin, first_local };
        let (sum, degree) = summation.by_cases(recurrence, MAX_CONDITIONS)?;
        (degree > 0).then(|| summation.terms.add(recurrence.start, sum))
    }

    /// Where to count from, so that the count does not wrap around: the start of a variable that
    /// goes up by one and is tested against a bound, or else zero.
    fn origin(&mut self, count: Term) -> Term {
        let (terms, first_local) = (&mut self.search.terms, self.prior.first_local);
        let tests = self.rows.last().into_iter().flat_map(|row| row.facts.iter().rev());
        let mut origins = tests.filter_map(|(test, holds)| {
            let ((Operator::Less, &[x, _]), true) = (terms.view(test), holds) else { return None };
            let mut linear = terms.linear(x);
            (linear.multiples.remove(&count)? == 1)
                .then(|| terms.sum(&linear))
                .filter(|&origin| !terms.has_symbol_from(origin, first_local))
        });
        origins.next().unwrap_or(Term::ZERO)
    }
}

/// What the steps of one loop are summed over.
struct Summation<'t> {
    terms: &'t mut Terms,
    /// From the phis of the old invariant to their new templates.
    renaming: Instance,
    count: Term,
    /// The polynomials are in this plus the count.
    origin: Term,
    first_local: u32,
}

impl Summation<'_> {
    /// As [`Summation::sum`], with up to `depth` conditions that the loop does not change taken
    /// both ways, as unswitching would.
    fn by_cases(&mut self, recurrence: Recurrence, depth: usize) -> Option<(Term, usize)> {
        self.sum(recurrence).or_else(|| {
            let choices = self.terms.choices_in([recurrence.to].into_iter()).into_iter();
            let mut conditions = choices.map(|(_, [condition, ..])| condition);
            let condition =
                conditions.find(|&it| !self.terms.has_symbol_from(it, self.first_local))?;
            let [yes, no] = [true, false].map(|value| {
                let mut case = Facts::default();
                case.assign(self.terms, condition, value);
                let [from, to] =
                    [recurrence.from, recurrence.to].map(|it| case.simplify(self.terms, it));
                self.by_cases(Recurrence { from, to, ..recurrence }, depth.checked_sub(1)?)
            });
            let (yes, no) = (yes?, no?);
            Some((self.terms.apply(Operator::Ite, &[condition, yes.0, no.0])?, yes.1.max(no.1)))
        })
    }

    /// The sum of the steps so far, and the degree of a step, if that is a polynomial.
    fn sum(&mut self, recurrence: Recurrence) -> Option<(Term, usize)> {
        let terms = &mut *self.terms;
        let step = terms.sum(&recurrence.step(terms)?);
        let step = self.renaming.of(terms, step)?;
        let samples = (0..=MAX_CHOSEN).map(|at| {
            let position = terms.int(at.into());
            let iterations = terms.sub(position, self.origin);
            let sample = Instance::new(terms, &[self.count], &[iterations])?.of(terms, step)?;
            (!terms.has_symbol_from(sample, self.first_local)).then_some(sample)
        });
        let samples = samples.collect::<Option<_>>()?;
        let differences = forward_differences(terms, samples)?;
        let position = terms.add(self.origin, self.count);
        let [now, then] = [position, self.origin].map(|end| sum_below(terms, &differences, end));
        Some((terms.sub(now?, then?), differences.len().saturating_sub(1)))
    }
}

/// The first value of `samples`, of their differences, and so on up to the last that is not zero.
/// `None` if there are too few samples for that to come.
fn forward_differences(terms: &mut Terms, mut samples: Vec<Term>) -> Option<Vec<Term>> {
    let mut firsts = Vec::new();
    while samples.iter().any(|&it| it != Term::ZERO) {
        firsts.push(samples[0]);
        let differences = samples.windows(2).map(|pair| {
            let difference = terms.sub(pair[1], pair[0]);
            terms.sum(&terms.linear(difference))
        });
        samples = differences.collect();
    }
    (!samples.is_empty()).then_some(firsts)
}

/// The sum from zero up to `end` of the polynomial that has these forward differences.
fn sum_below(terms: &mut Terms, differences: &[Term], end: Term) -> Option<Term> {
    let (mut sum, mut falling, mut factorial) = (Term::ZERO, terms.int(1), 1);
    for (count, &difference) in (1..).zip(differences) {
        let lowered = terms.int(1 - i64::from(count));
        let factor = terms.add(end, lowered);
        (falling, factorial) = (terms.mul(falling, factor), factorial * i64::from(count));
        // A plain product is better where it will do, as it is right even if `end` wraps around.
        let part = match divide(terms, difference, factorial) {
            Some(quotient) => terms.mul(quotient, falling),
            None => {
                let chosen = terms.apply(Operator::Choose(count), &[end])?;
                terms.mul(difference, chosen)
            }
        };
        sum = terms.add(sum, part);
    }
    Some(sum)
}
