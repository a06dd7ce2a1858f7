//! Items as a test runner would write them.

use anstyle::{AnsiColor, Style};

use super::item::Detail;
use super::{Item, Verdict};
use crate::io::printable;

/// The item's line: its verdict, its path, and a remark.
pub(super) fn headline(item: &Item, colour: bool) -> String {
    let hue = match item.verdict {
        _ if item.passed() => AnsiColor::Green,
        Verdict::Unknown if item.expected.is_none() => AnsiColor::Yellow,
        _ => AnsiColor::Red,
    };
    let style = if colour { hue.on_default().bold() } else { Style::new() };
    let rest = match item.remark() {
        remark if remark.is_empty() => item.path.clone(),
        remark
            if item.verdict == Verdict::Error && remark.starts_with(&format!("{}:", item.path)) =>
        {
            remark
        }
        remark => format!("{}: {remark}", item.path),
    };
    format!("{style}{:<7}{style:#} {}\n", item.verdict, printable(&rest).replace('\n', "\\n"))
}

/// The details, each a paragraph.
pub(super) fn evidence<'a>(details: impl IntoIterator<Item = &'a Detail>, colour: bool) -> String {
    let paragraphs = details.into_iter().map(|detail| match detail {
        Detail::Text(text) => format!("{}\n", printable(text.trim_end_matches('\n'))),
        Detail::Located(diagnostic) => diagnostic.render(colour),
    });
    paragraphs.collect::<Vec<_>>().join("\n")
}

pub(super) fn indent(text: &str) -> String {
    text.lines()
        .map(|line| if line.is_empty() { "\n".into() } else { format!("  {line}\n") })
        .collect()
}
