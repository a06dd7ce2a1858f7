//! A validation in words.

use katval_ir::bril::Function;
use katval_verifier::bril::{Defect, Refutation, Run, Side, Validation};
use serde_json::{Value, json};

use super::Pair;
use crate::io::quote;
use crate::report::{Diagnostic, Item, Verdict};

const WHOLE_PROGRAM: &str = "@main may be unaffected: with --whole-program, only its runs count.";

impl Pair<'_> {
    /// The report on `validation`, filed under `path`.
    pub(crate) fn item(self, path: &str, validation: &Validation) -> Item {
        match validation {
            Validation::Proved(proof) => {
                let item = Item::new(path, Verdict::Proved).field("identical", proof.identical());
                if proof.identical() { item.reason("the programs are identical") } else { item }
            }
            Validation::Refuted(refutation) => self.refuted(path, refutation),
            Validation::Unknown(undecided) => self.unknown(path, undecided),
            Validation::Invalid(defect) => {
                let error = self.defect(defect, Diagnostic::error);
                let is_of_signature = self.is_of_signature(defect);
                Item::error(path, if is_of_signature { error.note(WHOLE_PROGRAM) } else { error })
            }
            _ => Item::new(path, Verdict::Unknown).reason("no answer"),
        }
    }

    pub(crate) fn refuted(self, path: &str, refutation: &Refutation) -> Item {
        let parting = self.parting(refutation);
        let mut item = Item::new(path, Verdict::Refuted)
            .reason(refutation.difference.to_string())
            .field("witness", witness(refutation))
            .field("places", &parting.places)
            .text(outputs(refutation))
            .diagnostic(parting);
        if let Some(defect) = &refutation.defect {
            let defect = self.defect(defect, Diagnostic::remark);
            item = item.field("defect", defect.to_string()).diagnostic(defect);
        }
        let item = item.text(format!("To repeat:\n  {}", self.commands(refutation).join("\n  ")));
        let has_main = self.0.iter().all(|version| version.program.function("main").is_some());
        if has_main && &*refutation.function != "main" { item.text(WHOLE_PROGRAM) } else { item }
    }

    /// Whether `defect` is that a function other than `main` has changed its signature.
    fn is_of_signature(self, defect: &Defect) -> bool {
        let [before, after] = self.0.map(|version| &version.program);
        let signature =
            |it: &Function| (Vec::from_iter(it.params.iter().map(|it| it.ty)), it.returns);
        let mut blamed = after.functions.iter().filter(|it| it.span == defect.error.span);
        defect.side == Side::After
            && before.function("main").is_some()
            && blamed.any(|new| {
                let old = before.function(&new.name).filter(|it| &*it.name != "main");
                old.is_some_and(|old| signature(old) != signature(new))
            })
    }

    pub(super) fn commands(self, refutation: &Refutation) -> [String; 2] {
        self.0.map(|version| version.run_command(&refutation.function, &refutation.args))
    }

    fn parting(self, refutation: &Refutation) -> Diagnostic {
        let spans = refutation.runs.each_ref().map(|run| run.place);
        self.at_both(Diagnostic::remark("the runs part here"), spans)
    }

    pub(super) fn at_both(self, diagnostic: Diagnostic, spans: [katval_ir::Span; 2]) -> Diagnostic {
        Side::BOTH.into_iter().fold(diagnostic, |diagnostic, side| {
            self.0[side.index()].mark(diagnostic, spans[side.index()], &side.to_string())
        })
    }

    fn defect(
        self,
        Defect { side, error, .. }: &Defect,
        kind: fn(String) -> Diagnostic,
    ) -> Diagnostic {
        self.0[side.index()].mark(kind(error.message.clone()), error.span, &side.to_string())
    }
}

pub(crate) fn witness(refutation: &Refutation) -> Value {
    json!({"function": refutation.function, "args": refutation.args})
}

/// The function and arguments, and how many lines the runs print alike.
pub(super) fn setting(refutation: &Refutation) -> String {
    // Only a character, such as a space, needs quotes to be seen.
    let shown = |arg: &String| if arg.chars().count() > 2 { arg.clone() } else { quote(arg) };
    let args: Vec<_> = refutation.args.iter().map(shown).collect();
    let call = format!("On @{}({})", refutation.function, args.join(", "));
    match refutation.runs[0].common_lines {
        0 => format!("{call}:"),
        1 => format!("{call}, after 1 equal line of output:"),
        lines => format!("{call}, after {lines} equal lines of output:"),
    }
}

/// What a run does from the first line that differs.
pub(super) fn deeds(run: &Run) -> Vec<String> {
    let printed = run.lines.iter().map(|line| format!("prints {line}"));
    printed
        .chain(run.more_lines.then(|| "prints more".into()))
        .chain([run.ending.to_string()])
        .chain(run.memory.iter().map(|left| format!("leaves {left}")))
        .collect()
}

fn outputs(refutation: &Refutation) -> String {
    let mut text = setting(refutation);
    for (side, run) in Side::BOTH.into_iter().zip(&refutation.runs) {
        text += &format!("\n  {:<7}{}", side.to_string(), deeds(run).join("\n         "));
    }
    text
}
