//! `katval validate`: one transformation of one program.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;
use katval_verifier::bril::{FunctionProof, Obstacle, Validation};
use katval_verifier::fixture::{self, Context, Input};

use crate::fixture::{Detail, Subject};
use crate::io::{Source, file_stem, write_file};
use crate::options::{Common, Scope};
use crate::parallel;
use crate::report::{Diagnostic, Item, report_one};
use crate::status::{Failure, Status};
use crate::validation::{Pair, Version};

/// Prove that AFTER does what BEFORE does, or find an input on which it does not
#[derive(Args)]
#[command(
    after_help = "Example:\n  bril2json < p.bril | python3 licm.py | katval validate p.bril -"
)]
pub(crate) struct Validate {
    /// The original program, or - for standard input
    before: PathBuf,
    /// The transformed program, or - for standard input
    after: PathBuf,
    /// Show each function's KAT goal, its hypotheses, and why each holds
    #[arg(long)]
    explain: bool,
    /// Write each proved goal and its hypotheses to this folder as a fixture, and each unfinished
    /// reordering of loops
    #[arg(long, value_name = "DIR")]
    emit_fixture: Option<PathBuf>,
    /// Write a proof that `katval recheck` verifies
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    common: Common,
}

impl Validate {
    pub(crate) fn execute(mut self) -> Result<Status, Failure> {
        self.common.effort = self.scope.of(self.common.effort);
        let path = self.after.display().to_string();
        let item = match parallel::isolate(|| self.item(&path))
            .unwrap_or_else(|panic| Err(panic.into()))
        {
            Err(Failure::Diagnosed(error)) => Item::error(path, error),
            other => other?,
        };
        report_one(&self.common, &item)
    }

    fn item(&self, path: &str) -> Result<Item, Failure> {
        if self.before == Path::new("-") && self.after == self.before {
            return Err(Diagnostic::error("only one program can come from standard input").into());
        }
        let (before, after) = (Source::read(&self.before)?, Source::read(&self.after)?);
        if before.is_flow() {
            return Ok(self.flow_item(path, &before, &after)?);
        }
        let (before, after) = (Version::of_file(before)?, Version::of_file(after)?);
        let pair = Pair([&before, &after]);
        let validation = pair.validate(self.common.effort);
        let mut item = pair.item(path, &validation);
        let mut warnings = [before.warnings(), after.warnings()].concat();
        warnings.extend(pair.swap_problem(item.verdict, self.common.effort));
        item = item.warnings(warnings);
        item.exhibit = self.common.report.as_ref().and_then(|_| pair.exhibit(&validation));
        let (proved, obstacles) = match &validation {
            Validation::Proved(proof) => (proof.functions(), &[][..]),
            Validation::Unknown(undecided) => (&undecided.proved[..], &undecided.obstacles[..]),
            _ => return Ok(item),
        };
        if self.explain {
            let explanations: Vec<_> = proved.iter().map(|it| it.explain()).collect();
            item = item.text(explanations.join("\n")).field("explanation", explanations);
        }
        if let Some(folder) = &self.emit_fixture {
            emit_fixtures(proved, obstacles, folder)?;
        }
        if let (Some(file), Validation::Proved(proof)) = (&self.certificate, &validation) {
            pair.write_certificate(proof, file, self.common.effort)?;
        }
        Ok(item)
    }

    fn flow_item(&self, path: &str, before: &Source, after: &Source) -> Result<Item, Diagnostic> {
        let sides = [Input::Flow(before.flow()?), Input::Flow(after.flow()?)];
        if self.emit_fixture.is_some() || self.certificate.is_some() {
            return Err(Diagnostic::error("validate writes evidence for Bril programs only")
                .note("name flow programs in a fixture, and give that to `katval check`"));
        }
        let limits = katval_kat::Limits::default().with_deadline(self.common.effort.deadline());
        let report = fixture::verify(sides.each_ref(), &Context::default(), &limits)
            .map_err(|error| Diagnostic::error(error.message))?;
        let detail = if self.explain { Detail::Explanation } else { Detail::Evidence };
        Ok(Subject::named(path).item(&report, detail))
    }
}

/// A function's first fixture is named after it, and any others get numbers.
fn emit_fixtures(
    proved: &[FunctionProof],
    obstacles: &[Obstacle],
    folder: &Path,
) -> Result<(), Failure> {
    let finished =
        proved.iter().flat_map(|it| it.fixtures().into_iter().map(|text| (it.name(), text)));
    let unfinished = obstacles.iter().filter_map(|it| Some((&it.function, it.fixture.clone()?)));
    let mut taken = HashSet::new();
    for (function, fixture) in finished.chain(unfinished) {
        let stem = file_stem(function, &mut taken);
        write_file(&folder.join(format!("{stem}.toml")), &fixture)?;
    }
    if taken.is_empty() {
        Diagnostic::warning("no fixture was written: no function that changed was proved").emit();
    }
    Ok(())
}
