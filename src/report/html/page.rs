//! The frame of the report: the filters, the groups, and the items within them.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{evidence, prose};
use crate::io::printable;
use crate::report::groups::{Group, groups};
use crate::report::{Item, Verdict};

/// The page may use its own style sheet and script, and fetch nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// The page for `items`. One item is shown at once, and several as groups that are closed.
pub(in crate::report) fn page(items: &[Item]) -> String {
    let items: Vec<&Item> = items.iter().collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { "katval report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                @if let [only] = items[..] {
                    header { h1 { "katval report" } }
                    main { (entry(only, true)) }
                } @else {
                    header { h1 { "katval report" } (controls(&items)) }
                    main { @for it in groups(&items) { (group(&it, &items)) } }
                    p #nothing hidden { "Nothing matches." }
                    script { (PreEscaped(include_str!("filter.js"))) }
                }
            }
        }
    };
    page.into_string() + "\n"
}

/// The verdict, as the summary line counts it.
fn standing(item: &Item) -> String {
    if item.unchanged { "unchanged".into() } else { item.verdict.to_string() }
}

fn badge(standing: &str) -> Markup {
    html! { span.badge.(standing) { (standing) } }
}

fn controls(items: &[&Item]) -> Markup {
    let standings = Verdict::ALL.map(|it| it.to_string()).into_iter().chain(["unchanged".into()]);
    let counted =
        standings.map(|it| (items.iter().filter(|item| standing(item) == it).count(), it));
    html! {
        .filters role="radiogroup" aria-label="Verdict" {
            label { input type="radio" name="verdict" value="" checked; "all " (items.len()) }
            @for (count, standing) in counted.filter(|(count, _)| *count > 0) {
                label.(standing) {
                    input type="radio" name="verdict" value=(standing);
                    (count) " " (standing)
                }
            }
        }
        input #search type="search" placeholder="Search names, reasons and code" aria-label="Search";
    }
}

fn group(group: &Group, items: &[&Item]) -> Markup {
    let smallest = items[group.members[0]];
    let is_finding = smallest.group.is_some();
    let standing = if is_finding { smallest.verdict.to_string() } else { standing(smallest) };
    html! {
        details.group {
            summary {
                span.count { (group.members.len()) } " " (badge(&standing)) " "
                span.label { (prose(&group.label)) }
                @if is_finding {
                    " " small { @if group.members.len() > 1 { "smallest: " } (printable(&smallest.path)) }
                }
            }
            // Whoever opens a group of findings has asked to see its smallest.
            @for (rank, &index) in group.members.iter().enumerate() {
                (entry(items[index], is_finding && rank == 0))
            }
        }
    }
}

fn entry(item: &Item, open: bool) -> Markup {
    let standing = standing(item);
    html! {
        details.item data-verdict=(standing) open[open] {
            summary {
                (badge(&standing)) " " span.name { (printable(&item.path)) } " "
                small { (printable(&item.remark())) }
            }
            .body {
                @match &item.exhibit {
                    Some(exhibit) => (exhibit),
                    None => (evidence(item)),
                }
                @for warning in item.diagnostics().filter(|it| it.is_warning()) {
                    pre { (warning.render(false)) }
                }
            }
        }
    }
}
