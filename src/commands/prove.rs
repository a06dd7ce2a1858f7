//! `katval prove`: one KAT goal.

use std::path::Path;

use clap::Args;
use katval_kat::{Arena, Equation, Hypothesis, Limits};
use katval_verifier::fixture::solve;

use crate::fixture::{Detail, Exports, Subject};
use crate::io::Source;
use crate::options::Common;
use crate::report::{Diagnostic, Item, report_one};
use crate::status::{Failure, Status};

/// Decide one KAT equation, inequation or Hoare triple
#[derive(Args)]
#[command(after_help = "Example:\n  katval prove 'p;([a];q + [!a]) = p' --assume 'p = p;[!a]'")]
pub(crate) struct Prove {
    /// `x = y`, `x <= y`, `x >= y` or `{a} x {b}`; or - for standard input
    goal: String,
    /// A hypothesis, in the same syntax; may be repeated
    #[arg(long, value_name = "HYP")]
    assume: Vec<String>,
    /// Show the goal after every step of the proof
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    exports: Exports,
    #[command(flatten)]
    common: Common,
}

impl Prove {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let item = match self.item() {
            Err(Failure::Diagnosed(error)) => Item::error(self.goal.trim(), error),
            other => other?,
        };
        report_one(&self.common, &item)
    }

    fn item(&self) -> Result<Item, Failure> {
        let mut arena = Arena::new();
        let goal = match self.goal.as_str() {
            "-" => parse(&mut arena, &Source::read(Path::new("-"))?)?,
            text => parse(&mut arena, &Source::new("goal", text))?,
        };
        let mut hypotheses = Vec::new();
        for (number, text) in (1..).zip(&self.assume) {
            let equation = parse(&mut arena, &Source::new(format!("hypothesis {number}"), text))?;
            hypotheses.push(Hypothesis::new(text.trim(), equation));
        }
        let limits = Limits::default().with_deadline(self.common.effort.deadline());
        let mut report = solve(arena, goal, hypotheses, &limits);
        self.exports.write(&mut report, self.common.effort)?;
        let detail = if self.explain { Detail::Explanation } else { Detail::Evidence };
        Ok(Subject::named(self.goal.trim()).item(&report, detail))
    }
}

fn parse(arena: &mut Arena, source: &Source) -> Result<Equation, Diagnostic> {
    arena.parse_equation(&source.text).map_err(|error| source.error(error.message, error.span))
}
