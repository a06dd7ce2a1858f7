//! The attempts to prove one function.

use katval_ir::bril::Function;

use super::chain::{Broken, Chain, Closed, Rewrite};
use super::programs::Programs;
use super::unfoldings::unfoldings;
use super::validate::Round;
use super::{FunctionProof, Obstacle, Options};
use crate::lockstep::search::{self, Setback, Strategy};

/// One function of both programs.
pub(super) struct Task<'p> {
    functions: [&'p Function; 2],
    /// The proof, or else the failure that is best to report.
    result: Option<Result<FunctionProof, Obstacle>>,
    /// Whether there is no use in further attempts.
    is_over: bool,
}

/// A failed attempt, and the search's account of it if it was the search that failed.
type Failure = (Broken, Option<Box<Setback>>);

impl<'p> Task<'p> {
    pub(super) fn new(functions: [&'p Function; 2]) -> Self {
        Task { functions, result: None, is_over: false }
    }

    pub(super) fn is_proved(&self) -> bool {
        matches!(self.result, Some(Ok(_)))
    }

    pub(super) fn obstacle(&self) -> Option<&Obstacle> {
        self.result.as_ref()?.as_ref().err()
    }

    pub(super) fn into_proof(self) -> Option<FunctionProof> {
        self.result?.ok()
    }

    pub(super) fn attempt(&mut self, programs: &Programs, round: &Round, options: &Options) {
        let mut unfoldings = unfoldings(&programs.callees, self.functions);
        unfoldings.retain(|rewrites| round.unfolds || rewrites.is_empty());
        for strategy in round.strategies {
            for rewrites in &unfoldings {
                if self.is_over {
                    return;
                }
                match self.prove(programs, rewrites, strategy, options) {
                    Ok(closed) => {
                        self.result = Some(Ok(FunctionProof(closed)));
                        self.is_over = true;
                    }
                    Err(failure) if rewrites.is_empty() => self.note(failure, strategy),
                    // The user did not write the unfolded code, so its failures would only confuse.
                    Err(_) => {}
                }
            }
        }
    }

    fn prove(
        &self,
        programs: &Programs,
        rewrites: &[Rewrite],
        strategy: &Strategy,
        options: &Options,
    ) -> Result<Closed, Failure> {
        let chain = Chain::new(programs, self.functions, rewrites).map_err(|it| (it, None))?;
        if let Some(closed) = chain.close_if_identical().filter(|_| rewrites.is_empty()) {
            return Ok(closed);
        }
        let schedule =
            search::find(chain.ends(), strategy, options.deadline).map_err(|setback| {
                let reason = setback.reason(chain.ends());
                (Broken { reason, places: Some(setback.places) }, Some(setback))
            })?;
        let limits = options.limits();
        let closed = chain.close_in_lockstep(schedule, &limits, |goal| goal.decide(&limits));
        closed.map_err(|broken| (broken, None))
    }

    /// Keeps the first failure, unless a later one tells more.
    fn note(&mut self, (Broken { reason, places }, setback): Failure, strategy: &Strategy) {
        self.is_over = setback.as_ref().is_some_and(|setback| setback.is_final());
        let is_out_of_fuel = setback.is_some_and(|setback| setback.is_out_of_fuel());
        if self.result.is_none() || (strategy.diagnoses && !is_out_of_fuel) {
            let places = places.unwrap_or(self.functions.map(|function| function.span));
            let function = self.functions[0].name.clone();
            self.result = Some(Err(Obstacle { function, places, reason }));
        }
    }
}
