//! The states of both sides as one *row* of terms, so that states can be compared column by column.

use std::borrow::Cow;
use std::ops::Range;

use super::TermSet;
use super::contents::{self, Contents, VALUE};
use super::survey::Live;
use crate::lockstep::Side;
use crate::symbolic::code::{Pc, Reg};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Instance, Operator, Term, Terms};

/// A ghost column that counts the iterations of a loop.
pub(super) const COUNTER: usize = 0;
/// The columns of the heap: the *shape* (what is allocated) and the *cells* (what is stored) of
/// `before`, and then those of `after`. The other columns are those of the live registers.
pub(super) const HEAP: Range<usize> = 1..5;
/// How many pointers a row remembers. Each gives rise to several candidate lemmas.
pub(super) const MAX_POINTERS: usize = 16;

/// The column of the other side's cells, if `column` has one side's.
pub(super) fn other_cells(column: usize) -> Option<usize> {
    let [before, after] = [HEAP.start + 1, HEAP.start + 3];
    [(before, after), (after, before)].into_iter().find(|it| it.0 == column).map(|it| it.1)
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Content {
    /// The register has no value, so any claim about its value is true.
    Unset,
    /// Nothing can be claimed.
    Unknown,
    Is(Term),
}

impl Content {
    pub(super) fn term(self) -> Option<Term> {
        match self {
            Content::Is(term) => Some(term),
            _ => None,
        }
    }
}

/// What is known at a pair of places.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) contents: Contents,
    pub(super) facts: Facts,
    /// The pointers used lately, whose cells are worth knowing about.
    pub(super) pointers: Vec<Term>,
}

/// A symbol of a node, and the column from which it takes its value on each way in.
pub(super) type Phi = (Term, usize);

/// Those of `phis`, which are in the order they were made, that `roots` may mention. A node can have
/// thousands, and to bind them all for each guess would take quadratic time.
pub(super) fn phis_in<'p>(terms: &Terms, phis: &'p [Phi], roots: &[Term]) -> Cow<'p, [Phi]> {
    /// Up to this many are bound sooner than they are looked for.
    const FEW: usize = 32;
    let oldest = phis.first().filter(|_| phis.len() > FEW).map(|&(symbol, _)| terms.view(symbol).0);
    let Some(Operator::Symbol(first, _)) = oldest else { return phis.into() };
    let (mut parts, mut found) = (TermSet::from_iter(roots.iter().copied()), Vec::new());
    for next in 0.. {
        let Some(&part) = parts.get_index(next) else { break };
        found.extend(phis.binary_search_by_key(&part, |it| it.0).map(|at| phis[at]));
        parts.extend(terms.view(part).1.iter().filter(|&&it| terms.has_symbol_from(it, first)));
    }
    found.into()
}

/// The values that some phis take in one row, or `None` if those have the wrong sorts.
pub(super) struct Binding(Option<Instance>);

impl Binding {
    /// `term` with those values in place of the phis.
    pub(super) fn of(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        self.0.as_mut()?.of(terms, term)
    }
}

impl Row {
    /// The value of each phi in this row. One whose column has no value keeps its own.
    pub(super) fn values(&self, phis: &[Phi]) -> Vec<Term> {
        phis.iter()
            .map(|&(symbol, column)| self.contents[column].term().unwrap_or(symbol))
            .collect()
    }

    pub(super) fn bind(&self, terms: &Terms, phis: &[Phi]) -> Binding {
        let symbols: Vec<Term> = phis.iter().map(|&(symbol, _)| symbol).collect();
        Binding(Instance::new(terms, &symbols, &self.values(phis)))
    }

    /// Whether `claim`, about the phis of this row's `binding`, follows from the row's facts.
    pub(super) fn satisfies(
        &mut self,
        terms: &mut Terms,
        binding: &mut Binding,
        claim: Term,
    ) -> bool {
        binding.of(terms, claim).is_some_and(|claim| {
            self.facts.lookup(terms, claim).unwrap_or_else(|| self.facts.implies(terms, claim))
        })
    }

    /// Whether `template`, over the phis of this row's `binding`, comes to `value`.
    pub(super) fn agrees(
        &mut self,
        terms: &mut Terms,
        binding: &mut Binding,
        template: Term,
        value: Content,
    ) -> bool {
        binding.of(terms, template).zip(value.term()).is_some_and(|(claimed, value)| {
            claimed == value
                || self.facts.simplify(terms, claimed) == self.facts.simplify(terms, value)
        })
    }

    pub(super) fn fact_terms(&self, terms: &mut Terms) -> Vec<Term> {
        self.facts.iter().map(|(fact, value)| terms.is(fact, value)).collect()
    }
}

/// Which registers have columns at a pair of places.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) pcs: [Pc; 2],
    pub(super) live: [Live; 2],
}

impl Layout {
    /// The column of the value or offset of `register`, if it is live.
    pub(super) fn value_column(&self, side: Side, register: Reg) -> Option<usize> {
        self.live[side.index()].contains(register).then(|| contents::column(side, register, VALUE))
    }

    /// The side whose heap or register `column` belongs to.
    pub(super) fn side(&self, column: usize) -> Option<Side> {
        match HEAP.contains(&column) {
            true => Some(Side::BOTH[(column - HEAP.start) / 2]),
            false => self.owner(column).map(|(side, _)| side),
        }
    }

    /// The register that `column` belongs to.
    pub(super) fn owner(&self, column: usize) -> Option<(Side, Reg)> {
        contents::locate(column).map(|(side, register, _)| (side, register))
    }
}
