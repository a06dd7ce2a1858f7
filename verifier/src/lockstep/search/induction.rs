//! The invariant of a loop: the state on entry, weakened until an iteration keeps it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::in_order;
use super::generalise::{Prior, first_fitting, generalise};
use super::lemmas::LoopLemmas;
use super::row::{COUNTER, Content, Layout, Phi, Row};
use super::{QUERY_COST, Search};
use crate::lockstep::Side;
use crate::symbolic::code::Inst;
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Sort, Term};

/// How often an invariant that holds may be traded for a stronger one, which costs another walk.
const MAX_IMPROVEMENTS: usize = 2;
/// How many times a loop is worked out from nothing. After that it has a [`WarmStart`], which is
/// less exact, and keeps the cost of a nest from being exponential in its depth.
const COLD_STARTS: usize = 6;
/// The same, for a loop in which one integer follows from another, which a warm start forgets.
const COLD_STARTS_WITH_RELATIONS: usize = 200;

/// What is remembered of an inner loop when its entry changes, and its invariant is thrown away.
#[derive(Default)]
pub(super) struct WarmStart {
    /// The columns that varied, each with its template.
    varying: Vec<(usize, Content)>,
    /// How many times the loop has been started.
    starts: usize,
}

impl WarmStart {
    fn is_due(&self, search: &Search) -> bool {
        let mut templates = self.varying.iter().flat_map(|(_, content)| content.term());
        let has_relations = templates
            .any(|it| search.terms.sort(it) == Sort::INT && !search.terms.view(it).1.is_empty());
        let cold_starts = if has_relations { COLD_STARTS_WITH_RELATIONS } else { COLD_STARTS };
        !search.strategy.keeps_relations || self.starts > cold_starts
    }

    /// Gives phis to the columns of `row` that varied last time. Those share one that were equal
    /// then and are equal now, where a column with no value equals any other.
    fn apply(&mut self, search: &mut Search, row: &mut Row) -> Vec<Phi> {
        self.varying.sort_by_key(|&(column, _)| row.contents[column] == Content::Unset);
        let (mut phis, mut symbols) = (Vec::new(), FxHashMap::default());
        for &(column, then) in &self.varying {
            let now = row.contents[column];
            let Some(sample) = now.term().or(then.term()).filter(|_| now != Content::Unknown)
            else {
                continue;
            };
            let symbol = *symbols.entry((then, now)).or_insert_with(|| {
                let symbol = search.fresh_symbol(search.terms.sort(sample));
                phis.push((symbol, column));
                symbol
            });
            symbols.entry((then, Content::Unset)).or_insert(symbol);
            row.contents.set(column, Content::Is(symbol));
        }
        phis
    }
}

/// The invariant of a node. If no way leads back to the node, it stays the state on entry.
pub(super) struct Induction {
    entry: Row,
    /// The invariant.
    pub(super) row: Row,
    pub(super) phis: Vec<Phi>,
    /// Symbols from this number on belong to the loop or its body.
    first_local: u32,
    /// How often an iteration has refuted each column.
    refutations: FxHashMap<usize, usize>,
    /// Facts that an iteration did not keep, which are not proposed again.
    broken: BTreeSet<Term>,
    improvements: usize,
}

impl Induction {
    pub(super) fn new(search: &mut Search, entry: Row, warm: &mut WarmStart) -> Induction {
        let (mut row, first_local) = (entry.clone(), search.next_symbol);
        if search.strategy.forgets_values && warm.starts == 0 {
            // The Boolean constants say which variables have values, which rarely changes.
            let is_value =
                |it: &Content| it.term().is_some_and(|it| it != Term::TRUE && it != Term::FALSE);
            let columns = row.contents.columns();
            warm.varying =
                columns.filter(|(column, it)| *column != COUNTER && is_value(it)).collect();
        }
        warm.starts += 1;
        let phis = if warm.is_due(search) { warm.apply(search, &mut row) } else { Vec::new() };
        let (refutations, broken) = Default::default();
        Induction { entry, row, phis, first_local, refutations, broken, improvements: 0 }
    }

    /// The columns that are not as they were on entry, each with its template.
    pub(super) fn varying(&self) -> impl Iterator<Item = (usize, Content)> {
        let columns = self.row.contents.differences(&self.entry.contents);
        columns.into_iter().map(|column| (column, self.row.contents[column]))
    }

    /// Takes in `back`, the state after an iteration, and says whether that changed the invariant.
    /// A new invariant also covers the `others`, which are states after other ways round the loop.
    ///
    /// If no column is refuted, the invariant may still be improved: an iteration that started from
    /// symbols can show relations that the first, which started from constants, did not.
    pub(super) fn revise(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        back: &mut Row,
        mut others: Vec<&mut Row>,
        warm: &mut WarmStart,
    ) -> bool {
        if let Content::Is(count) = self.row.contents[COUNTER]
            && search.strategy.counts_iterations
        {
            let one = search.terms.int(1);
            back.contents.set(COUNTER, Content::Is(search.terms.add(count, one)));
        }
        let mut refuted = self.refuted_columns(search, back);
        let lost_facts = self.drop_broken_facts(search, back, &refuted);
        let columns_hold = refuted.is_empty();
        let may_improve = search.strategy.keeps_relations && self.improvements < MAX_IMPROVEMENTS;
        if columns_hold && !may_improve {
            return lost_facts;
        }
        others.iter_mut().for_each(|other| refuted.extend(self.refuted_columns(search, other)));
        refuted.sort_unstable();
        refuted.dedup();
        for &column in &refuted {
            *self.refutations.entry(column).or_default() += 1;
        }

        let prior = Prior {
            contents: &self.row.contents,
            phis: &self.phis,
            refuted: &refuted,
            refutations: &self.refutations,
            first_local: self.first_local,
        };
        let rows =
            [&mut self.entry, &mut *back].into_iter().chain(others.iter_mut().map(|it| &mut **it));
        let (mut row, phis) = generalise(search, layout, &mut Vec::from_iter(rows), &prior);
        let (mut broken, mut has_new_facts) = (BTreeSet::new(), false);
        if search.strategy.keeps_relations {
            for side in Side::BOTH {
                self.reopen_test(search, layout, side, (&mut row, &phis), back);
            }
            let mut renaming = row.bind(&search.terms, &self.phis);
            let lemmas = LoopLemmas {
                layout,
                old: &self.row,
                entry: &mut self.entry,
                back,
                phis: &phis,
                renaming: &mut renaming,
                first_local: self.first_local,
                columns_hold,
            };
            (broken, has_new_facts) = lemmas.add_to(search, &mut row, &self.broken);
        } else {
            // These facts held on entry, so they say nothing of what the loop changes.
            row.facts = self.row.facts.clone();
        }
        if columns_hold {
            if !has_new_facts && phis.len() >= self.phis.len() {
                return lost_facts;
            }
            self.improvements += 1;
        }
        (self.row, self.phis, self.broken) = (row, phis, broken);
        warm.varying = self.varying().collect();
        true
    }

    /// The columns of `back` that are not as the invariant claims.
    fn refuted_columns(&self, search: &mut Search, back: &mut Row) -> Vec<usize> {
        let (simplifies, terms) = (search.strategy.keeps_relations, &mut search.terms);
        let mut binding = back.bind(terms, &self.phis);
        // Any other column has a template with no phi in it, and has come back with that very term.
        let suspects = [&self.entry, back].map(|row| row.contents.differences(&self.row.contents));
        let is_refuted = |&column: &usize| match (self.row.contents[column], back.contents[column])
        {
            (Content::Unknown, _) | (_, Content::Unset) => false,
            (Content::Is(template), actual) if simplifies => {
                !back.agrees(terms, &mut binding, template, actual)
            }
            (Content::Is(template), Content::Is(actual)) => {
                binding.of(terms, template) != Some(actual)
            }
            _ => true,
        };
        in_order(suspects.concat()).into_iter().filter(is_refuted).collect()
    }

    /// Drops the facts that the iteration broke, and says whether there were any. Facts about a
    /// refuted template go too, but may be proposed again.
    fn drop_broken_facts(
        &mut self,
        search: &mut Search,
        back: &mut Row,
        refuted: &[usize],
    ) -> bool {
        let terms = &mut search.terms;
        let mut binding = back.bind(terms, &self.phis);
        let templates = refuted.iter().filter_map(|&column| self.row.contents[column].term());
        let wrong_guesses: FxHashSet<Term> = templates
            .filter(|&it| {
                terms.has_symbol_from(it, self.first_local) && !terms.view(it).1.is_empty()
            })
            .collect();
        let mut facts = self.row.fact_terms(terms);
        facts.retain(|&fact| {
            !terms.view(terms.polarity(fact).0).1.iter().any(|it| wrong_guesses.contains(it))
        });
        let (kept, lost): (Vec<Term>, Vec<Term>) =
            facts.into_iter().partition(|&fact| back.satisfies(terms, &mut binding, fact));
        self.row.facts = Facts::default();
        kept.iter().for_each(|&fact| self.row.facts.assume(terms, fact));
        self.broken.extend(&lost);
        search.spend(2 * QUERY_COST * lost.len());
        !lost.is_empty()
    }

    /// If `side` is at a loop's test, writes its condition as the comparison that computes it. In a
    /// loop over constants it has been true so far, and would otherwise be taken to be so for ever.
    fn reopen_test(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        side: Side,
        (row, phis): (&mut Row, &[Phi]),
        back: &mut Row,
    ) {
        let inst = &search.pair.code[side.index()].insts[layout.pcs[side.index()]];
        if let &Inst::Branch(register, _) = inst
            && let Some(column) = layout.value_column(side, register)
            && row.contents[column] == self.entry.contents[column]
            && !self.refutations.contains_key(&column)
        {
            let values = [self.entry.contents[column], back.contents[column]];
            let recipes = search.recipes(layout, &row.contents, &[column]);
            let rows = &mut [&mut self.entry, back];
            if let Some(test) = first_fitting(&mut search.terms, rows, phis, recipes, &values) {
                row.contents.set(column, Content::Is(test));
            }
        }
    }
}
