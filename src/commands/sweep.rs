//! `katval sweep`: validates an outside pass on many programs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::generate::Generate;
use crate::io::{file_stem, find_files, has_extension};
use crate::options::{self, Common, Scope, Selection};
use crate::pipeline::{Pipeline, Stage, brench};
use crate::report::Diagnostic;
use crate::status::{Failure, Status};
use crate::sweep::{self, Job, Origin};

/// Pipe programs, as Bril JSON, through a command, and validate what comes back
#[derive(Args)]
#[command(after_help = "Examples:
  katval sweep --pass 'python3 licm.py' benchmarks/
  katval sweep --pass 'python3 licm.py' --generate 100 --reduce --report report.html
  katval sweep --brench brench.toml")]
pub(crate) struct Sweep {
    /// Bril programs, and folders to search for .bril and .json files
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    passes: Passes,
    /// Validate each run of a brench configuration, on its benchmarks unless PATHs are given
    #[arg(long, value_name = "FILE", conflicts_with = "commands")]
    brench: Option<PathBuf>,
    /// Add N random programs
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    generate: u32,
    #[command(flatten)]
    generator: Generate,
    /// Shrink and save each program that is miscompiled or crashes the pass
    #[arg(long)]
    reduce: bool,
    /// Show every program and every failure in full, without grouping those that look alike
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    common: Common,
}

/// The options that `sweep` and `reduce` share.
#[derive(Args)]
pub(super) struct Passes {
    /// A shell command that reads Bril JSON and prints Bril; repeat it for a pipeline.
    /// It finds the program's `# ARGS:` in $KATVAL_ARGS
    #[arg(long = "pass", value_name = "COMMAND")]
    commands: Vec<String>,
    /// How long a pass may take on one program [default: --timeout, or else 10]
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    pass_timeout: Option<Duration>,
    /// The folder for reduced programs
    #[arg(long, value_name = "DIR", default_value = "reduced")]
    out: PathBuf,
}

impl Passes {
    fn timeout(&self, common: &Common) -> Option<Duration> {
        self.pass_timeout.or(common.effort.timeout)
    }

    pub(super) fn pipeline(&self, common: &Common) -> Result<Pipeline, Diagnostic> {
        if self.commands.is_empty() {
            return Err(
                Diagnostic::error("there is no pass to run").note("name one with --pass COMMAND")
            );
        }
        let timeout = self.timeout(common).unwrap_or(Stage::DEFAULT_TIMEOUT);
        let stage = |command: &String| Stage::new(command, timeout);
        Ok(Pipeline { name: None, stages: self.commands.iter().map(stage).collect() })
    }

    /// Where to save the reduced form of a program, apart from the stems in `taken`.
    pub(super) fn stem(
        &self,
        origin: &Origin,
        pipeline: &Pipeline,
        taken: &mut HashSet<String>,
    ) -> PathBuf {
        let name = origin.name();
        let program = Path::new(&name).file_stem().unwrap_or_default().to_string_lossy();
        let run = pipeline.name.as_ref().map(|run| format!("-{run}")).unwrap_or_default();
        self.out.join(file_stem(&format!("{program}{run}"), taken))
    }
}

impl Sweep {
    pub(crate) fn execute(mut self) -> Result<Status, Failure> {
        let pipelines = self.pipelines()?;
        let jobs = self.selection.apply(self.jobs(&pipelines), |job| job.origin.name());
        let jobs = jobs.ok_or_else(|| {
            Diagnostic::error("there is no program to sweep")
                .note("name Bril files or folders, or make programs with --generate N")
        })?;
        sweep::run_all(&jobs, &self.common, self.verbose)
    }

    /// The pipelines to validate. A `brench` file may also stand among the paths, or supply them.
    fn pipelines(&mut self) -> Result<Vec<Pipeline>, Diagnostic> {
        let listed = self.paths.iter().position(|path| has_extension(path, &["toml"]));
        let listed = listed.filter(|_| self.passes.commands.is_empty());
        let Some(config) = self.brench.clone().or_else(|| listed.map(|at| self.paths.remove(at)))
        else {
            return Ok(vec![self.passes.pipeline(&self.common)?]);
        };
        let needs_programs = self.paths.is_empty() && self.generate == 0;
        let brench = brench::read(&config, self.passes.timeout(&self.common), needs_programs)?;
        if needs_programs {
            self.paths = brench.benchmarks;
        }
        Ok(brench.pipelines)
    }

    fn jobs<'a>(&self, pipelines: &'a [Pipeline]) -> Vec<Job<'a>> {
        let generated =
            (0..self.generate).map(|offset| Origin::Generated(self.generator.nth(offset)));
        let files = find_files(&self.paths, &["bril", "json"]).into_iter().map(Origin::File);
        let mut taken = HashSet::new();
        let mut jobs = Vec::new();
        let (effort, draw) = (self.scope.of(self.common.effort), self.common.report.is_some());
        for origin in files.chain(generated) {
            for pipeline in pipelines {
                let reduce_to =
                    self.reduce.then(|| self.passes.stem(&origin, pipeline, &mut taken));
                jobs.push(Job { origin: origin.clone(), pipeline, reduce_to, effort, draw });
            }
        }
        jobs
    }
}
