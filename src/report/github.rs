//! Annotations for GitHub Actions.

use super::text::evidence;
use super::{Diagnostic, Item, Verdict};
use crate::io::printable;

/// The workflow commands for an item: one if it did not pass, and else one for each warning.
pub(super) fn annotations(item: &Item) -> String {
    if item.passed() {
        let warnings = item.diagnostics().filter(|diagnostic| diagnostic.is_warning());
        return warnings.map(|it| command("warning", item, Some(it), &it.message)).collect();
    }
    let undecided = item.verdict == Verdict::Unknown && item.expected.is_none();
    let message = format!("{}\n{}", item.remark(), evidence(&item.details, false));
    let cause = item.diagnostics().find(|it| !it.is_warning() && !it.places.is_empty());
    command(if undecided { "warning" } else { "error" }, item, cause, message.trim())
}

fn command(level: &str, item: &Item, cause: Option<&Diagnostic>, message: &str) -> String {
    // What a pass printed is in no file, so a place in the item's own file is better.
    let places = cause.map_or(&[][..], |cause| &cause.places);
    let own = places.iter().find(|place| place.path == item.path);
    let location =
        match own.or(places.iter().find(|place| std::path::Path::new(&place.path).exists())) {
            Some(place) => {
                format!("{},line={},col={}", property(&place.path), place.line, place.column)
            }
            None => property(&item.path),
        };
    format!("::{level} file={location},title=katval {}::{}\n", item.verdict, data(message))
}

fn data(text: &str) -> String {
    printable(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
