//! Guesses at the template of a class, so that it needs no phi of its own.

use super::recurrence::Recurrence;
use super::{Class, Generaliser, Lifter, SAMPLED_ROWS};
use crate::lockstep::search::TermSet;
use crate::lockstep::search::row::{Binding, Content, Phi, Row, phis_in};
use crate::symbolic::term::{Sort, Term, Terms};

/// How many of the latest branch conditions a flag is compared with. It is set soon after its
/// branch.
const RECENT_CONDITIONS: usize = 4;
/// How many phis an integer is tried as a multiple of. Counters are sorted to the front.
const MAX_BASES: usize = 8;

impl Generaliser<'_, '_, '_> {
    pub(super) fn guess(&mut self, class: &Class) -> Option<Term> {
        // If another way round the loop changed the class, this one may say nothing of how.
        let phis = phis_in(&self.search.terms, self.prior.phis, class.claimed.term().as_slice());
        let had_phi = phis.iter().any(|&(it, _)| Content::Is(it) == class.claimed);
        let is_silent = match class.values.last() {
            Some(Content::Unset) => class.claimed != class.values[0],
            last => had_phi && last == Some(&class.claimed),
        };
        if is_silent {
            return None;
        }
        if class.is_partial() {
            return self.fill_in(class);
        }
        let recurrence = class.recurrence().filter(|_| self.search.strategy.keeps_relations)?;
        self.derive(class)
            .or_else(|| self.closed_form(class, recurrence))
            .or_else(|| self.multiple(class, self.steady_recurrence(class)?))
    }

    /// A term over the classes so far that has the values of `class`.
    fn derive(&mut self, class: &Class) -> Option<Term> {
        let (column, mut guesses) = (class.columns[0], TermSet::default());
        if !self.is_refuted(column) {
            let claimed = class.claimed.term()?;
            guesses.extend(self.renaming(claimed).lift(&mut self.search.terms, claimed));
        }
        if class.claimed == class.values[0] {
            guesses.extend(self.fixed_terms(class));
        }
        guesses.extend(self.search.recipes(self.layout, &self.contents, &class.columns));
        let samples = self.lifters.iter().zip(&*self.rows).zip(&class.values);
        for ((lifter, row), &value) in samples.rev() {
            for value in [value, row.contents[column]].into_iter().flat_map(Content::term) {
                guesses.extend(lifter.lift(&mut self.search.terms, value));
            }
        }
        self.search.spend(guesses.len());
        first_fitting(&mut self.search.terms, self.rows, &self.phis, guesses, &class.values)
    }

    /// From the prior phis in `claimed` to the templates that have replaced them so far.
    fn renaming(&self, claimed: Term) -> Lifter {
        let mut renaming = Lifter::new(self.prior.first_local);
        for &(symbol, column) in &*phis_in(&self.search.terms, self.prior.phis, &[claimed]) {
            if let Content::Is(template) = self.contents[column]
                && self.search.terms.has_symbol_from(template, self.prior.first_local)
            {
                renaming.learn(symbol, template);
            }
        }
        renaming
    }

    /// Terms with no phi that the class may equal in every row, given the facts of each: its value
    /// in one row, or for a flag, the condition of the branch that set it.
    fn fixed_terms(&mut self, class: &Class) -> Vec<Term> {
        let terms = &mut self.search.terms;
        let written = self.rows.iter().map(|row| row.contents[class.columns[0]]).take(SAMPLED_ROWS);
        let simplified = class.values.iter().copied().take(SAMPLED_ROWS);
        let mut fixed: Vec<Term> = written.chain(simplified).flat_map(Content::term).collect();
        if class.sort(terms) == Some(Sort::BOOL) {
            for (condition, _) in self.rows[0].facts.iter().rev().take(RECENT_CONDITIONS) {
                fixed.extend([condition, terms.not(condition)]);
            }
        }
        fixed.retain(|&term| !terms.has_symbol_from(term, self.prior.first_local));
        fixed
    }

    /// A term for an integer that moves by a multiple of what a phi moves by.
    fn multiple(&mut self, class: &Class, recurrence: Recurrence) -> Option<Term> {
        let terms = &mut self.search.terms;
        self.recurrences.iter().take(MAX_BASES).find_map(|&(symbol, base)| {
            let guess = recurrence.as_multiple_of(terms, base, symbol, self.prior.first_local)?;
            // A row that was computed from earlier phis need not know how they were related. The
            // steps show that an iteration keeps the guess, and the next walk will test it.
            match self.prior.phis {
                [] => first_fitting(terms, self.rows, &self.phis, [guess], &class.values),
                _ => Some(guess),
            }
        })
    }
}

/// The first of `guesses`, which are terms over `phis`, that has these `values` in the `rows`.
pub(in crate::lockstep::search) fn first_fitting(
    terms: &mut Terms,
    rows: &mut [&mut Row],
    phis: &[Phi],
    guesses: impl IntoIterator<Item = Term>,
    values: &[Content],
) -> Option<Term> {
    let guesses = Vec::from_iter(guesses);
    let phis = &phis_in(terms, phis, &guesses);
    let mut bindings: Vec<Binding> = rows.iter().map(|row| row.bind(terms, phis)).collect();
    guesses.into_iter().find(|&guess| {
        let mut cases = rows.iter_mut().zip(&mut bindings).zip(values);
        cases.all(|((row, binding), &value)| row.agrees(terms, binding, guess, value))
    })
}
