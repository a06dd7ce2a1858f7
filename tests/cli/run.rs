//! `katval run`, and Bril's own benchmarks and conformance tests.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;

use katval_ir::bril::Program;

use crate::support::{Output, Scratch, command, files_in, katval, katval_fed, shared};

const PRINTS_FOR_EVER: &str = "@main { x: int = const 1; .top: print x; jmp .top; }";

#[test]
fn arguments_may_be_negative_and_options_may_follow_them() {
    let program = "@main(a: int, b: float, c: float, d: char) { print a b c d; }";
    let args = ["run", "-", "-9223372036854775808", "-.5e-1", "-Infinity", "-", "--profile"];
    let output = katval_fed(&args, program).exits(0).complains("total_dyn_inst: 1\n");
    assert_eq!(output.stdout, "-9223372036854775808 -0.05000000000000000 -Infinity -\n");
}

#[test]
fn bad_arguments_are_named() {
    let program = "@main(n: int) {}";
    katval_fed(&["run", "-"], program).exits(2).complains("`@main` takes 1 argument, not 0");
    katval_fed(&["run", "-", "1.5"], program)
        .exits(2)
        .complains("`1.5` is not a value for `n: int`");
    katval_fed(&["run", "--function", "f", "-"], program).exits(2).complains("no function `@f`");
}

#[test]
fn an_error_keeps_the_output_so_far_and_gives_its_place() {
    let program = "@main {\n  z: int = const 0;\n  print z;\n  q: int = div z z;\n}";
    let output = katval_fed(&["run", "-"], program).exits(2);
    assert_eq!(output.complains("division by zero").complains("-:4:3").stdout, "0\n");
}

#[test]
fn another_function_shows_its_result_and_memory() {
    let program = "@f(n: int): ptr<int> { p: ptr<int> = alloc n; store p n; ret p; }";
    let output = katval_fed(&["run", "--function", "f", "-", "2"], program).exits(0);
    assert_eq!(output.stdout, "returns &memory0[0]\nmemory0 = [2, _]\n");
}

#[test]
fn runaway_programs_end_at_a_limit_that_is_named() {
    let huge = "@main { n: int = const 1000000000000; p: ptr<int> = alloc n; free p; }";
    for (program, options, flag) in [
        ("@main { call @main; }", &[][..], "--max-depth"),
        (huge, &[], "--max-cells"),
        ("@main { .top: jmp .top; }", &["--max-steps", "1000"], "--max-steps"),
        ("@main { .top: jmp .top; }", &["--timeout", "0.01"], "--timeout"),
        (PRINTS_FOR_EVER, &["--max-output", "10"], "--max-output"),
    ] {
        katval_fed(&[&["run", "-"], options].concat(), program).exits(2).complains(flag);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::with(&[("p.bril", PRINTS_FOR_EVER)]);
    let mut command = command(scratch.path(), &["run", "p.bril"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(141), &b""[..]));
}

fn run_on_sample_args(path: &Path) -> Output {
    let args = Program::read(&fs::read_to_string(path).unwrap()).unwrap().sample_args;
    let mut words = vec!["run", path.to_str().unwrap()];
    words.extend(args.iter().flatten().map(String::as_str));
    katval(&words)
}

#[test]
#[ignore = "reads ../shared"]
fn benchmarks_and_conformance_runs_print_what_brili_does() {
    for folder in ["bril/programs", "bril/conformance/runs"] {
        for out in files_in(&shared(folder), "out") {
            let (path, expected) = (out.with_extension("bril"), fs::read_to_string(&out).unwrap());
            assert_eq!(run_on_sample_args(&path).exits(0).stdout, expected, "{}", path.display());
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn conformance_errors_fail() {
    for path in files_in(&shared("bril/conformance/errors"), "bril") {
        run_on_sample_args(&path).exits(2).complains("error: ");
    }
}
