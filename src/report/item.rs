//! The result for one fixture, goal or pair, in the form that every format is written from.

use std::fmt;

use maud::Markup;
use serde::Serialize;
use serde_json::{Map, Value};

use super::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Proved,
    Refuted,
    Unknown,
    /// The item could not be read.
    Error,
}

impl Verdict {
    pub(crate) const ALL: [Verdict; 4] =
        [Verdict::Proved, Verdict::Refuted, Verdict::Unknown, Verdict::Error];
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(["proved", "refuted", "unknown", "error"][*self as usize])
    }
}

/// Something shown under an item's line.
#[derive(Clone, Debug)]
pub(crate) enum Detail {
    Text(String),
    Located(Diagnostic),
}

impl Detail {
    pub(super) fn is_warning(&self) -> bool {
        matches!(self, Detail::Located(diagnostic) if diagnostic.is_warning())
    }
}

/// Serialising an item gives its line of `--format json`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Item {
    pub(crate) path: String,
    pub(crate) verdict: Verdict,
    /// What a fixture says the verdict should be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) expected: Option<Verdict>,
    /// A few words that follow the path.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) reason: String,
    /// What it has in common with the other findings of a sweep that look like the same bug.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) group: Option<String>,
    /// The instructions of its program. The smallest of a group is the one that is shown.
    #[serde(skip)]
    pub(crate) size: usize,
    /// Whether it is proved only because a pass left the program as it was.
    #[serde(skip)]
    pub(crate) unchanged: bool,
    #[serde(flatten)]
    fields: Map<String, Value>,
    #[serde(skip)]
    pub(crate) details: Vec<Detail>,
    /// What the HTML report shows in place of the details.
    #[serde(skip)]
    pub(crate) exhibit: Option<Markup>,
}

impl Item {
    pub(crate) fn new(path: impl Into<String>, verdict: Verdict) -> Item {
        let (expected, reason, fields, details, exhibit) = Default::default();
        let (path, (group, size, unchanged)) = (path.into(), Default::default());
        Item { path, verdict, expected, reason, group, size, unchanged, fields, details, exhibit }
    }

    /// An item that could not be read.
    pub(crate) fn error(path: impl Into<String>, cause: Diagnostic) -> Item {
        Item::new(path, Verdict::Error).reason(cause.to_string()).diagnostic(cause)
    }

    pub(crate) fn expecting(self, expected: Verdict) -> Item {
        Item { expected: Some(expected), ..self }
    }

    /// Adds a clause to the reason.
    pub(crate) fn and_reason(self, clause: &str) -> Item {
        let gap = if self.reason.is_empty() { "" } else { "; " };
        let reason = format!("{}{gap}{clause}", self.reason);
        self.reason(reason)
    }

    pub(crate) fn reason(self, reason: impl Into<String>) -> Item {
        Item { reason: reason.into(), ..self }
    }

    pub(crate) fn in_group(self, group: impl Into<String>) -> Item {
        Item { group: Some(group.into()), ..self }
    }

    /// Says in the reason and the group which run or stage the item is about.
    pub(crate) fn prefixed(self, prefix: &str) -> Item {
        let join = |text: &str| [prefix, text].join(if text.is_empty() { "" } else { ": " });
        Item { reason: join(&self.reason), group: self.group.as_deref().map(join), ..self }
    }

    /// The `brench` run that it is from.
    pub(super) fn run(&self) -> Option<&str> {
        self.fields.get("run")?.as_str()
    }

    /// Adds a field to the JSON.
    pub(crate) fn field(mut self, key: &str, value: impl Serialize) -> Item {
        self.fields.insert(key.into(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    /// Adds lines of evidence, for every format but JSON.
    pub(crate) fn text(mut self, lines: impl Into<String>) -> Item {
        self.details.push(Detail::Text(lines.into()));
        self
    }

    /// Puts a line in front of the evidence.
    pub(crate) fn headed(mut self, line: impl Into<String>) -> Item {
        self.details.insert(0, Detail::Text(line.into()));
        self
    }

    /// Has the evidence of `other` in place of its own, and keeps its warnings.
    pub(crate) fn with_evidence_of(mut self, other: Item) -> Item {
        self.details.retain(Detail::is_warning);
        self.details.splice(..0, other.details);
        Item { exhibit: other.exhibit, ..self }
    }

    /// Adds evidence or a warning that points into a source.
    pub(crate) fn diagnostic(mut self, diagnostic: Diagnostic) -> Item {
        self.details.push(Detail::Located(diagnostic));
        self
    }

    /// Adds warnings, to the JSON too.
    pub(crate) fn warnings(self, warnings: Vec<Diagnostic>) -> Item {
        let lines: Vec<String> = warnings.iter().map(Diagnostic::to_string).collect();
        let item = if lines.is_empty() { self } else { self.field("warnings", lines) };
        warnings.into_iter().fold(item, Item::diagnostic)
    }

    pub(crate) fn diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.details.iter().filter_map(|detail| match detail {
            Detail::Located(diagnostic) => Some(diagnostic),
            Detail::Text(_) => None,
        })
    }

    /// Whether katval's own input was at fault, and not a pass.
    pub(super) fn is_bad_input(&self) -> bool {
        self.verdict == Verdict::Error && self.diagnostics().any(Diagnostic::is_error)
    }

    /// Whether the verdict is the one hoped for.
    pub(crate) fn passed(&self) -> bool {
        self.verdict == self.expected.unwrap_or(Verdict::Proved)
    }

    /// The reason, and the expectation unless that was a proof.
    pub(crate) fn remark(&self) -> String {
        let expectation = match self.expected {
            Some(expected) if !self.passed() => format!("expected {expected}"),
            Some(Verdict::Refuted | Verdict::Unknown) => "as expected".into(),
            _ => return self.reason.clone(),
        };
        if self.reason.is_empty() { expectation } else { format!("{expectation}; {}", self.reason) }
    }
}
