//! Messages that point into the source.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use anstream::{AutoStream, ColorChoice};
use codespan_reporting::diagnostic::{self as codespan, Label, Severity};
use codespan_reporting::files::{Error as FilesError, Files};
use codespan_reporting::term::{self, Chars, Config, termcolor};
use serde::Serialize;

use crate::io::{Source, printable};

/// How much of a long line is shown on each side of a place, and of the place itself, in bytes.
const CONTEXT: usize = 120;

/// A place in a source, with enough of its line to show it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Place {
    pub(crate) path: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
    #[serde(skip)]
    excerpt: String,
    #[serde(skip)]
    marked: Range<usize>,
    #[serde(skip)]
    label: String,
}

impl Place {
    fn new(source: &Source, bytes: Range<usize>, label: &str) -> Place {
        let (source, bytes) = source.containing(bytes);
        let text = &source.text;
        let (earlier, rest) = text.split_at(text.floor_char_boundary(bytes.start));
        let lead = earlier.rsplit('\n').next().unwrap_or_default();
        let (covered, rest) = rest.split_at(rest.floor_char_boundary(bytes.len()));
        // Indented JSON spreads an instruction over many lines, of which the first says nothing.
        let covered = covered.lines().take(CONTEXT).map(str::trim).collect::<Vec<_>>().join(" ");
        let marked = &covered[..covered.floor_char_boundary(CONTEXT)];
        let tail = rest.lines().next().filter(|_| marked == covered).unwrap_or_default();
        let [before, marked, after] = [
            &lead[lead.ceil_char_boundary(lead.len().saturating_sub(CONTEXT))..],
            marked,
            &tail[..tail.floor_char_boundary(CONTEXT)],
        ]
        .map(printable);
        Place {
            path: source.name.clone(),
            line: earlier.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column: lead.chars().count() + 1,
            excerpt: format!("{before}{marked}{after}"),
            marked: before.len()..before.len() + marked.len(),
            label: printable(label),
        }
    }
}

/// A message, the places that it is about, and advice.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    severity: Severity,
    pub(crate) message: String,
    pub(crate) places: Vec<Place>,
    notes: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Diagnostic {
        let (places, notes) = Default::default();
        Diagnostic { severity: Severity::Error, message: message.into(), places, notes }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message) }
    }

    /// Something that explains a verdict.
    pub(crate) fn remark(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Note, ..Diagnostic::error(message) }
    }

    /// Adds a place, with a label that may be empty.
    pub(crate) fn at(mut self, source: &Source, bytes: Range<usize>, label: &str) -> Diagnostic {
        self.places.push(Place::new(source, bytes, label));
        self
    }

    /// Adds a note. One that is indented continues the note before it.
    pub(crate) fn note(mut self, note: impl AsRef<str>) -> Diagnostic {
        let note = printable(note.as_ref());
        match self.notes.last_mut() {
            Some(last) if note.starts_with(' ') => *last += &format!("\n{note}"),
            _ => self.notes.push(note),
        }
        self
    }

    /// The same places under a remark, for when the message has been given already.
    pub(crate) fn restated(self, message: &str) -> Diagnostic {
        Diagnostic { severity: Severity::Note, message: message.into(), ..self }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn is_warning(&self) -> bool {
        self.severity == Severity::Warning
    }

    /// Writes the diagnostic to standard error.
    pub(crate) fn emit(&self) {
        let colour = AutoStream::choice(&io::stderr()) != ColorChoice::Never;
        // There is nowhere left to complain to if this fails.
        _ = io::stderr().write_all(self.render(colour).as_bytes());
    }

    /// The message with its source lines.
    pub(crate) fn render(&self, colour: bool) -> String {
        let labels = self.places.iter().enumerate().map(|(index, place)| {
            Label::primary(index, place.marked.clone()).with_message(&place.label)
        });
        let diagnostic = codespan::Diagnostic::new(self.severity)
            .with_message(printable(&self.message))
            .with_labels_iter(labels)
            .with_notes(self.notes.clone());
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        let mut out =
            if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        match term::emit_to_write_style(&mut out, &config, &Excerpts(&self.places), &diagnostic) {
            Ok(()) => format!("{}\n", String::from_utf8_lossy(out.as_slice()).trim_end()),
            Err(_) => format!("{}\n", printable(&self.to_string())),
        }
    }
}

/// The message, after the file, line and column of its first place.
impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { path, line, column, .. }) = self.places.first() {
            write!(out, "{path}:{line}:{column}: ")?;
        }
        out.write_str(&self.message)
    }
}

/// Presents each place to codespan as a file of one line.
struct Excerpts<'a>(&'a [Place]);

impl Excerpts<'_> {
    fn place(&self, index: usize) -> Result<&Place, FilesError> {
        self.0.get(index).ok_or(FilesError::FileMissing)
    }
}

impl<'a> Files<'a> for Excerpts<'_> {
    type FileId = usize;
    type Name = String;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<String, FilesError> {
        Ok(printable(&self.place(id)?.path))
    }

    fn source(&'a self, id: usize) -> Result<&'a str, FilesError> {
        Ok(&self.place(id)?.excerpt)
    }

    fn line_index(&'a self, _: usize, _: usize) -> Result<usize, FilesError> {
        Ok(0)
    }

    fn line_number(&'a self, id: usize, _: usize) -> Result<usize, FilesError> {
        Ok(self.place(id)?.line)
    }

    fn column_number(&'a self, id: usize, _: usize, _: usize) -> Result<usize, FilesError> {
        Ok(self.place(id)?.column)
    }

    fn line_range(&'a self, id: usize, _: usize) -> Result<Range<usize>, FilesError> {
        Ok(0..self.place(id)?.excerpt.len())
    }
}
