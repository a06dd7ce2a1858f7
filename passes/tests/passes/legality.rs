//! The passes on calls, allocations and loop order apply to their fixtures, and not to near misses.

use std::fs;
use std::path::Path;

use katval_ir::bril::Program;

use crate::support::{optimise, run};

/// Checks whether `pass` changes its fixture after each edit, and that the output stays if it does.
fn check(pass: &str, applies: bool, edits: &[(&str, &str)]) {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../fixtures/passes/{pass}.bril"));
    let mut source = fs::read_to_string(path).unwrap();
    if pass == "interchange" {
        // An array for the edits to store to.
        let array = "size: int = const 16; cells: ptr<int> = alloc size; .rows:";
        source = source.replace(".rows:", array).replace(".done:", ".done: free cells;");
    }
    for (old, new) in edits {
        assert!(source.contains(old), "{old}");
        let before = Program::read(&source.replacen(old, new, 1)).unwrap();
        let after = optimise(&before, pass);
        assert_eq!(after.to_text() != before.to_text(), applies, "{new}:\n{}", after.to_text());
        if applies {
            let output = |it| run(it, before.sample_args.as_ref().unwrap(), 10_000).unwrap().0;
            assert_eq!(output(&after), output(&before), "{new}");
        }
    }
}

#[test]
fn only_what_is_associative_and_cannot_fail_is_accumulated() {
    let product = "mul n rest;";
    let more = "mul n rest; result: int = mul result less; result: int = id result;";
    check("tail-call", true, &[(product, "add rest n;"), (product, "id rest;"), (product, more)]);
    let refused = [
        "sub n rest;",
        "mul rest rest;",
        "id n;",
        "mul n rest; result: int = add result one;",
        "mul n rest; result: int = id rest;",
        "div one n; result: int = mul result rest;",
        "mul n rest; print n;",
    ];
    check("tail-call", false, &refused.map(|new| (product, new)));
}

#[test]
fn a_function_is_not_inlined_into_itself() {
    let cycle = "@even(n: int) { call @odd n; } @odd(n: int) { call @even n; } @f { call @f; }";
    let after = optimise(&Program::read(cycle).unwrap(), "inline");
    for function in &after.functions {
        let text = function.to_text();
        assert_eq!(text.matches("call ").count(), 1, "{text}");
        assert!(text.contains(&format!("call @{}", function.name)), "{text}");
    }
}

#[test]
fn an_allocation_that_escapes_or_leaks_is_not_promoted() {
    let refused = [
        ("free pair;", ""),
        ("free pair;", "br more .free .kept; .free: free pair; .kept:"),
        ("free pair;", "free second;"),
        ("free pair;", "print pair; free pair;"),
        ("ptradd pair one", "ptradd pair n"),
        ("ptradd pair one", "ptradd pair two"),
        (".body:", ".body: second: ptr<int> = id pair;"),
    ];
    check("promote", false, &refused);
}

#[test]
fn loops_are_fused_only_if_no_dependence_turns_round() {
    let read = "from: ptr<int> = ptradd squares j;";
    check("fuse", true, &[("print x;", "store from j;"), ("mul i i;", "mul i n;")]);
    let refused = [
        (read, "k: int = sub n j; k: int = sub k one; from: ptr<int> = ptradd squares k;"),
        (read, "k: int = add j one; from: ptr<int> = ptradd squares k;"),
        (read, "from: ptr<int> = id squares;"),
        ("store to square;", "store to square; print i;"),
        ("print x;", "print x square;"),
        ("j: int = const 0;", "j: int = const 1;"),
        ("j: int = const 0;", "j: int = const 0; print n;"),
        ("lt j n", "le j n"),
        (".fill:", ".fill: br more .fill .on; .on:"),
    ];
    check("fuse", false, &refused);
}

#[test]
fn loops_are_interchanged_only_if_no_dependence_turns_round() {
    let sum = "sum: int = add sum term;";
    let cell = |code: &str| format!("{code} cell: ptr<int> = ptradd cells k; store cell term;");
    let grid = cell("k: int = mul i m; k: int = add k j;");
    let allowed = ["sum: int = sub sum term;", &grid, &cell("k: int = add j one;")];
    check("interchange", true, &allowed.map(|new| (sum, new)));
    let refused = [
        "sum: int = sub term sum;",
        "sum: int = id term;",
        "sum: int = add sum term; sum: int = mul sum i;",
        "print term;",
        &cell("k: int = add i j;"),
        &cell("k: int = mul i n; k: int = add k j;"),
        &cell("k: int = const 0;"),
    ];
    check("interchange", false, &refused.map(|new| (sum, new)));
    check("interchange", false, &[("lt j m", "lt j i"), ("print sum", "print sum i")]);
}
