//! Reduces a program that a pass miscompiles, and saves the pair as a fixture.

use katval_ir::bril::Program;
use katval_verifier::bril::{Ending, Refutation, Validation};
use maud::html;
use serde_json::{Value, json};

use super::{Reducer, instructions, is_sound, search};
use crate::changes::suspect;
use crate::io::{printable, write_file};
use crate::replay::Call;
use crate::report::Item;
use crate::status::Failure;
use crate::validation::{self, Pair, Version};

/// A program, what the pass makes of it, and how the two differ.
struct Miscompiled {
    versions: [Version; 2],
    refutation: Box<Refutation>,
    /// How long the program runs on the witness, if it ends.
    steps: Option<u64>,
}

impl Reducer<'_> {
    /// The evidence of the smallest miscompiled program found, and its JSON.
    pub(super) fn miscompilation(&self, path: &str, known: &Refutation) -> Option<(Item, Value)> {
        let Miscompiled { versions, refutation, .. } = self.shrink(known)?;
        let (pair, fixture) = (Pair(versions.each_ref()), self.file("toml"));
        let news = self.news(&versions[0], &fixture, self.save(pair));
        let mut item = pair.refuted(path, &refutation);
        if let Some(suspect) = suspect(pair.0.map(|it| &it.program), &refutation) {
            item = item.headed(suspect.to_string());
        }
        item.exhibit = self
            .draw
            .then(|| html! { pre { (printable(&news)) } (pair.refutation_exhibit(&refutation)) });
        let json = json!({
            "program": versions[0].source.name,
            "fixture": fixture.display().to_string(),
            "instructions": instructions(&versions[0].program),
            "witness": validation::witness(&refutation),
        });
        Some((item.headed(news), json))
    }

    fn shrink(&self, known: &Refutation) -> Option<Miscompiled> {
        let attempt = |program: &Program, best: &Miscompiled| {
            let is_fair = (!self.effort.whole_program || program.function("main").is_some())
                && is_sound(program, Call::of(&best.refutation), best.steps);
            let case = is_fair.then(|| self.miscompiles(program, &best.refutation))?;
            case.filter(|case| case.steps.is_some() || best.steps.is_none())
        };
        let first = self.miscompiles(&self.program, known)?;
        let best = search::shrink(first, |it| &it.versions[0].program, attempt);
        // The `# ARGS:` line becomes the witness, unless the pass is a tracer that needs the old one.
        let tidied = with_witness(best.versions[0].program.clone(), &best.refutation);
        Some(self.miscompiles(&tidied, &best.refutation).unwrap_or(best))
    }

    /// Whether the pass miscompiles `program`. Both sides are judged as they will be saved, except
    /// that the `known` witness is tried first.
    fn miscompiles(&self, program: &Program, known: &Refutation) -> Option<Miscompiled> {
        let [before_name, after_name] =
            ["before.bril", "after.bril"].map(|it| self.file(it).display().to_string());
        let mut before = Version::printed(before_name, program).ok()?;
        let output = self.stage.apply(&before, before.source.text.clone(), String::new()).ok()?;
        let after = Version::printed(after_name, &output.program).ok()?;
        before.program = with_witness(before.program, known);
        // A proof rules a candidate out much sooner than a fruitless search for a witness does.
        let Validation::Refuted(refutation) = Pair([&before, &after]).validate(self.effort) else {
            return None;
        };
        before.program.sample_args.clone_from(&program.sample_args);
        let ends = matches!(refutation.runs[0].ending, Ending::Returned(_));
        let run = ends.then(|| Call::of(&refutation).run(&before.program, u64::MAX, &mut ()));
        let steps = run.flatten().map(|run| run.steps);
        Some(Miscompiled { versions: [before, after], refutation, steps })
    }

    fn save(&self, pair: Pair<'_>) -> Result<(), Failure> {
        let mut fixture =
            String::from("# A program that a pass miscompiled, and what the pass made of it.\n");
        for (side, version) in ["before", "after"].into_iter().zip(pair.0) {
            let file = self.file(&format!("{side}.bril"));
            write_file(&file, &version.source.text)?;
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            fixture += &format!("{side}.file = {}\n", toml::Value::from(&*name));
        }
        if self.effort.whole_program {
            fixture += "whole_program = true\n";
        }
        write_file(&self.file("toml"), &(fixture + "expect = \"refuted\"\n"))
    }
}

/// `program` with the arguments of `witness` as its `# ARGS:` line, if they are for `main`.
fn with_witness(mut program: Program, witness: &Refutation) -> Program {
    program.sample_args = (&*witness.function == "main").then(|| witness.args.clone());
    program
}
