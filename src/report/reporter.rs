//! Writes items as they come, and then the summary and the exit status.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::tally::Tally;
use super::{Diagnostic, Item, github, groups, html, junit, text};
use crate::io::{Stdout, printable, write_file};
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
    tally: Tally,
    /// The tally of each `brench` run.
    runs: Vec<(String, Tally)>,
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
            tally: Tally::default(),
            runs: Vec::new(),
            after_evidence: false,
            junit_cases: String::new(),
            page: options.report.clone().map(|file| (file, Vec::new())),
        }
    }

    /// Has `item` count in the summary and the exit status, and appear in the HTML report.
    pub(crate) fn count(&mut self, item: &Item) {
        self.tally.add(item);
        if let Some(run) = item.run() {
            if self.runs.iter().all(|(name, _)| name != run) {
                self.runs.push((run.into(), Tally::default()));
            }
            self.runs.iter_mut().filter(|(name, _)| name == run).for_each(|(_, it)| it.add(item));
        }
        if let Some((_, items)) = &mut self.page {
            items.push(item.clone());
        }
    }

    /// Counts `item`, and writes it.
    pub(crate) fn add(&mut self, item: &Item) -> Result<(), Failure> {
        self.count(item);
        let unread = item.is_bad_input();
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
        if self.alone && item.is_bad_input() {
            return Ok(());
        }
        let gap = if std::mem::take(&mut self.after_evidence) { "\n" } else { "" };
        self.out.write(format_args!("{gap}{}", text::headline(item, self.colour)))
    }

    fn write_text(&mut self, item: &Item) -> Result<(), Failure> {
        self.write_headline(item)?;
        if item.is_bad_input() {
            return Ok(());
        }
        let evidence = text::evidence(&item.details, self.colour);
        self.after_evidence = !evidence.is_empty();
        self.out.write(text::indent(&evidence))
    }

    /// Writes the smallest of each group of `items` in full, without counting them. The others have
    /// a line each if there is room for that, and else one line for all.
    pub(crate) fn write_groups(&mut self, items: &[&Item], has_room: bool) -> Result<(), Failure> {
        for group in groups(items) {
            let members: Vec<&Item> = group.members.iter().map(|&index| items[index]).collect();
            let gap = if std::mem::replace(&mut self.after_evidence, true) { "\n" } else { "" };
            self.out
                .write(format_args!("{gap}{}", text::group(&members, has_room, self.colour)))?;
        }
        self.out.flush()
    }

    /// Writes a line of text that is about no one item.
    pub(crate) fn write_note(&mut self, note: &str) -> Result<(), Failure> {
        self.out.write(format_args!("\n{}\n", printable(note)))
    }

    /// Writes the summary and the HTML report.
    pub(crate) fn finish(mut self) -> Result<Status, Failure> {
        match self.format {
            Format::Text | Format::Github if !self.alone => self.out.write(self.summary())?,
            Format::Junit => self.out.write(junit::document(&self.junit_cases, &self.tally))?,
            _ => {}
        }
        self.out.flush()?;
        if let Some((file, items)) = &self.page {
            write_file(file, &html::page(items))?;
        }
        Ok(self.tally.status())
    }

    fn summary(&self) -> String {
        let runs = self.runs.iter().filter(|_| self.runs.len() > 1);
        let runs: String =
            runs.map(|(name, it)| format!("run {}: {it}\n", printable(name))).collect();
        format!("\n{runs}{}\n", self.tally)
    }
}
