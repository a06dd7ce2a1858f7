//! How a sweep groups its findings, and what its summary counts.

use crate::support::{Scratch, katval, shared};
use crate::sweep::{WRONG, field, sweep};

/// A program that prints `a OP b`, and then `a` as many times as `padding` says.
fn program(op: &str, padding: usize) -> String {
    let rest = "  print a;\n".repeat(padding);
    format!("@main(a: int, b: int) {{\n  x: int = {op} a b;\n  print x;\n{rest}}}\n")
}

/// A pass with two bugs that both make the outputs differ, and a harmless change.
pub(crate) const TWO_BUGS: &str = r#"sed 's/"add"/"sub"/; s/"div"/"mul"/; /"nop"/d'"#;

/// Each bug of [`TWO_BUGS`] strikes `count` times, the last of which is the smallest, and as many
/// programs are left unchanged. One more is changed rightly.
pub(crate) fn programs(count: usize) -> Scratch {
    let scratch = Scratch::with(&[("in/idle.bril", "@main(a: int) { nop; print a; }")]);
    for op in ["add", "div", "mul"] {
        for number in 1..=count {
            scratch.write(&format!("in/{op}{number}.bril"), program(op, count - number));
        }
    }
    scratch
}

#[test]
fn a_long_sweep_shows_the_smallest_of_each_bug_and_names_the_others() {
    let scratch = programs(9);
    let output = sweep(&scratch, &["--pass", TWO_BUGS, "in"])
        .exits(1)
        .prints("refuted in/add9.bril: the outputs differ\n  The smallest of 9 that look alike: also add8")
        .prints("`x: int = add a b` became `x: int = sub a b`")
        .prints("refuted in/div9.bril: the outputs differ\n  The smallest of 9")
        .prints("\n1 proved, 18 refuted, 0 unknown, 9 unchanged\n");
    assert_eq!(output.stdout.matches("To repeat").count(), 2);
    assert!(!output.stdout.contains("mul1"), "{}", output.stdout);

    let verbose = sweep(&scratch, &["--pass", TWO_BUGS, "in", "--verbose"]).exits(1);
    assert_eq!(verbose.prints("in/mul1.bril: unchanged").stdout.matches("To repeat").count(), 18);
}

#[test]
fn a_short_sweep_has_a_line_for_every_program_and_json_names_the_groups() {
    let scratch = programs(2);
    sweep(&scratch, &["--pass", TWO_BUGS, "in"])
        .exits(1)
        .prints("proved  in/mul1.bril: unchanged\n")
        .prints("refuted in/add1.bril: like in/add2.bril\n");
    let lines = sweep(&scratch, &["--pass", TWO_BUGS, "in", "--format", "json"]).exits(1).json();
    let [sub, mul] =
        ["sub", "mul"].map(|it| format!("the outputs differ; an operation became `{it}`"));
    assert_eq!(field(&lines[..4], "group"), [&sub, &sub, &mul, &mul]);
    assert!(lines[4..].iter().all(|line| line["verdict"] == "proved" && line["group"].is_null()));
}

#[test]
fn programs_that_run_out_of_time_are_a_group_whatever_changed() {
    let scratch = programs(1);
    let args = ["--pass", TWO_BUGS, "in/add1.bril", "in/div1.bril", "--format", "json"];
    let limits = ["--timeout", "0", "--pass-timeout", "60"];
    let lines = sweep(&scratch, &[&args[..], &limits].concat()).exits(3).json();
    assert_eq!(field(&lines, "group"), ["out of time"; 2]);
}

#[test]
fn the_change_at_fault_is_told_from_harmless_ones() {
    for (body, pass, cause) in [
        ("nop; nop; x: int = add a a; nop; print x;", TWO_BUGS, "`x: int = add a a` became"),
        // Undoing either of the two does not mend the run.
        ("nop; x: int = add a a; x: int = add x x; print x;", TWO_BUGS, "`x: int = add"),
        ("nop; a: int = add a a; print a;", "sed '/\"nop\"/d; /\"add\"/d'", "add a a` was removed"),
        ("print a; a: int = add a a; nop;", "sed '/\"print\"/{h;d}; /\"add\"/G'", "` was moved"),
    ] {
        let scratch = Scratch::with(&[("p.bril", &format!("@main(a: int) {{ {body} }}"))]);
        sweep(&scratch, &["--pass", pass, "p.bril"]).exits(1).prints("Likely cause").prints(cause);
    }
}

#[test]
fn a_pass_that_does_nothing_proves_nothing() {
    let scratch = programs(1);
    sweep(&scratch, &["--pass", "cat", "in"])
        .exits(0)
        .prints("\n0 proved, 0 refuted, 0 unknown, 4 unchanged\n");
    sweep(&scratch, &["--pass", "cat", "in", "--format", "junit"]).exits(0).prints(r#"tests="4""#);
    scratch.write("b.toml", "runs.none.pipeline = ['brili']\nruns.tidy.pipeline = ['bril2json', 'grep -v nop', 'brili']");
    sweep(&scratch, &["--brench", "b.toml", "in"])
        .exits(0)
        .prints("run none: 0 proved, 0 refuted, 0 unknown, 4 unchanged\n")
        .prints("run tidy: 1 proved, 0 refuted, 0 unknown, 3 unchanged\n");
}

#[test]
fn a_long_sweep_gives_a_warning_once() {
    let sloppy = r#"sed 's/"op": "mul"/&, "labels": ["l"]/'"#;
    let output =
        sweep(&programs(9), &["--pass", sloppy, "in"]).exits(0).prints("The smallest of 9");
    assert_eq!(output.stdout.matches("warning:").count(), 1, "{}", output.stdout);
}

#[test]
fn the_smallest_is_reduced_and_shown_before_the_others_are_reduced() {
    let scratch = programs(2);
    // Once the smallest has been saved, the pass notes whether the other has been too.
    let pass = format!("[ -e reduced/add2.toml ] && ls reduced >> seen; {WRONG}");
    sweep(&scratch, &["--pass", &pass, "in", "--reduce", "--jobs", "1"])
        .exits(1)
        .prints("saved as reduced/add2.toml")
        .prints("The others that could be reduced are in reduced/.");
    assert!(!scratch.read("seen").contains("add1"));
    scratch.katval(&["check", "reduced"]).exits(0).prints("2 refuted");
}

#[test]
#[ignore = "needs python3 and reads ../shared"]
fn the_findings_of_a_pass_that_breaks_most_benchmarks_fit_two_screens() {
    const SCREEN: usize = 50;
    let pass = format!("python3 '{}'", shared("faults/sweep/dce.py").display());
    let output = katval(&["sweep", "--pass", &pass, shared("bril/programs").to_str().unwrap()]);
    let text = output.exits(1).prints("` was removed").prints(" 25 unchanged").stdout;
    assert!(text.lines().count() <= 2 * SCREEN, "{text}");
}
