//! A validation in words.

use katval_verifier::bril::{Defect, Obstacle, Refutation, Run, Side, Undecided, Validation};
use serde_json::{Value, json};

use super::Pair;
use crate::io::quote;
use crate::report::{Diagnostic, Item, Verdict};

impl Pair<'_> {
    /// The report on `validation`, filed under `path`.
    pub(crate) fn item(self, path: &str, validation: &Validation) -> Item {
        match validation {
            Validation::Proved(proof) => {
                let item = Item::new(path, Verdict::Proved).field("identical", proof.identical());
                if proof.identical() { item.reason("the programs are identical") } else { item }
            }
            Validation::Refuted(refutation) => self.refuted(path, refutation),
            Validation::Unknown(Undecided { obstacles, .. }) => self.unknown(path, obstacles),
            Validation::Invalid(defect) => {
                Item::error(path, self.defect(defect, Diagnostic::error))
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
        item.text(format!("To repeat:\n  {}", self.commands(refutation).join("\n  ")))
    }

    pub(super) fn commands(self, refutation: &Refutation) -> [String; 2] {
        self.0.map(|version| version.run_command(&refutation.function, &refutation.args))
    }

    fn parting(self, refutation: &Refutation) -> Diagnostic {
        let spans = refutation.runs.each_ref().map(|run| run.place);
        self.at_both(Diagnostic::remark("the runs part here"), spans)
    }

    fn at_both(self, diagnostic: Diagnostic, spans: [katval_ir::Span; 2]) -> Diagnostic {
        Side::BOTH.into_iter().fold(diagnostic, |diagnostic, side| {
            self.0[side.index()].mark(diagnostic, spans[side.index()], &side.to_string())
        })
    }

    fn unknown(self, path: &str, obstacles: &[Obstacle]) -> Item {
        // The first obstacle is spelled out in the reason.
        let located = |(index, it): (usize, &Obstacle)| {
            let message =
                if index == 0 { "these places were not matched".into() } else { it.to_string() };
            self.at_both(Diagnostic::remark(message), it.places)
        };
        let diagnostics: Vec<_> = obstacles.iter().enumerate().map(located).collect();
        let described = obstacles.iter().zip(&diagnostics).map(|(obstacle, located)| {
            json!({"function": obstacle.function, "reason": obstacle.reason, "places": located.places})
        });
        let mut reason = obstacles.first().map(Obstacle::to_string).unwrap_or_default();
        if obstacles.len() > 1 {
            reason += &format!(" (and {} more)", obstacles.len() - 1);
        }
        let item = Item::new(path, Verdict::Unknown).reason(reason);
        let item = item.field("obstacles", described.collect::<Vec<_>>());
        diagnostics.into_iter().fold(item, Item::diagnostic)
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
    let args: Vec<_> = refutation.args.iter().map(|arg| quote(arg)).collect();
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
        .collect()
}

fn outputs(refutation: &Refutation) -> String {
    let mut text = setting(refutation);
    for (side, run) in Side::BOTH.into_iter().zip(&refutation.runs) {
        text += &format!("\n  {:<7}{}", side.to_string(), deeds(run).join("\n         "));
    }
    text
}
