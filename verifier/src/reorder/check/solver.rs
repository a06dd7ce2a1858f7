//! The terms of one check, with a name for each symbol, and the questions that are asked of them.

use std::time::Instant;

use katval_ir::Name;

use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Allowance, Instance, Operator, Sort, Term, Terms};

/// How much work the questions about one region may take, as [`Terms::work`] counts it.
const MAX_WORK: usize = 20_000_000;
/// What a question to exact arithmetic counts as.
const EXACT_QUESTION: usize = 100_000;

pub(crate) struct Solver {
    pub(crate) terms: Terms,
    /// What each symbol stands for, by its number.
    pub(crate) names: Vec<Name>,
    pub(super) deadline: Option<Instant>,
}

impl Solver {
    pub(crate) fn new(terms: Terms) -> Solver {
        Solver { terms, names: Vec::new(), deadline: None }
    }

    /// The number that the next symbol gets.
    pub(crate) fn next_symbol(&self) -> u32 {
        self.names.len() as u32
    }

    pub(crate) fn fresh(&mut self, name: impl Into<Name>, sort: Sort) -> Term {
        let symbol = self.terms.symbol(self.next_symbol(), sort);
        self.names.push(name.into());
        symbol
    }

    pub(crate) fn name(&self, symbol: Term) -> Name {
        match self.terms.view(symbol).0 {
            Operator::Symbol(number, _) => self.names[number as usize].clone(),
            _ => "?".into(),
        }
    }

    /// Whether `goal` is shown to follow from `premises`. Past the limit of work, nothing is.
    pub(crate) fn follows(&mut self, premises: &[Term], goal: Term) -> bool {
        goal == Term::TRUE || self.all_follow(premises, &[goal])
    }

    pub(crate) fn all_follow(&mut self, premises: &[Term], goals: &[Term]) -> bool {
        let mut facts = self.facts(premises);
        !self.is_spent() && goals.iter().all(|&goal| facts.implies(&mut self.terms, goal))
    }

    /// As [`Solver::all_follow`], but a goal about a product of unknowns goes on to exact arithmetic,
    /// which takes far longer to say no.
    pub(super) fn all_follow_exactly(&mut self, premises: &[Term], goals: &[Term]) -> bool {
        goals.iter().all(|&goal| {
            self.follows(premises, goal)
                || (self.has_product(goal) && {
                    self.allow(Some(Allowance::SEARCH));
                    let follows = self.follows(premises, goal);
                    self.allow(None);
                    self.terms.work += EXACT_QUESTION;
                    follows
                })
        })
    }

    fn allow(&mut self, allowance: Option<Allowance>) {
        let terms = std::mem::replace(&mut self.terms, Terms::new(false));
        self.terms = terms.with_exact_arithmetic(allowance);
    }

    fn has_product(&self, comparison: Term) -> bool {
        let sides = self.terms.view(self.terms.polarity(comparison).0).1.iter();
        let mut summands = sides.flat_map(|&side| self.terms.linear(side).multiples.into_keys());
        summands.any(|summand| self.terms.view(summand).0 == Operator::Mul)
    }

    /// A term that equals `term` wherever `premises` hold.
    pub(super) fn simplify(&mut self, premises: &[Term], term: Term) -> Term {
        self.facts(premises).simplify(&mut self.terms, term)
    }

    fn facts(&mut self, premises: &[Term]) -> Facts {
        self.terms.work += 1 + premises.len();
        let mut facts = Facts::default();
        premises.iter().for_each(|&premise| facts.assume(&self.terms, premise));
        facts
    }

    /// Whether `premises` are shown to rule out `fact`.
    pub(crate) fn excludes(&mut self, premises: &[Term], fact: Term) -> bool {
        let opposite = self.terms.not(fact);
        self.follows(premises, opposite)
    }

    /// Whether the work or the time has run out. Once it has, this stays true.
    pub(super) fn is_spent(&self) -> bool {
        self.terms.work > MAX_WORK || self.deadline.is_some_and(|it| Instant::now() > it)
    }

    /// `term` with `value` in place of `symbol`. `None` if their sorts differ.
    pub(crate) fn replace(&mut self, term: Term, symbol: Term, value: Term) -> Option<Term> {
        Instance::new(&self.terms, &[symbol], &[value])?.of(&mut self.terms, term)
    }

    /// That `value` is at least the first bound, and less than the second.
    pub(crate) fn within(&mut self, value: Term, [low, high]: [Term; 2]) -> [Term; 2] {
        [self.terms.at_most(low, value), self.terms.less(value, high)]
    }

    /// `x - y`, without the terms that cancel, which [`Terms::sub`] may leave in.
    pub(crate) fn minus(&mut self, x: Term, y: Term) -> Term {
        let [mut difference, other] = [x, y].map(|it| self.terms.linear(it));
        difference.constant = difference.constant.wrapping_sub(other.constant);
        for (term, factor) in other.multiples {
            let sum = difference.multiples.remove(&term).unwrap_or(0).wrapping_sub(factor);
            difference.multiples.extend((sum != 0).then_some((term, sum)));
        }
        self.terms.sum(&difference)
    }

    pub(crate) fn plus(&mut self, value: Term, constant: i64) -> Term {
        let constant = self.terms.int(constant);
        self.terms.add(value, constant)
    }
}
