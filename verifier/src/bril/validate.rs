//! Validates a pair of programs, by turns trying to prove each function and to refute the pair.

use std::cell::LazyCell;
use std::time::Instant;

use katval_ir::bril::{Function, Program};
use katval_kat::Limits;

use super::chain::{Broken, Chain, Closed, Rewrite};
use super::programs::Programs;
use super::proof::{FunctionProof, Proof};
use super::unfoldings::unfoldings;
use super::witness::{Depth, Hunt};
use super::{Obstacle, Refutation, Undecided, Validation};
use crate::lockstep::search::{self, Effort, OUT_OF_STEPS, TOO_MUCH_LIVE};

/// How to validate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    deadline: Option<Instant>,
    skips_witnesses: bool,
}

impl Options {
    /// Gives up at `deadline`. Without one, all limits are counted and results are repeatable.
    pub fn with_deadline(self, deadline: Option<Instant>) -> Self {
        Options { deadline, ..self }
    }

    /// Looks for no witness, so that a pair which is not proved is unknown.
    pub fn proof_only(self) -> Self {
        Options { skips_witnesses: true, ..self }
    }

    pub(super) fn limits(self) -> Limits {
        Limits::default().proof_only().with_deadline(self.deadline)
    }
}

/// Attempts at a proof, each followed by a hunt for a witness, from the cheapest to the dearest.
const ROUNDS: [(&[Effort], Option<Depth>); 3] = [
    (&[Effort::Equalities, Effort::Relations], Some(Depth::Quick)),
    (&[Effort::Lemmas], Some(Depth::Thorough)),
    (&[Effort::Counters, Effort::Paths, Effort::Unrolling], None),
];

/// Decides whether `after` does what `before` does, on every input where `before` commits no error.
pub fn validate(before: &Program, after: &Program, options: &Options) -> Validation {
    let programs = match Programs::new(before, after) {
        Ok(programs) => programs,
        Err(defect) => {
            let found = if options.skips_witnesses { None } else { refute(before, after, options) };
            return match found {
                Some(found) => {
                    Validation::Refuted(Box::new(Refutation { defect: Some(defect), ..found }))
                }
                None => Validation::Invalid(defect),
            };
        }
    };
    let mut tasks: Vec<Task> =
        programs.shared().map(|functions| Task { functions, result: None }).collect();
    let hunt = LazyCell::new(|| Hunt::new([before, after], options.deadline));
    for (efforts, depth) in ROUNDS {
        tasks.iter_mut().for_each(|task| task.attempt(&programs, efforts, options));
        if tasks.iter().all(Task::is_proved) {
            let proofs = tasks.into_iter().filter_map(|task| task.result?.ok());
            return Validation::Proved(Proof::new(proofs.collect()));
        }
        let suspects: Vec<&str> =
            tasks.iter().filter_map(Task::obstacle).map(|it| &*it.function).collect();
        if let Some(depth) = depth.filter(|_| !options.skips_witnesses)
            && let Some(found) = hunt.find(&suspects, depth)
        {
            return Validation::Refuted(Box::new(found));
        }
    }
    let obstacles = tasks.iter().filter_map(Task::obstacle).cloned().collect();
    let proved = tasks.into_iter().filter_map(|task| task.result?.ok()).collect();
    Validation::Unknown(Undecided { obstacles, proved })
}

/// Proves `after` against `before` by way of the programs `between` them, each against the next.
pub(crate) fn prove_in_stages(
    before: &Program,
    between: Vec<Program>,
    after: &Program,
    options: &Options,
) -> Option<Proof> {
    let efforts: Vec<Effort> = ROUNDS.iter().flat_map(|(efforts, _)| *efforts).copied().collect();
    let prove = |programs: &Programs, functions| {
        let mut task = Task { functions, result: None };
        task.attempt(programs, &efforts, options);
        task.result?.ok()
    };
    let steps = Programs::in_stages(before, &between, after).ok()?;
    let proofs = steps.iter().map(|step| step.shared().map(|it| prove(step, it)).collect());
    let proofs = proofs.collect::<Option<_>>()?;
    Some(Proof::in_stages(between, proofs))
}

/// Looks for arguments on which the programs differ, and tries no proof.
pub fn refute(before: &Program, after: &Program, options: &Options) -> Option<Refutation> {
    let suspects: Vec<&str> = before.functions.iter().map(|function| &*function.name).collect();
    let hunt = Hunt::new([before, after], options.deadline);
    hunt.find(&suspects, Depth::Quick).or_else(|| hunt.find(&suspects, Depth::Thorough))
}

/// One function of both programs.
struct Task<'p> {
    functions: [&'p Function; 2],
    result: Option<Result<FunctionProof, Obstacle>>,
}

impl Task<'_> {
    fn is_proved(&self) -> bool {
        matches!(self.result, Some(Ok(_)))
    }

    fn obstacle(&self) -> Option<&Obstacle> {
        self.result.as_ref()?.as_ref().err()
    }

    fn attempt(&mut self, programs: &Programs, efforts: &[Effort], options: &Options) {
        let unfoldings = unfoldings(&programs.callees, self.functions);
        for &effort in efforts {
            let tried = if effort <= Effort::Lemmas { unfoldings.len() } else { 1 };
            for rewrites in &unfoldings[..tried] {
                if self.is_proved() || self.obstacle().is_some_and(|it| it.reason == TOO_MUCH_LIVE)
                {
                    return;
                }
                let result = self.prove(programs, rewrites, effort, options);
                let result = result.map(FunctionProof).map_err(|broken| self.obstacle_of(broken));
                // This attempt knows enough to find the real obstacle, and makes no wild guesses.
                let is_telling = effort == Effort::Relations
                    && rewrites.is_empty()
                    && result.as_ref().is_err_and(|it| it.reason != OUT_OF_STEPS);
                if result.is_ok() || is_telling || self.result.is_none() {
                    self.result = Some(result);
                }
            }
        }
    }

    fn prove(
        &self,
        programs: &Programs,
        rewrites: &[Rewrite],
        effort: Effort,
        options: &Options,
    ) -> Result<Closed, Broken> {
        let chain = Chain::new(programs, self.functions, rewrites)?;
        if let Some(closed) = chain.close_if_identical().filter(|_| rewrites.is_empty()) {
            return Ok(closed);
        }
        let schedule = search::find(chain.ends(), effort, options.deadline).map_err(|setback| {
            Broken { reason: setback.reason(chain.ends()), places: Some(setback.places) }
        })?;
        let limits = options.limits();
        chain.close_in_lockstep(schedule, &limits, |goal| goal.decide(&limits))
    }

    fn obstacle_of(&self, Broken { reason, places }: Broken) -> Obstacle {
        let places = places.unwrap_or(self.functions.map(|function| function.span));
        Obstacle { function: self.functions[0].name.clone(), places, reason }
    }
}
