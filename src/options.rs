//! The options that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};

/// For every command that reaches verdicts.
#[derive(Args, Clone, Debug)]
pub(crate) struct Common {
    /// How to write the verdicts
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub(crate) format: Format,
    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) effort: Effort,
}

#[derive(Args, Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// How many items to work on at once [default: one a core]
    #[arg(short, long, value_name = "N")]
    pub(crate) jobs: Option<NonZeroUsize>,
    /// Answer `unknown` for a goal that takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    /// Set by [`Scope::of`], since only some commands take the flag.
    #[arg(skip)]
    pub(crate) whole_program: bool,
}

/// For commands that validate Bril programs.
#[derive(Args, Clone, Copy, Debug)]
pub(crate) struct Scope {
    /// Count only runs of main, so that other functions may change in any way
    #[arg(long)]
    whole_program: bool,
}

impl Scope {
    pub(crate) fn of(self, effort: Effort) -> Effort {
        Effort { whole_program: self.whole_program, ..effort }
    }
}

impl Effort {
    /// The deadline of a goal that starts now.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        deadline(self.timeout)
    }
}

pub(crate) fn deadline(timeout: Option<Duration>) -> Option<Instant> {
    Instant::now().checked_add(timeout?)
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|value| Duration::try_from_secs_f64(value).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".into())
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// For people
    Text,
    /// One JSON object a line
    Json,
    /// JUnit XML
    Junit,
    /// Text, with annotations for GitHub Actions
    Github,
}

/// For commands that work through many items.
#[derive(Args, Clone, Debug)]
pub(crate) struct Selection {
    /// Only the items whose path contains TEXT; may be repeated
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// Only the Ith of N equal shares of the items, counting from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
}

#[derive(Clone, Copy, Debug)]
struct Shard {
    index: usize,
    count: usize,
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
    match numbers {
        Some((number, count)) if (1..=count).contains(&number) => {
            Ok(Shard { index: number - 1, count })
        }
        _ => Err("expected I/N with I from 1 to N, such as 2/4".into()),
    }
}

impl Selection {
    /// The chosen items, or none if there is nothing to choose from once the filter has run.
    /// A shard of a few items may rightly be empty.
    pub(crate) fn apply<T>(
        &self,
        mut items: Vec<T>,
        name: impl Fn(&T) -> String,
    ) -> Option<Vec<T>> {
        if !self.filter.is_empty() {
            items.retain(|item| self.filter.iter().any(|text| name(item).contains(text)));
        }
        let Shard { index, count } = self.shard.unwrap_or(Shard { index: 0, count: 1 });
        (!items.is_empty()).then(|| items.into_iter().skip(index).step_by(count).collect())
    }
}
