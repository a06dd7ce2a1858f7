//! The one place where input is read.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use katval_ir::{bril, flow};
use toml::de::DeTable;

use super::decode::{Undecodable, decode};
use super::files::{has_extension, reason};
use super::link::link;
use crate::report::Diagnostic;

/// A decoded input and its name. Spans are offsets into `text`.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The file beside which its imports are looked for. With none, that is the working directory.
    pub(super) path: Option<PathBuf>,
    /// The files that [`Source::bril`] linked in, each with the offset at which its spans start.
    imported: OnceLock<Vec<(usize, Source)>>,
}

impl Source {
    /// The most that is read from a file or from a pass.
    pub(crate) const MAX_BYTES: u64 = 64 << 20;

    /// Text that came from no file, such as an argument.
    pub(crate) fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source { name: name.into(), text: text.into(), path: None, imported: OnceLock::new() }
    }

    /// Reads a file, or standard input for `-`.
    pub(crate) fn read(path: &Path) -> Result<Source, Diagnostic> {
        if path == Path::new("-") {
            return Source::from_bytes("-".into(), read_bytes(io::stdin(), 0));
        }
        Source::read_file(path)
    }

    pub(super) fn read_file(path: &Path) -> Result<Source, Diagnostic> {
        let bytes = File::open(path).and_then(|file| read_bytes(&file, file.metadata()?.len()));
        let source = Source::from_bytes(path.display().to_string(), bytes)?;
        Ok(Source { path: Some(path.into()), ..source })
    }

    fn from_bytes(name: String, bytes: io::Result<Vec<u8>>) -> Result<Source, Diagnostic> {
        let fail = |why: String| Diagnostic::error(format!("cannot read {name}: {why}"));
        let bytes = bytes.map_err(|error| fail(reason(&error)))?;
        if bytes.len() as u64 > Source::MAX_BYTES {
            return Err(fail(format!("it is over the limit of {} MiB", Source::MAX_BYTES >> 20)));
        }
        Source::decode(name, bytes)
    }

    pub(crate) fn decode(name: String, bytes: Vec<u8>) -> Result<Source, Diagnostic> {
        match decode(bytes) {
            Ok(text) => Ok(Source::new(name, text)),
            Err(Undecodable { before, cause }) => {
                let end = before.len();
                Err(Source::new(name, before).error(cause, end..end))
            }
        }
    }

    /// Has imports looked for where those of `other` are.
    pub(crate) fn beside(self, other: &Source) -> Source {
        Source { path: other.path.clone(), ..self }
    }

    /// An error that points at `bytes`. A character there that cannot be seen is named.
    pub(crate) fn error(&self, message: impl Into<String>, bytes: Range<usize>) -> Diagnostic {
        let mut message = message.into();
        let first = self.text.get(bytes.start..).and_then(|rest| rest.chars().next());
        if let Some(blank) = first.filter(|&c| is_odd_blank(c)) {
            let name = if blank == '\u{a0}' { "a no-break space" } else { "an unusual space" };
            message += &format!(": this is {name} (U+{:04X}); write a plain one", u32::from(blank));
        }
        Diagnostic::error(message).at(self, bytes, "")
    }

    /// An error in this text as TOML. Its parser takes an unusual space for part of a word, and
    /// fails further along the line; then it is the space that is pointed at.
    pub(crate) fn toml_error(&self, message: &str, bytes: Range<usize>) -> Diagnostic {
        let line_of_fault = |text: &str| {
            let start = DeTable::parse(text).err()?.span()?.start;
            Some(text.get(..start)?.matches('\n').count())
        };
        let culprit = line_of_fault(&self.text).and_then(|line| {
            let is_cured = line_of_fault(&self.text.replace(is_odd_blank, " ")) != Some(line);
            let start: usize = self.text.split_inclusive('\n').take(line).map(str::len).sum();
            let (at, blank) = self.text[start..].match_indices(is_odd_blank).next()?;
            is_cured.then(|| start + at..start + at + blank.len())
        });
        match culprit {
            Some(blank) => self.error("invalid TOML", blank),
            None => self.error(message, bytes),
        }
    }

    /// An error that `katval_ir` found in this text.
    pub(crate) fn locate(&self, error: &katval_ir::Error) -> Diagnostic {
        self.error(&error.message, error.span.range())
    }

    /// The file that `bytes` lie in, which may be an imported one, and where they lie in it.
    pub(crate) fn containing(&self, bytes: Range<usize>) -> (&Source, Range<usize>) {
        let mut imported = self.imported.get().into_iter().flatten();
        match imported.rfind(|(offset, _)| *offset <= bytes.start) {
            Some((offset, file)) => (file, bytes.start - offset..bytes.end - offset),
            None => (self, bytes),
        }
    }

    /// Whether the program that [`Source::bril`] gave had imports.
    pub(crate) fn has_imports(&self) -> bool {
        self.imported.get().is_some()
    }

    /// The text as a Bril program, in either format, with what it imports linked in.
    pub(crate) fn bril(&self) -> Result<bril::Program, Diagnostic> {
        let mut program = bril::Program::read(&self.text).map_err(|error| self.locate(&error))?;
        if !program.imports.is_empty() {
            let files;
            (program, files) = link(self, program)?;
            self.imported.get_or_init(|| files);
        }
        if program.functions.is_empty() {
            return Err(self.error("there is no function here", 0..0));
        }
        Ok(program)
    }

    /// The text as a flow program.
    pub(crate) fn flow(&self) -> Result<flow::Program, Diagnostic> {
        flow::Program::parse(&self.text).map_err(|error| self.locate(&error))
    }

    /// Whether the text is flow and not Bril, going by its extension or else by how it starts.
    pub(crate) fn is_flow(&self) -> bool {
        let path = Path::new(&self.name);
        let mut lines = self.text.lines().map(str::trim_start);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
        let looks_like_bril =
            first.is_none_or(|line| line.starts_with(['@', '{']) || line.starts_with("from \""));
        has_extension(path, &["flow"])
            || !(looks_like_bril || has_extension(path, &["bril", "json"]))
    }
}

/// Whether `c` looks like a space or like nothing, and is not ASCII. Web pages are full of them.
fn is_odd_blank(c: char) -> bool {
    !c.is_ascii()
        && (c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}'))
}

/// Reads to just past the limit, so that an endless stream ends too.
fn read_bytes(input: impl Read, expected: u64) -> io::Result<Vec<u8>> {
    let limit = Source::MAX_BYTES + 1;
    let mut bytes = Vec::with_capacity(expected.min(limit) as usize);
    input.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}
