//! Running passes and programs.

use katval_ir::bril::{Interpreter, Limits, Outcome, Program, Run};
use katval_passes::{Pass, lookup};

/// Each pass alone, and the default pipeline.
pub(crate) fn pipelines<'a>() -> impl Iterator<Item = &'a str> {
    katval_passes::names().into_iter().chain(["all"])
}

/// `program` after the passes with these space-separated names, as a reader would get it.
pub(crate) fn optimise(program: &Program, names: &str) -> Program {
    let passes = names.split(' ').flat_map(|name| lookup(name).unwrap());
    let text = passes.fold(program.clone(), |program, pass| pass.apply(&program)).to_text();
    let result = Program::read(&text).unwrap_or_else(|error| panic!("{names}: {error}\n{text}"));
    result.check_types().unwrap_or_else(|error| panic!("{names}: {error}\n{text}"));
    result
}

/// What `main` prints within `steps`, and how the run ends.
pub(crate) fn execute(program: &Program, args: &[String], steps: u64) -> (String, Run) {
    let args = program.function("main").unwrap().parse_args(args).unwrap();
    let (mut output, mut limits) = (String::new(), Limits::default());
    limits.steps = steps;
    let run = Interpreter::new(program).run("main", &args, &limits, &mut output);
    (output, run)
}

/// What `main` prints and how many instructions it executes, if it returns within `steps`.
pub(crate) fn run(program: &Program, args: &[String], steps: u64) -> Option<(String, u64)> {
    let (output, run) = execute(program, args, steps);
    matches!(run.outcome, Outcome::Returned(_)).then_some((output, run.steps))
}

/// How many seeds a property test tries: `KATVAL_SEEDS`, or else `usual`.
pub(crate) fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("KATVAL_SEEDS").map_or(usual, |count| count.parse().unwrap())
}
