//! Shrinks a program for as long as a pass still miscompiles it, and saves the pair as a fixture.

mod edit;
mod search;
mod tidy;

use std::path::{Path, PathBuf};

use katval_ir::bril::{Interpreter, Limits, Outcome, Program};
use katval_verifier::bril::{Ending, Refutation, refute};
use maud::html;
use serde_json::json;

use crate::io::write_file;
use crate::options::Effort;
use crate::pair::{self, Pair, Version};
use crate::report::Item;
use crate::status::Failure;
use crate::sweep::Stage;

/// A program, what the pass makes of it, and how the two differ.
struct Miscompiled {
    versions: [Version; 2],
    refutation: Refutation,
}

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
        let reduced = self.attempt(start, refutation).map(|first| {
            search::shrink(
                first,
                |it| &it.versions[0].program,
                |program, best| self.attempt(program, &best.refutation),
            )
        });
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
        let witness = pair::witness(&reduced.refutation);
        item.exhibit = self
            .draw
            .then(|| html! { p { (news) "." } (pair.refutation_exhibit(&reduced.refutation)) });
        item.details.clear();
        item = item.text(format!("{news}:\n  {listing}"));
        item.details.extend(pair.refuted(path, &reduced.refutation).details);
        item.field("reduced", json!({"fixture": fixture, "instructions": size, "witness": witness}))
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.stem.with_added_extension(extension)
    }

    /// Whether the pass miscompiles `program`. Both sides are judged as they will be saved.
    fn attempt(&self, program: &Program, known: &Refutation) -> Option<Miscompiled> {
        if program.check_types().is_err() || !still_runs(program, known) {
            return None;
        }
        let mut program = program.clone();
        program.sample_args = (&*known.function == "main").then(|| known.args.clone());
        let [before_name, after_name] =
            ["before.bril", "after.bril"].map(|it| self.file(it).display().to_string());
        let before = Version::printed(before_name, &program).ok()?;
        let output = self.stage.apply(&before, before.source.text.clone(), String::new()).ok()?;
        let after = Version::printed(after_name, &output.program).ok()?;
        let refutation = refute(&before.program, &after.program, &pair::options(self.effort))?;
        Some(Miscompiled { versions: [before, after], refutation })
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

/// Whether `program` has not been broken for the known witness. Most edits do break it, and this
/// finds out far sooner than running the pass.
fn still_runs(program: &Program, known: &Refutation) -> bool {
    const STEPS: u64 = 100_000;
    let function = program.function(&known.function);
    let Some(args) = function.and_then(|function| function.parse_args(&known.args).ok()) else {
        return true;
    };
    let mut limits = Limits::default();
    (limits.steps, limits.detect_endless) = (STEPS, true);
    match Interpreter::new(program).run(&known.function, &args, &limits, &mut ()).outcome {
        Outcome::Error(_) => false,
        Outcome::Endless { .. } => !matches!(known.runs[0].ending, Ending::Returned(_)),
        _ => true,
    }
}
