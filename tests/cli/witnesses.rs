//! Witnesses that take a solver, an array or an invariant.

use std::process::Command;

use crate::support::{KATVAL, Output, Scratch, finish, katval_fed};

/// Validates the programs that come of filling the `$` of `frame` with each of `fillings`.
fn validate(frame: &str, fillings: [&str; 2], options: &[&str]) -> (Scratch, Output) {
    let [before, after] = fillings.map(|it| frame.replace('$', it));
    let scratch = Scratch::with(&[("before.bril", &before), ("after.bril", &after)]);
    let output = scratch.katval(&[&["validate", "before.bril", "after.bril"], options].concat());
    (scratch, output)
}

const COPY: &str = "@copy(to: ptr<char>, from: ptr<char>) { one: int = const 1;
    to1: ptr<char> = ptradd to one; from1: ptr<char> = ptradd from one; a: char = load from; $ }";
const ORDERS: [&str; 2] = [
    "store to a; b: char = load from1; store to1 b;",
    "b: char = load from1; store to a; store to1 b;",
];

#[test]
fn run_takes_arrays_and_pointers_into_them() {
    let program = COPY.replace('$', ORDERS[0]);
    let run =
        |args: &[&str]| katval_fed(&[&["run", "--function", "copy", "-"], args].concat(), &program);
    assert_eq!(run(&["[a,b,_]+1", "&memory0[0]"]).exits(0).stdout, "memory0 = [a, a, a]\n");
    assert_eq!(run(&["[_,_]", "[x, y]"]).exits(0).stdout, "memory0 = [x, y]\nmemory1 = [x, y]\n");
    run(&["[_,_]", "[x]"]).exits(2).complains("cell 1 is outside an allocation of 1");
    run(&["[_,_]", "7"]).exits(2).complains("a pointer is an array such as `[1,2,_]`");
}

#[test]
#[cfg(unix)]
fn the_printed_commands_replay_a_witness_with_arrays_in_a_shell() {
    let (scratch, output) = validate(COPY, ORDERS, &[]);
    let report = output.exits(1).prints("the memory left behind differs").stdout;
    let commands = report.lines().filter_map(|line| line.trim().strip_prefix("katval run"));
    let left: Vec<String> = commands
        .map(|rest| {
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("\"$0\" run{rest}"), KATVAL]).current_dir(scratch.path());
            finish(&mut shell, b"").exits(0).stdout
        })
        .collect();
    assert!(left.len() == 2 && left[0] != left[1], "{report}");
    assert!(left.iter().all(|it| report.contains(&format!("leaves {it}"))), "{report}");
}

#[test]
fn the_words_of_a_witness_in_json_are_those_that_run_takes() {
    let (scratch, output) = validate(COPY, ORDERS, &["--format", "json"]);
    let line = &output.exits(1).json()[0];
    let args: Vec<_> =
        line["witness"]["args"].as_array().unwrap().iter().flat_map(|it| it.as_str()).collect();
    let run = |file| scratch.katval(&[&["run", "--function", "copy", file], &args[..]].concat());
    assert_ne!(run("before.bril").exits(0), run("after.bril").exits(0));
}

#[test]
fn a_run_a_thousand_times_as_long_comes_first_with_its_input() {
    let frame = "@main(n: int) { one: int = const 1; i: int = const 0;
        .top: done: bool = eq i n; br done .end .body; .body: i: int = $ i one; jmp .top; .end: print i; }";
    validate(frame, ["add", "sub"], &[])
        .1
        .exits(3)
        .prints("unknown after.bril: after may never end: on @main(1) it ran over a thousand times")
        .prints("katval run after.bril 1\n");
    let line = &validate(frame, ["add", "sub"], &["--format", "json"]).1.exits(3).json()[0];
    assert_eq!(line["long_run"]["args"][0], "1");
}

#[test]
fn unknown_gives_the_place_the_kind_of_change_the_runs_and_advice() {
    let frame =
        "@main(x: float) {\n  y: float = fadd x x;\n  $\n  z: float = fmul y y;\n  print z;\n}";
    let fillings = ["y: float = fadd y y;", "y: float = fadd y x; y: float = fadd y x;"];
    let report = validate(frame, fillings, &[])
        .1
        .exits(3)
        .prints("before.bril:3:3")
        .prints("after.bril:3:3");
    let report = report.prints("floating-point arithmetic was rewritten").prints("To try next:");
    assert!(!report.prints(" inputs were run, with no difference").stdout.contains("print z"));
    let line = &validate(frame, fillings, &["--format", "json"]).1.exits(3).json()[0];
    assert!(line["inputs_run"].as_u64().unwrap() > 100 && line["change"].is_string());
}

#[test]
fn what_main_may_not_show_names_the_flag_for_whole_programs() {
    let frame =
        "@main { x: int = const 2; $ print y; } @f(x: int): int { y: int = add x x; ret y; }";
    let same = "y: int = call @f x;";
    let scratch = validate(frame, [same, same], &[]).0;
    let before = scratch.read("before.bril");
    let run = |after: String| {
        scratch.write("after.bril", after);
        scratch.katval(&["validate", "before.bril", "after.bril"])
    };
    run(before.replace("add", "mul")).exits(1).prints("On @f(1)").prints("--whole-program");
    let wider = before.replace("@f x", "@f x x").replace("(x: int)", "(x: int, z: int)");
    run(wider).exits(2).complains("--whole-program");
    assert!(!run(before.replace("add", "sub")).exits(1).stdout.contains("--whole-program"));
}
