//! One command that takes a Bril program on standard input and prints another.

use std::path::{Path, PathBuf};
use std::time::Duration;

use katval_ir::bril::Format;

use crate::io::{Exited, Source, quote, run_shell};
use crate::report::{Diagnostic, Item, Verdict};
use crate::validation::Version;

#[derive(Clone)]
pub(crate) struct Stage {
    pub(crate) command: String,
    /// The format that it reads; none for whatever came before it.
    pub(super) input: Option<Format>,
    /// Whether `command` has `brench`'s placeholder for the program's arguments.
    pub(super) template: bool,
    /// Whether it ends a `brench` run, and so may be there to measure the program.
    pub(super) may_measure: bool,
    pub(super) folder: PathBuf,
    pub(super) timeout: Duration,
}

/// Why a pass gave no program.
pub(crate) struct Fault {
    reason: String,
    place: Option<Diagnostic>,
    stderr: String,
    /// Whether the command was no pass after all: it ended a run well, with no trace of a program.
    pub(crate) only_measured: bool,
}

impl Fault {
    pub(crate) fn item(self, path: &str) -> Item {
        let mut item = Item::new(path, Verdict::Error).reason(format!("the pass {}", self.reason));
        if let Some(place) = self.place {
            item = item.diagnostic(place);
        }
        if !self.stderr.trim().is_empty() {
            item = item.text(format!(
                "Its standard error:\n  {}",
                self.stderr.trim_end().replace('\n', "\n  ")
            ));
        }
        item.field("stderr", self.stderr)
    }
}

impl Stage {
    pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    /// A pass that reads JSON, and runs in the current folder.
    pub(crate) fn new(command: &str, timeout: Duration) -> Stage {
        let (command, input, folder) = (command.into(), Some(Format::Json), ".".into());
        Stage { command, input, template: false, may_measure: false, folder, timeout }
    }

    /// What the pass makes of `before`. It is given `text`, which is `before` as it came, if that
    /// is in the right format: a pass may need fields that an earlier one added.
    pub(crate) fn apply(
        &self,
        before: &Version,
        text: String,
        name: String,
    ) -> Result<Version, Box<Fault>> {
        let format = self.input.unwrap_or(Format::of(&text));
        let input = if Format::of(&text) == format { text } else { before.program.write(format) };
        let script = self.script(before.program.sample_args.as_deref().unwrap_or_default());
        let Exited { stdout, stderr } = run_shell(&script, &self.folder, input, self.timeout);
        let only_measured = self.may_measure && stdout.as_ref().is_ok_and(|it| !resembles_bril(it));
        let (reason, place) = match stdout {
            Err(reason) if self.may_measure => {
                (format!("{reason} (if it is no pass, put `brili -p {{args}}` in its place)"), None)
            }
            Err(reason) => (reason, None),
            Ok(bytes) if bytes.trim_ascii().is_empty() => ("printed nothing".into(), None),
            Ok(bytes) => match Source::decode(name, bytes)
                .map(|it| it.beside(&before.source))
                .and_then(Version::of_file)
            {
                Ok(after) => {
                    return Ok(Version {
                        recipe: Some(self.recipe(before, format, &script)),
                        ..after
                    });
                }
                Err(error) => {
                    (format!("printed something that is not Bril: {}", error.message), Some(error))
                }
            },
        };
        Err(Box::new(Fault { reason, place, stderr, only_measured }))
    }

    fn script(&self, args: &[String]) -> String {
        if !self.template {
            return self.command.clone();
        }
        // They come from a comment in the program, and must not become commands.
        let args = args.iter().map(|arg| quote(arg)).collect::<Vec<_>>().join(" ");
        let fill =
            |part: &str| part.replace("{args}", "\0").replace("}}", "}").replace('\0', &args);
        self.command.split("{{").map(fill).collect::<Vec<_>>().join("{")
    }

    /// The pipeline that a user can type to get this stage's output.
    fn recipe(&self, before: &Version, format: Format, script: &str) -> String {
        let form = if format == Format::Json { "json" } else { "text" };
        let feed = match &before.recipe {
            Some(recipe) => format!("{recipe} | katval show {form} -"),
            None => format!("katval show {form} {}", before.file_word()),
        };
        let compound = script.contains([';', '&', '|', '#', '\n']);
        let command = if compound { format!("sh -c {}", quote(script)) } else { script.into() };
        if self.folder == Path::new(".") {
            format!("{feed} | {command}")
        } else {
            format!("{feed} | (cd {} && {command})", quote(&self.folder.to_string_lossy()))
        }
    }
}

/// Whether `output` seems meant as a program, in either format, though it may not be readable.
fn resembles_bril(output: &[u8]) -> bool {
    let text = String::from_utf8_lossy(output);
    text.contains("functions") || text.lines().any(|line| line.trim_start().starts_with('@'))
}
