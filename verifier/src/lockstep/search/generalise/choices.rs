//! Writes a class at a merge as a choice by the branches that led there, as if-conversion would.
//!
//! A phi forgets which way control came. Where the other side has a `select` in place of the
//! branches, this template is the very term that it computes, so no path need be kept apart.

use super::{Class, Generaliser};
use crate::lockstep::search::row::Row;
use crate::symbolic::term::{Operator, Term, Terms};

/// The most ways into a merge that become one term, which also bounds the recursion.
const MAX_WAYS: usize = 16;

impl Generaliser<'_, '_, '_> {
    /// A template for variables of a side that is at a join, if the other side has selects.
    pub(super) fn choice(&mut self, class: &Class) -> Option<Term> {
        let (side, _) = self.layout.owner(class.columns[0])?;
        let is_ours = |&column: &usize| self.layout.owner(column).is_some_and(|it| it.0 == side);
        let applies = self.search.strategy.keeps_relations
            && self.search.selects[side.other().index()]
            && self.prior.first_local == u32::MAX
            && self.search.survey(side).is_merge(self.layout.pcs[side.index()])
            && self.search.survey(side).header(self.layout.pcs[side.index()]).is_none()
            && self.rows.len() <= MAX_WAYS
            && class.columns.iter().all(is_ours);
        if !applies {
            return None;
        }
        let ways =
            self.rows.iter().map(|row| Some((&**row, row.contents[class.columns[0]].term()?)));
        decision_tree(&mut self.search.terms, ways.collect::<Option<_>>()?)
    }
}

/// A term that has each value where the facts of its row hold.
fn decision_tree(terms: &mut Terms, ways: Vec<(&Row, Term)>) -> Option<Term> {
    let &(first, value) = ways.first()?;
    if ways.iter().all(|&(_, other)| other == value) {
        return Some(value);
    }
    let (condition, _) = first.facts.iter().find(|&(condition, outcome)| {
        let outcomes = || ways.iter().map(|(row, _)| row.facts.lookup(terms, condition));
        outcomes().any(|it| it == Some(!outcome)) && outcomes().all(|it| it.is_some())
    })?;
    let (yes, no) =
        ways.into_iter().partition(|(row, _)| row.facts.lookup(terms, condition) == Some(true));
    let operands = [condition, decision_tree(terms, yes)?, decision_tree(terms, no)?];
    terms.apply(Operator::Ite, &operands)
}
