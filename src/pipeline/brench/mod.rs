//! The configuration files of `brench`, Bril's benchmark runner.

use std::path::{Path, PathBuf};
use std::time::Duration;

use katval_ir::bril::Format;
use serde::Deserialize;
use toml::Spanned;

use super::{Pipeline, Stage};
use crate::io::Source;
use crate::report::Diagnostic;

/// Keys that only `brench` needs are ignored, as it ignores those it does not know.
#[derive(Deserialize)]
struct Config {
    benchmarks: Option<Spanned<Globs>>,
    timeout: Option<f64>,
    runs: std::collections::BTreeMap<String, Spanned<Run>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a glob or a list of globs")]
enum Globs {
    One(String),
    Several(Vec<String>),
}

#[derive(Deserialize)]
struct Run {
    pipeline: Vec<String>,
}

pub(crate) struct Brench {
    pub(crate) benchmarks: Vec<PathBuf>,
    pub(crate) pipelines: Vec<Pipeline>,
}

/// Reads a configuration. Its own timeout counts unless `timeout` is given.
pub(crate) fn read(path: &Path, timeout: Option<Duration>) -> Result<Brench, Diagnostic> {
    let source = Source::read(path)?;
    let config: Config = toml::from_str(&source.text)
        .map_err(|error| source.toml_error(error.message(), error.span().unwrap_or_default()))?;
    let (folder, benchmarks) = match &config.benchmarks {
        Some(globs) => locate(globs.get_ref(), path)
            .map_err(|error| source.error(format!("bad glob: {}", error.msg), globs.span()))?,
        None => (".".into(), Vec::new()),
    };
    let own_timeout = config.timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let timeout = timeout.or(own_timeout).unwrap_or(Stage::DEFAULT_TIMEOUT);
    let model = Stage { command: String::new(), input: None, template: true, folder, timeout };
    let mut runs: Vec<_> = config.runs.into_iter().collect();
    runs.sort_by_key(|(_, run)| run.span().start);
    let pipelines = runs.into_iter().map(|(name, run)| Pipeline {
        name: Some(name),
        stages: stages(&run.get_ref().pipeline, &model),
    });
    Ok(Brench { benchmarks, pipelines: pipelines.collect() })
}

/// The folder to work in, and the benchmarks. `brench` works where it is started, but most files
/// are written to be run from their own folder.
fn locate(globs: &Globs, config: &Path) -> Result<(PathBuf, Vec<PathBuf>), glob::PatternError> {
    let globs = match globs {
        Globs::One(glob) => std::slice::from_ref(glob),
        Globs::Several(globs) => globs,
    };
    let matches = |folder: &str| {
        let mut found = Vec::new();
        for pattern in globs {
            let pattern = Path::new(&glob::Pattern::escape(folder)).join(pattern);
            found.extend(glob::glob(&pattern.to_string_lossy())?.flatten());
        }
        Ok(found)
    };
    let here = matches("")?;
    if let Some(beside) = config.parent().filter(|_| here.is_empty()) {
        let there = matches(&beside.to_string_lossy())?;
        if !there.is_empty() {
            return Ok((beside.into(), there));
        }
    }
    Ok((".".into(), here))
}

/// The commands that transform the program. The interpreter, or else the last command, measures
/// it; and katval converts between text and JSON itself.
fn stages(pipeline: &[String], model: &Stage) -> Vec<Stage> {
    let commands: Vec<&str> = pipeline.iter().flat_map(|command| split_at_pipes(command)).collect();
    let interpreter =
        commands.iter().position(|command| matches!(tool(command), "brili" | "brilirs"));
    let mut input = None;
    let mut stages = Vec::new();
    for &command in &commands[..interpreter.unwrap_or(commands.len().saturating_sub(1))] {
        match tool(command) {
            "bril2json" => input = Some(Format::Json),
            "bril2txt" => input = Some(Format::Text),
            _ => {
                stages.push(Stage { command: command.into(), input: input.take(), ..model.clone() })
            }
        }
    }
    stages
}

/// The parts of a plain pipeline. Anything more intricate stays whole.
fn split_at_pipes(command: &str) -> Vec<&str> {
    let plain =
        !command.contains(['\'', '"', '\\', '`', '(', ';', '&', '#']) && !command.contains("||");
    if plain { command.split('|').map(str::trim).collect() } else { vec![command] }
}

/// The name of the program that `command` starts, if that is all that it does.
fn tool(command: &str) -> &str {
    let first = command.split_whitespace().next().filter(|_| !command.contains('|'));
    first.and_then(|path| path.rsplit('/').next()).unwrap_or_default()
}
