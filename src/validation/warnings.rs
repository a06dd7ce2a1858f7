//! What a user should know of a pair besides its verdict: sloppy code, and the swap problem.

use katval_ir::bril::Program;
use katval_verifier::bril::{self, Validation};

use super::{Pair, Version, options};
use crate::io::Source;
use crate::options::Effort;
use crate::report::{Diagnostic, Verdict};

/// How many places are shown for one program. A pass that is sloppy once is so everywhere.
const MOST_SHOWN: usize = 2;

/// The first warnings about `program`, which was read from `source`.
pub(crate) fn sloppy_places(program: &Program, source: &Source) -> Vec<Diagnostic> {
    let lowered = program.lowered();
    let (shown, rest) = lowered.warnings().split_at(lowered.warnings().len().min(MOST_SHOWN));
    let located =
        shown.iter().map(|it| Diagnostic::warning(&it.message).at(source, it.span.range(), ""));
    let mut warnings: Vec<Diagnostic> = located.collect();
    if let Some(last) = warnings.pop_if(|_| !rest.is_empty()) {
        warnings.push(last.note(format!("warnings that are not shown: {}", rest.len())));
    }
    warnings
}

impl Version {
    pub(crate) fn warnings(&self) -> Vec<Diagnostic> {
        sloppy_places(&self.program, &self.source)
    }
}

impl Pair<'_> {
    /// A warning if the pair, which has `verdict`, is decided otherwise when phis run in parallel.
    pub(crate) fn swap_problem(self, verdict: Verdict, effort: Effort) -> Option<Diagnostic> {
        let parallel = self.0.map(|version| version.program.with_parallel_phis());
        let mut sides = self.0.into_iter().zip(&parallel).rev();
        let (version, span) = sides.find_map(|(version, it)| Some((version, it.as_ref()?.1)))?;
        let [before, after] =
            [0, 1].map(|side| parallel[side].as_ref().map_or(&self.0[side].program, |it| &it.0));
        let other = match bril::validate(before, after, &options(effort)) {
            Validation::Proved(_) => Verdict::Proved,
            Validation::Refuted(_) => Verdict::Refuted,
            _ => return None,
        };
        let message =
            format!("the swap problem: this would be {other} if a block's phis ran in parallel");
        let label = "this reads what an earlier `phi` has just written";
        let warning = version.mark(Diagnostic::warning(message), span, label);
        (other != verdict)
            .then(|| warning.note("`brili` runs phis one at a time, and so does katval"))
    }
}
