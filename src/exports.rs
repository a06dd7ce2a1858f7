//! Writes the proof of a KAT goal for others to check: as a certificate, or as a Coq script.

use std::path::PathBuf;

use clap::Args;
use katval_kat::{Certificate, Limits, coq_script};
use katval_verifier::bril::Validation;
use katval_verifier::fixture::{Report, Verdict};

use crate::case::Case;
use crate::io::write_file;
use crate::options::Effort;
use crate::report::Diagnostic;
use crate::status::Failure;

#[derive(Args)]
pub(crate) struct Exports {
    /// Write a proof that `katval recheck` verifies
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Write a proof that `coqc` verifies with the RelationAlgebra library
    #[arg(long, value_name = "FILE.v")]
    emit_coq: Option<PathBuf>,
}

impl Exports {
    pub(crate) fn are_wanted(&self) -> bool {
        self.certificate.is_some() || self.emit_coq.is_some()
    }

    /// A Bril proof that rests on no hypothesis has a certificate of its own kind.
    pub(crate) fn write_case(&self, case: &mut Case, effort: Effort) -> Result<(), Failure> {
        match (case.validation(), &self.certificate, &self.emit_coq) {
            (Some((pair, Validation::Proved(proof))), Some(file), None) => {
                pair.write_certificate(proof, file, effort)
            }
            _ => self.write(&mut case.report, effort),
        }
    }

    pub(crate) fn write(&self, report: &mut Report, effort: Effort) -> Result<(), Failure> {
        if !self.are_wanted() {
            return Ok(());
        }
        if report.verdict() != Verdict::Proved {
            Diagnostic::warning("there is no proof, so none is written").emit();
            return Ok(());
        }
        let (arena, goal, derivation) = (report.working.as_deref_mut())
            .and_then(|it| Some((&mut it.arena, it.goal, it.derivation.as_ref()?)))
            .ok_or_else(|| {
                Diagnostic::error("this proof is not of a single KAT goal, so it cannot be written")
                    .note("`katval validate --emit-fixture` writes the KAT goals of Bril programs")
            })?;
        let (hypotheses, steps) = (&derivation.hypotheses, &derivation.steps);
        let limits = || Limits::default().with_deadline(effort.deadline());
        let fail = |why: String| Diagnostic::error(format!("cannot write the proof: {why}"));
        if let Some(file) = &self.certificate {
            let certificate = Certificate::from_steps(arena, goal, hypotheses, steps, &limits())
                .map_err(|why| fail(why.to_string()))?;
            let json = serde_json::to_string(&certificate).map_err(|why| fail(why.to_string()))?;
            write_file(file, &(json + "\n"))?;
        }
        if let Some(file) = &self.emit_coq {
            let script = coq_script(arena, goal, hypotheses, steps, &limits());
            write_file(file, &script.map_err(|why| fail(why.to_string()))?)?;
        }
        Ok(())
    }
}
