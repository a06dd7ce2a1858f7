//! Standard output: buffered, quiet about a closed pipe, and coloured only where that is wanted.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};

use anstream::{AutoStream, ColorChoice};

use super::files::reason;
use crate::report::Diagnostic;
use crate::status::Failure;

pub(crate) struct Stdout {
    buffer: BufWriter<io::Stdout>,
    interactive: bool,
}

impl Stdout {
    pub(crate) fn new() -> Stdout {
        Stdout { buffer: BufWriter::new(io::stdout()), interactive: io::stdout().is_terminal() }
    }

    /// Whether colour is wanted, going by the terminal, `NO_COLOR` and `CLICOLOR_FORCE`.
    pub(crate) fn has_colour() -> bool {
        AutoStream::choice(&io::stdout()) != ColorChoice::Never
    }

    pub(crate) fn write(&mut self, text: impl Display) -> Result<(), Failure> {
        write!(self.buffer, "{text}").map_err(failure)?;
        if self.interactive { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        self.buffer.flush().map_err(failure)
    }
}

fn failure(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Diagnostic::error(format!("cannot write the output: {}", reason(&error))).into(),
    }
}

/// Writes `text` to standard output as it is. Unlike `print!`, this never panics.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = Stdout::new();
    out.write(text)?;
    out.flush()
}

/// `text` with the characters that would steer a terminal, or break XML, spelled out.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\t' => shown.push(c),
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => {
                shown.extend(c.escape_default())
            }
            _ => shown.push(c),
        }
    }
    shown
}
