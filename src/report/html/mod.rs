//! The HTML report: one page, with no script and nothing to fetch.

mod drawing;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use similar::{ChangeTag, TextDiff};

pub(crate) use self::drawing::{Marks, drawing};
use super::text::evidence;
use super::{Item, Verdict};
use crate::io::printable;

/// The page for `items`, those that did not pass first.
pub(super) fn page(items: &[Item]) -> String {
    let mut items: Vec<&Item> = items.iter().collect();
    items.sort_by_key(|item| (item.passed(), item.verdict != Verdict::Refuted));
    let count = |verdict| items.iter().filter(|item| item.verdict == verdict).count();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { "katval report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    h1 { "katval report" }
                    @for verdict in Verdict::ALL.into_iter().filter(|&verdict| count(verdict) > 0) {
                        span.badge.(verdict.to_string()) { (count(verdict)) " " (verdict.to_string()) }
                    }
                }
                .summary { table {
                    tr { th { "Verdict" } th { "Item" } th { "Remark" } }
                    @for (index, item) in items.iter().enumerate() { tr {
                        td { (badge(item)) }
                        td { a href={ "#item" (index) } { (printable(&item.path)) } }
                        td { (printable(&item.remark())) }
                    } }
                } }
                @for (index, item) in items.iter().enumerate() { (section(index, item)) }
            }
        }
    };
    page.into_string() + "\n"
}

fn badge(item: &Item) -> Markup {
    html! { span.badge.(item.verdict.to_string()) { (item.verdict.to_string()) } }
}

fn section(index: usize, item: &Item) -> Markup {
    html! {
        section id={ "item" (index) } {
            h2 { (badge(item)) " " (printable(&item.path)) " " small { (printable(&item.remark())) } }
            @if let Some(exhibit) = &item.exhibit {
                (exhibit)
                @for warning in item.diagnostics().filter(|it| it.is_warning()) {
                    pre { (warning.render(false)) }
                }
            } @else if !item.details.is_empty() {
                pre { (evidence(&item.details, false)) }
            }
        }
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
