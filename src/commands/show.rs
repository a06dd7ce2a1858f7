//! `katval show`: a program in another form.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use katval_kat::{Limit, Limits};
use katval_verifier::fixture::{bril_expressions, flow_expression};

use crate::io::{self, Source};
use crate::report::Diagnostic;
use crate::report::diagram::{Diagram, dot};
use crate::status::{Failure, Status};

/// Print a program's KAT expression, its graph, or its Bril JSON or text
#[derive(Args)]
#[command(after_help = "Example:\n  katval show dot program.bril | dot -Tsvg > program.svg")]
pub(crate) struct Show {
    /// What to print
    form: Form,
    /// A Bril or flow program, or - for standard input
    file: PathBuf,
}

#[derive(ValueEnum, Clone, Copy)]
enum Form {
    /// The KAT expression, with the instructions as letters
    Kat,
    /// The control-flow graph, for Graphviz
    Dot,
    /// Bril JSON
    Json,
    /// Bril text, or flow
    Text,
}

impl Show {
    pub(crate) fn execute(self) -> Result<Status, Failure> {
        let source = Source::read(&self.file)?;
        let (limits, too_large) =
            (Limits::default(), |limit: Limit| Diagnostic::error(limit.to_string()));
        io::print(match (self.form, source.is_flow()) {
            (Form::Kat, true) => flow_expression(&source.flow()?, &limits).map_err(too_large)?,
            (Form::Kat, false) => bril_expressions(&source.bril()?, &limits).map_err(too_large)?,
            (Form::Dot, true) => dot(&[Diagram::of_flow(&source.flow()?)]),
            (Form::Dot, false) => {
                dot(&source.bril()?.functions.iter().map(Diagram::of_bril).collect::<Vec<_>>())
            }
            (Form::Json, _) => source.bril()?.to_json(),
            (Form::Text, true) => source.flow()?.to_string(),
            (Form::Text, false) => source.bril()?.to_text(),
        })?;
        Ok(Status::Success)
    }
}
