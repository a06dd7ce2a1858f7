//! Splits s-expressions into brackets and words. `;` starts a comment.
//!
//! Reading a file takes longer than deciding it, so this looks at eight bytes at a time, and packs
//! a word into an integer.

use std::ops::Range;

use crate::ParseError;

/// The bytes of a bracket or a short word, the first one lowest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Word(u64);

impl Word {
    pub(super) const END: Word = Word::of(b"");
    /// Stands for every word that does not fit.
    pub(super) const LONG: Word = Word(u64::MAX);
    pub(super) const OPEN: Word = Word::of(b"(");
    pub(super) const CLOSE: Word = Word::of(b")");
    pub(super) const ZERO: Word = Word::of(b"0");
    pub(super) const ONE: Word = Word::of(b"1");
    pub(super) const TEST: Word = Word::of(b"test");
    pub(super) const SEQ: Word = Word::of(b"seq");
    pub(super) const IF: Word = Word::of(b"if");
    pub(super) const WHILE: Word = Word::of(b"while");
    pub(super) const NOT: Word = Word::of(b"not");
    pub(super) const AND: Word = Word::of(b"and");
    pub(super) const OR: Word = Word::of(b"or");
    pub(super) const EQUIV: Word = Word::of(b"equiv");

    const fn of(bytes: &[u8]) -> Word {
        match bytes {
            [] => Word(0),
            [first, rest @ ..] => Word(*first as u64 | Word::of(rest).0 << 8),
        }
    }
}

const fn repeated(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// How many bytes of `chunk` come before the first that is below `bound`, at most 128.
fn count_at_least(chunk: u64, bound: u8) -> usize {
    (chunk.wrapping_sub(repeated(bound)) & !chunk & repeated(0x80)).trailing_zeros() as usize / 8
}

fn ends_word(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'(' | b')' | b';')
}

pub(super) struct Words<'a> {
    text: &'a str,
    /// Where the last word was.
    span: Range<usize>,
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let start = text.len() - text.strip_prefix('\u{feff}').unwrap_or(text).len();
        Words { text, span: start..start }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Word {
        let mut start = self.span.end;
        while let Some(ahead) = self.text.as_bytes().get(start..).and_then(<[u8]>::first_chunk) {
            // Spaces are skipped with no branch, since no predictor can tell how many there are.
            let ahead = u128::from_le_bytes(*ahead);
            let spaces = ((ahead as u64) ^ repeated(b' ')).trailing_zeros() / 8;
            let chunk = (ahead >> (8 * spaces)) as u64;
            start += spaces as usize;
            let length = match chunk as u8 {
                b'(' | b')' => 1,
                b' ' | b'\n' => {
                    start += 1;
                    continue;
                }
                // Of all that ends a word, only `;` is not below `*`.
                _ => match count_at_least(chunk, b'*') {
                    length @ 1..8
                        if length <= count_at_least(chunk ^ repeated(b';'), 1)
                            && ends_word((chunk >> (8 * length)) as u8) =>
                    {
                        length
                    }
                    _ => break,
                },
            };
            self.span = start..start + length;
            return Word(chunk & ((1 << (8 * length)) - 1));
        }
        self.next_bytewise(start)
    }

    /// Does all that [`Words::next`] does, slowly.
    fn next_bytewise(&mut self, from: usize) -> Word {
        let bytes = self.text.as_bytes();
        let skip = |from: usize, wanted: fn(u8) -> bool| {
            from + bytes[from..].iter().take_while(|&&byte| wanted(byte)).count()
        };
        let mut start = skip(from, |byte| byte.is_ascii_whitespace());
        while bytes.get(start) == Some(&b';') {
            let line_end = skip(start, |byte| byte != b'\n' && byte != b'\r');
            start = skip(line_end, |byte| byte.is_ascii_whitespace());
        }
        let end = match bytes.get(start) {
            Some(b'(' | b')') => start + 1,
            _ => skip(start, |byte| !ends_word(byte)),
        };
        self.span = start..end;
        let word = &bytes[start..end];
        if word.len() < 8 && !word.contains(&0) { Word::of(word) } else { Word::LONG }
    }

    /// The last word, if it is a name. Invisible characters would make two names out of one.
    pub(super) fn name(&self, what: &str) -> Result<&'a str, ParseError> {
        let word = &self.text[self.span.clone()];
        let visible = |c: char| !c.is_control() && !c.is_whitespace() && c != '\u{feff}';
        let starts_well = word.starts_with(|c: char| c.is_alphabetic() || c == '_');
        if starts_well && word.chars().all(visible) { Ok(word) } else { Err(self.expected(what)) }
    }

    pub(super) fn error(&self, message: String) -> ParseError {
        ParseError::new(message, self.span.clone())
    }

    pub(super) fn expected(&self, what: &str) -> ParseError {
        self.error(match &self.text[self.span.clone()] {
            "" => format!("expected {what}, found the end of the file"),
            word => format!("expected {what}, found `{}`", word.escape_debug()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_by_chunks_agrees_with_reading_bytewise() {
        let pieces =
            ["(", ")", " ", "       ", "\n", "\r\n", "\t", ";", "p", "b12", "é", "!", "\0", ":"];
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let text: String = (0..30).filter_map(|_| rng.choice(pieces)).collect();
            let (mut fast, mut slow) = (Words::new(&text), Words::new(&text));
            for _ in 0..=30 {
                assert!(fast.next() == slow.next_bytewise(slow.span.end), "{text:?}");
                assert_eq!(fast.span, slow.span, "{text:?}");
            }
        }
    }
}
