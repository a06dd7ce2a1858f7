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
use crate::lockstep::search::{self, Setback, Strategy};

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

/// Some attempts at a proof, and then a hunt for a witness.
struct Round {
    strategies: &'static [Strategy],
    /// Whether each strategy is also tried with calls unfolded, which makes the code larger.
    unfolds: bool,
    hunt: Option<Depth>,
}

/// From the cheapest to the dearest, so that neither an easy proof nor an easy witness waits long.
const ROUNDS: [Round; 3] = [
    Round {
        strategies: &[Strategy::EQUALITIES, Strategy::RELATIONS],
        unfolds: true,
        hunt: Some(Depth::Quick),
    },
    Round { strategies: &[Strategy::LEMMAS], unfolds: true, hunt: Some(Depth::Thorough) },
    Round {
        strategies: &[
            Strategy::COUNTERS,
            Strategy::PATHS,
            Strategy::UNROLLING,
            Strategy::PARTITIONS,
        ],
        unfolds: false,
        hunt: None,
    },
];

/// Decides whether `after` does what `before` does, on every input where `before` commits no error.
pub fn validate(before: &Program, after: &Program, options: &Options) -> Validation {
    let lowered = [before, after].map(Program::lowered);
    let programs = match Programs::new(&lowered[0], &lowered[1]) {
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
    let mut tasks: Vec<Task> = programs.shared().map(Task::new).collect();
    let hunt = LazyCell::new(|| Hunt::new([before, after], options.deadline));
    for round in &ROUNDS {
        tasks.iter_mut().for_each(|task| task.attempt(&programs, round, options));
        if tasks.iter().all(Task::is_proved) {
            let proofs = tasks.into_iter().filter_map(|task| task.result?.ok());
            return Validation::Proved(Proof::new(proofs.collect()));
        }
        let suspects: Vec<&str> =
            tasks.iter().filter_map(Task::obstacle).map(|it| &*it.function).collect();
        if let Some(depth) = round.hunt.filter(|_| !options.skips_witnesses)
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
    let prove = |programs: &Programs, functions| {
        let mut task = Task::new(functions);
        ROUNDS.iter().for_each(|round| task.attempt(programs, round, options));
        task.result?.ok()
    };
    let [before, after] = [before, after].map(Program::lowered);
    let lowered: Vec<_> = between.iter().map(Program::lowered).collect();
    let steps = Programs::in_stages(&before, &lowered, &after).ok()?;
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
    /// The proof, or else the failure that is best to report.
    result: Option<Result<FunctionProof, Obstacle>>,
    /// Whether there is no use in further attempts.
    is_over: bool,
}

/// A failed attempt, and the search's account of it if it was the search that failed.
type Failure = (Broken, Option<Box<Setback>>);

impl<'p> Task<'p> {
    fn new(functions: [&'p Function; 2]) -> Self {
        Task { functions, result: None, is_over: false }
    }

    fn is_proved(&self) -> bool {
        matches!(self.result, Some(Ok(_)))
    }

    fn obstacle(&self) -> Option<&Obstacle> {
        self.result.as_ref()?.as_ref().err()
    }

    fn attempt(&mut self, programs: &Programs, round: &Round, options: &Options) {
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

#[cfg(test)]
impl crate::lockstep::check::pair::Pair {
    /// The first function of two Bril programs, lowered, for the tests of the search.
    pub(crate) fn of_bril(before: &str, after: &str) -> Self {
        let [before, after] = [before, after].map(|text| Program::read(text).unwrap());
        let [before, after] = [&before, &after].map(Program::lowered);
        let programs = Programs::new(&before, &after).unwrap();
        programs.pair([&before, &after].map(|it| &it.program().functions[0])).unwrap()
    }
}
