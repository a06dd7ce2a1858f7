//! `katval validate`, its evidence, and the formats of its report.

use serde_json::json;

use crate::support::{Scratch, katval_fed};

pub(crate) const BEFORE: &str = "\
@main(a: int, b: int) {
  print a;
  x: int = add a b;
  print x;
}
";

fn pair_with(after: &str) -> Scratch {
    Scratch::with(&[("before.bril", BEFORE), ("after.bril", after)])
}

fn validate(scratch: &Scratch, options: &[&str]) -> crate::support::Output {
    scratch.katval(&[&["validate", "before.bril", "after.bril"], options].concat())
}

fn right() -> Scratch {
    pair_with(&BEFORE.replace("add a b", "add b a"))
}

fn wrong() -> Scratch {
    pair_with(&BEFORE.replace("add", "sub"))
}

#[test]
fn a_proof_says_whether_there_was_anything_to_prove() {
    assert_eq!(validate(&right(), &[]).exits(0).stdout, "proved  after.bril\n");
    validate(&pair_with(BEFORE), &[]).exits(0).prints("identical");
    let line = &validate(&right(), &["--format", "json", "--jobs", "1"]).exits(0).json()[0];
    assert_eq!(*line, json!({"path": "after.bril", "verdict": "proved", "identical": false}));
}

#[test]
fn a_refutation_shows_the_lines_and_commands_that_repeat_it() {
    let scratch = wrong();
    let report = validate(&scratch, &[]).exits(1).prints("after 1 equal line of output");
    let report = report.prints("before.bril:4:3").prints("after.bril:4:3").stdout;
    let commands = report.lines().filter_map(|line| line.trim().strip_prefix("katval "));
    let runs =
        commands.map(|it| scratch.katval(&it.split(' ').collect::<Vec<_>>()).exits(0).stdout);
    let [before, after] = &runs.collect::<Vec<_>>()[..] else { panic!("{report}") };
    assert_ne!(before, after);
    assert!(report.contains(&format!("before prints {}\n", before.lines().last().unwrap())));
    assert!(report.contains(&format!("after  prints {}\n", after.lines().last().unwrap())));
}

#[test]
fn the_witness_in_json_replays() {
    let scratch = wrong();
    let witness = &validate(&scratch, &["--format", "json"]).exits(1).json()[0]["witness"];
    assert_eq!(witness["function"], "main");
    let [a, b] = [0, 1].map(|index| witness["args"][index].as_str().unwrap());
    let [before, after] =
        ["before.bril", "after.bril"].map(|file| scratch.katval(&["run", file, a, b]));
    assert_ne!(before.exits(0), after.exits(0));
}

#[test]
fn unknown_names_the_function_and_both_places() {
    // Right, since no square is 2 modulo 2^64, and beyond the prover.
    let after = "@main(a: int, b: int) { print a; x: int = add a b; two: int = const 2;
        s: int = mul a a; odd: bool = eq s two; br odd .end .print; .print: print x; .end: }";
    let scratch = pair_with(after);
    validate(&scratch, &[])
        .exits(3)
        .prints("in @main")
        .prints("before.bril:")
        .prints("after.bril:");
    let line = &validate(&scratch, &["--format", "json"]).exits(3).json()[0];
    assert!(line["reason"].as_str().unwrap().contains("@main"));
}

#[test]
fn an_ill_typed_after_is_reported_as_that() {
    let output = validate(&pair_with(&BEFORE.replace("add a b", "not a")), &[]);
    output.exits(1).prints("gives bool, not int").prints("after.bril:3:3");
}

#[test]
fn bad_input_is_an_error_in_every_format() {
    let scratch = pair_with("@main {\n  nop\n}");
    assert_eq!(validate(&scratch, &[]).exits(2).complains("after.bril:3:1").stdout, "");
    let line = &validate(&scratch, &["--format", "json"]).exits(2).json()[0];
    assert_eq!(line["verdict"], "error");
    assert!(line["reason"].as_str().unwrap().starts_with("after.bril:3:1: "));
    validate(&scratch, &["--format", "junit"]).exits(2).prints(r#"errors="1""#);
    validate(&scratch, &["--format", "github"])
        .exits(2)
        .prints("::error file=after.bril,line=3,col=1,");
    katval_fed(&["validate", "-", "-"], BEFORE).exits(2).complains("only one");
}

#[test]
fn junit_and_github_carry_the_evidence_and_keep_names_as_text() {
    let scratch = wrong();
    let name = "<a>&\"b\",%.bril";
    scratch.write(name, scratch.read("after.bril"));
    let report =
        |format| scratch.katval(&["validate", "before.bril", name, "--format", format]).exits(1);
    let junit = report("junit").stdout;
    let document = roxmltree::Document::parse(&junit).unwrap();
    let failure = document.descendants().find(|node| node.has_tag_name("failure")).unwrap();
    assert_eq!(failure.parent().unwrap().attribute("name"), Some(name));
    assert!(failure.text().unwrap().contains("katval run before.bril"));
    let github = report("github").prints("\n::error file=<a>&\"b\"%2C%25.bril,line=4,col=3,");
    assert_eq!(github.stdout.lines().count(), 2);
}

#[test]
fn the_html_report_draws_both_graphs_and_keeps_names_as_text() {
    let scratch = wrong();
    for file in ["before.bril", "after.bril"] {
        let json = scratch.katval(&["show", "json", file]).exits(0).stdout;
        scratch.write(file, json.replace(r#""x""#, r#""<script>""#));
    }
    validate(&scratch, &["--report", "out/report.html"]).exits(1);
    let page = scratch.read("out/report.html");
    for (mark, count) in
        [("<svg", 2), (r#"<rect class="point""#, 2), (r#""block path""#, 2), ("<ins>", 1)]
    {
        assert_eq!(page.matches(mark).count(), count, "{mark}");
    }
    assert!(
        page.contains("print &lt;script&gt;") && !page.contains("<script") && !page.contains("://")
    );
}

#[test]
fn a_proof_is_explained_and_its_fixtures_are_proved() {
    let scratch = right();
    let options = ["--explain", "--emit-fixture", "goals", "--report", "report.html"];
    validate(&scratch, &options).exits(0).prints("@main");
    assert!(scratch.read("report.html").contains(r#"<td class="because">"#));
    scratch.katval(&["check", "goals"]).exits(0).prints("1 proved");
}

#[test]
fn a_certificate_is_rechecked_and_an_altered_one_is_rejected() {
    let scratch = right();
    validate(&scratch, &["--certificate", "proof.json"]).exits(0);
    scratch.katval(&["recheck", "proof.json"]).exits(0).prints("verified");
    let certificate = scratch.read("proof.json");
    scratch.write("altered.json", certificate.replacen("add", "sub", 1));
    scratch.write("malformed.json", certificate.replacen("schedule", "timetable", 1));
    for file in ["altered.json", "malformed.json"] {
        scratch.katval(&["recheck", file]).exits(1).prints("rejected");
    }
    for unreadable in ["", "{}", &certificate[..certificate.len() / 2], BEFORE] {
        katval_fed(&["recheck", "-"], unreadable).exits(2).complains("not a certificate");
    }
    scratch.katval(&["recheck", "missing.json"]).exits(2);
}

#[test]
fn evidence_is_written_only_for_a_proof_and_a_failure_to_write_is_an_error() {
    let scratch = wrong();
    validate(&scratch, &["--certificate", "proof.json", "--emit-fixture", "goals"]).exits(1);
    assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 2);
    validate(&right(), &["--certificate", "before.bril/proof.json"])
        .exits(2)
        .complains("cannot write");
}

#[test]
fn flow_programs_are_validated_too() {
    let scratch = Scratch::with(&[
        ("loop", "while b { p }"),
        ("peeled", "if b { p; while b { p } }"),
        ("once", "if b { p }"),
    ]);
    scratch.katval(&["validate", "loop", "peeled"]).exits(0);
    scratch.katval(&["validate", "loop", "once"]).exits(1);
}

#[test]
fn the_functions_that_were_proved_are_written_out_though_another_is_unknown() {
    let program = |sum, last| {
        format!(
            "@main(x: int, y: int) {{ z: int = add {sum}; print z; }}
             @f(x: float): float {{ y: float = fadd x x; y: float = {last}; ret y; }}"
        )
    };
    // Both are four times `x`, but only by an argument about rounding.
    let [a, b] = [program("x y", "fadd y y"), program("y x", "fadd y x; y: float = fadd y x")];
    let scratch = Scratch::with(&[("a.bril", &a), ("b.bril", &b)]);
    scratch.katval(&["validate", "a.bril", "b.bril", "--emit-fixture", "goals"]).exits(3);
    scratch.katval(&["check", "goals"]).exits(0).prints("main.toml");
}
