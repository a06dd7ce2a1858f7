//! Splits text into tokens, and spells names so that they read back.

use std::borrow::Cow;
use std::ops::Range;

use super::ParseError;
use crate::Relation;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Quoted(String),
    /// An operator, a bracket or a constant, in its ASCII spelling.
    Symbol(char),
    Relation(Relation),
    End,
}

pub(super) type Spanned<'a> = (Token<'a>, Range<usize>);

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    let combining_accent = ('\u{300}'..='\u{36f}').contains(&c);
    c.is_alphanumeric() || c == '_' || c == '\'' || combining_accent
}

/// `name` as it must be written: in quotes unless it is an identifier and no keyword.
pub(crate) fn spell(name: &str) -> Cow<'_, str> {
    let identifier = name.starts_with(starts_name) && name.chars().all(continues_name);
    if identifier && !["let", "in", "true", "false"].contains(&name) {
        return name.into();
    }
    let mut quoted = String::from('"');
    for c in name.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if c.is_control() => quoted.extend(c.escape_unicode()),
            _ => quoted.push(c),
        }
    }
    quoted.push('"');
    quoted.into()
}

/// The first token at or after byte `from`.
pub(super) fn token_at(text: &str, from: usize) -> Result<Spanned<'_>, ParseError> {
    let rest = skip_blanks(&text[from..]);
    let start = text.len() - rest.len();
    let (token, length) = first_token(rest)
        .map_err(|(message, length)| ParseError::new(message, start..start + length))?;
    Ok((token, start..start + length))
}

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        match text.strip_prefix('#') {
            Some(comment) => text = comment.trim_start_matches(|c| c != '\n' && c != '\r'),
            None => return text,
        }
    }
}

/// A token or a complaint, with its length in bytes.
type Lexed<'a> = Result<(Token<'a>, usize), (String, usize)>;

fn first_token(text: &str) -> Lexed<'_> {
    let Some(first) = text.chars().next() else { return Ok((Token::End, 0)) };
    let token = match first {
        '"' | '\'' | '`' => return quoted(text, first),
        '<' if text.starts_with("<=") => return Ok((Token::Relation(Relation::AtMost), 2)),
        '>' if text.starts_with(">=") => return Ok((Token::Relation(Relation::AtLeast), 2)),
        '^' if text.starts_with("^*") => return Ok((Token::Symbol('*'), 2)),
        '=' => Token::Relation(Relation::Equal),
        '≤' => Token::Relation(Relation::AtMost),
        '≥' => Token::Relation(Relation::AtLeast),
        '·' | '⋅' => Token::Symbol(';'),
        '¬' => Token::Symbol('!'),
        '∧' => Token::Symbol('&'),
        '∨' => Token::Symbol('|'),
        _ if ";+*!&|()[]{}".contains(first) => Token::Symbol(first),
        _ if continues_name(first) => return word(text),
        _ => {
            let message = format!("unexpected character `{}`", first.escape_debug());
            return Err((message, first.len_utf8()));
        }
    };
    Ok((token, first.len_utf8()))
}

fn word(text: &str) -> Lexed<'_> {
    let length = text.find(|c| !continues_name(c)).unwrap_or(text.len());
    match &text[..length] {
        "0" => Ok((Token::Symbol('0'), 1)),
        "1" => Ok((Token::Symbol('1'), 1)),
        name if name.starts_with(starts_name) => Ok((Token::Name(name), length)),
        other => Err((format!("`{other}` is not 0, 1 or a name; put it in quotes"), length)),
    }
}

fn quoted(text: &str, quote: char) -> Lexed<'_> {
    let mut name = String::new();
    let mut chars = text[1..].chars();
    while let Some(c) = chars.next() {
        if c == quote {
            return Ok((Token::Quoted(name), text.len() - chars.as_str().len()));
        }
        let meant = if c == '\\' { escape(&mut chars) } else { Some(c) };
        name.push(meant.ok_or_else(|| {
            let message = r#"a backslash must be followed by `\`, a quote or `u{...}`"#;
            (message.to_owned(), text.len() - chars.as_str().len())
        })?);
    }
    Err(("this quote is never closed".to_owned(), 1))
}

fn escape(chars: &mut std::str::Chars<'_>) -> Option<char> {
    match chars.next()? {
        c @ ('\\' | '"' | '\'' | '`') => Some(c),
        'u' => {
            let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            *chars = rest.chars();
            char::from_u32(u32::from_str_radix(digits, 16).ok()?)
        }
        _ => None,
    }
}
