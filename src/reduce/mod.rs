//! Shrinks a program for as long as a pass still miscompiles it, and saves the pair as a fixture.

mod edit;
mod search;
mod tidy;

use std::path::{Path, PathBuf};

use katval_ir::bril::{Interpreter, Limits, Outcome, Program, Run};
use katval_verifier::bril::{Ending, Refutation, Validation};
use maud::html;
use serde_json::json;

use crate::io::write_file;
use crate::options::Effort;
use crate::pipeline::Stage;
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

/// The steps that any candidate may take.
const PATIENCE: u64 = 20_000;

/// Reduces programs that one stage miscompiles.
pub(crate) struct Reducer<'a> {
    pub(crate) stage: &'a Stage,
    /// The path of the fixture, without its extension.
    pub(crate) stem: &'a Path,
    pub(crate) effort: Effort,
    pub(crate) draw: bool,
}

impl Reducer<'_> {
    /// The report on a refuted pair, showing the reduced pair. In JSON the witness stays that of
    /// the original, and the reduced pair has one of its own.
    pub(crate) fn item(&self, path: &str, original: Pair<'_>, refutation: &Refutation) -> Item {
        let mut item = original.refuted(path, refutation);
        let start = &original.0[0].program;
        let reduced = self.shrink(start, refutation);
        let Some(reduced) = reduced else {
            item.exhibit = self.draw.then(|| original.refutation_exhibit(refutation));
            return item.text("The program was not reduced: the pass did not miscompile it again.");
        };
        let pair = Pair(reduced.versions.each_ref());
        let size = search::instructions(&pair.0[0].program);
        let fixture = self.file("toml").display().to_string();
        let saved = match self.save(pair) {
            Err(Failure::Diagnosed(error)) => format!("but not saved: {error}"),
            _ => format!("and saved as {fixture}"),
        };
        let news =
            format!("Reduced from {} instructions to {size}, {saved}", search::instructions(start));
        let listing = pair.0[0].source.text.trim_end().replace('\n', "\n  ");
        let witness = validation::witness(&reduced.refutation);
        item.exhibit = self
            .draw
            .then(|| html! { p { (news) "." } (pair.refutation_exhibit(&reduced.refutation)) });
        item.details.clear();
        item = item.text(format!("{news}:\n  {listing}"));
        item.details.extend(pair.refuted(path, &reduced.refutation).details);
        item.field("reduced", json!({"fixture": fixture, "instructions": size, "witness": witness}))
    }

    fn shrink(&self, start: &Program, refutation: &Refutation) -> Option<Miscompiled> {
        let attempt = |program: &Program, best: &Miscompiled| {
            let case =
                best.could_shrink_to(program).then(|| self.attempt(program, &best.refutation))?;
            case.filter(|case| case.steps.is_some() || best.steps.is_none())
        };
        let first = self.attempt(start, refutation)?;
        let best = search::shrink(first, |it| &it.versions[0].program, attempt);
        // Once more, so that the `# ARGS:` line is the program's own witness.
        Some(self.attempt(&best.versions[0].program, &best.refutation).unwrap_or(best))
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.stem.with_added_extension(extension)
    }

    /// Whether the pass miscompiles `program`. Both sides are judged as they will be saved.
    fn attempt(&self, program: &Program, known: &Refutation) -> Option<Miscompiled> {
        let mut program = program.clone();
        program.sample_args = (&*known.function == "main").then(|| known.args.clone());
        let [before_name, after_name] =
            ["before.bril", "after.bril"].map(|it| self.file(it).display().to_string());
        let before = Version::printed(before_name, &program).ok()?;
        let output = self.stage.apply(&before, before.source.text.clone(), String::new()).ok()?;
        let after = Version::printed(after_name, &output.program).ok()?;
        // A proof rules a candidate out much sooner than a fruitless search for a witness does.
        let Validation::Refuted(refutation) = Pair([&before, &after]).validate(self.effort) else {
            return None;
        };
        let ends = matches!(refutation.runs[0].ending, Ending::Returned(_));
        let steps = ends
            .then(|| replay(&before.program, &refutation, u64::MAX))
            .flatten()
            .map(|run| run.steps);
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
        write_file(&self.file("toml"), &(fixture + "expect = \"refuted\"\n"))
    }
}

/// How `program` fares on the arguments of `witness`, if it still takes them.
fn replay(program: &Program, witness: &Refutation, steps: u64) -> Option<Run> {
    let args = program.function(&witness.function)?.parse_args(&witness.args).ok()?;
    let mut limits = Limits::default();
    limits.steps = steps;
    Some(Interpreter::new(program).run(&witness.function, &args, &limits, &mut ()))
}

impl Miscompiled {
    /// Whether `program` commits no error on the witness, and ends if this one does. Most edits
    /// break that, and this finds out far sooner than running the pass.
    fn could_shrink_to(&self, program: &Program) -> bool {
        let steps = self.steps.unwrap_or(0).saturating_mul(2).max(PATIENCE);
        program.lowered().check_types().is_ok()
            && replay(program, &self.refutation, steps).is_none_or(|run| match run.outcome {
                Outcome::Returned(_) => true,
                Outcome::Error(_) => false,
                _ => self.steps.is_none(),
            })
    }
}
