//! If-then-else terms, which `select`, minima, maxima and absolute values all become.

use katval_ir::bril::Literal;

use super::{Operator, Sort, Term, Terms};

/// How many subterms [`Terms::choices_in`] looks at.
const MAX_VISITS: usize = 96;

impl Terms {
    /// `x` if `condition` holds, and otherwise `y`. They have one sort.
    pub(super) fn ite(&mut self, condition: Term, x: Term, y: Term) -> Term {
        let (condition, positive) = self.polarity(condition);
        let (x, y) = if positive { (x, y) } else { (y, x) };
        match self.view(condition) {
            (Operator::Less, &[left, right]) if self.sort(x) == Sort::INT => {
                self.ordered_ite(condition, [left, right], x, y)
            }
            (Operator::Same, &[left, right]) if [left, right] == [x.min(y), x.max(y)] => y,
            _ => self.plain_ite(condition, x, y),
        }
    }

    pub(super) fn min(&mut self, x: Term, y: Term) -> Term {
        let (x, y) = (x.min(y), x.max(y));
        let is_ordered = self.less(x, y);
        self.plain_ite(is_ordered, x, y)
    }

    pub(super) fn max(&mut self, x: Term, y: Term) -> Term {
        let (x, y) = (x.min(y), x.max(y));
        let is_ordered = self.less(x, y);
        self.plain_ite(is_ordered, y, x)
    }

    pub(super) fn abs(&mut self, x: Term) -> Term {
        let (is_negative, negated) = (self.less(x, Term::ZERO), self.scale(x, -1));
        self.plain_ite(is_negative, negated, x)
    }

    /// A choice by `condition`, which is `left < right`. A minimum, a maximum or an absolute value
    /// can be written in several ways, which differ only where both arms are equal.
    fn ordered_ite(&mut self, condition: Term, [left, right]: [Term; 2], x: Term, y: Term) -> Term {
        if condition == self.less(x, y) || condition == self.at_most(x, y) {
            self.min(x, y)
        } else if condition == self.less(y, x) || condition == self.at_most(y, x) {
            self.max(x, y)
        } else if y == left && self.as_int(right) == Some(1) && x == self.scale(y, -1) {
            self.abs(y)
        } else {
            self.plain_ite(condition, x, y)
        }
    }

    fn plain_ite(&mut self, condition: Term, x: Term, y: Term) -> Term {
        let (condition, positive) = self.polarity(condition);
        let (x, y) = if positive { (x, y) } else { (y, x) };
        let (x, y) = (self.arm(x, condition, 1), self.arm(y, condition, 2));
        if let Some(Literal::Bool(holds)) = self.literal(condition) {
            return if holds { x } else { y };
        }
        match self.sort(x) {
            _ if x == y => x,
            Sort::BOOL => {
                let opposite = self.not(condition);
                match (x, y) {
                    (Term::TRUE, _) => self.or(condition, y),
                    (_, Term::TRUE) => self.or(opposite, x),
                    _ => {
                        let (yes, no) = (self.and(condition, x), self.and(opposite, y));
                        self.or(yes, no)
                    }
                }
            }
            sort => {
                // A choice within a choice that shares an arm with it is one choice by a conjunction.
                for (inner, shared, value) in [(x, y, true), (y, x, false)] {
                    if let (Operator::Ite, &[second, yes, no]) = self.view(inner)
                        && (yes == shared || no == shared)
                    {
                        let (first, second) =
                            (self.is(condition, value), self.is(second, no == shared));
                        let both = self.and(first, second);
                        return self.plain_ite(both, if no == shared { yes } else { no }, shared);
                    }
                }
                self.has_choices = true;
                self.intern(Operator::Ite, &[condition, x, y], sort)
            }
        }
    }

    /// The operand at `position` of `term`, if that is a choice by `condition`, and else `term`.
    fn arm(&self, term: Term, condition: Term, position: usize) -> Term {
        match self.view(term) {
            (Operator::Ite, operands) if operands[0] == condition => operands[position],
            _ => term,
        }
    }

    /// Some of the choices that `roots` are made of, the outermost first, each with its operands.
    pub(crate) fn choices_in(&self, roots: impl Iterator<Item = Term>) -> Vec<(Term, [Term; 3])> {
        let mut visited: Vec<Term> = roots.filter(|_| self.has_choices).take(MAX_VISITS).collect();
        let (mut choices, mut next) = (Vec::new(), 0);
        while let Some(&term) = visited.get(next) {
            let (operator, operands) = self.view(term);
            if let (Operator::Ite, &[condition, x, y]) = (operator, operands) {
                choices.push((term, [condition, x, y]));
            }
            for operand in operands {
                if visited.len() < MAX_VISITS && !visited.contains(operand) {
                    visited.push(*operand);
                }
            }
            next += 1;
        }
        choices
    }
}
