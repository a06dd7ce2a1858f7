//! Items as a test runner would write them.

use anstyle::{AnsiColor, Style};

use super::item::Detail;
use super::{Item, Verdict};
use crate::io::printable;

/// How many characters of file names stand for the rest of a group.
const NAMES_WIDTH: usize = 50;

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

/// Findings that look like one bug: the first in full, and the names of the others.
pub(super) fn group(members: &[&Item], has_room: bool, colour: bool) -> String {
    let Some((smallest, others)) = members.split_first() else { return String::new() };
    let mut body = match others.len() {
        0 => String::new(),
        _ if has_room => format!("The smallest of {} that look alike.\n", members.len()),
        _ => {
            format!("The smallest of {} that look alike: also {}.\n", members.len(), names(others))
        }
    };
    let paragraphs = smallest.details.iter().map(|detail| evidence([detail], colour));
    body += &paragraphs.collect::<Vec<_>>().join(if has_room { "\n" } else { "" });
    let mut text = headline(smallest, colour) + &indent(&body);
    if has_room && !others.is_empty() {
        text += "\n";
        for other in others {
            let run = other.run().map(|run| format!("run {run}: ")).unwrap_or_default();
            let like = format!("{run}like {}", smallest.path);
            text += &headline(&Item::new(&other.path, other.verdict).reason(like), colour);
        }
    }
    text
}

/// The names of the first few files, without their folders.
fn names(items: &[&Item]) -> String {
    let mut text = String::new();
    for (index, item) in items.iter().enumerate() {
        let name = printable(item.path.rsplit('/').next().unwrap_or_default());
        match index {
            0 => text = name,
            _ if text.len() + name.len() <= NAMES_WIDTH => text += &format!(", {name}"),
            _ => return format!("{text} and {} more", items.len() - index),
        }
    }
    text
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
