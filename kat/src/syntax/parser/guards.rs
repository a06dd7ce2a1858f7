//! Reads what stands between `[` and `]`.

use super::{Parsed, Parser, Token, Written};
use crate::walk::post_order;
use crate::{Expr, Guard, Node};

impl Parser<'_> {
    pub(super) fn disjunction(&mut self) -> Parsed<Guard> {
        let terms = self.separated(Self::conjunction, '|')?;
        Ok(terms.into_iter().rfold(Guard::FALSE, |rest, term| self.arena.or(term, rest)))
    }

    fn conjunction(&mut self) -> Parsed<Guard> {
        let factors = self.separated(Self::literal, '&')?;
        Ok(factors.into_iter().rfold(Guard::TRUE, |rest, factor| self.arena.and(factor, rest)))
    }

    fn literal(&mut self) -> Parsed<Guard> {
        let mut negated = false;
        while self.eat('!')? {
            negated = !negated;
        }
        let guard = self.guard_operand()?;
        Ok(if negated { self.arena.not(guard) } else { guard })
    }

    fn guard_operand(&mut self) -> Parsed<Guard> {
        let guard = match &self.token {
            Token::Symbol('(') => return self.bracketed(Self::disjunction, ')'),
            Token::Symbol('0') => Guard::FALSE,
            Token::Symbol('1') => Guard::TRUE,
            Token::Quoted(name) => {
                let defined = self.given.quoted.get(&**name).and_then(|&x| self.arena.as_guard(x));
                defined.unwrap_or_else(|| self.arena.test(name))
            }
            &Token::Name(name) => {
                let abbreviated = self.abbreviation(name).and_then(|x| self.as_test(x));
                abbreviated.unwrap_or_else(|| self.arena.test(name))
            }
            _ => return Err(self.expected("a test")),
        };
        if self.postfix.is_some() {
            // As a test, even `0` goes from a type to itself.
            let leaf = if guard == Guard::FALSE { Expr::ONE } else { self.arena.guard(guard) };
            self.note(Written::Leaf(leaf), self.span.clone());
        }
        self.advance()?;
        Ok(guard)
    }

    /// The guard that `expr` comes to, if it has no action.
    fn as_test(&mut self, expr: Expr) -> Option<Guard> {
        let Parser { arena, tests, .. } = self;
        let unknown = |x| if tests.contains_key(&x) { [None; 2] } else { arena.node(x).parts() };
        for part in post_order([expr], unknown) {
            let guard = match arena.node(part) {
                Node::Seq(x, y) => tests[&x].zip(tests[&y]).map(|(a, b)| arena.and(a, b)),
                Node::Sum(x, y) => tests[&x].zip(tests[&y]).map(|(a, b)| arena.or(a, b)),
                Node::Star(x) => tests[&x].map(|_| Guard::TRUE),
                _ => arena.as_guard(part),
            };
            tests.insert(part, guard);
        }
        tests[&expr]
    }
}
