//! The library's way of validating a pass, and the built-in passes under it.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use katval::ir::bril::{Arith, Function, Op, Program, generate};
use katval::passes::{lookup, names};
use katval::{apply_validated, assert_proved, assert_proved_on_random, pass_fn};
use rayon::prelude::*;

use crate::support::{files_in, shared};

/// Swaps the operands of additions, rightly, and of subtractions, wrongly.
fn swap(function: &mut Function) {
    for block in function.cfg.layout().to_vec() {
        for instr in &mut function.cfg[block].instrs {
            if matches!(instr.op, Op::Arith(Arith::Add | Arith::Sub)) {
                instr.args.reverse();
            }
        }
    }
}

fn panic_message<T>(test: impl FnOnce() -> T) -> String {
    *catch_unwind(AssertUnwindSafe(test)).err().unwrap().downcast().unwrap()
}

const THREE_FUNCTIONS: &str = "
    @sum(a: int, b: int): int { c: int = add a b; ret c; }
    @gap(a: int, b: int): int { c: int = sub a b; ret c; }
    @main(a: int, b: int) { c: int = add a b; d: int = call @gap c b; print d; }";

#[test]
fn only_the_miscompiled_function_keeps_its_form() {
    let before = Program::read(THREE_FUNCTIONS).unwrap();
    let applied = apply_validated(&pass_fn("swap", swap), &before, None);
    assert_eq!(applied.program.to_text(), before.to_text().replace("add a b", "add b a"));
    assert_eq!(applied.changed, ["sum".into(), "main".into()]);
    let [rejection] = &applied.rejected[..] else { panic!("{:?}", applied.rejected) };
    assert_eq!((&*rejection.pass, &*rejection.function), ("swap", "gap"));
}

#[test]
fn a_failing_assertion_shows_the_counterexample() {
    let message = panic_message(|| assert_proved(&pass_fn("swap", swap), THREE_FUNCTIONS));
    for part in ["`swap` miscompiles @gap", "On @main(", "before prints", "sub a b", "sub b a"] {
        assert!(message.contains(part), "{message}");
    }
    let message = panic_message(|| assert_proved_on_random(&pass_fn("swap", swap), 0..50));
    assert!(message.starts_with("on the program of seed"), "{message}");
}

#[test]
fn an_ill_typed_program_fails_the_assertion_whoever_made_it() {
    let message = panic_message(|| assert_proved(&pass_fn("swap", swap), "@main {\n ret x; }"));
    assert!(message.starts_with("line 2 of the program given to `swap`"), "{message}");
    let broken = pass_fn("untype", |function| function.params.clear());
    let message = panic_message(|| assert_proved(&broken, THREE_FUNCTIONS));
    assert!(message.starts_with("`untype` "), "{message}");
}

/// Runs each pass alone, and the default pipeline, on each program.
fn assert_built_in_passes_proved(programs: &[(String, Program)]) {
    let changes = |(title, program): &(String, Program)| {
        let mut changed = 0;
        for name in names().into_iter().chain(["all"]) {
            lookup(name).unwrap().iter().fold(program.clone(), |program, pass| {
                let applied = apply_validated(pass, &program, None);
                assert!(applied.rejected.is_empty(), "{title}, {name}: {}", applied.rejected[0]);
                changed += applied.changed.len();
                applied.program
            });
        }
        changed
    };
    let changed: usize = programs.par_iter().map(changes).sum();
    assert!(changed > 2 * programs.len(), "only {changed} changes were proved");
}

#[test]
fn built_in_passes_are_proved_on_random_programs() {
    let program = |seed| (format!("seed {seed}"), generate(seed, 10 + seed as usize % 80));
    assert_built_in_passes_proved(&(0..seeds(40)).map(program).collect::<Vec<_>>());
}

#[test]
#[ignore = "reads ../shared"]
fn built_in_passes_are_proved_on_the_benchmarks() {
    let read = |path: &std::path::PathBuf| {
        (path.display().to_string(), Program::read(&fs::read_to_string(path).unwrap()).unwrap())
    };
    let programs: Vec<_> = files_in(&shared("bril/programs"), "bril").iter().map(read).collect();
    assert_built_in_passes_proved(&programs);
}

/// How many seeds to try: `KATVAL_SEEDS`, or else `usual`.
fn seeds(usual: u64) -> u64 {
    std::env::var("KATVAL_SEEDS").map_or(usual, |count| count.parse().unwrap())
}
