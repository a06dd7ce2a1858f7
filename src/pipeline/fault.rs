//! Why a pass gave no program, and what tells one such fault from another.

use crate::report::{Diagnostic, Item, Verdict, gist};

pub(crate) struct Fault {
    /// What follows "the pass".
    pub(super) reason: String,
    /// What is wrong with the output, if it was there but could not be read.
    pub(super) unreadable: Option<Diagnostic>,
    pub(super) stderr: String,
    /// The pipeline that a user can type to see the fault.
    pub(crate) recipe: String,
    pub(crate) timed_out: bool,
    /// Whether the command was no pass after all: it ended a run well, with no trace of a program.
    pub(crate) only_measured: bool,
}

impl Fault {
    pub(crate) fn item(&self, path: &str) -> Item {
        let mut item = Item::new(path, Verdict::Error).reason(format!("the pass {}", self.reason));
        if let Some(error) = &self.unreadable {
            let reason = format!("{}: {}", item.reason, error.message);
            item = item.reason(reason).field("places", &error.places);
            item = item.diagnostic(error.clone().restated("this is what it printed"));
        }
        if !self.stderr.trim().is_empty() {
            let stderr = self.stderr.trim_end().replace('\n', "\n  ");
            item = item.text(format!("Its standard error:\n  {stderr}"));
        }
        let item = item.text(format!("To repeat:\n  {}", self.recipe));
        item.field("stderr", &self.stderr).field("command", &self.recipe)
    }

    /// The fault without what is particular to the program, so that it is the same whenever one bug
    /// strikes.
    pub(crate) fn symptom(&self) -> String {
        let complaint = match &self.unreadable {
            Some(error) => gist(&error.message),
            None if self.timed_out => String::new(),
            None => complaint(&self.stderr),
        };
        let gap = if complaint.is_empty() { "" } else { ": " };
        format!("the pass {}{gap}{complaint}", self.reason)
    }
}

/// What a pass complained of as it died: the kind of error and its place in the pass, if there is
/// a stack trace, and else the gist of the message. Other lines may be the pass's own logging.
fn complaint(stderr: &str) -> String {
    const ALARMS: [&str; 5] = ["error", "exception", "panic", "assert", "fatal"];
    let mut messages = stderr.lines().filter(|it| it.starts_with(|c: char| !c.is_whitespace()));
    let is_alarm = |line: &&str| ALARMS.iter().any(|word| line.to_lowercase().contains(word));
    let message = messages.clone().rfind(is_alarm).or(messages.next_back()).unwrap_or_default();

    let lines = || stderr.lines().map(str::trim);
    let rust = || lines().find_map(|line| line.split_once("panicked at ")).map(|(_, site)| site);
    let python = || lines().rev().find_map(|line| line.strip_prefix("File "));
    let java_or_node =
        || lines().find_map(|line| line.strip_prefix("at ").filter(|it| it.contains(':')));
    match (rust(), python().or_else(java_or_node)) {
        (Some(site), _) => format!("a panic at {}", site.trim_end_matches(':')),
        (_, Some(site)) => {
            format!("{} at {site}", gist(message.split(':').next().unwrap_or_default()))
        }
        _ => gist(message),
    }
}

#[cfg(test)]
mod tests {
    use super::complaint;

    #[test]
    fn a_complaint_keeps_the_place_in_the_pass_and_drops_what_the_program_gave() {
        for (stderr, expected) in [
            (
                "at block 3\nTraceback (most recent call last):\n  File \"p.py\", line 9, in <module>\n    \
                 main()\n  File \"p.py\", line 5, in main\n    env[x]\nKeyError: 'v3'\n",
                "KeyError at \"p.py\", line 5, in main",
            ),
            (
                "\nthread 'main' (81) panicked at src/main.rs:7:5:\nno variable x\nnote: run with\n",
                "a panic at src/main.rs:7:5",
            ),
            (
                "TypeError: x is undefined\n    at f (p.js:3:9)\n    at p.js:8:1\n\nNode.js v20.1.0\n",
                "TypeError at f (p.js:3:9)",
            ),
            ("error: no label .b2 in @f\nexiting\n", "error: no label … in …"),
            ("visiting @f\ncannot handle {'op': 'ret'}\n", "cannot handle …"),
            ("", ""),
        ] {
            assert_eq!(complaint(stderr), expected);
        }
    }
}
