//! `katval opt`.

use crate::support::{Scratch, katval, katval_fed};

const LICM: &str = "fixtures/passes/licm.bril";

#[test]
fn the_program_comes_out_in_the_format_it_came_in_and_does_the_same() {
    let expected = katval(&["run", LICM, "9", "7", "2"]).exits(0).stdout;
    for (format, start) in [("text", "@main"), ("json", "{")] {
        let before = katval(&["show", format, LICM]).exits(0).stdout;
        let after = katval_fed(&["opt", "--passes", "all", "-"], &before).exits(0);
        assert!(after.stdout.starts_with(start) && after.stdout != before, "{}", after.stdout);
        assert_eq!(after.stderr, "");
        assert_eq!(
            katval_fed(&["run", "-", "9", "7", "2"], after.stdout).exits(0).stdout,
            expected
        );
    }
}

#[test]
fn passes_run_in_order_and_stats_go_to_standard_error() {
    let source = "@idle { } @main(x: int) { y: int = mul x x; z: int = mul x x; print y z; }";
    let output = katval_fed(&["opt", "--stats", "--passes", "dce,cse,copy-prop", "-"], source);
    let output = output.exits(0).prints("print y y;");
    let rows: Vec<Vec<_>> =
        output.stderr.lines().map(|it| it.split_whitespace().collect()).collect();
    let shown: Vec<_> =
        rows[1..].iter().map(|row| [row[0], row[1], row[3], row[5], row[6]]).collect();
    let expected = [
        ["dce", "3", "3", "ms", "nothing"],
        ["cse", "3", "3", "ms", "@main"],
        ["copy-prop", "3", "2", "ms", "@main"],
    ];
    assert_eq!(shown, expected);
}

#[test]
fn a_change_that_is_not_proved_is_left_out_unless_it_is_asked_for() {
    let original = katval(&["show", "text", LICM]).stdout;
    let output = katval(&["opt", "--passes", "licm", "--timeout", "0", LICM]).exits(3);
    let output = output.complains("@main keeps the form that it had before `licm`").complains(LICM);
    assert_eq!(output.stdout, original);
    let output = katval(&["opt", "--passes", "licm", "--timeout", "0", "--no-validate", LICM]);
    assert_ne!(output.exits(0).stdout, original);
}

#[test]
fn a_refuted_change_names_its_pass_and_the_others_still_run() {
    let source = include_str!("../../fixtures/passes/sentinel.bril").replace("add n one", "id n");
    let output = katval_fed(&["opt", "--passes", "sentinel:array,copy-prop", "-"], source).exits(1);
    let output = output.complains("`sentinel:array` miscompiles @main").complains("On @main(");
    assert!(!output.prints("alloc n;").stdout.contains("sentinel"));
}

#[test]
fn in_a_whole_program_only_what_main_runs_must_be_proved() {
    let wrong = include_str!("../../fixtures/passes/sentinel.bril").replace("add n one", "id n");
    let library = wrong.replace("@main", "@unused");
    let source = format!("{library} @main {{ }}");
    katval_fed(&["opt", "--passes", "sentinel:array", "-"], &source).exits(1);
    let whole = ["opt", "--whole-program", "--passes", "sentinel:array", "-"];
    katval_fed(&whole, &source).exits(0).prints("store sentinel");
    katval_fed(&whole, &wrong).exits(1);
    katval_fed(&whole, &library).exits(2).complains("needs a `@main`");
}

#[test]
fn the_default_pipeline_leaves_no_call_or_allocation_that_it_can_remove() {
    for (fixture, gone) in [("inline", "call "), ("tail-call", "call "), ("promote", "alloc ")] {
        let output = katval(&["opt", &format!("fixtures/passes/{fixture}.bril")]).exits(0);
        assert!(!output.stdout.contains(gone), "{}", output.stdout);
    }
}

#[test]
fn flow_programs_are_optimised_and_proved_too() {
    let flow = "while P(i) { t := f(a); u := t; i := g(i, u); if false { p } }";
    let output = Scratch::with(&[("p.flow", flow)]).katval(&["opt", "p.flow"]).exits(0);
    assert!(!output.prints("g(i, t)").stdout.contains("false"));
}

#[test]
fn bad_input_is_an_error_and_prints_no_program() {
    let misspelt = katval(&["opt", "--passes", "dce,lcim", LICM]).complains("did you mean `licm`?");
    let ill_typed =
        katval_fed(&["opt", "-"], "@main(x: int) {\n  y: bool = not x; }").complains("-:2:");
    for output in [misspelt, ill_typed] {
        assert_eq!(output.exits(2).stdout, "");
    }
}
