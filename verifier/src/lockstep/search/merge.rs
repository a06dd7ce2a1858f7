//! What several ways into a node have in common.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::columns::{Anchor, Entry, Layout, Row};
use super::guess::{Change, Lifter, PIVOTS, partner};
use super::{Search, lemmas};
use crate::symbolic::term::Instance;
use crate::symbolic::term::{Sort, Term};

/// What one column holds on each way in.
type Values = SmallVec<[Entry; 2]>;

/// A row that covers all of `rows`, and the symbols that it needs for that.
pub(super) fn merge(
    search: &mut Search,
    layout: &Layout,
    rows: &mut [&mut Row],
) -> (Row, Vec<Anchor>) {
    let entries = rows.first().map(|row| row.entries.clone()).unwrap_or_default();
    let lifters = rows.iter().take(PIVOTS).map(|_| Lifter::new(u32::MAX)).collect();
    let mut merger = Merger { search, rows, entries, anchors: Vec::new(), lifters };
    let (complete, partial): (Vec<_>, Vec<_>) =
        merger.classes().into_iter().partition(|(values, _)| !values.contains(&Entry::Any));
    for (values, columns) in merger.simplest_first(complete) {
        let template = merger.derive(layout, &values, &columns).or_else(|| merger.frame(&columns));
        merger.settle(template, &values, &columns);
    }
    for (values, columns) in partial {
        let template = merger.fill_in(layout, &values, &columns);
        merger.settle(template, &values, &columns);
    }
    let Merger { search, rows, entries, anchors, mut lifters } = merger;
    let mut row = Row { entries, ..Row::default() };
    if search.strategy.keeps_relations {
        lemmas::at_merge(search, &mut row, &anchors, rows, &mut lifters);
    }
    (row, anchors)
}

struct Merger<'m, 'r, 'a> {
    search: &'m mut Search<'a>,
    rows: &'m mut [&'r mut Row],
    entries: Vec<Entry>,
    anchors: Vec<Anchor>,
    /// One for each of the first few rows.
    lifters: Vec<Lifter>,
}

impl Merger<'_, '_, '_> {
    /// The columns that differ between the rows, grouped by their values.
    fn classes(&mut self) -> IndexMap<Values, Vec<usize>, FxBuildHasher> {
        let mut classes = IndexMap::<_, Vec<usize>, _>::default();
        let (simplifies, terms) = (self.search.strategy.keeps_relations, &mut self.search.terms);
        for (column, merged) in self.entries.iter_mut().enumerate() {
            if self.rows.iter().all(|row| row.entries[column] == *merged) {
                continue;
            }
            let values = self.rows.iter_mut().map(|row| match row.entries[column] {
                Entry::Is(term) if simplifies => Entry::Is(row.facts.simplify(terms, term)),
                entry => entry,
            });
            let values: Values = values.collect();
            let mut sorts = values.iter().flat_map(|it| it.term()).map(|term| terms.sort(term));
            let first = sorts.next();
            if values.contains(&Entry::Lost) || sorts.any(|sort| Some(sort) != first) {
                *merged = Entry::Lost;
            } else {
                classes.entry(values).or_default().push(column);
            }
        }
        classes
    }

    /// The others are likeliest to be functions of the first.
    fn simplest_first(
        &mut self,
        mut classes: Vec<(Values, Vec<usize>)>,
    ) -> Vec<(Values, Vec<usize>)> {
        if self.search.strategy.keeps_relations {
            classes.sort_by_cached_key(|(values, _)| {
                change(values).map(|it| it.complexity(&self.search.terms))
            });
        }
        classes
    }

    /// A term over the symbols so far that has these values.
    fn derive(&mut self, layout: &Layout, values: &Values, columns: &[usize]) -> Option<Term> {
        if !self.search.strategy.keeps_relations {
            return None;
        }
        let (change, column) = (change(values), columns[0]);
        let recipes = self.search.recipes(layout, &self.entries, columns);
        let terms = &mut self.search.terms;
        let mut guesses: Vec<Term> = Vec::new();
        guesses.extend(self.rows.iter().take(PIVOTS).flat_map(|row| row.entries[column].term()));
        guesses.extend(values.iter().take(PIVOTS).flat_map(|value| value.term()));
        if guesses.first().is_some_and(|&term| terms.sort(term) == Sort::BOOL) {
            // A flag that was set by a branch is that branch's condition.
            for (condition, _) in self.rows[0].facts.iter().rev().take(PIVOTS) {
                guesses.extend([condition, terms.not(condition)]);
            }
        }
        guesses.extend(recipes);
        for (lifter, row) in self.lifters.iter_mut().zip(&*self.rows) {
            guesses.extend(
                row.entries[column].term().into_iter().flat_map(|it| lifter.lift(terms, it)),
            );
        }
        for &(symbol, anchor) in self.anchors.iter().take(2 * PIVOTS) {
            let base = self::change(&self.rows.iter().map(|row| row.entries[anchor]).collect());
            let affine = change
                .zip(base)
                .and_then(|(change, base)| change.as_multiple_of(terms, base, symbol, &[]));
            guesses.extend(affine);
        }
        let guesses: indexmap::IndexSet<Term, FxBuildHasher> = guesses.into_iter().collect();
        self.search.spend(guesses.len());
        let terms = &mut self.search.terms;
        let mut instances: Vec<Option<Instance>> =
            self.rows.iter().map(|row| row.instance(terms, &self.anchors)).collect();
        guesses.into_iter().find(|&guess| {
            self.rows
                .iter_mut()
                .zip(&mut instances)
                .zip(values)
                .all(|((row, instance), &value)| row.agrees(terms, instance, guess, value))
        })
    }

    fn frame(&mut self, columns: &[usize]) -> Option<Term> {
        let column = columns[0];
        let versions: Option<Vec<Term>> =
            self.rows.iter().map(|row| row.entries[column].term()).collect();
        let versions = versions.filter(|_| self.search.strategy.proposes_lemmas)?;
        if columns.len() == 1
            && let Some(template) = self.search.frame_on_other_side(
                &self.entries,
                self.rows,
                u32::MAX,
                column,
                &mut self.anchors,
            )
        {
            return Some(template);
        }
        self.search.frame(&versions, u32::MAX, column, &mut self.anchors)
    }

    /// A term for columns that have no value on some of the ways.
    fn fill_in(&mut self, layout: &Layout, values: &Values, columns: &[usize]) -> Option<Term> {
        let agrees = |other: usize| {
            let mut pairs =
                self.rows.iter().map(|row| (row.entries[columns[0]], row.entries[other]));
            pairs.all(|(mine, theirs)| {
                theirs != Entry::Any && (mine == Entry::Any || mine == theirs)
            })
        };
        let others = (0..self.entries.len()).filter(|&other| agrees(other));
        if let Some(other) = partner(self.search.pair, layout, columns, others) {
            return self.entries[other].term();
        }
        let mut known = values.iter().flat_map(|value| value.term());
        known.next().filter(|&first| known.all(|term| term == first))
    }

    /// Gives `columns` their template, or else a symbol of their own.
    fn settle(&mut self, template: Option<Term>, values: &Values, columns: &[usize]) {
        let Some(sample) = values.iter().find_map(|value| value.term()) else { return };
        let template = template.unwrap_or_else(|| {
            let symbol = self.search.fresh_symbol(self.search.terms.sort(sample));
            self.anchors.push((symbol, columns[0]));
            symbol
        });
        for &column in columns {
            self.entries[column] = Entry::Is(template);
        }
        if self.search.strategy.keeps_relations {
            for (lifter, row) in self.lifters.iter_mut().zip(&*self.rows) {
                let values = columns.iter().flat_map(|&column| row.entries[column].term());
                values.for_each(|value| lifter.learn(value, template));
            }
        }
    }
}

/// The change from the first way in to the first on which the value is another.
fn change(values: &Values) -> Option<Change> {
    let from = values.first()?.term()?;
    let to = values.iter().flat_map(|value| value.term()).find(|&term| term != from)?;
    Some(Change { base: from, from, to })
}
