//! Reduces a program on which a pass fails, or prints something that is not Bril.

use katval_ir::bril::Program;
use serde_json::{Value, json};

use super::{Reducer, instructions, is_sound, search};
use crate::io::write_file;
use crate::pipeline::Fault;
use crate::replay::Call;
use crate::report::Item;
use crate::validation::Version;

const EXTENSION: &str = "crash.bril";

impl Reducer<'_> {
    /// The evidence of the smallest program found that gives `symptom`, and its JSON.
    pub(super) fn crash(&self, path: &str, symptom: &str) -> Option<(Item, Value)> {
        // A pass may fairly choke on a program that is itself wrong, so none is made so.
        let runs_well = |program: &Program| is_sound(program, Call::sample(program), None);
        let must_run_well = runs_well(&self.program);
        let attempt = |program: &Program, _: &_| {
            let is_fair = match must_run_well {
                true => runs_well(program),
                false => program.lowered().check_types().is_ok(),
            };
            is_fair.then(|| self.crashes(program, symptom))?
        };
        let first = self.crashes(&self.program, symptom)?;
        let (version, fault) = search::shrink(first, |(version, _)| &version.program, attempt);

        let file = self.file(EXTENSION);
        let news = self.news(&version, &file, write_file(&file, &version.source.text));
        let json = json!({
            "program": version.source.name,
            "instructions": instructions(&version.program),
            "command": fault.recipe,
            "fixture": null,
            "witness": null,
        });
        Some((fault.item(path).headed(news), json))
    }

    /// The program as it will be saved, and the pass's fault, if that has `symptom`.
    fn crashes(&self, program: &Program, symptom: &str) -> Option<(Version, Box<Fault>)> {
        let name = self.file(EXTENSION).display().to_string();
        let version = Version::printed(&name, program).ok()?;
        let text = version.source.text.clone();
        let fault = self.stage.apply(&version, text, format!("{name} after the pass")).err()?;
        (fault.symptom() == symptom).then_some((version, fault))
    }
}
