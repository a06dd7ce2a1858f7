//! Shrinks a program for as long as a pass still miscompiles it or crashes on it, and saves it.

mod crash;
mod edit;
mod miscompilation;
mod search;
mod tidy;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use katval_ir::bril::{Outcome, Program};
use katval_verifier::bril::Refutation;

pub(crate) use self::search::instructions;
use crate::options::Effort;
use crate::pipeline::Stage;
use crate::replay::Call;
use crate::report::Item;
use crate::status::Failure;
use crate::validation::Version;

/// The steps that any candidate may take.
const PATIENCE: u64 = 20_000;

/// What a pass does wrong, and must still do wrong on a smaller program.
pub(crate) enum Wrong {
    Miscompiles(Box<Refutation>),
    /// It gives no program, with this [symptom](crate::pipeline::Fault::symptom).
    Crashes(String),
}

/// One program to reduce, and the stage that goes wrong on it.
pub(crate) struct Reducer<'a> {
    pub(crate) stage: &'a Stage,
    /// The path to save to, without its extension.
    pub(crate) stem: &'a Path,
    pub(crate) effort: Effort,
    pub(crate) draw: bool,
    pub(crate) program: Program,
    pub(crate) wrong: Wrong,
}

impl Reducer<'_> {
    /// `item`, which is the report on the whole program, with the evidence of the reduced one. In
    /// JSON its fields stay those of the whole, and `reduced` has the others.
    pub(crate) fn reduce(&self, item: Item) -> Item {
        let reduced = match &self.wrong {
            Wrong::Miscompiles(refutation) => self.miscompilation(&item.path, refutation),
            Wrong::Crashes(symptom) => self.crash(&item.path, symptom),
        };
        match reduced {
            Some((evidence, json)) => item.with_evidence_of(evidence).field("reduced", json),
            None => not_reduced(item, "the pass did not fail in that way again"),
        }
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.stem.with_added_extension(extension)
    }

    /// The reduced program, under a line that says how far it shrank and where it was saved.
    fn news(&self, reduced: &Version, file: &Path, saved: Result<(), Failure>) -> String {
        let saved = match saved {
            Err(Failure::Diagnosed(error)) => format!("but not saved: {error}"),
            _ => format!("and saved as {}", file.display()),
        };
        let [from, to] = [&self.program, &reduced.program].map(instructions);
        let listing = reduced.source.text.trim_end().replace('\n', "\n  ");
        format!("Reduced from {from} instructions to {to}, {saved}:\n  {listing}")
    }
}

/// `item`, with the reason why it shows the whole program.
pub(crate) fn not_reduced(item: Item, why: impl Display) -> Item {
    item.text(format!("The program was not reduced: {why}."))
}

/// Whether `program` is well-typed, commits no error on `call`, and ends if the program that it was
/// made from did, in `steps`. Most edits break that, and this finds out far sooner than the pass.
fn is_sound(program: &Program, call: Call<'_>, steps: Option<u64>) -> bool {
    let limit = steps.unwrap_or(0).saturating_mul(2).max(PATIENCE);
    program.lowered().check_types().is_ok()
        && call.run(program, limit, &mut ()).is_none_or(|run| match run.outcome {
            Outcome::Returned(_) => true,
            Outcome::Error(_) => false,
            _ => steps.is_none(),
        })
}
