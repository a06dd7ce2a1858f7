//! Chooses the facts of a loop's invariant, when its columns have just been given new templates.
//!
//! Each fact is shown to hold on entry. Whether an iteration keeps it is not settled until the loop
//! is next walked, but what the last walk already rules out is dropped here, which saves a walk.

use std::collections::BTreeSet;

use super::candidates::{
    cell_facts, implied_flags, lifted_facts, loop_bounds, monotonic_integers, recent,
};
use super::indices::trailing_indices;
use super::trips::trip_bounds;
use crate::lockstep::search::generalise::Lifter;
use crate::lockstep::search::row::{Binding, COUNTER, Layout, MAX_POINTERS, Phi, Row};
use crate::lockstep::search::{QUERY_COST, Search, TermSet};
use crate::symbolic::term::{Term, Terms};

/// What is known of a loop whose invariant is being replaced.
pub(in crate::lockstep::search) struct LoopLemmas<'l> {
    pub(in crate::lockstep::search) layout: &'l Layout,
    /// The invariant that the iteration just walked started from.
    pub(in crate::lockstep::search) old: &'l Row,
    /// The state before the first iteration.
    pub(in crate::lockstep::search) entry: &'l mut Row,
    /// The state after that iteration, on the back edge. "On return" below means here.
    pub(in crate::lockstep::search) back: &'l mut Row,
    /// The phis of the new invariant.
    pub(in crate::lockstep::search) phis: &'l [Phi],
    /// Gives each phi of the old invariant as a term of the new.
    pub(in crate::lockstep::search) renaming: &'l mut Binding,
    /// Symbols from this number on belong to the loop or its body.
    pub(in crate::lockstep::search) first_local: u32,
    /// Whether the iteration kept every old template, so that it stands for every iteration.
    pub(in crate::lockstep::search) columns_hold: bool,
}

impl LoopLemmas<'_> {
    /// Gives the `new` invariant the facts of the old that hold on entry, and lemmas other than the
    /// `broken` ones, which some iteration failed to keep. Returns the broken facts in the terms of
    /// the new invariant, and whether it got any lemma.
    pub(in crate::lockstep::search) fn add_to(
        mut self,
        search: &mut Search,
        new: &mut Row,
        broken: &BTreeSet<Term>,
    ) -> (BTreeSet<Term>, bool) {
        let terms = &mut search.terms;
        let mut on_entry = self.entry.bind(terms, self.phis);
        for fact in self.old.fact_terms(terms) {
            if let Some(fact) = self.renaming.of(terms, fact)
                && self.entry.satisfies(terms, &mut on_entry, fact)
            {
                new.facts.assume(terms, fact);
            }
        }
        let old_broken = broken;
        let broken: BTreeSet<Term> =
            broken.iter().filter_map(|&fact| self.renaming.of(terms, fact)).collect();
        if !search.strategy.proposes_lemmas {
            return (broken, false);
        }

        let mut lemmas = self.candidates(search, new, old_broken);
        let terms = &mut search.terms;
        lemmas.retain(|it| terms.has_symbol_from(*it, self.first_local) && !broken.contains(it));
        let work = QUERY_COST * lemmas.len();
        let mut on_return = self.back.bind(terms, self.phis);
        lemmas.retain(|&lemma| {
            let after_iteration = on_return.of(terms, lemma);
            new.facts.lookup(terms, lemma).is_none()
                && after_iteration.is_some_and(|claim| self.may_hold_on_return(terms, claim))
                && self.entry.satisfies(terms, &mut on_entry, lemma)
        });
        if self.columns_hold {
            self.keep_inductive(terms, &mut lemmas, &mut on_return);
        }
        lemmas.iter().for_each(|&lemma| new.facts.assume(terms, lemma));
        search.spend(work);
        (broken, !lemmas.is_empty())
    }

    /// Lemmas that may hold of the `new` invariant. This also gives it its pointers.
    fn candidates(
        &mut self,
        search: &mut Search,
        new: &mut Row,
        broken: &BTreeSet<Term>,
    ) -> TermSet {
        let mut headers = search.surveys.iter().zip(self.layout.pcs).map(|(it, pc)| it.header(pc));
        let tests_later = headers.any(|header| header.is_some_and(|it| !it.tests_first));
        let terms = &mut search.terms;
        let from_entry = Lifter::between(terms, self.entry, new, self.first_local);
        let from_back = Lifter::between(terms, self.back, new, self.first_local);
        let mut pointers: TermSet = self.entry.pointers.iter().copied().collect();
        for &pointer in &self.back.pointers {
            pointers.extend(from_back.lift(terms, pointer).first());
        }
        new.pointers = pointers.into_iter().rev().take(MAX_POINTERS).collect();

        // Only what the body found out is used. Lemmas made from earlier lemmas would never end.
        let mut learnt = recent(&self.back.facts);
        learnt.retain(|&(fact, _)| self.old.facts.lookup(terms, fact).is_none());
        let mut tested = learnt.clone();
        if terms.is_exact() {
            // Each lemma is dear here, so none is made from a broken one, or an inner loop's.
            learnt.retain(|&(fact, value)| !broken.contains(&terms.is(fact, value)));
            tested.retain(|it| learnt.contains(it) && self.is_about_phis(terms, it.0));
        }

        let mut lemmas = TermSet::default();
        lemmas.extend(monotonic_integers(terms, self.entry, new, tests_later));
        lemmas.extend(loop_bounds(terms, &tested, self.renaming));
        if let Some(count) = new.contents[COUNTER].term().filter(|_| search.strategy.solves_loops) {
            lemmas.extend(trip_bounds(terms, &tested, self.renaming, count, self.first_local));
        }
        lemmas.extend(lifted_facts(terms, recent(&self.entry.facts), &from_entry));
        lemmas.extend(lifted_facts(terms, learnt, &from_back));
        lemmas.extend(cell_facts(terms, (new, self.phis), &new.pointers, self.entry, &from_entry));
        lemmas.extend(cell_facts(terms, (new, self.phis), &new.pointers, self.back, &from_back));
        lemmas.extend(implied_flags(terms, new, self.phis));
        lemmas.extend(trailing_indices(terms, self.entry, new, self.phis));
        lemmas
    }

    /// Whether `fact` has no local symbol other than the phis of the old invariant.
    fn is_about_phis(&mut self, terms: &mut Terms, fact: Term) -> bool {
        let mut on_entry = self.entry.bind(terms, self.phis);
        let fact = self.renaming.of(terms, fact).and_then(|it| on_entry.of(terms, it));
        fact.is_some_and(|it| !terms.has_symbol_from(it, self.first_local))
    }

    /// Whether `claim` may be true after the iteration. If it speaks of the old invariant's phis,
    /// its proof may need the lemma itself as a premise, so it gets the benefit of the doubt.
    fn may_hold_on_return(&mut self, terms: &mut Terms, claim: Term) -> bool {
        self.back.facts.lookup(terms, claim).unwrap_or_else(|| {
            terms.has_symbol_from(claim, self.first_local) || self.back.facts.implies(terms, claim)
        })
    }

    /// Keeps the largest set of `lemmas` that the iteration keeps if they all hold at its start.
    fn keep_inductive(&self, terms: &mut Terms, lemmas: &mut TermSet, on_return: &mut Binding) {
        let mut at_start = self.old.bind(terms, self.phis);
        loop {
            let (mut back, count) = (self.back.clone(), lemmas.len());
            for &lemma in &*lemmas {
                at_start.of(terms, lemma).inspect(|&premise| back.facts.assume(terms, premise));
            }
            lemmas.retain(|&lemma| back.satisfies(terms, on_return, lemma));
            if lemmas.len() == count {
                return;
            }
        }
    }
}
