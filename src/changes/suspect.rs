//! Finds the one change that accounts for a refutation, by running the witness on mixed programs.
//!
//! A change is the suspect if undoing it alone makes `after` run as `before` does. Failing that, it
//! is one that alone makes `before` run as `after` does, which is how a bug shows that strikes in
//! several places. This is a hint for the pass's author, and no verdict rests on it.

use std::fmt;

use katval_ir::bril::{Outcome, Program, Returned};
use katval_verifier::bril::Refutation;

use super::{Change, Comparison, Edit};
use crate::replay::Call;

/// How far the run of `before` is followed, in steps.
const MOST_STEPS: u64 = 200_000;
/// The steps that any other run may take beyond twice those of `before`.
const SPARE_STEPS: u64 = 5_000;
/// The steps for all the runs that look for one suspect.
const BUDGET: u64 = 4_000_000;
/// What reading one line of a program costs, in steps.
const STEPS_A_LINE: u64 = 20;

pub(crate) struct Suspect {
    /// The same for changes that are likely to come from one bug.
    pub(crate) kind: String,
    pub(crate) function: String,
    description: String,
}

impl fmt::Display for Suspect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Likely cause, in @{}: {}.", self.function, self.description)
    }
}

/// What tells two runs apart.
#[derive(PartialEq)]
struct Behaviour {
    output: String,
    /// The result or the error, if the run ended.
    end: Option<Result<Returned, String>>,
}

pub(crate) fn suspect(programs: [&Program; 2], refutation: &Refutation) -> Option<Suspect> {
    let call = Call::of(refutation);
    let (before, steps) = observe(call, programs[0], MOST_STEPS, usize::MAX)?;
    let most_steps = 2 * steps + SPARE_STEPS;
    // Runs that never end get different distances, so only as much of their output counts as is
    // needed to show a difference.
    let most_lines = before.output.lines().count() + usize::from(before.end.is_some());
    let observe = |program: &Program| observe(call, program, most_steps, most_lines);
    let behaviours = [before, observe(programs[1])?.0];
    if behaviours[0] == behaviours[1] {
        return None;
    }

    let comparison = Comparison::of_programs(programs);
    let mut budget = BUDGET;
    for side in [1, 0] {
        for (change, function) in comparison.placed_changes() {
            budget = budget.checked_sub(STEPS_A_LINE * comparison.rows.len() as u64)?;
            let mixed = Program::read(&comparison.mixed(side, change)).ok();
            let Some((behaviour, steps)) = mixed.as_ref().and_then(observe) else { continue };
            if behaviour == behaviours[1 - side] {
                let (kind, description) = (comparison.kind(change), comparison.describe(change));
                return Some(Suspect { kind, function: function.into(), description });
            }
            budget = budget.saturating_sub(steps);
        }
    }
    None
}

/// How `program` behaves, and the steps that it took.
fn observe(
    call: Call<'_>,
    program: &Program,
    most_steps: u64,
    most_lines: usize,
) -> Option<(Behaviour, u64)> {
    let mut output = String::new();
    let run = call.run(program, most_steps, &mut output)?;
    let end = match run.outcome {
        Outcome::Returned(returned) => Some(Ok(returned)),
        Outcome::Error(error) => Some(Err(error.message)),
        _ => None,
    };
    if end.is_none() {
        output = output.split_inclusive('\n').take(most_lines).collect();
    }
    Some((Behaviour { output, end }, run.steps))
}

impl Comparison {
    /// The text of one side, with `change` as the other side has it.
    fn mixed(&self, side: usize, change: &Change) -> String {
        let lines = self.rows.iter().enumerate().filter_map(|(number, row)| {
            let side = if change.rows.contains(&Some(number)) { 1 - side } else { side };
            Some(self.lines[side][row[side]?].as_str())
        });
        lines.collect::<Vec<_>>().join("\n")
    }

    fn describe(&self, change: &Change) -> String {
        let [old, new] = self.texts(change);
        match change.edit {
            Edit::Removed => format!("`{old}` was removed"),
            Edit::Added => format!("`{new}` was added"),
            Edit::Moved => format!("`{old}` was moved"),
            Edit::Changed => format!("`{old}` became `{new}`"),
        }
    }
}
