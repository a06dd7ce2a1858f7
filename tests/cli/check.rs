//! `katval check`.

use serde_json::json;

use crate::support::{Scratch, katval, katval_fed, repository};

const PROVED: &str = "before.kat = 'p;1'\nafter.kat = 'p + p;0;q + [a];p'\n";
const WRONG: &str = "before.kat = 'p;q'\nafter.kat = 'q;p'\n";
const MALFORMED: &str = "before.kat = 'p'\nafter.kat = \"\"\"\np;\n  (q + )\"\"\"\n";

#[test]
fn every_fixture_gets_its_verdict() {
    let items = katval(&["check", "fixtures", "--format", "json"]).exits(0).json();
    assert!(items.len() >= 60, "only {} fixtures", items.len());
    assert!(items.iter().all(|item| item["verdict"] == item["expected"]));
}

#[test]
fn paterson_is_proved_with_nothing_assumed_and_nothing_to_spare() {
    let items = katval(&["check", "fixtures/schemes/paterson.toml", "--format", "json"]).json();
    let path = "fixtures/schemes/paterson.toml";
    assert_eq!(
        items,
        [json!({"path": path, "verdict": "proved", "expected": "proved", "identical": false})]
    );
}

#[test]
fn a_mismatch_shows_its_evidence() {
    let folder = Scratch::with(&[("a.toml", PROVED), ("deep/er/b.TOML", WRONG), ("notes.txt", "")]);
    let expected = "\
proved  ./a.toml
refuted ./deep/er/b.TOML: expected proved; only before has the run p;q

1 proved, 1 refuted, 0 unknown; 1 not as expected
";
    assert_eq!(folder.katval(&["check", "."]).exits(1).stdout, expected);
    folder.katval(&["check", ".", "--filter", "a.toml"]).exits(0);
    folder.katval(&["check", ".", "--shard", "2/2"]).exits(1).prints("0 proved, 1 refuted");
    folder.katval(&["check", ".", "--format", "junit"]).exits(1).prints("failures=\"1\"");
    folder.katval(&["check", ".", "--format", "github"]).exits(1).prints("::error");
}

#[test]
fn a_bad_fixture_is_placed_and_does_not_stop_the_sweep() {
    let folder = Scratch::with(&[("a.toml", MALFORMED), ("b.toml", PROVED), ("c.gkat", "p (seq")]);
    let output =
        folder.katval(&["check", "a.toml", "b.toml", "c.gkat", "d.toml", "--format", "json"]);
    let output = output.exits(2).complains("a.toml:4:8").complains("c.gkat:1:");
    let verdicts: Vec<_> = output.json().iter().map(|item| item["verdict"].clone()).collect();
    assert_eq!(verdicts, ["error", "proved", "error", "error"]);
}

#[test]
fn finding_no_fixture_is_an_error() {
    Scratch::with(&[]).katval(&["check", "."]).exits(2).complains("no fixture");
}

#[test]
fn the_output_does_not_depend_on_the_jobs() {
    let sweep =
        |jobs| katval(&["check", "fixtures/twins", "fixtures/flow", "--explain", "--jobs", jobs]);
    assert_eq!(sweep("1").exits(0), sweep("3"));
}

#[test]
fn a_fixture_may_come_from_standard_input() {
    katval_fed(&["check", "-"], PROVED).exits(0).prints("proved  -");
    katval_fed(&["check", "-"], "p q (equiv 0)").exits(0).prints("refuted -");
}

#[test]
fn sides_in_files_are_found_from_the_fixture() {
    let fixture = "before.file = '../loop.flow'\nafter.file = 'other.flow'\n";
    let folder = Scratch::with(&[("in/f.toml", fixture), ("loop.flow", "while a { p }")]);
    folder.katval(&["check", "in"]).exits(2).complains("f.toml:2:14").complains("cannot read");
    folder.write("in/other.flow", "top:\n  if a { p; goto tpo }");
    folder.katval(&["check", "in"]).exits(2).complains("other.flow:2:18");
    folder.write("in/other.flow", "top:\n  if a { p; goto top }");
    folder.katval(&["check", "in"]).exits(0);
}

#[test]
fn a_misspelt_pass_gets_a_suggestion() {
    let output = katval_fed(&["check", "-"], "before.flow = 'p'\npasses = ['dce', 'unrol']");
    output.exits(2).complains("2:18").complains("did you mean `unroll`?");
    katval_fed(&["check", "-"], "before.kat = 'p'\npasses = ['dce']")
        .exits(2)
        .complains("passes need");
}

#[test]
fn a_failing_hint_names_its_line() {
    let fixture = "before.kat = 'q p r'\nafter.kat = 'p q r'\nhypotheses.swap = 'p q = q p'\n\
        [proof]\nhints = [\n  { rewrite = 'swap' },\n]\n";
    let output = katval_fed(&["check", "-"], fixture).exits(1);
    output.prints("unknown -").prints("-:6:3").prints("= «p;q»;r");
}

#[test]
fn explain_shows_the_goal_after_every_hint() {
    katval(&["check", "fixtures/hypotheses/commuting-stars.toml", "--explain"])
        .exits(0)
        .prints("assumed swap: p;q = q;p")
        .prints("{ induction = \"left\" }\n      1 + (p + q);p*;q* <= p*;q*");
}

#[test]
fn running_out_of_time_is_unknown() {
    let output = katval(&["check", "fixtures/schemes/paterson.toml", "--timeout", "0"]);
    output.exits(1).prints("unknown").prints("time limit");
}

const DOUBLE: &str = "@main(x: int) { y: int = add x x; unused: int = mul x x; print y; }";

#[test]
fn bril_sides_get_a_witness_that_can_be_run() {
    let fixture = "before.file = 'a.bril'\nafter.file = 'b.json'\n";
    let folder = Scratch::with(&[("f.toml", fixture), ("a.bril", DOUBLE)]);
    folder.write("b.json", katval_fed(&["show", "json", "-"], DOUBLE.replace("add", "mul")).stdout);
    folder.katval(&["check", "f.toml", "--report", "r.html"]).exits(1).prints("katval run b.json");
    assert!(folder.read("r.html").contains("<svg"));
    let items = folder.katval(&["check", "f.toml", "--format", "json"]).json();
    assert_eq!(items[0]["witness"]["function"], "main");
    folder.write("b.json", "skip");
    folder.katval(&["check", "f.toml"]).exits(2).complains("b.json:1:1");
}

#[test]
fn a_pass_on_bril_is_proved_and_certified() {
    let fixture = "before.file = 'a.bril'\npasses = ['dce']\n";
    let folder = Scratch::with(&[("f.toml", fixture), ("a.bril", DOUBLE)]);
    let output = folder.katval(&["check", "f.toml", "--certificate", "c.json", "--format", "json"]);
    assert_eq!(output.exits(0).json()[0]["identical"], false);
    folder.katval(&["recheck", "c.json"]).exits(0);
}

#[test]
fn a_whole_program_is_proved_and_certified() {
    let with_passes = format!("before.bril = '{DOUBLE}'\npasses = ['dce']\nwhole_program = true");
    let given =
        std::fs::read_to_string(repository().join("fixtures/instructions/whole-program.toml"));
    for fixture in [with_passes, given.unwrap()] {
        let folder = Scratch::with(&[("f.toml", &fixture)]);
        folder.katval(&["check", "f.toml", "--certificate", "c.json"]).exits(0);
        folder.katval(&["recheck", "c.json"]).exits(0);
    }
}
