//! Reads expressions, guards and equations.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lexer::{Token, token_at};
use super::{MAX_NESTING, ParseError};
use crate::walk::post_order;
use crate::{Arena, Equation, Expr, Guard, Node, Relation};

type Parsed<T> = Result<T, ParseError>;

/// Names that stand for expressions, as if a `let` had defined them.
#[derive(Clone, Debug, Default)]
pub struct Abbreviations {
    bare: FxHashMap<String, Expr>,
    quoted: FxHashMap<String, Expr>,
}

impl Abbreviations {
    /// No abbreviations.
    pub fn new() -> Self {
        Abbreviations::default()
    }

    /// Makes `name` stand for `expr`, and returns what it stood for before.
    pub fn define(&mut self, name: impl Into<String>, expr: Expr) -> Option<Expr> {
        self.bare.insert(name.into(), expr)
    }

    /// Makes `name` stand for `expr` where it is written in quotes.
    pub fn define_quoted(&mut self, name: impl Into<String>, expr: Expr) {
        self.quoted.insert(name.into(), expr);
    }

    /// What `name` stands for.
    pub fn get(&self, name: &str) -> Option<Expr> {
        self.bare.get(name).copied()
    }
}

impl Arena {
    /// Reads an expression, such as `([a];p)*;[!a]`.
    pub fn parse_expr(&mut self, text: &str) -> Parsed<Expr> {
        self.parse_expr_with(text, &Abbreviations::new())
    }

    /// Reads an expression that may use `abbreviations`.
    pub fn parse_expr_with(&mut self, text: &str, abbreviations: &Abbreviations) -> Parsed<Expr> {
        Parser::read(self, text, abbreviations, Parser::sum)
    }

    /// Reads an equation, an inequation or a Hoare triple.
    pub fn parse_equation(&mut self, text: &str) -> Parsed<Equation> {
        self.parse_equation_with(text, &Abbreviations::new())
    }

    /// Reads an equation, an inequation or a Hoare triple that may use `abbreviations`.
    pub fn parse_equation_with(
        &mut self,
        text: &str,
        abbreviations: &Abbreviations,
    ) -> Parsed<Equation> {
        Parser::read(self, text, abbreviations, Parser::equation)
    }

    /// Reads a guard without its square brackets, such as `a & !b`.
    pub fn parse_guard(&mut self, text: &str) -> Parsed<Guard> {
        Parser::read(self, text, &Abbreviations::new(), Parser::disjunction)
    }
}

struct Parser<'a> {
    arena: &'a mut Arena,
    text: &'a str,
    token: Token<'a>,
    span: Range<usize>,
    given: &'a Abbreviations,
    defined: Abbreviations,
    /// What [`Parser::as_test`] has found so far.
    tests: FxHashMap<Expr, Option<Guard>>,
    /// `in` is a keyword only where it can end a definition.
    in_definition: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn read<T>(
        arena: &'a mut Arena,
        text: &'a str,
        given: &'a Abbreviations,
        body: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (token, span) = token_at(text, 0)?;
        let (defined, tests, in_definition, depth) = Default::default();
        let mut parser =
            Parser { arena, text, token, span, given, defined, tests, in_definition, depth };
        parser.definitions()?;
        let result = body(&mut parser)?;
        match parser.token {
            Token::End => Ok(result),
            _ => Err(parser.expected("an operator or the end")),
        }
    }

    fn advance(&mut self) -> Parsed<()> {
        (self.token, self.span) = token_at(self.text, self.span.end)?;
        Ok(())
    }

    fn eat(&mut self, symbol: char) -> Parsed<bool> {
        let found = self.token == Token::Symbol(symbol);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expected(&self, what: &str) -> ParseError {
        let found = match self.token {
            Token::End => "the end".to_owned(),
            _ => format!("`{}`", &self.text[self.span.clone()]),
        };
        ParseError::new(format!("expected {what}, found {found}"), self.span.clone())
    }

    /// Reads `inner` between the current token and `close`.
    fn bracketed<T>(&mut self, inner: fn(&mut Self) -> Parsed<T>, close: char) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            let message = format!("brackets nest more than {MAX_NESTING} deep; use `let`");
            return Err(ParseError::new(message, self.span.clone()));
        }
        self.depth += 1;
        self.advance()?;
        let result = inner(self)?;
        self.depth -= 1;
        if self.eat(close)? { Ok(result) } else { Err(self.expected(&format!("`{close}`"))) }
    }

    fn definitions(&mut self) -> Parsed<()> {
        while let Some((name, equals_end)) = self.definition_head() {
            (self.token, self.span) = token_at(self.text, equals_end)?;
            self.in_definition = true;
            let expr = self.sum()?;
            self.in_definition = false;
            if self.token != Token::Name("in") {
                return Err(self.expected("`in`"));
            }
            self.advance()?;
            self.defined.define(name, expr);
        }
        Ok(())
    }

    /// Looks ahead for `let name =`. Anywhere else, `let` is a name like any other.
    fn definition_head(&self) -> Option<(&'a str, usize)> {
        if self.token != Token::Name("let") {
            return None;
        }
        let Ok((Token::Name(name), span)) = token_at(self.text, self.span.end) else { return None };
        let (equals, span) = token_at(self.text, span.end).ok()?;
        (equals == Token::Relation(Relation::Equal)).then_some((name, span.end))
    }

    fn abbreviation(&self, name: &str) -> Option<Expr> {
        self.defined.get(name).or_else(|| self.given.get(name))
    }

    fn equation(&mut self) -> Parsed<Equation> {
        if self.token == Token::Symbol('{') {
            return self.triple();
        }
        let left = self.sum()?;
        let Token::Relation(relation) = self.token else {
            return Err(self.expected("`=`, `<=` or `>=`"));
        };
        self.advance()?;
        Ok(Equation::new(left, relation, self.sum()?))
    }

    fn triple(&mut self) -> Parsed<Equation> {
        let pre = self.bracketed(Self::disjunction, '}')?;
        let program = self.sum()?;
        if self.token != Token::Symbol('{') {
            return Err(self.expected("a postcondition in `{ }`"));
        }
        let post = self.bracketed(Self::disjunction, '}')?;
        Ok(Equation::hoare(self.arena, pre, program, post))
    }

    fn separated<T>(&mut self, item: fn(&mut Self) -> Parsed<T>, by: char) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn sum(&mut self) -> Parsed<Expr> {
        let terms = self.separated(Self::product, '+')?;
        Ok(self.arena.sum_all(terms))
    }

    fn product(&mut self) -> Parsed<Expr> {
        let mut factors = Vec::new();
        loop {
            let mut factor = self.operand()?;
            while self.eat('*')? {
                factor = self.arena.star(factor);
            }
            factors.push(factor);
            if !self.eat(';')? && !self.at_operand() {
                return Ok(self.arena.seq_all(factors));
            }
        }
    }

    fn at_operand(&self) -> bool {
        match self.token {
            Token::Name("in") => !self.in_definition,
            Token::Name(_) | Token::Quoted(_) | Token::Symbol('0' | '1' | '(' | '[') => true,
            _ => false,
        }
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let expr = match &self.token {
            Token::Symbol('(') => return self.bracketed(Self::sum, ')'),
            Token::Symbol('[') => {
                let guard = self.bracketed(Self::disjunction, ']')?;
                return Ok(self.arena.guard(guard));
            }
            Token::Symbol('0') => Expr::ZERO,
            Token::Symbol('1') => Expr::ONE,
            Token::Symbol('!') => return Err(self.expected("an expression (tests go in `[ ]`)")),
            Token::Quoted(name) => {
                self.given.quoted.get(&**name).copied().unwrap_or_else(|| self.arena.action(name))
            }
            Token::Name(name) if self.at_operand() => {
                self.abbreviation(name).unwrap_or_else(|| self.arena.action(name))
            }
            _ => return Err(self.expected("an expression")),
        };
        self.advance()?;
        Ok(expr)
    }

    fn disjunction(&mut self) -> Parsed<Guard> {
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
