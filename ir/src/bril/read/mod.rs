//! Reading Bril, as text or as JSON.

mod build;
mod json;
mod text;

use super::{Program, Type};
use crate::{Error, Span, did_you_mean};

/// These keep a program, however it is made up, to well under a gigabyte in memory.
const MAX_TEXT_BYTES: usize = 16 << 20;
const MAX_FUNCTIONS: usize = 100_000;

/// The two ways to write Bril down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The syntax for people.
    Text,
    /// The canonical syntax.
    Json,
}

impl Format {
    /// The format that `source` is written in.
    pub fn of(source: &str) -> Format {
        if source.trim_start().starts_with(['{', '[']) { Format::Json } else { Format::Text }
    }
}

impl Program {
    /// Reads a program in either format. Types are left to [`Program::check_types`].
    ///
    /// ```
    /// use katval_ir::bril::Program;
    ///
    /// let program = Program::read("@main { x: int = const 1; print x; }")?;
    /// assert_eq!(Program::read(&program.to_json())?.to_text(), program.to_text());
    /// # Ok::<(), katval_ir::Error>(())
    /// ```
    pub fn read(source: &str) -> Result<Program, Error> {
        match Format::of(source) {
            Format::Text if source.len() > MAX_TEXT_BYTES => {
                let message =
                    format!("Bril text is over the limit of {} MiB", MAX_TEXT_BYTES >> 20);
                Err(Error::new(message, Span::default()))
            }
            Format::Text => text::read(source),
            Format::Json => json::read(source),
        }
    }
}

fn unsupported(what: &str, extension: &str, span: Span) -> Error {
    Error::new(
        format!("`{what}` is from Bril's {extension} extension, which is not supported"),
        span,
    )
}

fn scalar_type(name: &str, span: Span) -> Result<Type, Error> {
    match name {
        "int" => Ok(Type::INT),
        "bool" => Ok(Type::BOOL),
        "float" => Ok(Type::FLOAT),
        "char" => Ok(Type::CHAR),
        "any" => Err(unsupported(name, "dynamic types", span)),
        _ => {
            let hint = did_you_mean(name, ["int", "bool", "float", "char"]).unwrap_or_default();
            Err(Error::new(format!("unknown type `{name}`{hint}"), span))
        }
    }
}

fn pointer_type(scalar: Type, depth: usize, span: Span) -> Result<Type, Error> {
    let ty = (0..depth).try_fold(scalar, |ty, _| ty.pointer());
    ty.ok_or_else(|| Error::new("pointer types nest at most 255 deep", span))
}
