//! Chooses the facts of a node's invariant, once its columns have their templates.
//!
//! A fact is either one that a way into the node already knows, or a *lemma*: a guess such as
//! `0 <= i`, which no branch tested. Lemmas are found as in Houdini: many [`candidates`] are
//! proposed, and those that do not hold are dropped. At a merge, which is handled here, each is
//! tested on every way in. At a loop it must also survive an iteration ([`loops`]).
//!
//! To *lift* a term of one way in is to rewrite it over the node's phis ([`Lifter`]). A row's
//! *pointers* are those lately loaded or stored through, and only their cells get lemmas.

mod candidates;
mod indices;
mod loops;
mod trips;

use self::candidates::{cell_facts, constant_ranges, implied_flags, lifted_facts, recent};
pub(super) use self::loops::LoopLemmas;
use super::generalise::{Lifter, SAMPLED_ROWS};
use super::row::{Binding, MAX_POINTERS, Phi, Row};
use super::{QUERY_COST, Search, TermSet};
use crate::symbolic::term::{Operator, Terms};

/// How many facts a merge keeps. Every later question to the solver pays for each.
const MAX_FACTS: usize = 80;

/// Gives `merged` its pointers, and facts that hold in all of `rows`. Those are the ways into a
/// merge, and each is `merged` with some values for `phis`.
pub(super) fn at_merge(search: &mut Search, merged: &mut Row, phis: &[Phi], rows: &mut [&mut Row]) {
    let (proposes, terms) = (search.strategy.proposes_lemmas, &mut search.terms);
    let mut candidates = TermSet::default();
    let mut pointers = TermSet::default();
    for row in rows.iter().take(SAMPLED_ROWS) {
        candidates.extend(row.fact_terms(terms));
        pointers.extend(&row.pointers);
    }
    if !proposes {
        candidates
            .retain(|&fact| rows.iter().all(|row| row.facts.lookup(terms, fact) == Some(true)));
        // Segments merge at a loop's exit, where each way knows the same of its own last values.
        for row in rows
            .iter_mut()
            .take(SAMPLED_ROWS)
            .filter(|_| search.strategy.follows_segments && !phis.is_empty())
        {
            let lifter = Lifter::between(terms, row, merged, u32::MAX);
            candidates.extend(lifted_facts(terms, recent(&row.facts), &lifter));
        }
    } else if !phis.is_empty() {
        propose(terms, merged, phis, rows, &mut candidates, &mut pointers);
    }
    merged.pointers = pointers.into_iter().take(MAX_POINTERS).collect();

    let mut bindings: Vec<Binding> = rows.iter().map(|row| row.bind(terms, phis)).collect();
    let mut queries = 0;
    candidates.retain(|&fact| {
        queries += usize::from(rows.iter().any(|row| row.facts.lookup(terms, fact).is_none()));
        rows.iter_mut().zip(&mut bindings).all(|(row, binding)| row.satisfies(terms, binding, fact))
    });
    drop_excess(terms, &mut candidates);
    candidates.iter().for_each(|&fact| merged.facts.assume(terms, fact));
    search.spend(QUERY_COST * queries);
}

/// Adds candidates that speak of the phis, and pointers that do.
fn propose(
    terms: &mut Terms,
    merged: &Row,
    phis: &[Phi],
    rows: &mut [&mut Row],
    candidates: &mut TermSet,
    pointers: &mut TermSet,
) {
    let mut lifters = Vec::new();
    for row in rows.iter_mut().take(SAMPLED_ROWS) {
        let lifter = Lifter::between(terms, row, merged, u32::MAX);
        candidates.extend(lifted_facts(terms, recent(&row.facts), &lifter));
        pointers
            .extend(row.pointers.iter().filter_map(|&it| lifter.lift(terms, it).first().copied()));
        lifters.push(lifter);
    }
    // There is room for each pointer both as it stands and lifted.
    let pointers: Vec<_> = pointers.iter().copied().take(2 * MAX_POINTERS).collect();
    for (row, lifter) in rows.iter_mut().zip(&lifters) {
        candidates.extend(cell_facts(terms, (merged, phis), &pointers, row, lifter));
    }
    candidates.extend(implied_flags(terms, merged, phis));
    candidates.extend(constant_ranges(terms, rows, phis));
}

/// Cuts `facts` down to [`MAX_FACTS`]. The oldest go first, but facts that a pointer is safe to use
/// go before any others, since the next use of the pointer in `before` gives them again.
fn drop_excess(terms: &Terms, facts: &mut TermSet) {
    let mut excess = facts.len().saturating_sub(MAX_FACTS);
    facts.retain(|&fact| {
        let is_spare =
            excess > 0 && matches!(terms.view(fact).0, Operator::InBounds | Operator::Written);
        excess -= usize::from(is_spare);
        !is_spare
    });
    facts.drain(..excess);
}
