//! Reads expressions, guards and equations.

mod guards;

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lexer::{Token, token_at};
use super::{Abbreviations, MAX_NESTING, ParseError, Written};
use crate::{Arena, Equation, Expr, Guard, Relation};

type Parsed<T> = Result<T, ParseError>;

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

/// Leaves and operators with their places, each operator after its operands.
type Postfix = Vec<(Written, Range<usize>)>;

/// An equation or an expression, as it is written.
pub(crate) fn postfix(arena: &mut Arena, text: &str, given: &Abbreviations) -> Parsed<Postfix> {
    let is_equation = arena.parse_equation_with(text, given).is_ok();
    let mut parser = Parser::new(arena, text, given)?;
    parser.postfix = Some(Vec::new());
    if is_equation {
        parser.whole(Parser::equation)?;
    } else {
        parser.whole(Parser::sum)?;
    }
    Ok(parser.postfix.unwrap_or_default())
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
    /// What has been read, if that is asked for.
    postfix: Option<Postfix>,
}

impl<'a> Parser<'a> {
    fn read<T>(
        arena: &'a mut Arena,
        text: &'a str,
        given: &'a Abbreviations,
        body: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        Parser::new(arena, text, given)?.whole(body)
    }

    fn new(arena: &'a mut Arena, text: &'a str, given: &'a Abbreviations) -> Parsed<Self> {
        let (token, span) = token_at(text, 0)?;
        let (defined, tests, in_definition, depth, postfix) = Default::default();
        Ok(Parser {
            arena,
            text,
            token,
            span,
            given,
            defined,
            tests,
            in_definition,
            depth,
            postfix,
        })
    }

    fn whole<T>(&mut self, body: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.definitions()?;
        let result = body(self)?;
        match self.token {
            Token::End => Ok(result),
            _ => Err(self.expected("an operator or the end")),
        }
    }

    fn note(&mut self, written: Written, span: Range<usize>) {
        if let Some(postfix) = &mut self.postfix {
            postfix.push((written, span));
        }
    }

    /// Reads the second operand of `operator`.
    fn operand_of<T>(&mut self, operator: Written, item: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let start = self.span.start;
        let operand = item(self)?;
        self.note(operator, start..start);
        Ok(operand)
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
        let start = self.span.start;
        self.depth += 1;
        self.advance()?;
        let result = inner(self)?;
        self.depth -= 1;
        self.note(Written::Brackets, start..self.span.end);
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
        let defined = self.defined.get(name).or_else(|| self.given.get(name));
        defined.or(match name {
            "true" => Some(Expr::ONE),
            "false" => Some(Expr::ZERO),
            _ => None,
        })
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
        let right = self.operand_of(Written::Relation, Self::sum)?;
        Ok(Equation::new(left, relation, right))
    }

    fn triple(&mut self) -> Parsed<Equation> {
        let pre = self.bracketed(Self::disjunction, '}')?;
        let program = self.operand_of(Written::Product, Self::sum)?;
        if self.token != Token::Symbol('{') {
            return Err(self.expected("a postcondition in `{ }`"));
        }
        let post = self.operand_of(Written::Product, |it| it.bracketed(Self::disjunction, '}'))?;
        Ok(Equation::hoare(self.arena, pre, program, post))
    }

    fn separated<T>(&mut self, item: fn(&mut Self) -> Parsed<T>, by: char) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        let operator = if by == '+' { Written::Sum } else { Written::Connective };
        while self.eat(by)? {
            items.push(self.operand_of(operator, item)?);
        }
        Ok(items)
    }

    fn sum(&mut self) -> Parsed<Expr> {
        let terms = self.separated(Self::product, '+')?;
        Ok(self.arena.sum_all(terms))
    }

    fn product(&mut self) -> Parsed<Expr> {
        let mut factors = vec![self.factor()?];
        while self.eat(';')? || self.at_operand() {
            factors.push(self.operand_of(Written::Product, Self::factor)?);
        }
        Ok(self.arena.seq_all(factors))
    }

    fn factor(&mut self) -> Parsed<Expr> {
        let mut factor = self.operand()?;
        while self.token == Token::Symbol('*') {
            self.note(Written::Star, self.span.clone());
            self.advance()?;
            factor = self.arena.star(factor);
        }
        Ok(factor)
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
        self.note(Written::Leaf(expr), self.span.clone());
        self.advance()?;
        Ok(expr)
    }
}
