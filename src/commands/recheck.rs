//! `katval recheck`: verifies a certificate without searching.

use std::path::PathBuf;

use clap::Args;
use katval_verifier::bril;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::io::{self, Source, printable};
use crate::options::Effort;
use crate::report::Diagnostic;
use crate::status::{Failure, Status};
use crate::validation;

/// Verify a certificate, and print the statement that it proves
#[derive(Args)]
#[command(after_help = "Example:
  katval validate before.bril after.bril --certificate proof.json && katval recheck proof.json")]
pub(crate) struct Recheck {
    /// What --certificate wrote, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    effort: Effort,
}

/// What marks a file as a certificate. One that is marked and malformed is rejected, like any
/// other that has been altered; a file with no such mark is unreadable.
#[derive(Deserialize)]
#[serde(expecting = "a certificate")]
struct Head {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    /// Bril certificates have it, and KAT certificates do not.
    format: Option<IgnoredAny>,
}

impl Recheck {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let source = Source::read(&self.file)?;
        let head = parse(&source)?;
        let (report, status) = match self.verify(&source, head) {
            Ok(statement) => {
                (format!("verified {}\n{}", source.name, statement.trim_end()), Status::Success)
            }
            Err(why) => (format!("rejected {why}"), Status::Refuted),
        };
        io::print(printable(&report) + "\n")?;
        Ok(status)
    }

    fn verify(&self, source: &Source, head: Head) -> Result<String, Diagnostic> {
        let verified = if head.format.is_some() {
            parse::<bril::Certificate>(source)?.recheck(&validation::options(self.effort))
        } else {
            let limits = katval_kat::Limits::default().with_deadline(self.effort.deadline());
            let verified = parse::<katval_kat::Certificate>(source)?.recheck(&limits);
            verified.map(|statement| statement.to_string()).map_err(|why| why.to_string())
        };
        verified.map_err(|why| Diagnostic::error(format!("{}: {why}", source.name)))
    }
}

fn parse<'a, T: Deserialize<'a>>(source: &'a Source) -> Result<T, Diagnostic> {
    serde_json::from_str(&source.text).map_err(|error| {
        Diagnostic::error(format!("{}: this is not a certificate: {error}", source.name))
    })
}
