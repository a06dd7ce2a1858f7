//! `katval reduce`: shrinks one program that a pass miscompiles or crashes on.

use std::path::PathBuf;

use clap::Args;

use super::sweep::Passes;
use crate::options::{Common, Scope};
use crate::report::{Verdict, report_one};
use crate::status::{Failure, Status};
use crate::sweep::{Job, Origin};

/// Shrink a program while a pass still miscompiles it or crashes on it, and save the result
#[derive(Args)]
#[command(
    after_help = "Example:\n  katval reduce --pass 'python3 licm.py' --out regressions program.bril"
)]
pub(crate) struct Reduce {
    /// The Bril program, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    passes: Passes,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    common: Common,
}

impl Reduce {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let pipeline = &self.passes.pipeline(&self.common)?;
        let origin = Origin::File(self.file);
        let reduce_to = Some(self.passes.stem(&origin, pipeline, &mut Default::default()));
        let (effort, draw) = (self.scope.of(self.common.effort), self.common.report.is_some());
        let item = Job { origin, pipeline, reduce_to, effort, draw }.run().reduced();
        report_one(
            &self.common,
            &match item.verdict {
                Verdict::Proved | Verdict::Unknown => {
                    item.text("No miscompilation was found, so nothing was reduced.")
                }
                Verdict::Refuted | Verdict::Error => item,
            },
        )
    }
}
