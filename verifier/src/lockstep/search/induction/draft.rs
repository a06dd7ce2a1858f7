//! Gives each column that a loop changes a term over new symbols, or a symbol of its own.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Induction;
use crate::lockstep::Side;
use crate::lockstep::search::Search;
use crate::lockstep::search::columns::{Anchor, COUNTER, Entry, Layout, Row};
use crate::lockstep::search::guess::{Change, Lifter, PIVOTS, partner, varying_symbols};
use crate::symbolic::code::Inst;
use crate::symbolic::term::{Sort, Term, Terms};

/// How many wrong guesses a column may have before it gets a symbol of its own.
const MAX_GUESSES: usize = 4;

/// A weaker invariant in the making.
pub(super) struct Draft {
    pub(super) row: Row,
    pub(super) anchors: Vec<Anchor>,
    /// From the values after an iteration to the draft.
    pub(super) lifter: Lifter,
    /// The same, and from the values before it, where a constant step can be undone.
    rewinder: Lifter,
    /// The anchors' symbols, and how they move.
    movers: Vec<(Term, Change)>,
}

impl Draft {
    /// A draft that covers the entry of the `old` invariant, and the way `back`, on which the
    /// `wrong` columns were not as it claimed.
    pub(super) fn new(
        old: &mut Induction,
        search: &mut Search,
        layout: &Layout,
        back: &mut Row,
        wrong: &[usize],
    ) -> Draft {
        let row = Row { entries: old.entry.entries.clone(), ..Row::default() };
        let (lifter, rewinder) = (Lifter::new(old.first), Lifter::new(old.first));
        let draft = Draft { row, anchors: Vec::new(), lifter, rewinder, movers: Vec::new() };
        let mut drafter = Drafter { draft, old, search, layout, back, wrong };
        for class in drafter.classes() {
            let entry = drafter.template(&class).map_or(Entry::Lost, Entry::Is);
            class.columns.iter().for_each(|&column| drafter.draft.row.entries[column] = entry);
        }
        if drafter.search.strategy.keeps_relations {
            Side::BOTH.into_iter().for_each(|side| _ = drafter.open_condition(side));
        }
        drafter.draft
    }
}

/// Columns that agree on entry, in the old invariant, and after an iteration.
struct Class {
    entry: Entry,
    current: Entry,
    next: Entry,
    columns: Vec<usize>,
}

impl Class {
    fn change(&self) -> Option<Change> {
        Some(Change { base: self.entry.term()?, from: self.current.term()?, to: self.next.term()? })
    }

    /// The sort of its values, if something can be said of them all.
    fn sort(&self, terms: &Terms) -> Option<Sort> {
        let entries = [self.entry, self.current, self.next];
        let mut sorts = entries.iter().flat_map(|entry| entry.term()).map(|term| terms.sort(term));
        sorts
            .next()
            .filter(|&first| sorts.all(|sort| sort == first) && !entries.contains(&Entry::Lost))
    }
}

struct Drafter<'d, 'a> {
    draft: Draft,
    old: &'d mut Induction,
    search: &'d mut Search<'a>,
    layout: &'d Layout,
    back: &'d mut Row,
    wrong: &'d [usize],
}

impl Drafter<'_, '_> {
    fn is_wrong(&self, column: usize) -> bool {
        self.wrong.binary_search(&column).is_ok()
    }

    /// The columns that vary, with those first that the others are likeliest to be functions of.
    fn classes(&mut self) -> Vec<Class> {
        let mut groups = IndexMap::<_, Vec<usize>, FxBuildHasher>::default();
        let simplifies = self.search.strategy.keeps_relations;
        for (column, &current) in self.old.row.entries.iter().enumerate() {
            let was_fixed = current == self.old.entry.entries[column];
            if was_fixed && !self.is_wrong(column) {
                continue;
            }
            let [entry, next] =
                [&mut self.old.entry, &mut *self.back].map(|row| match row.entries[column] {
                    Entry::Is(term) if simplifies => {
                        Entry::Is(row.facts.simplify(&mut self.search.terms, term))
                    }
                    entry => entry,
                });
            groups
                .entry([entry, if was_fixed { entry } else { current }, next])
                .or_default()
                .push(column);
        }
        let classes = groups.into_iter().map(|([entry, current, next], columns)| Class {
            entry,
            current,
            next,
            columns,
        });
        let mut classes: Vec<Class> = classes.collect();
        classes.sort_by_cached_key(|class| {
            let complexity =
                class.change().filter(|_| simplifies).map(|it| it.complexity(&self.search.terms));
            (class.entry == Entry::Any, class.columns[0] != COUNTER, complexity)
        });
        classes
    }

    fn template(&mut self, class: &Class) -> Option<Term> {
        let (sort, column) = (class.sort(&self.search.terms)?, class.columns[0]);
        let has_guesses_left =
            self.old.wrong_guesses.get(&column).is_none_or(|&it| it < MAX_GUESSES);
        let guess =
            if has_guesses_left { self.guess(class).or_else(|| self.frame(class)) } else { None };
        let template = guess.unwrap_or_else(|| {
            let symbol = self.search.fresh_symbol(sort);
            self.draft.anchors.push((symbol, column));
            self.draft.movers.extend(class.change().map(|change| (symbol, change)));
            symbol
        });
        if self.search.strategy.keeps_relations {
            self.teach_lifters(class, template);
        }
        Some(template)
    }

    fn guess(&mut self, class: &Class) -> Option<Term> {
        let was_anchor =
            self.old.anchors.iter().any(|&(symbol, _)| Entry::Is(symbol) == class.current);
        match class.entry {
            // Another way round the loop changed it, and this one says nothing of how.
            _ if was_anchor && class.next == class.current => None,
            Entry::Any => self.fill_in(class),
            _ if self.search.strategy.keeps_relations => {
                self.derive(class).or_else(|| self.multiple(class.change()?))
            }
            _ => None,
        }
    }

    /// A term for a class that has no value on entry.
    fn fill_in(&self, class: &Class) -> Option<Term> {
        let (entries, next) = (&self.back.entries, self.back.entries[class.columns[0]]);
        let agrees =
            |&other: &usize| entries[other] == next && self.old.entry.entries[other] != Entry::Any;
        match partner(
            self.search.pair,
            self.layout,
            &class.columns,
            (0..entries.len()).filter(agrees),
        ) {
            Some(other) => self.draft.row.entries[other].term(),
            None => {
                next.term().filter(|&term| !self.search.terms.has_symbol_from(term, self.old.first))
            }
        }
    }

    /// A term over the draft's symbols that is right on entry and after the iteration.
    fn derive(&mut self, class: &Class) -> Option<Term> {
        let (change, column) = (class.change()?, class.columns[0]);
        let mut guesses = Vec::new();
        if !self.is_wrong(column) {
            guesses.extend(self.renamer().lift(&mut self.search.terms, change.from));
        }
        guesses.extend(self.search.recipes(self.layout, &self.draft.row.entries, &class.columns));
        for value in [class.next, self.back.entries[column]].into_iter().flat_map(Entry::term) {
            guesses.extend(self.draft.rewinder.lift(&mut self.search.terms, value));
        }
        self.search.spend(10);
        self.first_fitting(guesses, [class.entry, class.next])
    }

    /// From the old symbols to their successors so far.
    fn renamer(&self) -> Lifter {
        let mut renamer = Lifter::new(self.old.first);
        for &(symbol, column) in &self.old.anchors {
            let successor = self.draft.row.entries[column].term();
            if let Some(successor) =
                successor.filter(|&it| self.search.terms.has_symbol_from(it, self.old.first))
            {
                renamer.learn(symbol, successor);
            }
        }
        renamer
    }

    /// A term for an integer that moves by a multiple of what an anchor moves by.
    fn multiple(&mut self, change: Change) -> Option<Term> {
        let terms = &mut self.search.terms;
        self.draft.movers.iter().take(2 * PIVOTS).find_map(|&(symbol, other)| {
            let varying = varying_symbols(
                terms,
                &[change.from, change.to, other.from, other.to],
                self.old.first,
            );
            change.as_multiple_of(terms, other, symbol, &varying)
        })
    }

    /// A term for cells that the loop changes only in part.
    fn frame(&mut self, class: &Class) -> Option<Term> {
        let (column, first) = (class.columns[0], self.old.first);
        let versions =
            [&self.old.entry, &self.old.row, &*self.back].map(|row| row.entries[column].term());
        let versions: Vec<Term> = versions
            .into_iter()
            .collect::<Option<_>>()
            .filter(|_| self.search.strategy.proposes_lemmas)?;
        let Draft { row, anchors, .. } = &mut self.draft;
        let rows = &mut [&mut self.old.entry, &mut *self.back];
        let is_one_sided = class.columns.len() == 1;
        let relative = is_one_sided
            .then(|| self.search.frame_on_other_side(&row.entries, rows, first, column, anchors));
        relative.flatten().or_else(|| self.search.frame(&versions, first, column, anchors))
    }

    /// Tells the lifters what the class's value has become, and how to undo a constant step.
    fn teach_lifters(&mut self, class: &Class, template: Term) {
        let (terms, draft) = (&mut self.search.terms, &mut self.draft);
        let values =
            class.columns.iter().map(|&column| self.back.entries[column]).chain([class.next]);
        for value in values.flat_map(Entry::term) {
            draft.lifter.learn(value, template);
            draft.rewinder.learn(value, template);
        }
        if let Some(change) =
            class.change().filter(|it| terms.has_symbol_from(it.from, self.old.first))
            && let Some(stride) = change.stride(terms)
        {
            let stride = terms.int(stride);
            draft.rewinder.learn(change.from, terms.sub(template, stride));
        }
    }

    /// A loop's test may have come out the same so far, though what it compares varies.
    fn open_condition(&mut self, side: Side) -> Option<()> {
        let code = &self.search.pair.code[side.index()];
        let Inst::Branch(register, _) = code.insts[self.layout.pcs[side.index()]] else {
            return None;
        };
        let column = self.layout.value_column(side, register)?;
        let (entry, next) = (self.old.entry.entries[column], self.back.entries[column]);
        if self.draft.row.entries[column] == entry && !self.old.wrong_guesses.contains_key(&column)
        {
            let recipes = self.search.recipes(self.layout, &self.draft.row.entries, &[column]);
            self.draft.row.entries[column] = Entry::Is(self.first_fitting(recipes, [entry, next])?);
        }
        Some(())
    }

    /// The first of `guesses` that has these values on entry and after the iteration.
    fn first_fitting(&mut self, guesses: Vec<Term>, values: [Entry; 2]) -> Option<Term> {
        let (terms, anchors) = (&mut self.search.terms, &self.draft.anchors);
        let mut rows =
            [&mut self.old.entry, &mut *self.back].map(|row| (row.instance(terms, anchors), row));
        guesses.into_iter().find(|&guess| {
            rows.iter_mut()
                .zip(values)
                .all(|((instance, row), value)| row.agrees(terms, instance, guess, value))
        })
    }
}
