//! Sorts the commands of a run into passes, converters, and the one that measures.
//!
//! A command is left out in silence only if it is known to change no program.

use katval_ir::bril::Format;

use super::shell::{self, Command};
use crate::pipeline::Stage;

/// Bril's tools that run a program.
const INTERPRETERS: [&str; 3] = ["brili", "brilirs", "brilift"];
/// Words that may stand before a program's name, and only start it.
const LAUNCHERS: [&str; 8] = ["command", "deno", "env", "exec", "nice", "run", "time", "timeout"];

enum Role {
    /// `bril2json` or `bril2txt`, whose work katval does itself.
    Converter(Format),
    Interpreter,
    Other,
}

/// A run, parted at its interpreter.
pub(super) struct Parts<'a> {
    pub(super) stages: Vec<Stage>,
    /// The commands after the interpreter, which read what the program prints.
    pub(super) trailing: Vec<&'a str>,
}

/// Parts a run, with each stage like `model`, or says why its passes cannot be told from the rest.
pub(super) fn part<'a>(scripts: &'a [String], model: &Stage) -> Result<Parts<'a>, String> {
    let commands: Vec<Command> = scripts.iter().flat_map(|script| shell::split(script)).collect();
    let last = commands.last().ok_or("the pipeline is empty")?;
    // An earlier interpreter is part of a pass, such as a tracer.
    let interpreter = commands.iter().rposition(|it| matches!(role(it), Role::Interpreter));
    if interpreter.is_none() && (!last.is_simple || mentions_interpreter(last.text)) {
        return Err(format!("cannot tell the passes in `{}` from what measures", last.text));
    }
    let (leading, rest) = commands.split_at(interpreter.unwrap_or(commands.len()));
    let (mut stages, mut input) = (Vec::new(), None);
    for (index, command) in leading.iter().enumerate() {
        match role(command) {
            Role::Converter(format) => input = Some(format),
            Role::Interpreter | Role::Other => stages.push(Stage {
                command: command.text.into(),
                input: input.take(),
                may_measure: index + 1 == commands.len(),
                ..model.clone()
            }),
        }
    }
    Ok(Parts { stages, trailing: rest.iter().skip(1).map(|command| command.text).collect() })
}

fn role(command: &Command) -> Role {
    let words = shlex::split(command.text).filter(|_| command.is_simple).unwrap_or_default();
    let Some(start) = words.iter().position(|word| !is_preamble(word)) else { return Role::Other };
    let arguments = &words[start + 1..];
    let reads_file =
        |word: &String| word.contains('<') || word == "-f" || word.starts_with("--file");
    if words.iter().any(reads_file) {
        return Role::Other;
    }
    let is_flag =
        |word: &String| (word.starts_with('-') && !word.contains('>')) || word.starts_with("2>");
    let is_filter = arguments.iter().all(is_flag);
    match program_name(&words[start]) {
        "bril2json" if is_filter => Role::Converter(Format::Json),
        "bril2txt" if is_filter => Role::Converter(Format::Text),
        name if INTERPRETERS.contains(&name) => Role::Interpreter,
        _ => Role::Other,
    }
}

/// Whether `word` sets a variable, is a launcher, or is a launcher's flag or time limit.
fn is_preamble(word: &str) -> bool {
    let is_duration = word.trim_end_matches(['s', 'm', 'h']).parse::<f64>().is_ok();
    word.contains('=')
        || word.starts_with('-')
        || is_duration
        || LAUNCHERS.contains(&word.trim_start_matches("/usr/bin/"))
}

fn program_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path).trim_end_matches(".ts")
}

fn mentions_interpreter(command: &str) -> bool {
    let mut words = command.split(|c: char| c.is_whitespace() || "'\"|;&<>".contains(c));
    words.any(|word| INTERPRETERS.contains(&program_name(word)))
}
