//! Validates a pair of programs, by turns trying to prove each function and to refute the pair.

use std::cell::LazyCell;
use std::time::Instant;

use katval_ir::bril::{Function, Program};
use katval_kat::{Limits, Verdict, decide};

use super::check::goal::Goal;
use super::check::pair::{Pair, Programs};
use super::check::product::Product;
use super::check::schedule::{Inlining, Schedule};
use super::describe::{Namer, first_gap};
use super::proof::{FunctionProof, Proof};
use super::search::{self, Cause, Effort};
use super::witness::{Depth, Hunt};
use super::{Obstacle, Refutation, Undecided, Validation};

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

    pub(super) fn deadline(self) -> Option<Instant> {
        self.deadline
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

const TOO_MUCH_LIVE: &str = "too many variables are live across too many branches";
const OUT_OF_STEPS: &str = "the search for a way to match the two sides ran out of steps";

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
        let inlinings = search::inlinings(&programs.callees, self.functions);
        for &effort in efforts {
            let tried = if effort <= Effort::Lemmas { inlinings.len() } else { 1 };
            for inlining in &inlinings[..tried] {
                if self.is_proved() || self.obstacle().is_some_and(|it| it.reason == TOO_MUCH_LIVE)
                {
                    return;
                }
                let result = self.prove(programs, inlining, effort, options);
                // This attempt knows enough to find the real obstacle, and makes no wild guesses.
                let is_telling = effort == Effort::Relations
                    && inlining == &inlinings[0]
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
        inlining: &[Inlining; 2],
        effort: Effort,
        options: &Options,
    ) -> Result<FunctionProof, Obstacle> {
        let name = &self.functions[0].name;
        let Some(pair) = programs.pair(self.functions, inlining) else {
            return Err(self.blocked("the function is too large".into()));
        };
        if pair.is_identical() && *inlining == <[Inlining; 2]>::default() {
            return Ok(FunctionProof::of_identical(name.clone()));
        }
        let found = search::find(&pair, programs.terms(), effort, options.deadline);
        let schedule = found.map_err(|setback| {
            let namer = |origin| Namer::new(&pair, &setback.terms, origin);
            let reason = match &setback.cause {
                Cause::Gap(gap) => namer(None).gap(gap),
                Cause::OnPath { gap, origin, reached } => {
                    namer(origin.as_ref()).moved_to(reached).gap(gap)
                }
                Cause::TooMuchLive => TOO_MUCH_LIVE.into(),
                Cause::OutOfSteps => OUT_OF_STEPS.into(),
            };
            Obstacle { function: name.clone(), places: setback.places, reason }
        })?;
        self.check(programs, pair, Schedule { inlining: inlining.clone(), ..schedule }, options)
    }

    /// The only way to a proof of functions that differ: `kat` decides the goal of the schedule.
    fn check(
        &self,
        programs: &Programs,
        pair: Pair,
        schedule: Schedule,
        options: &Options,
    ) -> Result<FunctionProof, Obstacle> {
        let name = self.functions[0].name.clone();
        let product = Product::new(programs.terms(), &pair, &schedule, options.deadline)
            .ok_or_else(|| self.blocked("the search made an ill-formed schedule".into()))?;
        let limits = options.limits();
        let mut goal =
            Goal::new(&product, &limits).map_err(|limit| self.blocked(limit.to_string()))?;
        let verdict = decide(&mut goal.arena, goal.equation, &goal.hypotheses, &limits);
        if verdict.is_proved() {
            return Ok(FunctionProof::of_schedule(name, pair, schedule, product, goal));
        }
        Err(match (first_gap(&pair, &product), verdict) {
            (Some((reason, places)), _) => Obstacle { function: name, places, reason },
            (None, Verdict::Unknown(unknown)) => self.blocked(unknown.to_string()),
            (None, _) => self.blocked("the checked hypotheses do not prove the goal".into()),
        })
    }

    fn blocked(&self, reason: String) -> Obstacle {
        let places = self.functions.map(|function| function.span);
        Obstacle { function: self.functions[0].name.clone(), places, reason }
    }
}
