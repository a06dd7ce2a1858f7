//! Reads terms, conditions and single statements.

use super::lex::{Token, Tokens};
use super::{Cond, EQUALS, Effect, MAX_DEPTH, Term};
use crate::{Error, Span};

impl Term {
    /// Reads an equation between two terms, such as `add(x, y) = add(y, x)`.
    pub fn parse_equation(text: &str) -> Result<[Term; 2], Error> {
        let equals = text
            .find('=')
            .ok_or_else(|| Error::new("expected `term = term`", Span::new(0..text.len())))?;
        let (left, right) = (&text[..equals], &text[equals + 1..]);
        let read = |text: &str| whole(text, |tokens| term(tokens, 0));
        // The padding keeps the places of errors right.
        Ok([read(left)?, read(&format!("{}{right}", " ".repeat(equals + 1)))?])
    }
}

impl Cond {
    /// Reads a condition that stands alone, such as `P(y) & !a`.
    pub fn parse(text: &str) -> Result<Cond, Error> {
        whole(text, |tokens| condition(tokens, 0))
    }
}

impl Effect {
    /// Reads assignments and actions with no control flow, such as `z := y; y := 0`.
    pub fn parse_run(text: &str) -> Result<Vec<Effect>, Error> {
        whole(text, |tokens| {
            let mut run = Vec::new();
            while run.is_empty() || tokens.peek() != Token::End {
                run.push(match tokens.quoted()? {
                    Some(name) => Effect::Opaque(name.into()),
                    None => effect(tokens.name("an assignment")?, tokens)?,
                });
                tokens.eat(";")?;
            }
            Ok(run)
        })
    }
}

fn whole<T>(text: &str, read: impl FnOnce(&mut Tokens) -> Result<T, Error>) -> Result<T, Error> {
    let mut tokens = Tokens::new(text)?;
    let value = read(&mut tokens)?;
    if tokens.peek() == Token::End { Ok(value) } else { Err(tokens.expected("nothing more")) }
}

/// The rest of the statement that starts with `name`.
pub(super) fn effect(name: &str, tokens: &mut Tokens) -> Result<Effect, Error> {
    if tokens.eat(":=")? {
        Ok(Effect::Assign(name.into(), term(tokens, 0)?))
    } else if tokens.peek() == Token::Fixed("(") {
        let message = format!("an action takes no arguments: assign the result, `x := {name}(..)`");
        Err(Error::new(message, tokens.span()))
    } else {
        Ok(Effect::Opaque(name.into()))
    }
}

fn deeper(tokens: &Tokens, depth: usize) -> Result<usize, Error> {
    if depth < MAX_DEPTH {
        return Ok(depth + 1);
    }
    Err(Error::new(format!("this is nested more than {MAX_DEPTH} deep"), tokens.span()))
}

fn term(tokens: &mut Tokens, depth: usize) -> Result<Term, Error> {
    if let Token::Numeral(digits) = tokens.peek() {
        tokens.advance()?;
        let value = Some(digits.trim_start_matches('0')).filter(|it| !it.is_empty());
        return Ok(Term::Apply(value.unwrap_or("0").into(), Vec::new()));
    }
    let name = tokens.name("a term")?.into();
    Ok(match arguments(tokens, depth)? {
        Some(args) => Term::Apply(name, args),
        None => Term::Var(name),
    })
}

fn arguments(tokens: &mut Tokens, depth: usize) -> Result<Option<Vec<Term>>, Error> {
    if !tokens.eat("(")? {
        return Ok(None);
    }
    let depth = deeper(tokens, depth)?;
    let mut args = Vec::new();
    while !tokens.eat(")")? {
        if !args.is_empty() && !tokens.eat(",")? {
            return Err(tokens.expected("`,` or `)`"));
        }
        args.push(term(tokens, depth)?);
    }
    Ok(Some(args))
}

pub(super) fn condition(tokens: &mut Tokens, depth: usize) -> Result<Cond, Error> {
    joined(tokens, "|", Cond::Or, |tokens| {
        joined(tokens, "&", Cond::And, |tokens| operand(tokens, depth))
    })
}

fn joined(
    tokens: &mut Tokens,
    symbol: &'static str,
    join: fn(Vec<Cond>) -> Cond,
    part: impl Fn(&mut Tokens) -> Result<Cond, Error>,
) -> Result<Cond, Error> {
    let first = part(tokens)?;
    if tokens.peek() != Token::Fixed(symbol) {
        return Ok(first);
    }
    let mut parts = vec![first];
    while tokens.eat(symbol)? {
        parts.push(part(tokens)?);
    }
    Ok(join(parts))
}

fn operand(tokens: &mut Tokens, depth: usize) -> Result<Cond, Error> {
    if let Token::Fixed(word @ ("true" | "false")) = tokens.peek() {
        tokens.advance()?;
        return Ok(Cond::Const(word == "true"));
    }
    if let Some(name) = tokens.quoted()? {
        return Ok(Cond::Opaque(name.into()));
    }
    if tokens.eat("!")? {
        return Ok(Cond::Not(Box::new(operand(tokens, deeper(tokens, depth)?)?)));
    }
    if tokens.eat("(")? {
        let inner = condition(tokens, deeper(tokens, depth)?)?;
        tokens.expect(")")?;
        return Ok(inner);
    }
    let (first, no_condition) = (tokens.peek(), tokens.expected("a condition"));
    if !matches!(first, Token::Name(_) | Token::Numeral(_)) {
        return Err(no_condition);
    }
    let left = term(tokens, depth)?;
    if let Token::Fixed(sign @ ("==" | "!=")) = tokens.peek() {
        tokens.advance()?;
        let equal = Cond::Predicate(EQUALS.into(), vec![left, term(tokens, depth)?]);
        return Ok(if sign == "==" { equal } else { Cond::Not(Box::new(equal)) });
    }
    match (first, left) {
        (Token::Numeral(digit @ ("0" | "1")), _) => Ok(Cond::Const(digit == "1")),
        (Token::Numeral(_), _) => Err(no_condition),
        (_, Term::Var(name)) => Ok(Cond::Opaque(name)),
        (_, Term::Apply(name, args)) => Ok(Cond::Predicate(name, args)),
    }
}
