//! The answer for a fixture or a KAT goal, in words.

use katval_kat::{Refutation, Side};
use katval_verifier::fixture::{self, Finding, Proof, Remark, Report, Severity};
use serde_json::json;

use crate::io::Source;
use crate::pair::Pair;
use crate::report::{Diagnostic, Item, Verdict};

/// How much is said of an answer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    /// A line, and any warning about the hypotheses.
    Line,
    Evidence,
    /// Also the goal, the hypotheses and the effect of every hint.
    Explanation,
}

/// Where a report is filed, and the texts that it points into.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) path: &'a str,
    pub(crate) fixture: Option<&'a Source>,
    /// The two programs, if they are Bril.
    pub(crate) pair: Option<Pair<'a>>,
}

impl From<fixture::Verdict> for Verdict {
    fn from(verdict: fixture::Verdict) -> Verdict {
        match verdict {
            fixture::Verdict::Proved => Verdict::Proved,
            fixture::Verdict::Refuted => Verdict::Refuted,
            _ => Verdict::Unknown,
        }
    }
}

impl<'a> Subject<'a> {
    /// A goal that is in no fixture.
    pub(crate) fn named(path: &'a str) -> Self {
        Subject { path, fixture: None, pair: None }
    }

    pub(crate) fn item(self, report: &Report, detail: Detail) -> Item {
        let item = Item::new(self.path, report.verdict().into());
        let mut item = match (&report.finding, self.pair) {
            (Finding::Proved(proof), _) => proved(item, proof),
            (Finding::Refuted(refutation), _) => refuted(item, refutation),
            (Finding::Differs(witness), _) => item
                .reason("the programs end differently")
                .field("run", witness)
                .text(witness.to_string()),
            (Finding::Unknown { reason, notes }, _) if notes.is_empty() => item.reason(reason),
            (Finding::Unknown { reason, notes }, _) => {
                item.reason(reason).field("notes", notes).text(notes.join("\n"))
            }
            (Finding::Bril(validation), Some(pair)) => pair.item(self.path, validation),
            _ => item,
        };
        if detail == Detail::Line && item.verdict != Verdict::Error {
            item.details.clear();
        }
        let item = self.with_remarks(item, &report.remarks, detail);
        match (detail == Detail::Explanation).then(|| report.explain()).flatten() {
            Some(explanation) => item.field("explanation", &explanation).text(explanation),
            None => item,
        }
    }

    fn with_remarks(self, mut item: Item, remarks: &[Remark], detail: Detail) -> Item {
        let diagnostics: Vec<Diagnostic> = remarks.iter().map(|it| self.diagnostic(it)).collect();
        if !remarks.is_empty() {
            item = item
                .field("remarks", diagnostics.iter().map(|it| it.to_string()).collect::<Vec<_>>());
        }
        for (remark, diagnostic) in remarks.iter().zip(diagnostics) {
            match remark.severity {
                _ if detail > Detail::Line => item = item.diagnostic(diagnostic),
                Severity::Warning => item = item.diagnostic(diagnostic),
                Severity::Unused => {
                    let gap = if item.reason.is_empty() { "" } else { "; " };
                    item.reason += &format!("{gap}{}", remark.message);
                }
                _ => {}
            }
        }
        item
    }

    fn diagnostic(self, remark: &Remark) -> Diagnostic {
        let mut diagnostic = match remark.severity {
            Severity::Failure => Diagnostic::error(&remark.message),
            Severity::Warning => Diagnostic::warning(&remark.message),
            _ => Diagnostic::remark(&remark.message),
        };
        if let Some((source, span)) = self.fixture.zip(remark.span.clone()) {
            diagnostic = diagnostic.at(source, span, "");
        }
        remark.notes.iter().fold(diagnostic, Diagnostic::note)
    }
}

fn proved(item: Item, proof: &Proof) -> Item {
    let mut item = item.field("identical", proof.identical);
    if proof.identical {
        item = item.reason("the sides are identical");
    } else if !proof.assumed.is_empty() {
        item = item
            .reason(format!("assuming {}", proof.assumed.join(", ")))
            .field("assumed", &proof.assumed);
    }
    if !proof.checked.is_empty() {
        item = item.field("checked", &proof.checked);
    }
    match &proof.found {
        Some(hints) => {
            item.field("hints", hints).text(format!("# These hints were found by search.\n{hints}"))
        }
        None => item,
    }
}

fn refuted(item: Item, refutation: &Refutation) -> Item {
    let side = if refutation.accepted_by == Side::Left { "before" } else { "after" };
    let string = refutation.string.to_string();
    let item = item.field("counterexample", json!({"string": string, "accepted_by": side}));
    let item = match string.len() {
        ..=200 => item.reason(format!("only {side} has the run {string}")),
        _ => item.reason(format!("only {side} has a certain run")).text(string),
    };
    let Some(model) = &refutation.model else { return item };
    let (from, to) = model.pair;
    let tests: serde_json::Map<_, _> =
        model.tests.iter().map(|(name, it)| (name.clone(), json!(it))).collect();
    let actions: serde_json::Map<_, _> =
        model.actions.iter().map(|(name, it)| (name.clone(), json!(it))).collect();
    item.field(
        "model",
        json!({"states": model.states, "tests": tests, "actions": actions, "pair": [from, to]}),
    )
    .text(format!(
        "The hypotheses hold in this model, where only {side} leads from {from} to {to}:\n{model}"
    ))
}
