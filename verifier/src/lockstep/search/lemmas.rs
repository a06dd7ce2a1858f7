//! Proposes the facts that a node keeps: orderings, safety conditions and the contents of cells.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Search;
use super::columns::{Anchor, COUNTER, Entry, HEAP, Row};
use super::guess::Lifter;
use crate::symbolic::facts::Facts;
use crate::symbolic::term::Instance;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

const MAX_FACTS: usize = 80;
const MAX_POINTERS: usize = 16;
/// How many of a row's latest facts are tried in other forms.
const RECENT: usize = 40;

type TermSet = IndexSet<Term, FxBuildHasher>;

/// Gives `merged` the facts that hold on all of `rows`.
pub(super) fn at_merge(
    search: &mut Search,
    merged: &mut Row,
    anchors: &[Anchor],
    rows: &mut [&mut Row],
    lifters: &mut [Lifter],
) {
    let (proposes, terms) = (search.strategy.proposes_lemmas, &mut search.terms);
    let mut instances: Vec<_> = rows.iter().map(|row| row.instance(terms, anchors)).collect();
    let (mut candidates, mut pointers) = (TermSet::default(), TermSet::default());
    for row in rows.iter().take(lifters.len()) {
        candidates.extend(row.fact_terms(terms));
        pointers.extend(&row.pointers);
    }
    if proposes && !anchors.is_empty() {
        for (row, lifter) in rows.iter().zip(&*lifters) {
            candidates.extend(lifted_facts(terms, recent(&row.facts), lifter));
            pointers.extend(
                row.pointers.iter().filter_map(|&it| lifter.lift(terms, it).first().copied()),
            );
        }
        merged.pointers = pointers.iter().copied().take(2 * MAX_POINTERS).collect();
        for ((row, lifter), instance) in rows.iter_mut().zip(&*lifters).zip(&mut instances) {
            candidates.extend(cell_facts(terms, merged, row, instance, lifter));
        }
        candidates.extend(implied_flags(terms, merged, anchors));
        candidates.extend(constant_ranges(terms, rows, anchors));
    }
    merged.pointers = pointers.into_iter().take(MAX_POINTERS).collect();

    if !proposes {
        candidates
            .retain(|&fact| rows.iter().all(|row| row.facts.lookup(terms, fact) == Some(true)));
    }
    let mut novel = 0;
    candidates.retain(|&fact| {
        novel += usize::from(rows.iter().any(|row| row.facts.lookup(terms, fact).is_none()));
        rows.iter_mut()
            .zip(&mut instances)
            .all(|(row, instance)| row.satisfies(terms, instance, fact))
    });
    let mut excess = candidates.len().saturating_sub(MAX_FACTS);
    // The oldest go, but conditions outlast what was only learnt of memory.
    candidates.retain(|&fact| {
        let is_spare =
            excess > 0 && matches!(terms.view(fact).0, Operator::InBounds | Operator::Written);
        excess -= usize::from(is_spare);
        !is_spare
    });
    candidates.iter().skip(excess).for_each(|&fact| merged.facts.assume(terms, fact));
    search.spend(10 * novel);
}

/// What is needed to propose facts for a draft of a loop's invariant.
pub(super) struct AtLoop<'l> {
    pub(super) invariant: &'l Row,
    pub(super) entry: &'l mut Row,
    pub(super) back: &'l mut Row,
    pub(super) anchors: &'l [Anchor],
    /// From the way back to the draft.
    pub(super) lifter: &'l Lifter,
    /// From the old invariant to the draft.
    pub(super) renaming: &'l mut Instance,
    /// Symbols from this number on belong to the loop or its body.
    pub(super) first: u32,
    /// Whether the iteration kept every column, so that it stands for all iterations.
    pub(super) is_settled: bool,
    /// Whether the node is at the top of a loop that tests further down.
    pub(super) is_at_top: bool,
}

impl AtLoop<'_> {
    /// Gives `draft` the `carried` facts and new ones, if they hold on entry. Whether an iteration
    /// keeps them shows when the loop is next walked. Returns whether there are new ones.
    pub(super) fn fill(
        &mut self,
        search: &mut Search,
        draft: &mut Row,
        carried: &[Term],
        broken: &BTreeSet<Term>,
    ) -> bool {
        let (proposes, terms) = (search.strategy.proposes_lemmas, &mut search.terms);
        let mut on_entry = self.entry.instance(terms, self.anchors);
        let mut on_return = self.back.instance(terms, self.anchors);
        for &fact in carried {
            if self.entry.satisfies(terms, &mut on_entry, fact) {
                draft.facts.assume(terms, fact);
            }
        }
        if !proposes {
            return false;
        }
        let mut from_entry = Lifter::new(u32::MAX);
        for (value, template) in self.entry.entries.iter().zip(&draft.entries) {
            value
                .term()
                .zip(template.term())
                .inspect(|&(value, template)| from_entry.learn(value, template));
        }
        let mut pointers: TermSet = self.entry.pointers.iter().copied().collect();
        pointers.extend(
            self.back
                .pointers
                .iter()
                .filter_map(|&it| self.lifter.lift(terms, it).first().copied()),
        );
        draft.pointers = pointers.into_iter().rev().take(MAX_POINTERS).collect();

        let mut candidates: TermSet = self.directions(terms, draft).into_iter().collect();
        // Facts that follow from earlier proposals would only breed more.
        let mut learnt = recent(&self.back.facts);
        learnt.retain(|&(fact, _)| self.invariant.facts.lookup(terms, fact).is_none());
        candidates.extend(self.bounds(terms, &learnt));
        candidates.extend(lifted_facts(terms, recent(&self.entry.facts), &from_entry));
        candidates.extend(lifted_facts(terms, learnt, self.lifter));
        candidates.extend(cell_facts(terms, draft, self.entry, &mut on_entry, &from_entry));
        candidates.extend(cell_facts(terms, draft, self.back, &mut on_return, self.lifter));
        candidates.extend(implied_flags(terms, draft, self.anchors));
        candidates
            .retain(|fact| terms.has_symbol_from(*fact, self.first) && !broken.contains(fact));
        let work = 10 * candidates.len();
        candidates.retain(|&fact| {
            let after_iteration = on_return.as_mut().and_then(|it| it.of(terms, fact));
            draft.facts.lookup(terms, fact).is_none()
                && after_iteration.is_some_and(|it| self.may_hold_on_return(terms, it))
                && self.entry.satisfies(terms, &mut on_entry, fact)
        });
        if self.is_settled {
            self.keep_inductive(terms, &mut candidates, &mut on_return);
        }
        candidates.iter().for_each(|&fact| draft.facts.assume(terms, fact));
        search.spend(work);
        !candidates.is_empty()
    }

    /// Keeps the candidates that the iteration would have kept, had they held at its start.
    fn keep_inductive(
        &self,
        terms: &mut Terms,
        candidates: &mut TermSet,
        on_return: &mut Option<Instance>,
    ) {
        let Some(mut at_start) = self.invariant.instance(terms, self.anchors) else { return };
        loop {
            let (mut back, count) = (self.back.clone(), candidates.len());
            for &fact in &*candidates {
                at_start.of(terms, fact).inspect(|&premise| back.facts.assume(terms, premise));
            }
            candidates.retain(|&fact| back.satisfies(terms, on_return, fact));
            if candidates.len() == count {
                return;
            }
        }
    }

    /// After the first iteration a claim can be tested. Later it may need itself as a premise.
    fn may_hold_on_return(&mut self, terms: &mut Terms, claim: Term) -> bool {
        self.back.facts.lookup(terms, claim).unwrap_or_else(|| {
            terms.has_symbol_from(claim, self.first) || self.back.facts.implies(terms, claim)
        })
    }

    /// That each integer only rises or only falls, and at least as fast as the counter.
    fn directions(&self, terms: &mut Terms, draft: &Row) -> Vec<Term> {
        let count = draft.entries[COUNTER].term().filter(|&count| count != Term::ZERO);
        let columns = self.entry.entries.iter().zip(&draft.entries);
        let varying = columns.filter_map(|(start, now)| start.term().zip(now.term()));
        let varying: IndexSet<_, FxBuildHasher> =
            varying.filter(|&(start, now)| start != now && terms.sort(now) == Sort::INT).collect();
        let mut facts = Vec::new();
        for (start, now) in varying {
            // What is tested at the bottom of a loop has room for one more step at the top.
            let [least, greatest] = [i64::MIN, i64::MAX].map(|bound| terms.int(bound));
            if self.is_at_top {
                facts.extend([terms.less(least, now), terms.less(now, greatest)]);
            }
            for (low, high) in [(start, now), (now, start)] {
                facts.push(terms.at_most(low, high));
                let distance = terms.sub(high, low);
                let is_multiple = |count| terms.linear(distance).multiples.keys().eq([&count]);
                if let Some(count) = count.filter(|&count| is_multiple(count)) {
                    facts.push(terms.at_most(count, distance));
                }
            }
        }
        facts
    }

    /// That what an iteration compared has not gone past what it was compared with.
    fn bounds(&mut self, terms: &mut Terms, learnt: &[(Term, bool)]) -> Vec<Term> {
        let mut facts = Vec::new();
        for &(fact, _) in learnt {
            let Some(renamed) = self.renaming.of(terms, fact).filter(|&it| it != fact) else {
                continue;
            };
            if let (Operator::Less | Operator::Same, &[x, y]) = terms.view(renamed)
                && terms.sort(x) == Sort::INT
            {
                facts.extend([terms.at_most(x, y), terms.at_most(y, x)]);
            }
        }
        facts
    }
}

fn recent(facts: &Facts) -> Vec<(Term, bool)> {
    facts.iter().rev().take(RECENT).collect()
}

fn lifted_facts(terms: &mut Terms, facts: Vec<(Term, bool)>, lifter: &Lifter) -> Vec<Term> {
    let mut lifted = Vec::new();
    for (fact, value) in facts {
        let guesses = lifter.lift(terms, fact).into_iter().filter(|&guess| guess != fact);
        lifted.extend(guesses.map(|guess| terms.is(guess, value)));
    }
    lifted.reverse();
    lifted
}

/// For each pointer of `general`: that it is safe to use, and holds what it does in `row`.
fn cell_facts(
    terms: &mut Terms,
    general: &Row,
    row: &mut Row,
    instance: &mut Option<Instance>,
    lifter: &Lifter,
) -> Vec<Term> {
    let heaps: TermSet = general.entries[HEAP].iter().flat_map(|entry| entry.term()).collect();
    let mut facts = Vec::new();
    for (&heap, &pointer) in
        heaps.iter().flat_map(|heap| general.pointers.iter().map(move |it| (heap, it)))
    {
        for operator in [Operator::InBounds, Operator::Written, Operator::Load] {
            let Some(cell) = terms.apply(operator, &[heap, pointer]) else { continue };
            let here = instance.as_mut().and_then(|it| it.of(terms, cell));
            let Some(here) = here.filter(|&here| here != cell) else { continue };
            if operator != Operator::Load {
                facts.push(cell);
                continue;
            }
            let value = row.facts.simplify(terms, here);
            let guesses = lifter.lift(terms, value).into_iter();
            let guesses = guesses.chain((!lifter.is_foreign(terms, value)).then_some(value));
            facts.extend(
                guesses.filter(|&guess| guess != cell).map(|guess| terms.same(cell, guess)),
            );
        }
    }
    facts
}

/// That a symbol which is one of a few constants lies between the least and the greatest.
fn constant_ranges(terms: &mut Terms, rows: &[&mut Row], anchors: &[Anchor]) -> Vec<Term> {
    let mut facts = Vec::new();
    for &(symbol, column) in anchors {
        let values = rows.iter().map(|row| terms.as_int(row.entries[column].term()?));
        let values: Vec<i64> = values.collect::<Option<_>>().unwrap_or_default();
        if let (Some(&low), Some(&high)) = (values.iter().min(), values.iter().max()) {
            let [low, high] = [low, high].map(|bound| terms.int(bound));
            facts.extend([terms.at_most(low, symbol), terms.at_most(symbol, high)]);
        }
    }
    facts
}

/// That one flag implies another, as when a variable has a value whenever its twin has.
fn implied_flags(terms: &mut Terms, row: &Row, anchors: &[Anchor]) -> Vec<Term> {
    const MAX_FLAGS: usize = 4;
    let flags = anchors.iter().filter(|&&(symbol, column)| {
        terms.sort(symbol) == Sort::BOOL && row.entries[column] == Entry::Is(symbol)
    });
    let flags: Vec<Term> = flags.map(|&(symbol, _)| symbol).take(MAX_FLAGS).collect();
    let pairs = flags.iter().flat_map(|&x| flags.iter().map(move |&y| (x, y)));
    pairs.map(|(x, y)| terms.implication(x, y)).collect()
}
