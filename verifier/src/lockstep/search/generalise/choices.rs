//! Writes a class at a merge as a choice by the branches that led there, as if-conversion would.
//!
//! A phi forgets which way control came. Where the other side has a `select` in place of the
//! branches, this template is the very term that it computes, so no path need be kept apart.

use cranelift_entity::EntityRef;

use super::{Class, Generaliser, first_fitting};
use crate::lockstep::search::row::Row;
use crate::symbolic::term::{Operator, Term, Terms};

/// The most ways into a merge that become one term, which also bounds the recursion.
const MAX_WAYS: usize = 16;
/// How many terms after a condition, or after the arms, are tried as the choice between those.
const WINDOW: usize = 48;

impl Generaliser<'_, '_, '_> {
    /// A template for variables or cells of a side that is at a join, if the other has selects.
    pub(super) fn choice(&mut self, class: &Class) -> Option<Term> {
        if self.search.strategy.exact_arithmetic {
            // The solvers can take any choice apart, so it need not be the other side's term.
            (self.prior.first_local == u32::MAX && self.rows.len() <= MAX_WAYS).then_some(())?;
            let ways =
                self.rows.iter().zip(&class.values).map(|(row, it)| Some((&**row, it.term()?)));
            return decision_tree(&mut self.search.terms, ways.collect::<Option<_>>()?);
        }
        let side = self.layout.side(class.columns[0])?;
        let (survey, pc) = (self.search.survey(side), self.layout.pcs[side.index()]);
        let applies = self.search.strategy.keeps_relations
            && self.search.selects[side.other().index()]
            && self.prior.first_local == u32::MAX
            && survey.is_merge(pc)
            && survey.header(pc).is_none()
            && self.rows.len() <= MAX_WAYS
            && class.columns.iter().all(|&column| self.layout.side(column) == Some(side));
        if !applies {
            return None;
        }
        let values = self.rows.iter().map(|row| row.contents[class.columns[0]].term());
        let values: Vec<Term> = values.collect::<Option<_>>()?;
        self.computed_already(class, &values).or_else(|| {
            let ways = self.rows.iter().map(|row| &**row).zip(values).collect();
            decision_tree(&mut self.search.terms, ways)
        })
    }

    /// A term that the other side has made and that has the values of `class`. It may have selected
    /// operands in place of results, or tested what this side found decided. Terms are numbered as
    /// they are made, so such a term comes soon after the condition, or after the values.
    fn computed_already(&mut self, class: &Class, values: &[Term]) -> Option<Term> {
        let terms = &mut self.search.terms;
        let splits = self.rows[0].facts.iter().filter(|&(condition, outcome)| {
            self.rows.iter().any(|row| row.facts.lookup(terms, condition) == Some(!outcome))
        });
        let condition = splits.map(|(condition, _)| condition).min()?;
        let starts = [condition, values.iter().copied().fold(condition, Term::max)];
        let windows = starts.map(|start| (start.index()..terms.len()).take(WINDOW).map(Term::new));
        let sort = class.sort(terms)?;
        let guesses: Vec<Term> =
            windows.into_iter().flatten().filter(|&it| terms.sort(it) == sort).collect();
        let found = first_fitting(terms, self.rows, &[], guesses.iter().copied(), &class.values);
        self.search.spend(guesses.len());
        found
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
