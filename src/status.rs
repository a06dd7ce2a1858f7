//! How a command ends.

use std::process::ExitCode;

use crate::report::Diagnostic;

/// The exit statuses that scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// Everything was proved, or as expected.
    Success = 0,
    /// Something was refuted, rejected, or not as expected.
    Refuted = 1,
    /// Bad input or usage.
    Error = 2,
    /// Nothing was refuted, but something is unknown.
    Unknown = 3,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        ExitCode::from(status as u8)
    }
}

/// Why a command could not do its job.
#[derive(Debug)]
pub(crate) enum Failure {
    Diagnosed(Diagnostic),
    /// Nobody reads standard output any more.
    ClosedPipe,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Diagnosed(diagnostic)
    }
}

impl Failure {
    /// Tells the user, and gives the exit status.
    pub(crate) fn report(self) -> ExitCode {
        /// What a shell reports for a program that `SIGPIPE` ended. Zero would say "all proved".
        const CLOSED_PIPE: u8 = 141;
        match self {
            Failure::Diagnosed(diagnostic) => {
                diagnostic.emit();
                Status::Error.into()
            }
            Failure::ClosedPipe => ExitCode::from(CLOSED_PIPE),
        }
    }
}
