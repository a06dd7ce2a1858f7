//! How many items had each verdict: the summary line, and the exit status.

use std::fmt;

use super::{Item, Verdict};
use crate::status::Status;

#[derive(Default)]
pub(super) struct Tally {
    verdicts: [usize; Verdict::ALL.len()],
    /// Programs that a pass left as they were. They are not counted as proved, or a pass that does
    /// nothing would look perfect.
    unchanged: usize,
    /// How many items were read and did not pass.
    pub(super) failed: usize,
    /// Whether the items say what they expect, as fixtures do.
    expectations: bool,
}

impl Tally {
    pub(super) fn add(&mut self, item: &Item) {
        match item.unchanged {
            true => self.unchanged += 1,
            false => self.verdicts[item.verdict as usize] += 1,
        }
        self.failed += usize::from(item.verdict != Verdict::Error && !item.passed());
        self.expectations |= item.expected.is_some();
    }

    pub(super) fn of(&self, verdict: Verdict) -> usize {
        self.verdicts[verdict as usize]
    }

    pub(super) fn total(&self) -> usize {
        self.verdicts.iter().sum::<usize>() + self.unchanged
    }

    /// With expectations, a malformed item outweighs a wrong verdict; without, a refutation
    /// outweighs everything.
    pub(super) fn status(&self) -> Status {
        let [_, refuted, unknown, errors] = self.verdicts;
        match self.expectations {
            false if refuted > 0 => Status::Refuted,
            _ if errors > 0 => Status::Error,
            true if self.failed > 0 => Status::Refuted,
            false if unknown > 0 => Status::Unknown,
            _ => Status::Success,
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [proved, refuted, unknown, errors] = self.verdicts;
        write!(out, "{proved} proved, {refuted} refuted, {unknown} unknown")?;
        if errors > 0 {
            write!(out, ", {errors} error{}", if errors == 1 { "" } else { "s" })?;
        }
        if self.unchanged > 0 {
            write!(out, ", {} unchanged", self.unchanged)?;
        }
        match (self.expectations, self.failed) {
            (true, 0) if errors == 0 => out.write_str("; all as expected"),
            (true, failed @ 1..) => write!(out, "; {failed} not as expected"),
            _ => Ok(()),
        }
    }
}
