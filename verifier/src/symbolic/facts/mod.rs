//! What is known on a path, and what follows from it. A "no" from here means only "not shown".

mod exact;
mod inequalities;
mod orderings;
mod refute;
mod rewrite;
mod stores;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use self::rewrite::Rewriter;
use super::term::{Operator, Term, Terms};

/// How many facts [`Facts::contradict`] tries to refute from the others.
const LATEST: usize = 3;
/// How many conditions of if-then-else terms [`Facts::implies`] tries both ways, one within another.
const MAX_CHOICES: usize = 3;

type TermSet = IndexSet<Term, FxBuildHasher>;

/// A conjunction of Boolean terms.
#[derive(Clone, Default)]
pub(crate) struct Facts {
    /// Terms that are no negations, with their values, oldest first.
    truth: IndexMap<Term, bool, FxBuildHasher>,
    absurd: bool,
    /// Made when first needed.
    rewriter: Option<Box<Rewriter>>,
}

impl Facts {
    /// Whether the facts plainly contradict each other.
    pub(crate) fn is_absurd(&self) -> bool {
        self.absurd
    }

    /// Each fact, oldest first, as a term and its value.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (Term, bool)> {
        self.truth.iter().map(|(&term, &value)| (term, value))
    }

    pub(crate) fn assume(&mut self, terms: &Terms, fact: Term) {
        self.assign(terms, fact, true);
    }

    /// Assumes that `fact` has this value.
    pub(crate) fn assign(&mut self, terms: &Terms, fact: Term, value: bool) {
        let mut pending = smallvec::SmallVec::<[_; 4]>::from_elem((fact, value), 1);
        while let Some((fact, value)) = pending.pop() {
            let (term, positive) = terms.polarity(fact);
            let value = value == positive;
            if let Some(known) = self.lookup(terms, term) {
                self.absurd |= known != value;
                continue;
            }
            self.rewriter = None;
            self.truth.insert(term, value);
            if let (Operator::And, &[x, y]) = terms.view(term)
                && value
            {
                pending.extend([(y, true), (x, true)]);
            }
        }
    }

    /// The value of `condition`, if it is a constant or one of the facts.
    pub(crate) fn lookup(&self, terms: &Terms, condition: Term) -> Option<bool> {
        let (term, positive) = terms.polarity(condition);
        let value = match term {
            Term::FALSE | Term::TRUE => term == Term::TRUE,
            _ => *self.truth.get(&term)?,
        };
        Some(value == positive)
    }

    /// A term that equals `term` wherever the facts hold.
    pub(crate) fn simplify(&mut self, terms: &mut Terms, term: Term) -> Term {
        self.rewriter(terms).simplify(terms, term)
    }

    pub(crate) fn implies(&mut self, terms: &mut Terms, goal: Term) -> bool {
        self.implies_by_cases(terms, goal, if terms.is_exact() { 0 } else { MAX_CHOICES })
    }

    fn implies_by_cases(&mut self, terms: &mut Terms, goal: Term, depth: usize) -> bool {
        if self.implies_directly(terms, goal) {
            return true;
        }
        let simpler = self.simplify(terms, goal);
        let choices = terms.choices_in([simpler].into_iter()).into_iter().map(|(_, it)| it[0]);
        let mut conditions = choices.chain(terms.open_alias(simpler));
        let open = conditions.find(|&it| depth > 0 && self.lookup(terms, it).is_none());
        open.is_some_and(|condition| {
            [true, false].into_iter().all(|value| {
                let mut case = Facts { truth: self.truth.clone(), ..Facts::default() };
                case.assign(terms, condition, value);
                let opposite = terms.is(condition, !value);
                case.implies_by_cases(terms, goal, depth - 1)
                    || self.implies_directly(terms, opposite)
            })
        })
    }

    /// As [`Facts::implies`], without trying the conditions of if-then-else terms both ways. A "no"
    /// comes several times sooner, so this is for questions to which that is the usual answer.
    pub(crate) fn implies_directly(&mut self, terms: &mut Terms, goal: Term) -> bool {
        if self.absurd || self.lookup(terms, goal) == Some(true) {
            return true;
        }
        let rewriter = self.rewriter(terms);
        let simpler = rewriter.simplify(terms, goal);
        simpler == Term::TRUE
            || rewriter.restated.absurd
            || refute::implies(terms, &rewriter.restated, simpler)
            // Solving an equation can hide that a sum does not overflow.
            || (rewriter.has_equations() && refute::implies(terms, self, goal))
            || self.rewriter(terms).implies_exactly(terms, simpler)
    }

    /// Whether the facts cannot all hold, for a reason that involves one of the latest.
    pub(crate) fn contradict(&self, terms: &mut Terms) -> bool {
        self.absurd
            || self.iter().rev().take(LATEST).any(|(fact, value)| {
                let mut others = Facts { truth: self.truth.clone(), ..Facts::default() };
                others.truth.shift_remove(&fact);
                let opposite = terms.is(fact, !value);
                others.implies(terms, opposite)
            })
    }

    pub(crate) fn equal(&mut self, terms: &mut Terms, x: Term, y: Term) -> bool {
        x == y || terms.apply(Operator::Same, &[x, y]).is_some_and(|same| self.implies(terms, same))
    }

    fn rewriter(&mut self, terms: &mut Terms) -> &mut Rewriter {
        let rewriter = self.rewriter.take().unwrap_or_else(|| Box::new(Rewriter::new(terms, self)));
        self.rewriter.insert(rewriter)
    }
}
