//! Simplifies loads and stores with the facts. Stores that do not matter are dropped, and those that
//! commute are sorted, so that equal memories tend to be the same term.

use super::rewrite::Rewriter;
use crate::symbolic::term::{Operator, Term, Terms};

/// How far back stores are looked at, to remove or reorder them.
const WINDOW: usize = 48;

#[derive(Clone, Copy)]
enum Change {
    Store(Term, Term),
    Forget(Term),
}

impl Terms {
    /// That two pointers are equal, as an equation of their offsets if that is all that can differ.
    pub(crate) fn same_cell(&mut self, p: Term, q: Term) -> Term {
        match (self.parts(p), self.parts(q)) {
            (Some((r, i)), Some((s, j))) if r == s => self.same(i, j),
            (Some(_), Some(_)) if !self.are_apart(p, q) => self.same(p, q),
            _ => Term::FALSE,
        }
    }

    /// If `goal` equates what a load finds just after a store, the condition that it finds what was
    /// stored.
    pub(super) fn open_alias(&mut self, goal: Term) -> Option<Term> {
        let (Operator::Same, sides) = self.view(goal) else { return None };
        let (at, pointer) = sides.iter().find_map(|&side| {
            let (Operator::Load, &[cells, pointer]) = self.view(side) else { return None };
            let (Operator::Store, &[_, at, _]) = self.view(cells) else { return None };
            Some((at, pointer))
        })?;
        (self.parts(at)?.0 == self.parts(pointer)?.0).then(|| self.same_cell(at, pointer))
    }
}

impl Rewriter {
    /// `operator` applied to `operands`, which have been simplified.
    pub(super) fn rebuild(
        &self,
        terms: &mut Terms,
        operator: Operator,
        operands: &[Term],
    ) -> Option<Term> {
        match (operator, operands) {
            (Operator::Store, &[cells, pointer, value]) => self.store(terms, cells, pointer, value),
            (Operator::Forget, &[cells, region]) => {
                let (base, mut changes) = history(terms, cells);
                changes.retain(|change| match *change {
                    Change::Store(at, _) => terms.parts(at).is_none_or(|(r, _)| r != region),
                    Change::Forget(_) => true,
                });
                changes.push(Change::Forget(region));
                replay(terms, base, &changes)
            }
            (Operator::Written, &[cells, pointer]) if self.is_written(terms, cells, pointer)? => {
                Some(Term::TRUE)
            }
            (Operator::Load | Operator::Written, &[cells, pointer]) => {
                let cells = self.seen_through(terms, cells, pointer)?;
                terms.apply(operator, &[cells, pointer])
            }
            _ => terms.apply(operator, operands),
        }
    }

    /// `cells` without the stores that cannot have touched `pointer`.
    fn seen_through(&self, terms: &mut Terms, cells: Term, pointer: Term) -> Option<Term> {
        let (base, mut changes) = history(terms, cells);
        let count = changes.len();
        changes.retain(
            |change| !matches!(*change, Change::Store(at, _) if self.are_apart(terms, at, pointer)),
        );
        if changes.len() == count { Some(cells) } else { replay(terms, base, &changes) }
    }

    /// What is known to be in the cell at `pointer`.
    fn content(&self, terms: &mut Terms, cells: Term, pointer: Term) -> Option<Term> {
        let loaded = self.rebuild(terms, Operator::Load, &[cells, pointer])?;
        Some(self.equations.get(&loaded).copied().unwrap_or(loaded))
    }

    /// A store, less those it overwrites, and sorted among those it commutes with.
    fn store(&self, terms: &mut Terms, cells: Term, pointer: Term, value: Term) -> Option<Term> {
        let (base, mut changes) = history(terms, cells);
        changes.retain(|change| !matches!(*change, Change::Store(at, _) if at == pointer));
        let others = replay(terms, base, &changes)?;
        if self.content(terms, others, pointer)? == value
            && self.is_written(terms, others, pointer)?
        {
            return Some(others);
        }
        let later = changes.iter().rev().take_while(|change| {
            matches!(**change, Change::Store(at, other) if at > pointer && self.commute(terms, [(at, other), (pointer, value)]))
        });
        changes.insert(changes.len() - later.count(), Change::Store(pointer, value));
        replay(terms, base, &changes)
    }

    /// Two stores commute if they are to different cells, or write the same should they be to one. The
    /// two halves of a swap do: each writes what the other's cell held.
    fn commute(&self, terms: &mut Terms, stores @ [(p, x), (q, y)]: [(Term, Term); 2]) -> bool {
        let mut is_swap = |[(p, x), (q, y)]: [(Term, Term); 2]| {
            let (Operator::Load, &[cells, from]) = terms.view(x) else { return false };
            from == q && self.content(terms, cells, p) == Some(y)
        };
        x == y || is_swap(stores) || is_swap([stores[1], stores[0]]) || self.are_apart(terms, p, q)
    }

    /// A cell that was written stays so, whatever is stored next.
    fn is_written(&self, terms: &mut Terms, mut cells: Term, pointer: Term) -> Option<bool> {
        for _ in 0..WINDOW {
            let written = terms.apply(Operator::Written, &[cells, pointer])?;
            if self.restated.lookup(terms, written) == Some(true) {
                return Some(true);
            }
            let (Operator::Written, &[last_change, _]) = terms.view(written) else { break };
            let (Operator::Store, &[earlier, ..]) = terms.view(last_change) else { break };
            cells = earlier;
        }
        Some(false)
    }

    fn are_apart(&self, terms: &mut Terms, p: Term, q: Term) -> bool {
        if terms.are_apart(p, q) {
            return true;
        }
        let (Some((r, i)), Some((s, j))) = (terms.parts(p), terms.parts(q)) else { return false };
        let mut signs =
            vec![(terms.same(i, j), false), (terms.less(i, j), true), (terms.less(j, i), true)];
        if r != s {
            signs.extend([(terms.same(r, s), false), (terms.same(p, q), false)]);
        }
        signs.iter().any(|&(sign, value)| self.restated.lookup(terms, sign) == Some(value))
    }
}

/// The latest changes to `cells`, oldest first, and what they were made to.
fn history(terms: &Terms, mut cells: Term) -> (Term, Vec<Change>) {
    let mut changes = Vec::new();
    while changes.len() < WINDOW {
        let (earlier, change) = match terms.view(cells) {
            (Operator::Store, &[earlier, at, value]) => (earlier, Change::Store(at, value)),
            (Operator::Forget, &[earlier, region]) => (earlier, Change::Forget(region)),
            _ => break,
        };
        changes.push(change);
        cells = earlier;
    }
    changes.reverse();
    (cells, changes)
}

fn replay(terms: &mut Terms, base: Term, changes: &[Change]) -> Option<Term> {
    terms.work += changes.len();
    changes.iter().try_fold(base, |cells, change| match *change {
        Change::Store(at, value) => terms.apply(Operator::Store, &[cells, at, value]),
        Change::Forget(region) => terms.apply(Operator::Forget, &[cells, region]),
    })
}
