//! The invariant of a loop: the state on entry, weakened until an iteration keeps it.

mod draft;

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use self::draft::Draft;
use super::columns::{Anchor, COUNTER, Entry, Layout, Row};
use super::{Search, lemmas};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Sort, Term};

/// How often an invariant that holds may be traded for a stronger one.
const MAX_IMPROVEMENTS: usize = 2;
/// How many times a loop is worked out from nothing. After that it starts from its [`Seed`], which
/// is less exact, and keeps the cost of a nest from being exponential in its depth.
const FRESH_STARTS: usize = 6;
/// The same, for a loop in which one integer follows from another, which a seed forgets.
const FRESH_STARTS_WITH_RELATIONS: usize = 200;

/// The columns that varied when the loop was last worked out, each with the term it had.
#[derive(Default)]
pub(super) struct Seed {
    varying: Vec<(usize, Entry)>,
    starts: usize,
}

pub(super) struct Induction {
    entry: Row,
    /// The invariant.
    pub(super) row: Row,
    pub(super) anchors: Vec<Anchor>,
    /// Symbols from this number on belong to the loop or its body.
    first: u32,
    wrong_guesses: FxHashMap<usize, usize>,
    /// Facts that an iteration did not keep.
    broken: BTreeSet<Term>,
    improvements: usize,
}

impl Induction {
    pub(super) fn new(search: &mut Search, entry: Row, seed: &mut Seed) -> Induction {
        let (mut row, mut anchors, first) = (entry.clone(), Vec::new(), search.next_symbol);
        seed.starts += 1;
        let is_derived = |&(_, entry): &(usize, Entry)| {
            entry.term().is_some_and(|it| {
                search.terms.sort(it) == Sort::INT && !search.terms.view(it).1.is_empty()
            })
        };
        let fresh_starts = if seed.varying.iter().any(is_derived) {
            FRESH_STARTS_WITH_RELATIONS
        } else {
            FRESH_STARTS
        };
        if !search.strategy.keeps_relations || seed.starts > fresh_starts {
            seed.varying.sort_by_key(|&(column, _)| entry.entries[column] == Entry::Any);
            let mut symbols = FxHashMap::<(Entry, Entry), Term>::default();
            for &(column, old) in &seed.varying {
                let here = entry.entries[column];
                let Some(sample) = here.term().or(old.term()).filter(|_| here != Entry::Lost)
                else {
                    continue;
                };
                let symbol = *symbols.entry((old, here)).or_insert_with(|| {
                    let symbol = search.fresh_symbol(search.terms.sort(sample));
                    anchors.push((symbol, column));
                    symbol
                });
                symbols.entry((old, Entry::Any)).or_insert(symbol);
                row.entries[column] = Entry::Is(symbol);
            }
        }
        let (wrong_guesses, broken) = Default::default();
        Induction { entry, row, anchors, first, wrong_guesses, broken, improvements: 0 }
    }

    /// Takes in a way back round the loop, and says whether that changed the invariant.
    pub(super) fn weaken(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        back: &mut Row,
        seed: &mut Seed,
    ) -> bool {
        if let Entry::Is(count) = self.row.entries[COUNTER]
            && search.strategy.counts_iterations
        {
            let one = search.terms.int(1);
            back.entries[COUNTER] = Entry::Is(search.terms.add(count, one));
        }
        let wrong = self.wrong_columns(search, back);
        let lost_facts = self.drop_broken_facts(search, back, &wrong);
        if wrong.is_empty()
            && (!search.strategy.keeps_relations || self.improvements >= MAX_IMPROVEMENTS)
        {
            return lost_facts;
        }
        for &column in &wrong {
            *self.wrong_guesses.entry(column).or_default() += 1;
        }
        let mut draft = Draft::new(self, search, layout, back, &wrong);
        let (broken, has_new_facts) =
            self.carry_facts(search, layout, &mut draft, back, wrong.is_empty());
        if wrong.is_empty() {
            if !has_new_facts && draft.anchors.len() >= self.anchors.len() {
                return lost_facts;
            }
            self.improvements += 1;
        }
        (self.row, self.anchors, self.broken) = (draft.row, draft.anchors, broken);
        let entries = self.row.entries.iter().copied().enumerate();
        seed.varying = entries.filter(|&(column, it)| it != self.entry.entries[column]).collect();
        true
    }

    fn wrong_columns(&self, search: &mut Search, back: &mut Row) -> Vec<usize> {
        let (simplifies, terms) = (search.strategy.keeps_relations, &mut search.terms);
        let mut instance = back.instance(terms, &self.anchors);
        let is_wrong = |&column: &usize| match (self.row.entries[column], back.entries[column]) {
            (Entry::Lost, _) | (_, Entry::Any) => false,
            (Entry::Is(template), Entry::Is(actual)) => {
                let Some(claimed) = instance.as_mut().and_then(|it| it.of(terms, template)) else {
                    return true;
                };
                let mut simplify = |term| back.facts.simplify(terms, term);
                claimed != actual && !(simplifies && simplify(claimed) == simplify(actual))
            }
            _ => true,
        };
        (0..self.row.entries.len()).filter(is_wrong).collect()
    }

    /// Drops the facts that the iteration broke, and says whether there were any. Those about a
    /// wrong guess go too, and are not held against later drafts.
    fn drop_broken_facts(&mut self, search: &mut Search, back: &mut Row, wrong: &[usize]) -> bool {
        let terms = &mut search.terms;
        let mut instance = back.instance(terms, &self.anchors);
        let guesses = wrong.iter().filter_map(|&column| self.row.entries[column].term());
        let guesses: FxHashSet<Term> = guesses
            .filter(|&it| terms.has_symbol_from(it, self.first) && !terms.view(it).1.is_empty())
            .collect();
        let mut facts = self.row.fact_terms(terms);
        facts.retain(|&fact| {
            !terms.view(terms.polarity(fact).0).1.iter().any(|it| guesses.contains(it))
        });
        let facts = facts.into_iter();
        let (kept, lost): (Vec<Term>, Vec<Term>) =
            facts.partition(|&fact| back.satisfies(terms, &mut instance, fact));
        self.row.facts = Facts::default();
        kept.iter().for_each(|&fact| self.row.facts.assume(terms, fact));
        self.broken.extend(&lost);
        search.spend(20 * lost.len());
        !lost.is_empty()
    }

    /// Gives `draft` the facts so far and any new ones that hold on entry. Returns the broken
    /// facts in the draft's terms, and whether there were new ones.
    fn carry_facts(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        draft: &mut Draft,
        back: &mut Row,
        is_settled: bool,
    ) -> (BTreeSet<Term>, bool) {
        let mut renaming = draft.row.instance(&search.terms, &self.anchors);
        let Some(renaming) = renaming.as_mut().filter(|_| search.strategy.keeps_relations) else {
            return Default::default();
        };
        let is_at_top = (0..2).any(|side| {
            search.surveys[side].header(layout.pcs[side]).is_some_and(|it| !it.tests_first)
        });
        let terms = &mut search.terms;
        let facts = self.row.fact_terms(terms);
        let carried: Vec<Term> =
            facts.into_iter().filter_map(|it| renaming.of(terms, it)).collect();
        let broken = self.broken.iter().filter_map(|&it| renaming.of(terms, it)).collect();
        let mut proposer = lemmas::AtLoop {
            invariant: &self.row,
            is_settled,
            is_at_top,
            entry: &mut self.entry,
            back,
            anchors: &draft.anchors,
            lifter: &draft.lifter,
            renaming,
            first: self.first,
        };
        let has_new = proposer.fill(search, &mut draft.row, &carried, &broken);
        (broken, has_new)
    }
}
