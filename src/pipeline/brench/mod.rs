//! The configuration files of `brench`, Bril's benchmark runner.

mod glob;
mod roles;
mod shell;

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use self::roles::Parts;
use super::{Pipeline, Stage};
use crate::io::Source;
use crate::report::Diagnostic;

/// Keys that only `brench` needs are ignored, as it ignores those it does not know.
#[derive(Deserialize)]
struct Config {
    benchmarks: Option<Spanned<Globs>>,
    timeout: Option<f64>,
    runs: std::collections::BTreeMap<String, Run>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a glob or a list of globs")]
enum Globs {
    One(String),
    Several(Vec<String>),
}

#[derive(Deserialize)]
struct Run {
    pipeline: Spanned<Vec<String>>,
}

pub(crate) struct Brench {
    pub(crate) benchmarks: Vec<PathBuf>,
    pub(crate) pipelines: Vec<Pipeline>,
}

/// Reads a configuration. Its own timeout counts unless `timeout` is given. If its benchmarks
/// `are_swept`, a pattern that matches nothing is reported.
pub(crate) fn read(
    path: &Path,
    timeout: Option<Duration>,
    are_swept: bool,
) -> Result<Brench, Diagnostic> {
    let source = Source::read(path)?;
    let config: Config = toml::from_str(&source.text)
        .map_err(|error| source.toml_error(error.message(), error.span().unwrap_or_default()))?;
    let patterns = match config.benchmarks.as_ref().map(Spanned::get_ref) {
        Some(Globs::One(pattern)) => std::slice::from_ref(pattern),
        Some(Globs::Several(patterns)) => patterns,
        None => &[],
    };
    let (folder, matches) = locate(patterns, path);
    let benchmarks = matches.concat();
    let barren = patterns.iter().zip(&matches).filter(|(_, paths)| paths.is_empty());
    let barren: Vec<_> = barren.map(|(pattern, _)| format!("`{pattern}`")).collect();
    if are_swept && !barren.is_empty() {
        let message = format!("no file matches {}", barren.join(" or "));
        let span = config.benchmarks.as_ref().map(Spanned::span).unwrap_or_default();
        if benchmarks.is_empty() {
            return Err(source.error(format!("there is no program to sweep: {message}"), span));
        }
        Diagnostic::warning(message).at(&source, span, "").emit();
    }

    let own_timeout = config.timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let timeout = timeout.or(own_timeout).unwrap_or(Stage::DEFAULT_TIMEOUT);
    let model = Stage { template: true, folder, ..Stage::new("", timeout) };
    let mut runs: Vec<_> = config.runs.into_iter().collect();
    runs.sort_by_key(|(_, run)| run.pipeline.span().start);
    let pipelines = runs.into_iter().map(|(name, run)| pipeline(name, &run, &model, &source));
    Ok(Brench { benchmarks, pipelines: pipelines.collect::<Result<_, _>>()? })
}

fn pipeline(
    name: String,
    run: &Run,
    model: &Stage,
    source: &Source,
) -> Result<Pipeline, Diagnostic> {
    const ADVICE: &str = "write each pass as an item of its own, and end with `brili -p {args}`";
    let span = run.pipeline.span();
    let Parts { stages, trailing } = roles::part(run.pipeline.get_ref(), model)
        .map_err(|why| source.error(format!("run {name}: {why}"), span.clone()).note(ADVICE))?;
    if !trailing.is_empty() {
        let trailing = trailing.join(" | ");
        let message =
            format!("run {name}: `{trailing}` follows the interpreter, and is not validated");
        Diagnostic::warning(message).at(source, span, "").emit();
    }
    Ok(Pipeline { name: Some(name), stages })
}

/// The folder to work in, and what each pattern matches. `brench` works where it is started, but
/// most files are written to be run from their own folder.
fn locate(patterns: &[String], config: &Path) -> (PathBuf, Vec<Vec<PathBuf>>) {
    let matches =
        |folder: &Path| -> Vec<_> { patterns.iter().map(|it| glob::expand(folder, it)).collect() };
    let here = matches(Path::new(""));
    if let Some(beside) = config.parent().filter(|_| here.iter().all(Vec::is_empty)) {
        let there = matches(beside);
        if !there.iter().all(Vec::is_empty) {
            return (beside.into(), there);
        }
    }
    (".".into(), here)
}
