//! JUnit XML.

use super::tally::Tally;
use super::text::evidence;
use super::{Item, Verdict};
use crate::io::printable;

pub(super) fn test_case(item: &Item) -> String {
    let opening = format!(r#"  <testcase classname="katval" name="{}""#, attribute(&item.path));
    if item.passed() {
        return format!("{opening}/>\n");
    }
    let tag = if item.verdict == Verdict::Error { "error" } else { "failure" };
    let (verdict, message) = (item.verdict, attribute(&item.remark()));
    let body = escape(&evidence(&item.details, false));
    format!(
        "{opening}>\n    <{tag} type=\"{verdict}\" message=\"{message}\">{body}</{tag}>\n  </testcase>\n"
    )
}

pub(super) fn document(cases: &str, tally: &Tally) -> String {
    let (tests, failures, errors) = (tally.total(), tally.failed, tally.of(Verdict::Error));
    let counts =
        format!(r#"name="katval" tests="{tests}" failures="{failures}" errors="{errors}""#);
    let prolog = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
    format!(
        "{prolog}\n<testsuites {counts}>\n<testsuite {counts}>\n{cases}</testsuite>\n</testsuites>\n"
    )
}

fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn attribute(text: &str) -> String {
    escape(text).replace('"', "&quot;").replace('\n', "&#10;").replace('\t', "&#9;")
}
