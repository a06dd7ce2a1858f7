//! Rewrites a term of one way into a node as a term over the node's phis.
//!
//! If `i` arrives holding `a + 1` and has the template `p`, then `f(a + 1)` is *lifted* to `f(p)`.
//! This is phi translation run backwards. It only guesses, since another way in may not agree.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::lockstep::search::row::Row;
use crate::symbolic::term::{Operands, Term, Terms};

/// How deep a term is rewritten, and how many operands it may have. Terms share their parts, so
/// the cost is exponential in this.
const MAX_DEPTH: usize = 6;

pub(in crate::lockstep::search) struct Lifter {
    /// Values on the way in, each with the template of a column that holds it.
    templates: FxHashMap<Term, Term>,
    /// Symbols from this number on mean nothing at the node, so they must all be replaced.
    first_local: u32,
}

impl Lifter {
    pub(super) fn new(first_local: u32) -> Lifter {
        Lifter { templates: FxHashMap::default(), first_local }
    }

    /// From `row` to a `general` row that covers it.
    pub(in crate::lockstep::search) fn between(
        terms: &mut Terms,
        row: &mut Row,
        general: &Row,
        first_local: u32,
    ) -> Lifter {
        let mut lifter = Lifter::new(first_local);
        for column in row.contents.differences(&general.contents) {
            let (value, template) = (row.contents[column], general.contents[column]);
            if let Some((value, template)) = value.term().zip(template.term()) {
                lifter.learn(value, template);
                lifter.learn(row.facts.simplify(terms, value), template);
            }
        }
        lifter
    }

    pub(super) fn learn(&mut self, value: Term, template: Term) {
        if value != template {
            self.templates.entry(value).or_insert(template);
        }
    }

    /// `term`, if it means the same at the node as it stands.
    pub(in crate::lockstep::search) fn unchanged(&self, terms: &Terms, term: Term) -> Option<Term> {
        (!terms.has_symbol_from(term, self.first_local)).then_some(term)
    }

    /// Up to two guesses, since a constant in `term` may be a column's value or just a constant.
    pub(in crate::lockstep::search) fn lift(
        &self,
        terms: &mut Terms,
        term: Term,
    ) -> SmallVec<[Term; 2]> {
        let guesses =
            [false, true].map(|constants| self.rewrite(terms, term, constants, MAX_DEPTH));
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
        if depth == 0 || operands.is_empty() || operands.len() > MAX_DEPTH {
            return self.unchanged(terms, term);
        }
        let old = Operands::from_slice(operands);
        let new = old.iter().map(|&operand| self.rewrite(terms, operand, constants, depth - 1));
        let new: Operands = new.collect::<Option<_>>()?;
        if new == old { Some(term) } else { terms.apply(operator, &new) }
    }
}
