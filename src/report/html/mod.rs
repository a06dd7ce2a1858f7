//! The HTML report: one page, with nothing to fetch.

mod drawing;
mod graphs;
mod page;

use maud::{Markup, html};
use similar::{ChangeTag, TextDiff};

pub(crate) use self::drawing::Marks;
pub(crate) use self::graphs::{graphs, legend};
pub(super) use self::page::page;
use super::{Item, text};
use crate::io::printable;

/// How much of a program or a proof is shown, in bytes.
const LONGEST_LISTING: usize = 64 << 10;

/// The evidence of an item as the terminal shows it, without the warnings, which the page adds.
pub(crate) fn evidence(item: &Item) -> Markup {
    let text = text::evidence(item.details.iter().filter(|it| !it.is_warning()), false);
    html! { @if !text.is_empty() { pre { (text) } } }
}

/// A sentence, with what it has in backticks set as code.
pub(crate) fn prose(text: &str) -> Markup {
    html! { @for (index, part) in printable(text).split('`').enumerate() {
        @if index % 2 == 1 { code { (part) } } @else { (part) }
    } }
}

pub(crate) fn listing(text: &str) -> Markup {
    let shown = &text[..text.floor_char_boundary(LONGEST_LISTING)];
    html! { pre.listing { (printable(shown)) @if shown.len() < text.len() { "\n…" } } }
}

/// Something of `before` beside the same of `after`.
pub(crate) fn sides(contents: [Markup; 2]) -> Markup {
    html! {
        .sides { @for (side, content) in ["before", "after"].into_iter().zip(contents) {
            div { h4 { (side) } (content) }
        } }
    }
}

/// The lines that changed, with a few around them.
pub(crate) fn diff(before: &str, after: &str) -> Markup {
    const CONTEXT_LINES: usize = 4;
    let diff = TextDiff::from_lines(before, after);
    html! {
        .diff { @for hunk in diff.grouped_ops(CONTEXT_LINES) { pre {
            @for change in hunk.iter().flat_map(|op| diff.iter_changes(op)) {
                @let line = printable(change.value());
                @match change.tag() {
                    ChangeTag::Equal => { " " (line) }
                    ChangeTag::Delete => del { "-" (line) }
                    ChangeTag::Insert => ins { "+" (line) }
                }
            }
        } } }
    }
}
