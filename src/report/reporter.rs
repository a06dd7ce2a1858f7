//! Writes items as they come, and then the summary and the exit status.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::item::Detail;
use super::{Diagnostic, Item, Verdict, github, html, junit, text};
use crate::io::{Stdout, write_file};
use crate::options::{Common, Format};
use crate::status::{Failure, Status};

/// How long a verdict may wait in the buffer, when the next comes.
const FLUSH_EVERY: Duration = Duration::from_millis(200);

/// Reports the only item of a command.
pub(crate) fn report_one(options: &Common, item: &Item) -> Result<Status, Failure> {
    let mut reporter = Reporter { alone: true, ..Reporter::new(options) };
    reporter.add(item)?;
    reporter.finish()
}

pub(crate) struct Reporter {
    format: Format,
    out: Stdout,
    colour: bool,
    /// Whether there is one item, and so no summary.
    alone: bool,
    flushed: Instant,
    /// How many items had each verdict.
    counts: [usize; Verdict::ALL.len()],
    /// How many items were read and did not pass.
    failed: usize,
    /// Whether the items say what they expect, as fixtures do.
    expectations: bool,
    /// Whether the last thing written was evidence, which a blank line should follow.
    after_evidence: bool,
    junit_cases: String,
    /// The HTML report's file, and the items kept for it.
    page: Option<(PathBuf, Vec<Item>)>,
}

impl Reporter {
    pub(crate) fn new(options: &Common) -> Reporter {
        Reporter {
            format: options.format,
            out: Stdout::new(),
            colour: Stdout::has_colour(),
            alone: false,
            flushed: Instant::now(),
            counts: Default::default(),
            failed: 0,
            expectations: false,
            after_evidence: false,
            junit_cases: String::new(),
            page: options.report.clone().map(|file| (file, Vec::new())),
        }
    }

    pub(crate) fn add(&mut self, item: &Item) -> Result<(), Failure> {
        let unread = item.verdict == Verdict::Error;
        self.counts[item.verdict as usize] += 1;
        self.failed += usize::from(!unread && !item.passed());
        self.expectations |= item.expected.is_some();
        if let Some((_, items)) = &mut self.page {
            items.push(item.clone());
        }
        match self.format {
            Format::Text => self.write_text(item)?,
            Format::Github => {
                self.write_headline(item)?;
                self.out.write(github::annotations(item))?;
            }
            Format::Json => {
                let line = serde_json::to_string(item).unwrap_or_default();
                self.out.write(format_args!("{line}\n"))?;
            }
            Format::Junit => self.junit_cases += &junit::test_case(item),
        }
        if unread || self.flushed.elapsed() > FLUSH_EVERY {
            self.flushed = Instant::now();
            self.out.flush()?;
        }
        // Bad input is always explained on standard error. So are warnings that the format omits.
        let omitted = matches!(self.format, Format::Json | Format::Junit);
        let complaints = item.diagnostics().filter(|it| unread || (omitted && it.is_warning()));
        complaints.for_each(Diagnostic::emit);
        Ok(())
    }

    fn write_headline(&mut self, item: &Item) -> Result<(), Failure> {
        if self.alone && item.verdict == Verdict::Error {
            return Ok(());
        }
        let gap = if std::mem::take(&mut self.after_evidence) { "\n" } else { "" };
        self.out.write(format_args!("{gap}{}", text::headline(item, self.colour)))
    }

    fn write_text(&mut self, item: &Item) -> Result<(), Failure> {
        self.write_headline(item)?;
        let shown =
            |detail: &&Detail| item.verdict != Verdict::Error || matches!(detail, Detail::Text(_));
        let evidence = text::evidence(item.details.iter().filter(shown), self.colour);
        self.after_evidence = !evidence.is_empty();
        self.out.write(text::indent(&evidence))
    }

    /// Writes the summary. With expectations, a malformed item outweighs a wrong verdict;
    /// without, a refutation outweighs everything.
    pub(crate) fn finish(mut self) -> Result<Status, Failure> {
        let [_, refuted, unknown, errors] = self.counts;
        match self.format {
            Format::Text | Format::Github if !self.alone => self.out.write(self.summary())?,
            Format::Junit => {
                let tests = self.counts.iter().sum();
                self.out.write(junit::document(&self.junit_cases, tests, self.failed, errors))?;
            }
            _ => {}
        }
        self.out.flush()?;
        if let Some((file, items)) = &self.page {
            write_file(file, &html::page(items))?;
        }
        Ok(match self.expectations {
            false if refuted > 0 => Status::Refuted,
            _ if errors > 0 => Status::Error,
            true if self.failed > 0 => Status::Refuted,
            false if unknown > 0 => Status::Unknown,
            _ => Status::Success,
        })
    }

    fn summary(&self) -> String {
        let [proved, refuted, unknown, errors] = self.counts;
        let mut summary = format!("\n{proved} proved, {refuted} refuted, {unknown} unknown");
        if errors > 0 {
            summary += &format!(", {errors} error{}", if errors == 1 { "" } else { "s" });
        }
        match (self.expectations, self.failed) {
            (true, 0) if errors == 0 => summary + "; all as expected\n",
            (true, failed @ 1..) => format!("{summary}; {failed} not as expected\n"),
            _ => summary + "\n",
        }
    }
}
