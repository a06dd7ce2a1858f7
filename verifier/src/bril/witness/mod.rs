//! Looks for arguments on which two programs differ. Whatever it reports, it has run.

mod inputs;
mod output;
mod probe;
mod report;
mod trial;

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::time::Instant;

use katval_ir::bril::{Function, Interpreter, Literal, Program};
use rustc_hash::FxHashSet;

use self::inputs::{Inputs, simpler};
use self::probe::Probe;
use self::trial::{Finding, Miss, Trial};
use super::Refutation;
use crate::bril::callees::called_by;

/// Steps for a run that is one of many, and for one that is worth waiting for.
const SHORT_RUN: u64 = 20_000;
const LONG_RUN: u64 = 50_000_000;
const SHRINKING_STEPS: u64 = 10_000_000;
/// Long runs of inputs that were worked out to reach some comparison.
const MAX_LONG_RUNS: usize = 3;
const MAX_ENTRIES: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// Small values, and the program's own sample arguments.
    Quick,
    /// Also boundary values, constants, and values that turn comparisons the other way.
    Thorough,
}

pub(super) struct Hunt<'p> {
    programs: [&'p Program; 2],
    interpreters: [Interpreter<'p>; 2],
    deadline: Option<Instant>,
    /// Whether `before` has no instruction that can fail, so that part of a run is as good as all.
    is_infallible: OnceCell<bool>,
}

type Args = Vec<Literal>;

impl<'p> Hunt<'p> {
    pub(super) fn new(programs: [&'p Program; 2], deadline: Option<Instant>) -> Self {
        Hunt {
            programs,
            interpreters: programs.map(Interpreter::new),
            deadline,
            is_infallible: OnceCell::new(),
        }
    }

    /// A witness that starts at a function from which one of the `suspects` is reached.
    pub(super) fn find(&self, suspects: &[&str], depth: Depth) -> Option<Refutation> {
        let mut entries = self.entries(suspects);
        // Another function is only settled for once `main` has had its full chance.
        if depth == Depth::Quick && entries.first().is_some_and(|it| &*it.name == "main") {
            entries.truncate(1);
        }
        let steps = match depth {
            Depth::Quick => 1_000_000,
            Depth::Thorough => 24_000_000,
        };
        entries.iter().enumerate().find_map(|(position, &function)| {
            let share = if position == 0 { steps } else { steps / entries.len() as u64 };
            let mut trial = Trial::new(self, function);
            let (args, finding) = match depth {
                Depth::Quick => self.try_obvious(&mut trial, share)?,
                Depth::Thorough => self.explore(&mut trial, share)?,
            };
            let args = shrink(&mut trial, args, &finding);
            report::replay(self, &mut trial, &args, finding.steps)
        })
    }

    /// The functions that can be run from a command line and reach a suspect, `main` first.
    fn entries(&self, suspects: &[&str]) -> Vec<&'p Function> {
        let mut callers = rustc_hash::FxHashMap::<&str, Vec<&str>>::default();
        for function in self.programs.iter().flat_map(|program| &program.functions) {
            called_by(function)
                .for_each(|callee| callers.entry(callee).or_default().push(&function.name));
        }
        let (mut pending, mut reaching) = (suspects.to_vec(), FxHashSet::default());
        while let Some(name) = pending.pop() {
            if reaching.insert(name) {
                pending.extend(callers.get(name).into_iter().flatten());
            }
        }
        let types =
            |function: &Function| function.params.iter().map(|param| param.ty).collect::<Vec<_>>();
        let functions = self.programs[0].functions.iter().filter(|it| reaching.contains(&*it.name));
        let mut entries: Vec<&Function> =
            functions.filter(|it| types(it).iter().all(|ty| ty.pointee().is_none())).collect();
        entries.sort_by_key(|it| (&*it.name != "main", !suspects.contains(&&*it.name)));
        entries.truncate(MAX_ENTRIES);
        entries.retain(|old| {
            let new = self.programs[1].function(&old.name);
            new.is_some_and(|new| types(old) == types(new) && old.returns == new.returns)
        });
        entries
    }

    fn try_obvious(&self, trial: &mut Trial, steps: u64) -> Option<(Args, Finding)> {
        const SMALL_INPUTS: usize = 48;
        let mut inputs = Inputs::new(self.programs, trial.function);
        let mut seen = FxHashSet::default();
        let sample = inputs.sample();
        let small: Vec<Args> = (0..SMALL_INPUTS).map(|turn| inputs.small(turn)).collect();
        for args in sample.clone().into_iter().chain(small) {
            if trial.spent < steps
                && seen.insert(args.clone())
                && let Ok(finding) = trial.run(&args, SHORT_RUN, &mut [(), ()])
            {
                return Some((args, finding));
            }
        }
        let sample = sample?;
        trial.run(&sample, LONG_RUN, &mut [(), ()]).ok().map(|finding| (sample, finding))
    }

    /// Varies the inputs that reached something new, and solves their comparisons.
    fn explore(&self, trial: &mut Trial, steps: u64) -> Option<(Args, Finding)> {
        const MAX_REPEATS: usize = 2000;
        const MAX_TIMEOUTS: usize = 6;
        let mut inputs = Inputs::new(self.programs, trial.function);
        let mut solved: VecDeque<Args> = inputs.sample().into_iter().collect();
        let (mut seen, mut covered) = (FxHashSet::default(), FxHashSet::default());
        let (mut fruitful, mut slow) = (Vec::new(), Vec::new());
        let (mut turn, mut patience, mut timeouts) = (0, SHORT_RUN, 0);
        while trial.spent < steps && turn < seen.len() + MAX_REPEATS && !trial.is_late() {
            turn += 1;
            let aimed = if turn % 2 == 1 { solved.pop_front() } else { None };
            let args = aimed.clone().unwrap_or_else(|| inputs.next(turn, &fruitful));
            if !seen.insert(args.clone()) {
                continue;
            }
            let mut probes = <[Probe; 2]>::default();
            match trial.run(&args, patience, &mut probes) {
                Ok(finding) => return Some((args, finding)),
                Err(Miss::NoDifference) => timeouts = 0,
                Err(Miss::OutOfSteps) => {
                    timeouts += 1;
                    slow.extend(aimed);
                }
            }
            // A program may have long loops of its own, whatever its arguments.
            if timeouts == MAX_TIMEOUTS {
                (patience, timeouts) = ((patience * 8).min(steps), 0);
            }
            let known = covered.len();
            covered.extend(probe::coverage(&probes));
            if covered.len() > known {
                solved.extend(probe::solve(trial, &args, &probes, &covered, patience));
                fruitful.push(args);
            }
        }
        slow.sort_by_key(|args| inputs::magnitude(args));
        slow.into_iter().take(MAX_LONG_RUNS).find_map(|args| {
            trial.run(&args, steps, &mut [(), ()]).ok().map(|finding| (args, finding))
        })
    }
}

/// Makes each argument simpler for as long as the programs still differ. A witness that a user can
/// run to its end is not traded for one on which `before` goes on.
fn shrink(trial: &mut Trial, mut args: Args, first: &Finding) -> Args {
    let budget = trial.spent + SHRINKING_STEPS;
    let mut position = 0;
    let mut unchanged = 0;
    while unchanged < args.len() && trial.spent < budget {
        let better = simpler(args[position]).into_iter().find_map(|value| {
            let mut candidate = args.clone();
            candidate[position] = value;
            let differs = trial.spent < budget
                && trial
                    .run(&candidate, first.steps, &mut [(), ()])
                    .is_ok_and(|it| it.is_complete || !first.is_complete);
            differs.then_some(candidate)
        });
        match better {
            Some(candidate) => (args, unchanged) = (candidate, 0),
            None => (position, unchanged) = ((position + 1) % args.len(), unchanged + 1),
        }
    }
    args
}
