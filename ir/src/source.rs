//! Names, places in source text, and errors that point at them.

use std::ops::Range;
use std::sync::Arc;

/// The name of a function, variable or label, without its sigil.
pub type Name = Arc<str>;

/// A range of bytes in the text that a program was read from; empty for code that a pass made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The span of `bytes`. Offsets past 4 GiB saturate.
    pub fn new(bytes: Range<usize>) -> Self {
        let narrow = |offset: usize| u32::try_from(offset).unwrap_or(u32::MAX);
        Span { start: narrow(bytes.start), end: narrow(bytes.end) }
    }

    /// The bytes covered.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Whether the span covers no text.
    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }
}

/// Something wrong with a program, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// What is wrong, as a sentence without its full stop.
    pub message: String,
    /// The text at fault.
    pub span: Span,
}

impl Error {
    /// An error at `span`.
    pub fn new(message: impl Into<String>, span: Span) -> Self {
        Error { message: message.into(), span }
    }
}
