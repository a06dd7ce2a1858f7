//! Sends programs through other people's passes, and validates every stage.

use std::path::PathBuf;

use katval_ir::bril;
use katval_verifier::bril::Validation;
use maud::html;

use crate::io::Source;
use crate::options::Effort;
use crate::pipeline::{Pipeline, Stage};
use crate::reduce::Reducer;
use crate::report::{Diagnostic, Item, Verdict};
use crate::validation::{Pair, Version};

/// Where a program comes from.
#[derive(Clone)]
pub(crate) enum Origin {
    File(PathBuf),
    Generated { seed: u64, size: usize },
}

impl Origin {
    pub(crate) fn name(&self) -> String {
        match self {
            Origin::File(path) => path.display().to_string(),
            Origin::Generated { seed, .. } => format!("seed-{seed}"),
        }
    }

    fn load(&self) -> Result<Version, Diagnostic> {
        let version = match *self {
            Origin::File(ref path) => Version::of_file(Source::read(path)?)?,
            Origin::Generated { seed, size } => Version {
                recipe: Some(format!("katval generate --seed {seed} --size {size}")),
                ..Version::printed(self.name(), &bril::generate(seed, size))?
            },
        };
        version.program.lowered().check_types().map_err(|error| version.source.locate(&error))?;
        Ok(version)
    }
}

/// One program and one pipeline.
pub(crate) struct Job<'a> {
    pub(crate) origin: Origin,
    pub(crate) pipeline: &'a Pipeline,
    /// Where to save a miscompiled program once it is reduced, without an extension.
    pub(crate) reduce_to: Option<PathBuf>,
    pub(crate) effort: Effort,
    /// Whether there is an HTML report to draw for.
    pub(crate) draw: bool,
}

impl Job<'_> {
    /// The first stage that is refuted or fails; failing that, the first that is unknown.
    pub(crate) fn run(&self) -> Item {
        let item = match self.origin.load() {
            Ok(version) => {
                let mut warnings = version.warnings();
                self.stages(version, &mut warnings).warnings(warnings)
            }
            Err(error) => Item::error(self.origin.name(), error),
        };
        match &self.pipeline.name {
            Some(run) => prefixed(item, &format!("run {run}")).field("run", run),
            None => item,
        }
    }

    fn stages(&self, mut before: Version, warnings: &mut Vec<Diagnostic>) -> Item {
        let path = self.origin.name();
        let args = before.program.sample_args.clone();
        let mut text = before.whole_text();
        let (mut unknown, mut proofs) = (None, Vec::new());
        for (index, stage) in self.pipeline.stages.iter().enumerate() {
            let name = self.output_name(index);
            let mut after = match stage.apply(&before, text, name) {
                Ok(after) => after,
                Err(fault) if fault.only_measured => {
                    let item = unknown.unwrap_or_else(|| self.all_proved(&path, &proofs));
                    let note =
                        format!("`{}` prints no program, so it is taken to measure", stage.command);
                    return item.and_reason(&note);
                }
                Err(fault) => return self.blame(fault.item(&path), index),
            };
            text = after.whole_text();
            after = after.shown_as_text();
            after.program.sample_args.clone_from(&args);
            let item = self.judge(&path, Pair([&before, &after]), stage);
            // What one stage leaves sloppy, the next ones mostly keep.
            if warnings.is_empty() {
                *warnings = after.warnings();
            }
            warnings.extend(Pair([&before, &after]).swap_problem(item.verdict, self.effort));
            match item.verdict {
                Verdict::Proved => proofs.push((stage, item)),
                Verdict::Unknown => _ = unknown.get_or_insert_with(|| self.blame(item, index)),
                Verdict::Refuted | Verdict::Error => return self.blame(item, index),
            }
            before = after;
        }
        unknown.unwrap_or_else(|| self.all_proved(&path, &proofs))
    }

    fn output_name(&self, index: usize) -> String {
        match self.pipeline.stages.len() {
            1 => format!("{} after the pass", self.origin.name()),
            _ => format!("{} after stage {}", self.origin.name(), index + 1),
        }
    }

    fn judge(&self, path: &str, pair: Pair<'_>, stage: &Stage) -> Item {
        let validation = pair.validate(self.effort);
        match (validation, self.reduce_to.as_deref()) {
            (Validation::Refuted(refutation), Some(stem)) => {
                let reducer = Reducer { stage, stem, effort: self.effort, draw: self.draw };
                reducer.item(path, pair, &refutation)
            }
            (validation, _) => {
                let mut item = pair.item(path, &validation);
                item.exhibit = self.draw.then(|| pair.exhibit(&validation)).flatten();
                item
            }
        }
    }

    /// Names the stage that an item is about.
    fn blame(&self, item: Item, index: usize) -> Item {
        let command = &self.pipeline.stages[index].command;
        let item = item.field("stage", index + 1).field("pass", command);
        match self.pipeline.stages.len() {
            1 => item,
            _ => prefixed(item, &format!("stage {} `{command}`", index + 1)),
        }
    }

    fn all_proved(&self, path: &str, proofs: &[(&Stage, Item)]) -> Item {
        let identical = proofs.iter().all(|(_, item)| !item.reason.is_empty());
        let mut item = Item::new(path, Verdict::Proved).field("identical", identical);
        item.exhibit = self.draw.then(|| {
            html! { @for (stage, proof) in proofs {
                @if proofs.len() > 1 { h3 { code { (stage.command) } } }
                @if let Some(exhibit) = &proof.exhibit { (exhibit) }
            } }
        });
        if identical { item.reason("unchanged") } else { item }
    }
}

fn prefixed(item: Item, prefix: &str) -> Item {
    let reason =
        if item.reason.is_empty() { prefix.into() } else { format!("{prefix}: {}", item.reason) };
    item.reason(reason)
}
