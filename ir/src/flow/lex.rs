//! Splits flow text into tokens.

use crate::{Error, Span};

const KEYWORDS: [&str; 8] = ["skip", "if", "else", "while", "goto", "halt", "true", "false"];

/// Words that start a statement unless they are used as a variable or a label.
pub(super) const CONTROL_WORDS: [&str; 4] = ["break", "continue", "return", "assert"];

/// Each way to write a symbol, and its usual spelling. Longer ones come first.
const SYMBOLS: [(&str, &str); 20] = [
    (":=", ":="),
    ("==", "=="),
    ("!=", "!="),
    ("≠", "!="),
    ("←", ":="),
    ("&&", "&"),
    ("||", "|"),
    ("¬", "!"),
    ("∧", "&"),
    ("∨", "|"),
    (":", ":"),
    (";", ";"),
    (",", ","),
    ("(", "("),
    (")", ")"),
    ("{", "{"),
    ("}", "}"),
    ("!", "!"),
    ("&", "&"),
    ("|", "|"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Numeral(&'a str),
    /// The name of an opaque action or test, without its quotes.
    Quoted(&'a str),
    /// A keyword or a symbol.
    Fixed(&'static str),
    End,
}

/// The text, and a token of lookahead.
pub(super) struct Tokens<'a> {
    text: &'a str,
    next: Token<'a>,
    /// Where `next` starts and ends.
    start: usize,
    end: usize,
    /// Where the token before `next` ends.
    consumed: usize,
}

/// Whether the reader takes `text` for one name.
pub(super) fn is_name(text: &str) -> bool {
    Tokens::new(text).is_ok_and(|tokens| tokens.peek() == Token::Name(text))
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Result<Self, Error> {
        let mut tokens = Tokens { text, next: Token::End, start: 0, end: 0, consumed: 0 };
        tokens.advance()?;
        Ok(tokens)
    }

    pub(super) fn peek(&self) -> Token<'a> {
        self.next
    }

    /// The text of the next token.
    pub(super) fn span(&self) -> Span {
        Span::new(self.start..self.end)
    }

    /// The text from the start of `first` to the last token consumed.
    pub(super) fn since(&self, first: Span) -> Span {
        Span::new(first.range().start..self.consumed)
    }

    /// Whether a line ends between the last token consumed and the next.
    pub(super) fn is_at_line_start(&self) -> bool {
        self.text[self.consumed..self.start].contains(['\n', '\r'])
    }

    /// Consumes a quoted name, if one is next.
    pub(super) fn quoted(&mut self) -> Result<Option<&'a str>, Error> {
        let Token::Quoted(name) = self.next else { return Ok(None) };
        // In KAT such a name is the letter of the code that it spells, and is not opaque.
        if name.contains([':', '(', '=']) {
            return Err(Error::new(
                "a quoted name cannot look like code: leave out the quotes",
                self.span(),
            ));
        }
        self.advance()?;
        Ok(Some(name))
    }

    pub(super) fn advance(&mut self) -> Result<(), Error> {
        self.consumed = self.end;
        let rest = skip_blanks(&self.text[self.end..]);
        self.start = self.text.len() - rest.len();
        let (token, length) = first_token(rest).map_err(|found| {
            Error::new(stray(found, rest), Span::new(self.start..self.start + found.len_utf8()))
        })?;
        (self.next, self.end) = (token, self.start + length);
        Ok(())
    }

    /// Consumes the keyword or symbol `fixed`, if it is next.
    pub(super) fn eat(&mut self, fixed: &'static str) -> Result<bool, Error> {
        let found = self.next == Token::Fixed(fixed);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub(super) fn expect(&mut self, fixed: &'static str) -> Result<(), Error> {
        if self.eat(fixed)? { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    /// Consumes a name, which the error would call `what`.
    pub(super) fn name(&mut self, what: &str) -> Result<&'a str, Error> {
        let Token::Name(name) = self.next else { return Err(self.expected(what)) };
        self.advance()?;
        Ok(name)
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found = match self.next {
            Token::End => "the end of the text".to_owned(),
            _ => format!("`{}`", &self.text[self.start..self.end]),
        };
        let advice = match (what, self.next) {
            ("`{`", Token::Name(_)) => {
                ": a body goes in braces, and conditions are joined by `!`, `&` and `|`"
            }
            ("a statement", Token::Fixed("{")) => ": only `if`, `else` and `while` have a body",
            ("a term", Token::Fixed("true" | "false")) => {
                ": that is a condition; as values, use numerals, as in `done := 1` and `done == 1`"
            }
            _ => "",
        };
        Error::new(format!("expected {what}, found {found}{advice}"), self.span())
    }
}

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if !text.starts_with('#') {
            return text;
        }
        text = text.trim_start_matches(|c| c != '\n' && c != '\r');
    }
}

/// The token that `text` starts with and its length, or else a character that starts none.
fn first_token(text: &str) -> Result<(Token<'_>, usize), char> {
    let Some(first) = text.chars().next() else { return Ok((Token::End, 0)) };
    let prefix = |part: fn(char) -> bool| text.split(|c| !part(c)).next().unwrap_or(text);
    if first.is_ascii_digit() {
        let digits = prefix(|c| c.is_ascii_digit());
        return Ok((Token::Numeral(digits), digits.len()));
    }
    if first.is_alphabetic() || first == '_' {
        let word = prefix(|c| {
            c.is_alphanumeric() || matches!(c, '_' | '\'' | '.' | '\u{300}'..='\u{36f}')
        });
        let keyword = KEYWORDS.into_iter().find(|&keyword| keyword == word);
        return Ok((keyword.map_or(Token::Name(word), Token::Fixed), word.len()));
    }
    if matches!(first, '"' | '`') {
        let (name, _) =
            text[1..].split_once(first).filter(|(name, _)| !name.contains('\n')).ok_or(first)?;
        return Ok((Token::Quoted(name), name.len() + 2));
    }
    let symbol = SYMBOLS.into_iter().find(|(written, _)| text.starts_with(written));
    symbol.map(|(written, usual)| (Token::Fixed(usual), written.len())).ok_or(first)
}

/// The message for the character `found`, with which `rest` starts.
fn stray(found: char, rest: &str) -> String {
    let advice = match found {
        '/' if rest.starts_with("//") || rest.starts_with("/*") => ": a comment starts with `#`",
        '=' => ": assign with `:=`, and compare with `==`",
        '"' | '`' => ": this quote is not closed on its line",
        '+' | '-' | '*' | '/' | '%' | '<' | '>' => {
            ": flow has no operators, so write a function such as `add(x, 1)` or `less(i, n)`"
        }
        _ => "",
    };
    format!("unexpected `{}`{advice}", found.escape_debug())
}
