//! Sends programs through other people's passes, and validates every stage.

mod batch;
mod finding;
mod origin;

use std::path::PathBuf;

use katval_verifier::bril::Validation;
use maud::{Markup, html};

pub(crate) use self::batch::run_all;
pub(crate) use self::origin::{Generated, Origin};
use crate::io::printable;
use crate::options::Effort;
use crate::pipeline::{Fault, Pipeline, Stage};
use crate::reduce::{Reducer, Wrong, instructions, not_reduced};
use crate::report::{Diagnostic, Item, Verdict, gist};
use crate::validation::{Pair, Version};

/// One program and one pipeline.
pub(crate) struct Job<'a> {
    pub(crate) origin: Origin,
    pub(crate) pipeline: &'a Pipeline,
    /// Where to save a program that fails once it is reduced, without an extension.
    pub(crate) reduce_to: Option<PathBuf>,
    pub(crate) effort: Effort,
    /// Whether there is an HTML report to draw for.
    pub(crate) draw: bool,
}

/// What came of a job, and the reduction that is still to be made, if any is.
pub(crate) struct Swept<'a> {
    item: Item,
    reducer: Option<Reducer<'a>>,
}

impl From<Item> for Swept<'_> {
    fn from(item: Item) -> Self {
        Swept { item, reducer: None }
    }
}

impl Swept<'_> {
    /// The item, showing the reduced program if there is one to reduce.
    pub(crate) fn reduced(&self) -> Item {
        match &self.reducer {
            Some(reducer) => reducer.reduce(self.item.clone()),
            None => self.item.clone(),
        }
    }
}

/// A stage that was proved.
struct Proved<'a> {
    stage: &'a Stage,
    /// Whether there was nothing to prove, as when only a `nop` is dropped.
    identical: bool,
    unchanged: bool,
    exhibit: Option<Markup>,
}

impl Job<'_> {
    /// The first stage that is refuted or fails; failing that, the first that is unknown.
    pub(crate) fn run(&self) -> Swept<'_> {
        let mut warnings = Vec::new();
        let Swept { mut item, reducer } = match self.origin.load() {
            Ok(version) => self.stages(version, &mut warnings),
            Err(error) => Item::error(self.origin.name(), error).into(),
        };
        if let Some(warning) = warnings.first() {
            item.group.get_or_insert_with(|| format!("with a warning: {}", gist(&warning.message)));
        }
        item = item.warnings(warnings);
        if let Some(run) = &self.pipeline.name {
            item = item.prefixed(&format!("run {run}")).field("run", run);
        }
        Swept { item, reducer }
    }

    fn stages(&self, mut before: Version, warnings: &mut Vec<Diagnostic>) -> Swept<'_> {
        *warnings = before.warnings();
        let args = before.program.sample_args.clone();
        let mut text = before.whole_text();
        let (mut unknown, mut proofs) = (None, Vec::new());
        for (index, stage) in self.pipeline.stages.iter().enumerate() {
            let mut after = match stage.apply(&before, text, self.output_name(index)) {
                Ok(after) => after,
                Err(fault) if fault.only_measured => {
                    let mut item = unknown.unwrap_or_else(|| self.all_proved(&proofs));
                    let note =
                        format!("`{}` prints no program, so it is taken to measure", stage.command);
                    item.group.get_or_insert_with(|| note.clone());
                    return item.and_reason(&note).into();
                }
                Err(fault) => return self.crashed(&fault, index, before),
            };
            text = after.whole_text();
            after = after.shown_as_text();
            after.program.sample_args.clone_from(&args);
            let pair = Pair([&before, &after]);
            let validation = pair.validate(self.effort);
            let mut item = finding::item(&self.origin.name(), pair, &validation);
            // What one stage leaves sloppy, the next ones mostly keep.
            if warnings.is_empty() {
                *warnings = after.warnings();
            }
            warnings.extend(pair.swap_problem(item.verdict, self.effort));
            if let Validation::Proved(proof) = &validation {
                let exhibit = self.draw.then(|| pair.brief_exhibit(proof));
                let identical = proof.identical();
                let unchanged = identical && before.program.to_text() == after.program.to_text();
                proofs.push(Proved { stage, identical, unchanged, exhibit });
            } else {
                item.exhibit = self.draw.then(|| pair.exhibit(&validation)).flatten();
                item = self.blame(item, index, &before);
                match validation {
                    Validation::Unknown(_) => _ = unknown.get_or_insert(item),
                    Validation::Refuted(it) => {
                        return self.reducible(item, stage, before, Wrong::Miscompiles(it));
                    }
                    _ => return self.irreducible(item, "no run shows the fault"),
                }
            }
            before = after;
        }
        unknown.unwrap_or_else(|| self.all_proved(&proofs)).into()
    }

    fn output_name(&self, index: usize) -> String {
        match self.pipeline.stages.len() {
            1 => format!("{} after the pass", self.origin.name()),
            _ => format!("{} after stage {}", self.origin.name(), index + 1),
        }
    }

    fn crashed(&self, fault: &Fault, index: usize, input: Version) -> Swept<'_> {
        let item = fault.item(&self.origin.name()).in_group(fault.symptom());
        let item = self.blame(item, index, &input);
        if fault.timed_out {
            return self.irreducible(item, "each try could take as long");
        }
        self.reducible(item, &self.pipeline.stages[index], input, Wrong::Crashes(fault.symptom()))
    }

    fn irreducible(&self, item: Item, why: &str) -> Swept<'_> {
        if self.reduce_to.is_some() { not_reduced(item, why) } else { item }.into()
    }

    fn reducible<'a>(
        &'a self,
        item: Item,
        stage: &'a Stage,
        input: Version,
        wrong: Wrong,
    ) -> Swept<'a> {
        let (effort, draw, program) = (self.effort, self.draw, input.program);
        let stem = self.reduce_to.as_deref();
        Swept {
            item,
            reducer: stem.map(|stem| Reducer { stage, stem, effort, draw, program, wrong }),
        }
    }

    /// Names the stage that an item is about, which was given `input`.
    fn blame(&self, mut item: Item, index: usize, input: &Version) -> Item {
        let command = &self.pipeline.stages[index].command;
        item.size = instructions(&input.program);
        let item = item.field("stage", index + 1).field("pass", command);
        match self.pipeline.stages.len() {
            1 => item,
            _ => item.prefixed(&format!("stage {} `{command}`", index + 1)),
        }
    }

    fn all_proved(&self, proofs: &[Proved<'_>]) -> Item {
        let identical = proofs.iter().all(|proof| proof.identical);
        let mut item = Item::new(self.origin.name(), Verdict::Proved).field("identical", identical);
        item.unchanged = proofs.iter().all(|proof| proof.unchanged);
        item.exhibit = self.draw.then(|| {
            html! { @for proof in proofs {
                @if proofs.len() > 1 { h3 { code { (printable(&proof.stage.command)) } } }
                @if let Some(exhibit) = &proof.exhibit { (exhibit) }
            } }
        });
        if item.unchanged { item.reason("unchanged") } else { item }
    }
}
