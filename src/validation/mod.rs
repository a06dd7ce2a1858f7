//! Two Bril programs with their sources, and what is said of their validation.

mod evidence;
mod exhibit;
mod path;
mod unknown;
mod warnings;

use std::path::Path;

use katval_ir::bril::{Format, Program};
use katval_ir::{Name, Span};
use katval_verifier::bril::{self, Options, Validation};

pub(crate) use self::evidence::witness;
pub(crate) use self::warnings::sloppy_places;
use crate::io::{Source, quote, write_file};
use crate::options::Effort;
use crate::report::Diagnostic;
use crate::status::Failure;

/// A program, the text that its spans point into, and how a user can get at it.
#[derive(Clone)]
pub(crate) struct Version {
    pub(crate) source: Source,
    pub(crate) program: Program,
    /// A shell pipeline that prints the program, if it is in no file.
    pub(crate) recipe: Option<String>,
}

impl Version {
    pub(crate) fn of_file(source: Source) -> Result<Version, Diagnostic> {
        Ok(Version { program: source.bril()?, source, recipe: None })
    }

    /// `program` as it reads back from its own text.
    pub(crate) fn printed(
        name: impl Into<String>,
        program: &Program,
    ) -> Result<Version, Diagnostic> {
        Version::of_file(Source::new(name, program.to_text()))
    }

    /// Makes the spans point into the program as Bril text, which reads better than a pass's JSON.
    /// Only spans are taken from that text, so what is validated is still what was read.
    pub(crate) fn shown_as_text(mut self) -> Version {
        if !self.program.leftovers.is_empty() {
            // Printing would drop what the warnings point at.
            return self;
        }
        let Ok(shown) = Version::printed(&self.source.name, &self.program) else { return self };
        for (function, model) in self.program.functions.iter_mut().zip(&shown.program.functions) {
            function.span = model.span;
            for (block, &twin) in function.cfg.layout().to_vec().into_iter().zip(model.cfg.layout())
            {
                let (block, twin) = (&mut function.cfg[block], &model.cfg[twin]);
                block.exit_span = twin.exit_span;
                block
                    .instrs
                    .iter_mut()
                    .zip(&twin.instrs)
                    .for_each(|(it, twin)| it.span = twin.span);
            }
        }
        Version { source: shown.source, ..self }
    }

    /// The text to give to a pass: the program as it was written, unless that needs other files.
    pub(crate) fn whole_text(&self) -> String {
        match self.source.has_imports() {
            true => self.program.write(Format::of(&self.source.text)),
            false => self.source.text.clone(),
        }
    }

    /// The file's name as a word of a command line.
    pub(crate) fn file_word(&self) -> String {
        let name = &self.source.name;
        quote(&if name.starts_with('-') && name != "-" {
            format!("./{name}")
        } else {
            name.clone()
        })
    }

    /// The command that runs `function` on `args`.
    fn run_command(&self, function: &Name, args: &[String]) -> String {
        let mut command = match &self.recipe {
            Some(recipe) => format!("{recipe} | katval run -"),
            None => format!("katval run {}", self.file_word()),
        };
        if &**function != "main" {
            command += &format!(" --function={}", quote(function));
        }
        args.iter().fold(command, |command, arg| format!("{command} {}", quote(arg)))
    }

    /// Adds `span` to `diagnostic`, unless it is no place.
    fn mark(&self, diagnostic: Diagnostic, span: Span, label: &str) -> Diagnostic {
        if span.is_empty() { diagnostic } else { diagnostic.at(&self.source, span.range(), label) }
    }
}

/// `before` and `after`.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a>(pub(crate) [&'a Version; 2]);

impl Pair<'_> {
    pub(crate) fn validate(self, effort: Effort) -> Validation {
        bril::validate(&self.0[0].program, &self.0[1].program, &options(effort))
    }

    pub(crate) fn write_certificate(
        self,
        proof: &bril::Proof,
        file: &Path,
        effort: Effort,
    ) -> Result<(), Failure> {
        let json = bril::certify(&self.0[0].program, &self.0[1].program, proof, &options(effort))
            .and_then(|it| serde_json::to_string(&it).map_err(|error| error.to_string()))
            .map_err(|why| Diagnostic::error(format!("cannot make the certificate: {why}")))?;
        write_file(file, &(json + "\n"))
    }
}

/// The options for a goal that starts now.
pub(crate) fn options(effort: Effort) -> Options {
    let options = Options::default().with_deadline(effort.deadline()).with_jobs(effort.jobs);
    if effort.whole_program { options.whole_program() } else { options }
}
