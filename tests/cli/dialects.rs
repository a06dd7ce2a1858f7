//! Every command on the dialects of Bril: imports, warnings, and the swap problem.

use crate::support::Scratch;

const LIBRARY: &str = r#"from "../main.bril" import @show;
from "half.json" import @half as @helper;
@quarter(x: int): int { x: int = call @helper x; x: int = call @helper x; call @show x; ret x; }
@inverse(x: int): int {
  one: int = const 1;
  x: int = div one x;
  ret x;
}"#;
const HALF: &str = r#"{"imports": [{"path": "lib.bril", "functions": [{"name": "inverse"}]}],
 "functions": [{"name": "half", "args": [{"name": "x", "type": "int"}], "type": "int", "instrs": [
  {"op": "const", "dest": "two", "type": "int", "value": 2},
  {"op": "div", "dest": "x", "type": "int", "args": ["x", "two"]}, {"op": "ret", "args": ["x"]}]}]}"#;
const MAIN: &str = r#"from "lib/lib.bril" import @quarter as @q, @inverse;
@show(x: int) { print x; }
@half { print; }
@main(n: int) { m: int = call @q n; k: int = call @inverse m; print k; }"#;

fn project() -> Scratch {
    Scratch::with(&[
        ("in/main.bril", MAIN),
        ("in/lib/lib.bril", LIBRARY),
        ("in/lib/half.json", HALF),
    ])
}

#[test]
fn imports_are_found_beside_the_importing_file() {
    let scratch = project();
    assert_eq!(scratch.katval(&["run", "in/main.bril", "5"]).exits(0).stdout, "1\n1\n");
    scratch.katval(&["run", "in/main.bril", "3"]).exits(2).complains("in/lib/lib.bril:6:3");

    for form in ["text", "json"] {
        scratch.write("whole", scratch.katval(&["show", form, "in/main.bril"]).exits(0).stdout);
        scratch.katval(&["validate", "in/main.bril", "whole"]).exits(0);
    }
    scratch.write("opt.bril", scratch.katval(&["opt", "in/main.bril"]).exits(0).stdout);
    scratch.katval(&["validate", "--certificate", "c.json", "in/main.bril", "opt.bril"]).exits(0);
    Scratch::with(&[("c.json", &scratch.read("c.json"))]).katval(&["recheck", "c.json"]).exits(0);
    scratch.katval(&["sweep", "--pass", "cat", "in/main.bril"]).exits(0);
}

#[test]
fn a_change_in_an_imported_file_is_found_there() {
    let scratch = project();
    scratch.write("out/main.bril", MAIN);
    scratch.write(
        "out/lib/lib.bril",
        LIBRARY.replace("const 1", "const 2").replace("x: int = div", "print one; x: int = div"),
    );
    scratch.write("out/lib/half.json", HALF);
    scratch
        .katval(&["validate", "in/main.bril", "out/main.bril"])
        .exits(1)
        .prints("out/lib/lib.bril:6:3");
}

#[test]
fn every_alias_is_a_function_and_the_order_of_imports_does_not_matter() {
    let library =
        |name, value| format!("@{name} {{ call @h; }} @h {{ x: int = const {value}; print x; }}");
    let (f, g) = (r#"from "f.bril" import @f;"#, r#"from "g.bril" import @g;"#);
    let scratch = Scratch::with(&[
        ("f.bril", &library("f", 1)),
        ("g.bril", &library("g", 2)),
        ("a.bril", &format!(r#"{f} {g} from "f.bril" import @f as @other;"#)),
        ("swapped.bril", &format!(r#"from "f.bril" import @f as @other; {g} {f}"#)),
        ("changed.bril", &format!(r#"{f} {g} from "g.bril" import @g as @other;"#)),
    ]);
    scratch.katval(&["validate", "a.bril", "swapped.bril"]).exits(0);
    scratch.katval(&["validate", "a.bril", "changed.bril"]).exits(1).prints("@other");
}

#[test]
fn a_bad_import_is_an_error_at_its_place() {
    for (first, place, message) in [
        (r#"from "none.bril" import @f;"#, "a.bril:1:6", "cannot import none.bril"),
        (r#"from "." import @f;"#, "a.bril:1:6", "not a file"),
        (r#"from "b.bril" import @twise;"#, "a.bril:1:22", "did you mean `twice`?"),
        (r#"from "b.bril" import @twice as @main;"#, "a.bril:1:22", "defined twice"),
        (r#"from "a.bril" import @f;"#, "a.bril:1:22", "defines no function `@f`"),
        (r#"from "bad.bril" import @f;"#, "bad.bril:1:6", "unknown operation `frob`"),
        // `@twice` brings `@once` along, which does not make that a name of this file.
        (r#"from "b.bril" import @twice;"#, "a.bril:2:9", "no function `@once`"),
    ] {
        let scratch = Scratch::with(&[
            ("a.bril", &format!("{first}\n@main {{ call @once; }}")),
            ("b.bril", "@once {} @twice { call @once; call @once; }"),
            ("bad.bril", "@f { frob; }"),
        ]);
        scratch.katval(&["run", "a.bril"]).exits(2).complains(place).complains(message);
    }
}

/// Swaps `a` and `b` in each iteration, if its phis run in parallel.
const SWAP: &str = "@main(a: int, b: int, n: int) {
.entry:
  one: int = const 1;
.loop:
  x: int = phi a y .entry .loop;
  y: int = phi b x .entry .loop;
  print x y;
  n: int = sub n one;
  more: bool = lt one n;
  br more .loop .done;
.done:
}";
const PLAIN_SWAP: &str = "@main(a: int, b: int, n: int) { one: int = const 1;
.loop: print a b; t: int = id a; a: int = id b; b: int = id t;
  n: int = sub n one; more: bool = lt one n; br more .loop .done; .done: }";

#[test]
fn the_swap_problem_is_named_where_it_changes_the_verdict() {
    let no_swap = PLAIN_SWAP.replace("b: int = id t;", "");
    let scratch =
        Scratch::with(&[("phi.bril", SWAP), ("swap.bril", PLAIN_SWAP), ("no.bril", &no_swap)]);
    let refuted = scratch.katval(&["validate", "swap.bril", "phi.bril"]).exits(1);
    refuted.prints("would be proved if a block's phis ran in parallel").prints("phi.bril:6:3");
    let items =
        scratch.katval(&["validate", "--format", "json", "no.bril", "phi.bril"]).exits(0).json();
    assert!(items[0]["warnings"][0].as_str().unwrap().contains("would be refuted"));
    assert!(
        !scratch.katval(&["validate", "phi.bril", "phi.bril"]).exits(0).stdout.contains("swap")
    );
}

#[test]
fn what_is_sloppy_is_judged_by_behaviour_and_warned_of() {
    let before = "@main(x: float) {\n  y: float = id x;\n  print y;\n}";
    for (sloppy, warning) in [
        ("y: int = id x", "this `id` gives float, not int"),
        ("y: float = id x @f .l", "what is left over is ignored"),
    ] {
        let after = before.replace("y: float = id x", sloppy);
        let scratch = Scratch::with(&[("a.bril", before), ("b.bril", &after)]);
        let validated = scratch.katval(&["validate", "--report", "r.html", "a.bril", "b.bril"]);
        validated.exits(0).prints(warning).prints("b.bril:2:3");
        assert!(scratch.read("r.html").contains(warning));
        scratch.katval(&["sweep", "--pass", "cat b.bril", "a.bril"]).exits(0).prints(warning);
        scratch.katval(&["opt", "b.bril"]).exits(0).prints("print x;").complains(warning);
    }
}

const TRACE: &str = "@main(n: int) {
  ten: int = const 10;
  speculate;
  m: int = smax n ten;
  small: bool = lt n ten;
  guard small .slow;
  print m;
  commit;
  ret;
.slow:
  print n;
}
";

#[test]
fn every_command_takes_phis_and_traces() {
    for (source, args) in [(SWAP, &["1", "2", "4"][..]), (TRACE, &["3"]), (TRACE, &["30"])] {
        let scratch = Scratch::with(&[("a.bril", source)]);
        let run = |file| scratch.katval(&[&["run", file], args].concat()).exits(0).stdout;
        scratch.write("a.json", scratch.katval(&["show", "json", "a.bril"]).exits(0).stdout);
        assert_eq!(scratch.katval(&["show", "text", "a.json"]).stdout.trim(), source.trim());
        scratch.write("b.json", scratch.katval(&["opt", "a.json"]).exits(0).stdout);
        assert_ne!(scratch.read("b.json"), scratch.read("a.json"));
        assert_eq!(run("b.json"), run("a.bril"));
        scratch.katval(&["validate", "--certificate", "c.json", "a.bril", "b.json"]).exits(0);
        scratch.katval(&["recheck", "c.json"]).exits(0);
        scratch.katval(&["show", "kat", "a.bril"]).exits(0).prints("move");
        let dialect = if source == SWAP { "phi a y .entry .loop" } else { "guard small" };
        scratch.katval(&["show", "dot", "a.bril"]).exits(0).prints(dialect);
    }
}

#[test]
fn a_miscompiled_trace_is_reduced() {
    let scratch = Scratch::with(&[("a.bril", TRACE)]);
    let pass = r#"sed 's/{"op": "guard"/{"op": "print"}, &/'"#;
    let reduced = scratch.katval(&["reduce", "--pass", pass, "--out", "out", "a.bril"]).exits(1);
    reduced.prints("Reduced from 9 instructions to 4").prints("guard");
    scratch.katval(&["check", "out"]).exits(0);
}

#[test]
fn a_guard_is_not_taken_for_a_branch_under_hypotheses() {
    let scratch = Scratch::with(&[
        ("a.bril", "@main(c: bool) { br c .a .a; .a: print c; }"),
        ("b.bril", "@main(c: bool) { guard c .a; .a: print c; }"),
        (
            "f.toml",
            "before.file = 'a.bril'\nafter.file = 'b.bril'\nexpect = 'unknown'\n[hypotheses]\nh = '[ghost] = 1'",
        ),
    ]);
    scratch.katval(&["check", "f.toml"]).exits(0).prints("the programs differ on `@main false`");
}

#[test]
fn an_unknown_operation_is_named_beside_the_known_ones() {
    let scratch = Scratch::with(&[("a.bril", "@main(x: int) { y: int = popcount x; }")]);
    let refused = scratch.katval(&["run", "a.bril", "1"]).exits(2);
    refused.complains("unknown operation `popcount`").complains("select, set, shl");
}
