//! The attempts to prove one function.

use katval_ir::bril::Function;

use super::chain::{Broken, Chain, Closed};
use super::plan::{Attempts, Outcome, Planner};
use super::programs::Programs;
use super::reordering::{Effort, Reorderer};
use super::validate::Round;
use super::witness::Suspect;
use super::{FunctionProof, Obstacle, Options};
use crate::lockstep::search::{Setback, Strategy, Surveys, Unclosed};
use crate::reorder::Snag;

/// One function of both programs.
pub(super) struct Task<'p> {
    pub(super) functions: [&'p Function; 2],
    /// The proof, or else the failure that is best to report.
    result: Option<Result<FunctionProof, Obstacle>>,
    /// The path on which that failure came, if it was on one.
    pub(super) unclosed: Option<Box<Unclosed>>,
    /// Whether there is no use in further attempts.
    is_over: bool,
    planner: Planner<'p>,
    /// The function as it stands, kept from one round to the next.
    plain: Option<(Chain, Surveys)>,
    /// Made when first needed.
    reorderer: Option<Reorderer>,
}

/// A failed attempt, and the search's account of it if it was the search that failed.
pub(super) type Failure = (Broken, Option<Box<Setback>>);

impl<'p> Task<'p> {
    pub(super) fn new(functions: [&'p Function; 2]) -> Self {
        Task {
            functions,
            result: None,
            unclosed: None,
            is_over: false,
            planner: Planner::new(functions),
            plain: None,
            reorderer: None,
        }
    }

    pub(super) fn is_proved(&self) -> bool {
        matches!(self.result, Some(Ok(_)))
    }

    /// How many instructions further attempts would have to go over.
    pub(super) fn size_left(&self) -> usize {
        if self.is_over { 0 } else { self.functions.iter().flat_map(|it| it.instrs()).count() }
    }

    pub(super) fn obstacle(&self) -> Option<&Obstacle> {
        self.result.as_ref()?.as_ref().err()
    }

    pub(super) fn suspect(&self) -> Option<Suspect<'_>> {
        Some(Suspect { name: &self.obstacle()?.function, unclosed: self.unclosed.as_deref() })
    }

    pub(super) fn into_proof(self) -> Option<FunctionProof> {
        self.result?.ok()
    }

    pub(super) fn attempt(&mut self, programs: &Programs<'p>, round: &Round, options: &Options) {
        self.attempt_unless(programs, round.strategies, options, &mut |_, _| false);
        round.reorders.inspect(|&effort| _ = self.reorder(programs, effort, options));
    }

    /// Tries to give one side the loops of the other.
    pub(super) fn reorder(
        &mut self,
        programs: &Programs,
        effort: Effort,
        options: &Options,
    ) -> Option<()> {
        (!self.is_over).then_some(())?;
        let reorderer = match self.reorderer.take() {
            Some(reorderer) => reorderer,
            None => Reorderer::new(Chain::new(programs, self.functions, &[]).ok()?, options),
        };
        match (reorderer.prove(effort, options), effort) {
            (Some(closed), _) => self.succeed(closed),
            (None, Effort::Least | Effort::Brief) => self.reorderer = Some(reorderer),
            (None, Effort::Full) => {
                let unfolded = reorderer.unfolded(programs, self.functions, options);
                if let Some(closed) = unfolded.and_then(|it| it.prove(Effort::Brief, options)) {
                    self.succeed(closed);
                    return Some(());
                }
                let Snag { reason, places, fixture } = reorderer.into_snag(options)?;
                let function = self.functions[0].name.clone();
                self.result =
                    Some(Err(Obstacle { function, places, reason, fixture: Some(fixture) }));
                self.unclosed = None;
            }
        }
        Some(())
    }

    /// Tries each strategy on the function as it stands, and then with rewrites. `interrupt` is shown
    /// each failure of the search, and says whether to stop there.
    pub(super) fn attempt_unless(
        &mut self,
        programs: &Programs<'p>,
        strategies: &[Strategy],
        options: &Options,
        interrupt: &mut dyn FnMut(&Chain, &mut Setback) -> bool,
    ) {
        if self.is_over {
            return;
        }
        let Some((plain, surveys)) = self.plain.take().or_else(|| self.begin(programs)) else {
            return;
        };
        for strategy in strategies {
            let mut failure = match close(&plain, &surveys, strategy, options) {
                Ok(closed) => return self.succeed(closed),
                Err(failure) => failure,
            };
            if let Some(setback) = failure.1.as_mut().filter(|it| !it.is_final()) {
                if interrupt(&plain, setback) {
                    return;
                }
                let close = |it: &Chain| close(it, &Surveys::new(it.ends()), strategy, options);
                let mut attempts = Attempts {
                    programs,
                    zeal: strategy.zeal(self.functions[0].params.len()),
                    close: &close,
                    interrupt,
                };
                match self.planner.prove(&mut attempts, &plain, setback) {
                    Outcome::Proved(closed) => return self.succeed(closed),
                    Outcome::Interrupted => return,
                    Outcome::Failed(further) => failure = further.unwrap_or(failure),
                }
            }
            self.note(failure, strategy);
            if self.is_over {
                return;
            }
        }
        self.plain = Some((plain, surveys));
    }

    /// Lowers and surveys the function, unless that leaves nothing to search for.
    fn begin(&mut self, programs: &Programs) -> Option<(Chain, Surveys)> {
        let plain = Chain::new(programs, self.functions, &[]);
        let plain = plain.map_err(|broken| self.note((broken, None), &Strategy::RELATIONS)).ok()?;
        if let Some(closed) = plain.close_if_identical() {
            self.succeed(closed);
            return None;
        }
        let surveys = Surveys::new(plain.ends());
        Some((plain, surveys))
    }

    fn succeed(&mut self, closed: Closed) {
        (self.result, self.is_over) = (Some(Ok(FunctionProof(closed))), true);
        self.unclosed = None;
    }

    /// Keeps the first failure, unless a later one tells more.
    fn note(&mut self, (Broken { reason, places }, setback): Failure, strategy: &Strategy) {
        self.is_over = setback.as_ref().is_some_and(|setback| setback.is_final());
        let is_out_of_fuel = setback.as_ref().is_some_and(|setback| setback.is_out_of_fuel());
        if self.result.is_none() || (strategy.diagnoses && !is_out_of_fuel) {
            let places = places.unwrap_or(self.functions.map(|function| function.span));
            let function = self.functions[0].name.clone();
            self.result = Some(Err(Obstacle { function, places, reason, fixture: None }));
            self.unclosed = setback.and_then(|setback| setback.into_unclosed()).map(Box::new);
        }
    }
}

/// Searches for a schedule, and closes the chain by it.
fn close(
    chain: &Chain,
    surveys: &Surveys,
    strategy: &Strategy,
    options: &Options,
) -> Result<Closed, Failure> {
    let schedule = surveys.find(chain.ends(), strategy, options.deadline).map_err(|setback| {
        let reason = setback.reason(chain.ends());
        (Broken { reason, places: Some(setback.places) }, Some(setback))
    })?;
    let limits = options.limits();
    let closed = chain.clone().close_in_lockstep(schedule, &limits, |goal| goal.decide(&limits));
    closed.map_err(|broken| (broken, None))
}
