//! The invariant of a loop: the state on entry, weakened until an iteration keeps it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::columns::{Anchor, COUNTER, Entry, Layout, Row};
use super::guess::{Change, Lifter, PIVOTS, partner, varying_symbols};
use super::{Effort, Search, lemmas};
use crate::bril::Side;
use crate::bril::check::code::Inst;
use crate::bril::check::facts::Facts;
use crate::bril::check::term::{Term, Terms};

/// How many wrong guesses a column may have before it gets a symbol of its own.
const MAX_GUESSES: u8 = 4;
/// How often an invariant that holds may be traded for a stronger one.
const MAX_IMPROVEMENTS: usize = 2;
/// How many times a loop is worked out from nothing. After that it starts from its [`Seed`], which
/// is less exact, and keeps the cost of a nest from being exponential in its depth.
const FRESH_STARTS: usize = 6;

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
    wrong_guesses: FxHashMap<usize, u8>,
    /// Facts that an iteration did not keep.
    broken: FxHashSet<Term>,
    improvements: usize,
}

/// Columns that agree on entry, in the invariant, and after an iteration.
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
}

/// A weaker invariant in the making.
struct Draft {
    row: Row,
    anchors: Vec<Anchor>,
    /// The integer anchors, and how they move.
    movers: Vec<(Term, Change)>,
    /// From the values after an iteration to the draft.
    lifter: Lifter,
    /// The same, and from the values before it, where a constant step can be undone.
    rewinder: Lifter,
}

impl Induction {
    pub(super) fn new(search: &mut Search, entry: Row, seed: &mut Seed) -> Induction {
        let (mut row, mut anchors, first) = (entry.clone(), Vec::new(), search.next_symbol());
        seed.starts += 1;
        if !search.keeps_relations() || seed.starts > FRESH_STARTS {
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
            && search.effort >= Effort::Counters
        {
            let one = search.terms.int(1);
            back.entries[COUNTER] = Entry::Is(search.terms.add(count, one));
        }
        let wrong = self.wrong_columns(search, back);
        let lost_facts = self.drop_broken_facts(search, back, &wrong);
        if wrong.is_empty() && (!search.keeps_relations() || self.improvements >= MAX_IMPROVEMENTS)
        {
            return lost_facts;
        }
        for &column in &wrong {
            *self.wrong_guesses.entry(column).or_default() += 1;
        }
        let mut draft = self.draft(search, layout, back, &wrong);
        let (broken, has_new_facts) =
            self.carry_facts(search, &mut draft, back, layout, wrong.is_empty());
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
        let (simplifies, terms) = (search.keeps_relations(), &mut search.terms);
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

    fn classes(&mut self, search: &mut Search, back: &mut Row, wrong: &[usize]) -> Vec<Class> {
        let mut classes = IndexMap::<_, Vec<usize>, FxBuildHasher>::default();
        let simplifies = search.keeps_relations();
        for (column, (&entry, &current)) in
            self.entry.entries.iter().zip(&self.row.entries).enumerate()
        {
            if entry != current || wrong.binary_search(&column).is_ok() {
                let mut simplify = |row: &mut Facts, entry: Entry| match entry {
                    Entry::Is(term) if simplifies => {
                        Entry::Is(row.simplify(&mut search.terms, term))
                    }
                    _ => entry,
                };
                let (next, start) = (
                    simplify(&mut back.facts, back.entries[column]),
                    simplify(&mut self.entry.facts, entry),
                );
                let (entry, current) = (start, if current == entry { start } else { current });
                classes.entry([entry, current, next]).or_default().push(column);
            }
        }
        let classes = classes.into_iter();
        let mut classes: Vec<Class> = classes
            .map(|([entry, current, next], columns)| Class { entry, current, next, columns })
            .collect();
        classes.sort_by_cached_key(|class| {
            let change = class.change().filter(|_| search.keeps_relations());
            let complexity = change.map(|change| change.complexity(&search.terms));
            (class.entry == Entry::Any, class.columns[0] != COUNTER, complexity)
        });
        classes
    }

    /// Gives each class of columns a term over new symbols.
    fn draft(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        back: &mut Row,
        wrong: &[usize],
    ) -> Draft {
        let row = Row { entries: self.entry.entries.clone(), ..Row::default() };
        let mut draft = Draft {
            row,
            anchors: Vec::new(),
            movers: Vec::new(),
            lifter: Lifter::new(self.first),
            rewinder: Lifter::new(self.first),
        };
        for class in self.classes(search, back, wrong) {
            let column = class.columns[0];
            let known = [class.entry, class.current, class.next];
            let sorts: Vec<_> =
                known.iter().flat_map(|it| it.term()).map(|it| search.terms.sort(it)).collect();
            let Some(&sort) = sorts
                .first()
                .filter(|&first| sorts.iter().all(|sort| sort == first))
                .filter(|_| !known.contains(&Entry::Lost))
            else {
                class.columns.iter().for_each(|&column| draft.row.entries[column] = Entry::Lost);
                continue;
            };
            let guesses_left = self.wrong_guesses.get(&column).is_none_or(|&it| it < MAX_GUESSES);
            let is_right = wrong.binary_search(&column).is_err();
            let guess = match class.entry {
                _ if !guesses_left => None,
                // Another way round the loop changed it, and this one says nothing of how.
                _ if class.next == class.current
                    && self.anchors.iter().any(|it| Entry::Is(it.0) == class.current) =>
                {
                    None
                }
                Entry::Any => self.fill_in(search, layout, &draft, back, &class),
                _ if search.keeps_relations() => {
                    self.derive(search, layout, &mut draft, back, &class, is_right)
                }
                _ => None,
            };
            let guess = guess.or_else(|| {
                let versions =
                    [self.entry.entries[column], self.row.entries[column], back.entries[column]];
                let versions: Vec<Term> =
                    versions.into_iter().map(Entry::term).collect::<Option<_>>()?;
                (guesses_left && search.proposes_lemmas()).then_some(())?;
                let (general, rows) = (&draft.row.entries, &mut [&mut self.entry, &mut *back]);
                if class.columns.len() == 1
                    && let Some(template) = search.frame_on_other_side(
                        general,
                        rows,
                        self.first,
                        column,
                        &mut draft.anchors,
                    )
                {
                    return Some(template);
                }
                search.frame(&versions, self.first, column, &mut draft.anchors)
            });
            let template = guess.unwrap_or_else(|| {
                let symbol = search.fresh_symbol(sort);
                draft.anchors.push((symbol, column));
                draft.movers.extend(class.change().map(|change| (symbol, change)));
                symbol
            });
            class
                .columns
                .iter()
                .for_each(|&column| draft.row.entries[column] = Entry::Is(template));
            if search.keeps_relations() {
                self.teach(&mut search.terms, &mut draft, back, &class, template);
            }
        }
        if search.keeps_relations() {
            self.open_conditions(search, layout, &mut draft, back);
        }
        draft
    }

    /// A loop's test may have come out the same so far, though what it compares varies.
    fn open_conditions(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        draft: &mut Draft,
        back: &mut Row,
    ) {
        for side in Side::BOTH {
            let Inst::Branch(register, _) =
                search.pair.code[side.index()].insts[layout.pcs[side.index()]]
            else {
                continue;
            };
            let Some(column) = layout.value_column(side, register) else { continue };
            let (entry, next) = (self.entry.entries[column], back.entries[column]);
            if draft.row.entries[column] == entry && !self.wrong_guesses.contains_key(&column) {
                let recipes = search.recipes(layout, &draft.row.entries, &[column]);
                let fitting =
                    self.first_fitting(&mut search.terms, draft, back, recipes, [entry, next]);
                draft.row.entries[column] = fitting.map_or(entry, Entry::Is);
            }
        }
    }

    /// The first of `guesses` that has these values on entry and after the iteration.
    fn first_fitting(
        &mut self,
        terms: &mut Terms,
        draft: &Draft,
        back: &mut Row,
        guesses: Vec<Term>,
        values: [Entry; 2],
    ) -> Option<Term> {
        let mut rows =
            [&mut self.entry, back].map(|row| (row.instance(terms, &draft.anchors), row));
        guesses.into_iter().find(|&guess| {
            rows.iter_mut()
                .zip(values)
                .all(|((instance, row), value)| row.agrees(terms, instance, guess, value))
        })
    }

    /// Tells the lifters what the class's value has become, and how to undo a constant step.
    fn teach(
        &self,
        terms: &mut Terms,
        draft: &mut Draft,
        back: &Row,
        class: &Class,
        template: Term,
    ) {
        let values = class.columns.iter().map(|&column| back.entries[column]).chain([class.next]);
        for value in values.flat_map(Entry::term) {
            draft.lifter.learn(value, template);
            draft.rewinder.learn(value, template);
        }
        if let Some(change) = class.change().filter(|it| terms.has_symbol_from(it.from, self.first))
            && let Some(stride) = change.stride(terms)
        {
            let stride = terms.int(stride);
            draft.rewinder.learn(change.from, terms.sub(template, stride));
        }
    }

    /// A term for a class that has no value on entry.
    fn fill_in(
        &self,
        search: &Search,
        layout: &Layout,
        draft: &Draft,
        back: &Row,
        class: &Class,
    ) -> Option<Term> {
        let next = back.entries[class.columns[0]];
        let agrees =
            |&other: &usize| back.entries[other] == next && self.entry.entries[other] != Entry::Any;
        match partner(search.pair, layout, &class.columns, (0..back.entries.len()).filter(agrees)) {
            Some(other) => draft.row.entries[other].term(),
            None => next.term().filter(|&term| !search.terms.has_symbol_from(term, self.first)),
        }
    }

    /// A term over the draft's symbols that is right on entry, and may well stay so.
    fn derive(
        &mut self,
        search: &mut Search,
        layout: &Layout,
        draft: &mut Draft,
        back: &mut Row,
        class: &Class,
        is_right: bool,
    ) -> Option<Term> {
        let recipes = search.recipes(layout, &draft.row.entries, &class.columns);
        let (change, terms) = (class.change()?, &mut search.terms);
        let mut guesses = Vec::new();
        if is_right {
            // The old term will do, once each of its symbols has a successor.
            let mut renamer = Lifter::new(self.first);
            for &(symbol, column) in &self.anchors {
                let successor = draft.row.entries[column].term();
                successor
                    .filter(|&it| terms.has_symbol_from(it, self.first))
                    .inspect(|&it| renamer.learn(symbol, it));
            }
            guesses.extend(renamer.lift(terms, change.from));
        }
        guesses.extend(recipes);
        guesses.extend(draft.rewinder.lift(terms, change.to));
        guesses.extend(
            back.entries[class.columns[0]]
                .term()
                .into_iter()
                .flat_map(|it| draft.rewinder.lift(terms, it)),
        );
        let fitting = self.first_fitting(terms, draft, back, guesses, [class.entry, class.next]);
        search.spend(10);
        let terms = &mut search.terms;
        fitting.or_else(|| {
            draft.movers.iter().take(2 * PIVOTS).find_map(|&(symbol, other)| {
                let varying = varying_symbols(
                    terms,
                    &[change.from, change.to, other.from, other.to],
                    self.first,
                );
                change.as_multiple_of(terms, other, symbol, &varying)
            })
        })
    }

    /// Gives the draft the facts so far and any new ones that hold on entry. Returns the broken
    /// facts in the draft's terms, and whether there were new ones.
    fn carry_facts(
        &mut self,
        search: &mut Search,
        draft: &mut Draft,
        back: &mut Row,
        layout: &Layout,
        is_settled: bool,
    ) -> (FxHashSet<Term>, bool) {
        let mut renaming = draft.row.instance(&search.terms, &self.anchors);
        let Some(renaming) = renaming.as_mut().filter(|_| search.keeps_relations()) else {
            return Default::default();
        };
        let is_at_top = (0..2).any(|side| {
            search.surveys[side].header(layout.pcs[side]).is_some_and(|it| !it.tests_first)
        });
        let terms = &mut search.terms;
        let mut old_broken: Vec<Term> = self.broken.iter().copied().collect();
        old_broken.sort();
        let broken: FxHashSet<Term> =
            old_broken.into_iter().filter_map(|it| renaming.of(terms, it)).collect();
        let facts = self.row.fact_terms(terms);
        let carried: Vec<Term> =
            facts.into_iter().filter_map(|it| renaming.of(terms, it)).collect();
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
