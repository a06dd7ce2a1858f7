//! Finds the part of memory that a loop or a branch writes, so that the rest stays known.

use std::collections::BTreeSet;

use super::Search;
use super::columns::{Anchor, Entry, Row, other_cells};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

const MAX_CHANGES: usize = 64;
const MAX_PLACES: usize = 8;

impl Search<'_> {
    /// Cells that are as `versions` all were, but for a few places, where a new symbol for `column`
    /// gives them. Symbols from `first` on vary, so the places must not have any.
    pub(super) fn frame(
        &mut self,
        versions: &[Term],
        first: u32,
        column: usize,
        anchors: &mut Vec<Anchor>,
    ) -> Option<Term> {
        let terms = &mut self.terms;
        let (&one, others) =
            versions.split_first().filter(|(one, _)| terms.sort(**one) == Sort::Cells)?;
        let base = history(terms, one)
            .find(|&base| others.iter().all(|&other| history(terms, other).any(|it| it == base)))?;
        let changes = versions
            .iter()
            .flat_map(|&version| history(terms, version).take_while(|&it| it != base));
        let written: Vec<Term> = changes
            .flat_map(|change| terms.changed_places(change).map_or(&[][..], |it| it.1))
            .copied()
            .collect();
        self.patch(base, written, first, column, anchors)
    }

    /// Cells for `column` that are those of the other side, but for the places where, in some row,
    /// only one side has stored. Each row must bear that out.
    pub(super) fn frame_on_other_side(
        &mut self,
        general: &[Entry],
        rows: &mut [&mut Row],
        first: u32,
        column: usize,
        anchors: &mut Vec<Anchor>,
    ) -> Option<Term> {
        let other = other_cells(column)?;
        let (base, terms) = (general[other].term()?, &self.terms);
        let mut written = Vec::new();
        for row in &*rows {
            let changes = |column: usize| -> Option<Vec<Term>> {
                Some(
                    history(terms, row.entries[column].term()?)
                        .filter(|&it| terms.changed_places(it).is_some())
                        .collect(),
                )
            };
            let [mine, theirs] = [changes(column)?, changes(other)?];
            for (these, those) in [(&mine, &theirs), (&theirs, &mine)] {
                let is_shared = |change: Term| {
                    those.iter().any(|&it| terms.view(it).1[1..] == terms.view(change).1[1..])
                };
                let unshared = these.iter().filter(|&&change| !is_shared(change));
                written.extend(
                    unshared.flat_map(|&change| terms.changed_places(change)).flat_map(|it| it.1),
                );
            }
        }
        let mut extended = anchors.clone();
        let template = self.patch(base, written, first, column, &mut extended)?;
        let terms = &mut self.terms;
        let fits = rows.iter_mut().all(|row| {
            let mut instance = row.instance(terms, &extended);
            row.agrees(terms, &mut instance, template, row.entries[column])
        });
        fits.then(|| *anchors = extended).map(|()| template)
    }

    fn patch(
        &mut self,
        base: Term,
        written: Vec<Term>,
        first: u32,
        column: usize,
        anchors: &mut Vec<Anchor>,
    ) -> Option<Term> {
        let terms = &mut self.terms;
        let mut places = BTreeSet::new();
        for place in written {
            let region = terms.parts(place).map_or(place, |(region, _)| region);
            places
                .insert([place, region].into_iter().find(|&it| !terms.has_symbol_from(it, first))?);
        }
        if places.len() > MAX_PLACES {
            places = places
                .into_iter()
                .map(|it| terms.parts(it).map_or(it, |(region, _)| region))
                .collect();
        }
        let symbol = self.fresh_symbol(Sort::Cells);
        anchors.push((symbol, column));
        self.terms
            .apply(Operator::Patch, &[base, symbol].into_iter().chain(places).collect::<Vec<_>>())
    }
}

/// `cells`, and what they were before each of their latest changes.
fn history(terms: &Terms, cells: Term) -> impl Iterator<Item = Term> {
    std::iter::successors(Some(cells), |&cells| Some(terms.changed_places(cells)?.0))
        .take(MAX_CHANGES)
}
