//! Finds one [`Row`] that covers several: the join of the abstract interpretation.
//!
//! Columns that agree with one another in each row form a *class*, and stay equal. A class gets a
//! *template*: a term that comes to its value in each row. That is a term over the classes before
//! it if one can be guessed ([`choices`], [`guesses`], [`frames`]), and otherwise a new [`Phi`].
//!
//! One procedure serves where paths merge and where a loop closes. It revises a [`Prior`] claim
//! that some row refutes. At a merge that claim is just the first row. At a loop it is the
//! invariant so far, and the rows are the state on entry and the state after an iteration.

mod choices;
mod closed_form;
mod frames;
mod guesses;
mod lifter;
mod partial;
mod recipes;
mod recurrence;

use std::cell::OnceCell;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

pub(super) use self::guesses::first_fitting;
pub(super) use self::lifter::Lifter;
use self::partial::Holders;
use self::recurrence::Recurrence;
use super::Search;
use super::contents::{Contents, in_order};
use super::row::{COUNTER, Content, Layout, Phi, Row};
use crate::symbolic::term::{Sort, Term, Terms};

/// How many rows suggest guesses. A guess must fit every row, so a few suggest nearly all that do.
pub(super) const SAMPLED_ROWS: usize = 4;
/// How often a column may be refuted before it gets a phi for good, which makes weakening end.
const MAX_REFUTATIONS: usize = 4;

/// What was claimed of the columns before, which covers the first row.
pub(super) struct Prior<'p> {
    pub(super) contents: &'p Contents,
    pub(super) phis: &'p [Phi],
    /// The columns that some row does not bear out, in order.
    pub(super) refuted: &'p [usize],
    /// How often each column has been refuted.
    pub(super) refutations: &'p FxHashMap<usize, usize>,
    /// Symbols from this number on are *local*: they were made for the loop or its body. They have
    /// no value on entry, so no template may mention them.
    pub(super) first_local: u32,
}

/// A row with no facts that covers all the `rows` that meet at a merge, and its phis.
pub(super) fn merge(
    search: &mut Search,
    layout: &Layout,
    rows: &mut [&mut Row],
) -> (Row, Vec<Phi>) {
    let contents = &rows.first().map(|row| row.contents.clone()).unwrap_or_default();
    // Rows that are next to each other share the most, and so are the quickest to compare.
    let differences = rows.windows(2).flat_map(|it| it[0].contents.differences(&it[1].contents));
    let refuted = &in_order(differences);
    let refutations = &FxHashMap::default();
    let prior = Prior { contents, phis: &[], refuted, refutations, first_local: u32::MAX };
    generalise(search, layout, rows, &prior)
}

/// A row with no facts that covers all of `rows`, and its phis.
pub(super) fn generalise(
    search: &mut Search,
    layout: &Layout,
    rows: &mut [&mut Row],
    prior: &Prior,
) -> (Row, Vec<Phi>) {
    let contents = rows.first().map(|row| row.contents.clone()).unwrap_or_default();
    let lifters = rows.iter().take(SAMPLED_ROWS).map(|_| Lifter::new(prior.first_local)).collect();
    let (phis, recurrences, holders) = Default::default();
    let mut generaliser =
        Generaliser { search, layout, rows, prior, contents, phis, recurrences, lifters, holders };
    for class in generaliser.classes() {
        let content = generaliser.template(&class).map_or(Content::Unknown, Content::Is);
        class.columns.iter().for_each(|&column| generaliser.contents.set(column, content));
    }
    (Row { contents: generaliser.contents, ..Row::default() }, generaliser.phis)
}

/// Columns that agree in each row, and in the prior claim.
struct Class {
    /// What they hold in each row, simplified by that row's facts.
    values: SmallVec<[Content; 2]>,
    /// What the prior claim says that they hold.
    claimed: Content,
    columns: Vec<usize>,
}

impl Class {
    /// Whether it has no value in some row.
    fn is_partial(&self) -> bool {
        self.values.contains(&Content::Unset)
    }

    /// The sort of its values, if they are all known and have one sort.
    fn sort(&self, terms: &Terms) -> Option<Sort> {
        let all = || self.values.iter().chain([&self.claimed]);
        let mut sorts = all().flat_map(|value| value.term()).map(|term| terms.sort(term));
        let is_known = all().all(|&value| value != Content::Unknown);
        sorts.next().filter(|&first| is_known && sorts.all(|sort| sort == first))
    }

    /// The step from the claimed value to the first other value that a later row has.
    fn recurrence(&self) -> Option<Recurrence> {
        let (start, later) = self.values.split_first().filter(|_| !self.is_partial())?;
        let to = later.iter().find(|&&value| value != self.claimed).unwrap_or(&self.claimed);
        Some(Recurrence { start: start.term()?, from: self.claimed.term()?, to: to.term()? })
    }
}

struct Generaliser<'g, 'r, 'a> {
    search: &'g mut Search<'a>,
    layout: &'g Layout,
    rows: &'g mut [&'r mut Row],
    prior: &'g Prior<'g>,
    /// The result so far. A column whose class is yet to come holds its value in the first row.
    contents: Contents,
    phis: Vec<Phi>,
    /// How the symbols of the phis move.
    recurrences: Vec<(Term, Recurrence)>,
    /// One for each sampled row.
    lifters: Vec<Lifter>,
    /// Made when a partial class first needs it.
    holders: OnceCell<Holders>,
}

impl Generaliser<'_, '_, '_> {
    fn is_refuted(&self, column: usize) -> bool {
        self.prior.refuted.binary_search(&column).is_ok()
    }

    /// The columns that are refuted, or that were already claimed to be other than in the first row.
    fn varying(&self) -> Vec<usize> {
        let varied = self.rows.first().map(|first| first.contents.differences(self.prior.contents));
        in_order(varied.iter().flatten().chain(self.prior.refuted).copied())
    }

    /// The columns that vary, with those first that the others are likeliest to be functions of.
    fn classes(&mut self) -> Vec<Class> {
        let simplifies = self.search.strategy.keeps_relations;
        let mut groups = IndexMap::<_, Vec<usize>, FxBuildHasher>::default();
        for column in self.varying() {
            let claimed = self.prior.contents[column];
            let was_fixed = claimed == self.contents[column];
            let terms = &mut self.search.terms;
            let values = self.rows.iter_mut().map(|row| match row.contents[column] {
                Content::Is(term) if simplifies => Content::Is(row.facts.simplify(terms, term)),
                content => content,
            });
            let values: SmallVec<[Content; 2]> = values.collect();
            let claimed = if was_fixed { values[0] } else { claimed };
            groups.entry((values, claimed)).or_default().push(column);
        }
        let mut classes: Vec<Class> = groups
            .into_iter()
            .map(|((values, claimed), columns)| Class { values, claimed, columns })
            .collect();
        classes.sort_by_cached_key(|class| {
            let recurrence = class.recurrence().filter(|_| simplifies);
            let complexity = recurrence.map(|it| it.complexity(&self.search.terms));
            // Axioms hide which term is built from which, so what both sides hold goes first.
            let is_lone = !self.search.pair.axioms.is_empty() && class.columns.len() == 1;
            (class.is_partial(), class.columns[0] != COUNTER, is_lone, complexity)
        });
        classes
    }

    /// `None` if nothing can be said of the class.
    fn template(&mut self, class: &Class) -> Option<Term> {
        let (sort, column) = (class.sort(&self.search.terms)?, class.columns[0]);
        let may_guess = self.prior.refutations.get(&column).is_none_or(|&it| it < MAX_REFUTATIONS);
        let guess = if may_guess {
            self.choice(class).or_else(|| self.guess(class)).or_else(|| self.frame(class))
        } else {
            None
        };
        let template = guess.unwrap_or_else(|| {
            let symbol = self.search.fresh_symbol(sort);
            self.phis.push((symbol, column));
            self.recurrences
                .extend(self.steady_recurrence(class).map(|recurrence| (symbol, recurrence)));
            symbol
        });
        if self.search.strategy.keeps_relations {
            self.teach_lifters(class, template);
        }
        Some(template)
    }

    /// The recurrence of `class`, unless it takes different steps on different ways round a loop.
    fn steady_recurrence(&self, class: &Class) -> Option<Recurrence> {
        let is_merge = self.prior.first_local == u32::MAX;
        let is_steady = class.values.iter().skip(2).all(|&value| value == class.values[1]);
        class.recurrence().filter(|_| is_merge || is_steady)
    }

    /// Lets later classes be written in terms of this one.
    fn teach_lifters(&mut self, class: &Class, template: Term) {
        for ((lifter, row), &value) in self.lifters.iter_mut().zip(&*self.rows).zip(&class.values) {
            let values = class.columns.iter().map(|&column| row.contents[column]).chain([value]);
            values.flat_map(Content::term).for_each(|value| lifter.learn(value, template));
        }
        // After `x = f(i); i += 1`, the `i` that `x` was computed from is the new `i` less one.
        let terms = &mut self.search.terms;
        if let Some(recurrence) = class.recurrence()
            && terms.has_symbol_from(recurrence.from, self.prior.first_local)
            && let Some(stride) = recurrence.stride(terms)
        {
            let stride = terms.int(stride);
            let previous = terms.sub(template, stride);
            self.lifters.iter_mut().for_each(|lifter| lifter.learn(recurrence.from, previous));
        }
    }
}
