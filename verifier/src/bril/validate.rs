//! Validates a pair of programs, by turns trying to prove each function and to refute the pair.

use std::num::NonZeroUsize;
use std::time::Instant;

use katval_ir::bril::Program;
use katval_kat::Limits;

use super::diagnosis::diagnose;
use super::parallel;
use super::plan::contracts;
use super::programs::Programs;
use super::proof::Proof;
use super::reordering::Effort;
use super::task::Task;
use super::witness::{Depth, Hunt, Suspect};
use super::{Obstacle, Refutation, Undecided, Validation};
use crate::lockstep::search::Strategy;

/// How to validate.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub(super) deadline: Option<Instant>,
    skips_witnesses: bool,
    is_whole_program: bool,
    jobs: Option<NonZeroUsize>,
    only_reorders: bool,
}

impl Options {
    /// Gives up at `deadline`. Without one, all limits are counted and results are repeatable.
    pub fn with_deadline(self, deadline: Option<Instant>) -> Self {
        Options { deadline, ..self }
    }

    /// Works on at most `jobs` functions of a large program at once. The default is one a core.
    pub fn with_jobs(self, jobs: Option<NonZeroUsize>) -> Self {
        Options { jobs, ..self }
    }

    /// Looks for no witness, so that a pair which is not proved is unknown.
    pub fn proof_only(self) -> Self {
        Options { skips_witnesses: true, ..self }
    }

    /// Counts only runs of `main`. Other functions may then change in any way, signatures included,
    /// and a witness always names `main`.
    pub fn whole_program(self) -> Self {
        Options { is_whole_program: true, ..self }
    }

    /// Tries only the quickest proofs by reordering loops. Tests of that rule use this to fail fast.
    #[doc(hidden)]
    pub fn reordering_only(self) -> Self {
        Options { only_reorders: true, ..self }
    }

    fn hunt(self, programs: [&Program; 2]) -> Hunt<'_> {
        Hunt::new(programs, self.is_whole_program, self.deadline)
    }

    pub(super) fn limits(self) -> Limits {
        Limits::default().proof_only().with_deadline(self.deadline)
    }
}

/// Some attempts at a proof, and then a hunt for a witness.
pub(super) struct Round {
    pub(super) strategies: &'static [Strategy],
    /// Whether they are followed by an attempt to change the order of loops.
    pub(super) reorders: Option<Effort>,
    hunt: Option<Depth>,
}

/// From the cheapest to the dearest, so that neither an easy proof nor an easy witness waits long.
const ROUNDS: [Round; 4] = [
    Round {
        strategies: &[Strategy::EQUALITIES, Strategy::RELATIONS],
        reorders: None,
        hunt: Some(Depth::Quick),
    },
    Round { strategies: &[], reorders: Some(Effort::Brief), hunt: None },
    Round {
        strategies: &[Strategy::SEGMENTS, Strategy::RELATED_SEGMENTS, Strategy::LEMMAS],
        reorders: None,
        hunt: Some(Depth::Thorough),
    },
    Round {
        strategies: &[
            Strategy::COUNTERS,
            Strategy::PATHS,
            Strategy::UNROLLING,
            Strategy::PARTITIONS,
            Strategy::ARITHMETIC,
            Strategy::CLOSED_FORMS,
        ],
        reorders: Some(Effort::Full),
        hunt: None,
    },
];
/// In place of those, for [`Options::reordering_only`].
const REORDERING_ONLY: [Round; 1] =
    [Round { strategies: &[], reorders: Some(Effort::Least), hunt: None }];

/// Decides whether `after` does what `before` does, on every input where `before` commits no error.
pub fn validate(before: &Program, after: &Program, options: &Options) -> Validation {
    let lowered = [before, after].map(Program::lowered);
    let programs = match options.is_whole_program {
        true => Programs::whole(&lowered[0], &lowered[1], contracts::by_name),
        false => Programs::new(&lowered[0], &lowered[1]),
    };
    let programs = match programs {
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
    let mut hunt = None;
    let mut find = |tasks: &[Task], depth: Option<Depth>| {
        let depth = depth.filter(|_| !options.skips_witnesses)?;
        let suspects: Vec<Suspect> = tasks.iter().filter_map(Task::suspect).collect();
        hunt.get_or_insert_with(|| options.hunt([before, after])).find(&suspects, depth)
    };
    for round in if options.only_reorders { &REORDERING_ONLY[..] } else { &ROUNDS } {
        parallel::for_each(&mut tasks, options.jobs, |task| {
            task.attempt(&programs, round, options)
        });
        if tasks.iter().all(Task::is_proved) {
            let proofs = tasks.into_iter().filter_map(Task::into_proof);
            return Validation::Proved(Proof::new(proofs.collect()).linked(programs.linkage));
        }
        if let Some(found) = find(&tasks, round.hunt) {
            return Validation::Refuted(Box::new(found));
        }
    }
    let (proved, open): (Vec<Task>, Vec<Task>) = tasks.into_iter().partition(Task::is_proved);
    let proved: Vec<_> = proved.into_iter().filter_map(Task::into_proof).collect();
    if let Some(proof) = contracts::prove(&programs, &proved, options) {
        return Validation::Proved(proof);
    }
    if let Some(found) = find(&open, Some(Depth::Solved)) {
        return Validation::Refuted(Box::new(found));
    }
    let (obstacles, changes): (Vec<Obstacle>, Vec<_>) =
        open.iter().filter_map(|task| diagnose(&programs, task)).unzip();
    Validation::Unknown(Undecided {
        obstacles,
        proved,
        change: changes.first().copied().flatten(),
        agreements: hunt.as_ref().map_or(0, Hunt::agreements),
        long_run: hunt.as_ref().and_then(Hunt::long_run),
        timed_out: options.deadline.is_some_and(|deadline| Instant::now() > deadline),
        is_whole_program: options.is_whole_program,
    })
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
        task.into_proof()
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
    let suspects = before.functions.iter().map(|it| Suspect { name: &it.name, unclosed: None });
    let (suspects, mut hunt) = (Vec::from_iter(suspects), options.hunt([before, after]));
    let mut depths = [Depth::Quick, Depth::Thorough, Depth::Solved].into_iter();
    depths.find_map(|depth| hunt.find(&suspects, depth))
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
