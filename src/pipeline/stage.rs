//! One command that takes a Bril program on standard input and prints another.

use std::path::{Path, PathBuf};
use std::time::Duration;

use katval_ir::bril::Format;

use super::Fault;
use crate::io::{Exited, Source, quote, run_shell};
use crate::validation::Version;

/// The variable that gives a pass the words of the program's `# ARGS:` line.
const ARGS_VARIABLE: &str = "KATVAL_ARGS";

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
        let args = before.program.sample_args.as_deref().unwrap_or_default();
        // No variable of the environment can hold a NUL.
        let (script, words) = (self.script(args), args.join(" ").replace('\0', ""));
        let Exited { stdout, stderr, timed_out } =
            run_shell(&script, &self.folder, (ARGS_VARIABLE, &words), input, self.timeout);
        let recipe = self.recipe(before, format, &script, &words);
        let only_measured = self.may_measure && stdout.as_ref().is_ok_and(|it| !resembles_bril(it));
        let (reason, unreadable) = match stdout {
            Err(reason) if self.may_measure => {
                (format!("{reason} (if it is no pass, put `brili -p {{args}}` in its place)"), None)
            }
            Err(reason) => (reason, None),
            Ok(bytes) if bytes.trim_ascii().is_empty() => ("printed nothing".into(), None),
            Ok(bytes) => match Source::decode(name, bytes)
                .map(|it| it.beside(&before.source))
                .and_then(Version::of_file)
            {
                Ok(after) => return Ok(Version { recipe: Some(recipe), ..after }),
                Err(error) => ("printed something that is not Bril".into(), Some(error)),
            },
        };
        Err(Box::new(Fault { reason, unreadable, stderr, recipe, timed_out, only_measured }))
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
    fn recipe(&self, before: &Version, format: Format, script: &str, args: &str) -> String {
        let form = if format == Format::Json { "json" } else { "text" };
        let feed = match &before.recipe {
            Some(recipe) => format!("{recipe} | katval show {form} -"),
            None => format!("katval show {form} {}", before.file_word()),
        };
        let compound = script.contains([';', '&', '|', '#', '\n', '$', '`', '(']);
        let mut command = if compound { format!("sh -c {}", quote(script)) } else { script.into() };
        if !args.is_empty() {
            command = format!("{ARGS_VARIABLE}={} {command}", quote(args));
        }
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
