//! Passes that give no program: how that is reported, and how the input is reduced.

use crate::groups::programs;
use crate::support::{Scratch, shared};
use crate::sweep::sweep;

/// Fails in one way on a `div`, and in another on a program that prints nothing.
const PICKY: &str = r#"p=$(cat); echo "read ${#p} bytes" >&2; case $p in
    *'"div"'*) echo "error: no rule for div in ${#p} bytes" >&2; exit 1;;
    *'"print"'*) echo "$p";;
    *) echo 'error: the program is silent' >&2; exit 1;; esac"#;

#[test]
fn a_crash_is_reduced_to_the_same_crash_and_its_command_repeats_it() {
    let program = "# ARGS: 6 3\n@main(a: int, b: int) { print a; c: int = add a b; print c;
        q: int = div c b; r: int = mul q q; print r; }";
    let scratch = Scratch::with(&[("p.bril", program), ("picky.sh", PICKY)]);
    let args = ["reduce", "--pass", "sh picky.sh", "p.bril"];
    scratch
        .katval(&args)
        .exits(2)
        .prints("error   p.bril: the pass failed with exit status: 1\n")
        .prints("Reduced from 6 instructions to 1, and saved as reduced/p.crash.bril")
        .prints("katval show json reduced/p.crash.bril |");
    let lines = scratch.katval(&[&args[..], &["--format", "json"]].concat()).exits(2).json();
    let reduced = &lines[0]["reduced"];
    assert_eq!(reduced["instructions"], 1);
    assert!(scratch.read(reduced["program"].as_str().unwrap()).contains(" div "));
    for command in [&reduced["command"], &lines[0]["command"]] {
        scratch.shell(command.as_str().unwrap()).exits(1).complains("no rule for div");
    }
}

#[test]
fn crashes_are_grouped_by_what_the_pass_complains_of() {
    let scratch = programs(9);
    scratch.write("picky.sh", PICKY);
    scratch.write("in/silent.bril", "@main { nop; }");
    let output = sweep(&scratch, &["--pass", "sh picky.sh", "in"])
        .exits(2)
        .prints("in/div9.bril: the pass failed with exit status: 1\n  The smallest of 9")
        .prints("the program is silent")
        .prints("10 errors");
    assert_eq!(output.stdout.matches("no rule for div").count(), 1);
}

#[test]
fn unreadable_output_is_reported_once() {
    for count in [1, 9] {
        let scratch = programs(count);
        for args in [&["sweep", "in"][..], &["reduce", "in/add1.bril"]] {
            let output = scratch.katval(&[args, &["--pass", "echo hello"]].concat()).exits(2);
            let output = output.prints("1 | hello");
            assert_eq!(output.stdout.matches("found `hello`").count(), 1, "{}", output.stdout);
            assert_eq!(output.stderr, "");
        }
    }
}

#[test]
fn ill_formed_output_that_no_run_shows_is_reported_once() {
    let scratch = Scratch::with(&[("p.bril", "@main { }")]);
    let pass = "echo '@main { } @f { call @g; }'";
    let output = sweep(&scratch, &["--pass", pass, "p.bril"]).exits(2).prints("ill-formed program");
    assert_eq!(output.prints("call @g").stderr, "");
}

#[test]
fn a_pass_that_runs_out_of_time_is_not_reduced() {
    let args = ["reduce", "--pass", "sleep 1000", "--pass-timeout", "0.05", "in/add1.bril"];
    programs(1).katval(&args).exits(2).prints("was stopped after").prints("was not reduced");
}

#[test]
#[ignore = "needs python3 and reads ../shared"]
fn a_python_pass_that_raises_is_reduced() {
    let scratch = Scratch::with(&[]);
    let pass = format!("python3 '{}'", shared("faults/sweep/crash.py").display());
    let program = shared("bril/programs/mem-sieve.bril");
    let args = ["reduce", "--pass", &pass, program.to_str().unwrap(), "--format", "json"];
    let reduced = &scratch.katval(&args).exits(2).json()[0]["reduced"];
    assert_eq!(reduced["instructions"], 1);
    scratch.shell(reduced["command"].as_str().unwrap()).exits(1).complains("KeyError: 'args'");
}
