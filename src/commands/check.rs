//! `katval check`: a sweep of fixtures.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::fixture::{Detail, Exports, case};
use crate::io::find_files;
use crate::options::{Common, Selection};
use crate::parallel;
use crate::report::{Diagnostic, Item, Reporter};
use crate::status::{Failure, Status};

/// Verify fixtures, and compare each verdict with the expected one
#[derive(Args)]
#[command(after_help = "Example:\n  katval check fixtures --filter hoisting\n\n\
    Exit status: 0 all as expected, 1 some verdict is not, 2 a fixture is malformed or none was found.")]
pub(crate) struct Check {
    /// .toml and .gkat files, folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Show each KAT goal, its hypotheses, and the goal after every hint
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    exports: Exports,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    common: Common,
}

impl Check {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let found = find_files(&self.paths, &["toml", "gkat"]);
        let Some(paths) = self.selection.apply(found, |path| path.display().to_string()) else {
            return Err(Diagnostic::error("no fixture was found").into());
        };
        if self.exports.are_wanted() && paths.len() != 1 {
            let found = paths.len();
            let message = format!("--certificate and --emit-coq take one fixture, not {found}");
            return Err(Diagnostic::error(message).into());
        }
        let detail = match paths.len() {
            _ if self.explain => Detail::Explanation,
            1 => Detail::Evidence,
            _ => Detail::Line,
        };
        let mut reporter = Reporter::new(&self.common);
        let work = |path: &PathBuf| self.item(path, detail);
        parallel::run(&paths, self.common.effort.jobs, work, |path, result| {
            let unread = |error| Item::error(path.display().to_string(), error);
            match result.map_err(Failure::from).flatten() {
                Err(Failure::Diagnosed(error)) => reporter.add(&unread(error)),
                item => reporter.add(&item?),
            }
        })?;
        reporter.finish()
    }

    fn item(&self, path: &Path, detail: Detail) -> Result<Item, Failure> {
        let mut case = case::run(path, self.common.effort)?;
        self.exports.write_case(&mut case, self.common.effort)?;
        let mut item = case.item(detail);
        item.exhibit = self.common.report.is_some().then(|| case.exhibit());
        Ok(item)
    }
}
