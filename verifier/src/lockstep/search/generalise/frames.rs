//! Finds the part of memory that a loop or a branch writes, so that the rest, its *frame*, stays
//! known.
//!
//! The template is a patch: known cells, but for a few places at which a new phi gives them.

use std::collections::BTreeSet;

use super::{Class, Generaliser, first_fitting};
use crate::lockstep::search::row::{Content, other_cells};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How many stores back the cells are traced. Comparing two histories takes quadratic time.
const MAX_CHANGES: usize = 64;
/// A patch of more pointers than this names their whole regions, since each load must pass them
/// all.
const MAX_PLACES: usize = 8;

impl Generaliser<'_, '_, '_> {
    /// A template for a class of cells that differ only in part.
    pub(super) fn frame(&mut self, class: &Class) -> Option<Term> {
        if !self.search.strategy.proposes_lemmas || class.sort(&self.search.terms)? != Sort::Cells {
            return None;
        }
        let column = class.columns[0];
        let is_one_sided = class.columns.len() == 1;
        let relative = if is_one_sided { self.patch_other_side(column) } else { None };
        relative.or_else(|| self.patch_common_ancestor(column))
    }

    /// The latest cells that all versions come from, but for the places written since.
    fn patch_common_ancestor(&mut self, column: usize) -> Option<Term> {
        let terms = &self.search.terms;
        let versions = self.rows.iter().map(|row| row.contents[column]);
        let versions = versions.chain([self.prior.contents[column]]).map(Content::term);
        let versions: Vec<Term> = versions.collect::<Option<_>>()?;
        let base = history(terms, versions[0]).find(|&base| {
            versions.iter().all(|&version| history(terms, version).any(|it| it == base))
        })?;
        let changes = versions
            .iter()
            .flat_map(|&version| history(terms, version).take_while(|&it| it != base));
        let written = changes.flat_map(|change| places(terms, change)).copied().collect();
        let (template, symbol) = self.patch(base, written)?;
        self.phis.push((symbol, column));
        Some(template)
    }

    /// The cells of the other side, but for the places where only one side has stored.
    fn patch_other_side(&mut self, column: usize) -> Option<Term> {
        let other = other_cells(column)?;
        let (base, terms) = (self.contents[other].term()?, &self.search.terms);
        // The first operand of a change is the cells that it was made to.
        let is_same_change =
            |x: Term, y: Term| terms.view(x).1.get(1..) == terms.view(y).1.get(1..);
        let mut written = Vec::new();
        for row in &*self.rows {
            let (mine, theirs) = (row.contents[column].term()?, row.contents[other].term()?);
            for (these, those) in [(mine, theirs), (theirs, mine)] {
                let unshared = history(terms, these)
                    .filter(|&change| !history(terms, those).any(|it| is_same_change(it, change)));
                written.extend(unshared.flat_map(|change| places(terms, change)));
            }
        }
        let (template, symbol) = self.patch(base, written)?;
        let phis = [&self.phis[..], &[(symbol, column)]].concat();
        let values: Vec<Content> = self.rows.iter().map(|row| row.contents[column]).collect();
        first_fitting(&mut self.search.terms, self.rows, &phis, [template], &values)?;
        self.phis = phis;
        Some(template)
    }

    /// `base` patched at the `written` places, and the new symbol that gives the cells there. A
    /// pointer that varies with the loop is widened to its region.
    fn patch(&mut self, base: Term, written: Vec<Term>) -> Option<(Term, Term)> {
        let (terms, first_local) = (&mut self.search.terms, self.prior.first_local);
        let region = |terms: &mut Terms, place| terms.parts(place).map_or(place, |it| it.0);
        let mut places = BTreeSet::new();
        for place in written {
            let choices = [place, region(terms, place)];
            places.insert(choices.into_iter().find(|&it| !terms.has_symbol_from(it, first_local))?);
        }
        if places.len() > MAX_PLACES {
            places = places.into_iter().map(|place| region(terms, place)).collect();
        }
        let symbol = self.search.fresh_symbol(Sort::Cells);
        let operands: Vec<Term> = [base, symbol].into_iter().chain(places).collect();
        Some((self.search.terms.apply(Operator::Patch, &operands)?, symbol))
    }
}

/// `cells`, and what they were before each of their latest changes.
fn history(terms: &Terms, cells: Term) -> impl Iterator<Item = Term> {
    std::iter::successors(Some(cells), |&cells| Some(terms.changed_places(cells)?.0))
        .take(MAX_CHANGES)
}

/// The pointers and regions that the latest change to `cells` touched.
fn places(terms: &Terms, cells: Term) -> &[Term] {
    terms.changed_places(cells).map_or(&[], |(_, places)| places)
}
