//! Tries arguments by the thousand, and favours those that reach something new.

use std::collections::VecDeque;

use katval_ir::bril::{Arguments, Cell, Literal};
use rustc_hash::FxHashSet;

use super::inputs::{self, Inputs};
use super::probe::{self, Probe};
use super::trial::{Miss, Patience, SHORT_RUN, Trial};
use super::{Found, shrink};
use crate::bril::LongRun;

/// The steps for the sample arguments, which are worth waiting for.
const SAMPLE_RUN: u64 = 50_000_000;
/// How many inputs are run again with more patience, for each side that was too slow.
const MAX_LONG_RUNS: usize = 3;
/// `after` is reported as running on if it takes this many times as long as `before`, and this long.
const SLOWDOWN: u64 = 1000;
const LONG_RUN: u64 = 2_000_000;

pub(super) fn try_obvious(trial: &mut Trial, steps: u64) -> Option<Found> {
    const SMALL_INPUTS: usize = 48;
    let mut inputs = Inputs::new(trial.sides.programs, trial.function);
    let mut seen = FxHashSet::default();
    let sample = inputs.sample();
    let small = (0..SMALL_INPUTS).map(|turn| inputs.small(turn));
    for args in sample.clone().into_iter().chain(small) {
        if trial.spent < steps
            && seen.insert(args.clone())
            && let Some(found) = trial.attempt(args, Patience::SHORT)
        {
            return Some(found);
        }
    }
    trial.attempt(sample?, Patience::of(SAMPLE_RUN))
}

/// Varies the inputs that reached something new, and solves their comparisons.
pub(super) fn explore(trial: &mut Trial, steps: u64) -> Option<Found> {
    const MAX_REPEATS: usize = 2000;
    const MAX_TIMEOUTS: usize = 6;
    let mut inputs = Inputs::new(trial.sides.programs, trial.function);
    if let Some(found) = try_extremes(trial, &mut inputs, steps / 4) {
        return Some(found);
    }
    let mut solved: VecDeque<Arguments> = inputs.sample().into_iter().collect();
    let (mut seen, mut covered) = (FxHashSet::default(), FxHashSet::default());
    let mut slow = Vec::new();
    let (mut turn, mut patience, mut timeouts) = (0, SHORT_RUN, 0);
    while trial.spent < steps && turn < seen.len() + MAX_REPEATS && !trial.is_late() {
        turn += 1;
        let aimed = if turn % 2 == 1 { solved.pop_front() } else { None };
        let args = aimed.clone().unwrap_or_else(|| inputs.next(turn, &trial.record.fruitful));
        if !seen.insert(inputs::fingerprint(&args)) {
            continue;
        }
        let mut probes = <[Probe; 2]>::default();
        match trial.run(&args, Patience::of(patience), &mut probes) {
            Ok(finding) => return Some((args, finding)),
            Err(Miss::NoDifference) => timeouts = 0,
            Err(Miss::AfterIsSlow { .. }) => {}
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
            solved.extend(probe::solve(trial, &args, &probes, &covered, Patience::of(patience)));
            trial.record.fruitful.push(args);
        }
    }
    slow.sort_by_key(inputs::magnitude);
    let limit = trial.spent + steps;
    let found = slow
        .into_iter()
        .take(MAX_LONG_RUNS)
        .find_map(|args| trial.attempt(args, Patience::of(limit.checked_sub(trial.spent)?)));
    found.or_else(|| wait_for_after(trial, steps))
}

/// Puts each integer argument at each end of its range in turn. A bound there turns many a long loop
/// into an endless one, so every run that is cut short has an invariant sought.
fn try_extremes(trial: &mut Trial, inputs: &mut Inputs, steps: u64) -> Option<Found> {
    let usual = inputs.small(1);
    let values = usual.values.iter().enumerate();
    let integers = values.filter(|(_, it)| matches!(it, Cell::Scalar(Literal::Int(_))));
    let mut extremes = integers.flat_map(|(position, _)| {
        [i64::MAX, i64::MIN]
            .map(|it| inputs::with(&usual, position, Cell::Scalar(Literal::Int(it))))
    });
    trial.always_foresees = true;
    let found = extremes
        .find_map(|args| (trial.spent < steps).then(|| trial.attempt(args, Patience::SHORT))?);
    trial.always_foresees = false;
    found
}

/// Gives `after` far longer on the inputs where only it was too slow. If that still shows no
/// difference, the simplest such input is recorded.
fn wait_for_after(trial: &mut Trial, steps: u64) -> Option<Found> {
    let mut slow = std::mem::take(&mut trial.record.slow_after);
    slow.sort_by_key(|(args, taken)| (*taken, inputs::magnitude(args)));
    slow.dedup();
    for (position, (args, taken)) in slow.into_iter().take(MAX_LONG_RUNS).enumerate() {
        let long = taken.saturating_mul(SLOWDOWN).max(LONG_RUN);
        let after = if position == 0 { steps.max(LONG_RUN) } else { long.min(steps) };
        match trial.run(&args, Patience::of(taken + SHORT_RUN).for_after(after), &mut [(), ()]) {
            Ok(finding) => return Some((args, finding)),
            Err(Miss::AfterIsSlow { steps }) if is_long(steps) && position == 0 => {
                trial.record.long_run = Some(simplest_long_run(trial, args, steps));
            }
            Err(_) => {}
        }
    }
    None
}

fn is_long([before, after]: [u64; 2]) -> bool {
    after / SLOWDOWN >= before.max(1)
}

fn simplest_long_run(trial: &mut Trial, args: Arguments, mut steps: [u64; 2]) -> LongRun {
    let short = Patience::of(steps[0] + SHORT_RUN);
    let is_slow = |miss| matches!(miss, Err(Miss::AfterIsSlow { .. }));
    let simpler = shrink::simplify(trial, args.clone(), |trial, args| {
        is_slow(trial.run(args, short, &mut [(), ()]))
    });
    let long = short.for_after(steps[0].saturating_mul(SLOWDOWN).max(LONG_RUN));
    let args = match (simpler != args).then(|| trial.run(&simpler, long, &mut [(), ()])) {
        Some(Err(Miss::AfterIsSlow { steps: taken })) if is_long(taken) => {
            steps = taken;
            simpler
        }
        _ => args,
    };
    LongRun { function: trial.function.name.clone(), args: args.to_words(), steps }
}
