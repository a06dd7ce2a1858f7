//! `katval sweep --brench`.

use crate::support::{Output, Scratch};
use crate::sweep::{WRONG, field, sweep};
use crate::validate::BEFORE;

#[test]
fn a_brench_file_works_as_it_is() {
    let config = r#"
        extract = 'total_dyn_inst: (\d+)'
        benchmarks = '../in/*.bril'
        [runs.baseline]
        pipeline = ["bril2json", "brili -p {args}"]
        [runs.wrong]
        pipeline = ["bril2json | sh wrong.sh | brilirs -p {args}"]
        [runs.as-text]
        pipeline = ["bril2json", "cat", "bril2txt", "awk '{{print}}' && echo {args} > args", "wc -l"]
    "#;
    let scratch = Scratch::with(&[("conf/brench.toml", config), ("conf/wrong.sh", WRONG)]);
    scratch.write("in/add.bril", format!("# ARGS: 1 $HOME\n{BEFORE}"));
    for args in [&["--brench", "conf/brench.toml"][..], &["conf/brench.toml", "in"]] {
        let lines = sweep(&scratch, &[args, &["--format", "json"]].concat()).exits(1).json();
        assert_eq!(field(&lines, "run"), ["baseline", "wrong", "as-text"]);
        assert_eq!(field(&lines, "verdict"), ["proved", "refuted", "proved"]);
    }
    assert_eq!(scratch.read("conf/args"), "1 $HOME\n");
    scratch.write("bad.toml", "[runs.a]\npipeline = 3");
    sweep(&scratch, &["--brench", "bad.toml"]).exits(2).complains("bad.toml:2:12");
}

/// Sweeps one program through one run, in a folder where `wrong.sh` miscompiles it.
fn run(pipeline: &[&str]) -> Output {
    let config = format!("benchmarks = 'p.bril'\nruns.r.pipeline = {pipeline:?}");
    let scratch = Scratch::with(&[("b.toml", &config), ("p.bril", BEFORE), ("wrong.sh", WRONG)]);
    sweep(&scratch, &["--brench", "b.toml"])
}

#[test]
fn a_wrong_pass_is_caught_however_the_pipeline_is_written() {
    for pipeline in [
        &["bril2json", "sh wrong.sh | brili -p {args} 2>&1"][..],
        &["bril2json | sh 'wrong.sh' | brili -p {args}"],
        &["bril2json", "cat", "sh \"wrong.sh\" | brili -p {args} # count"],
        &[
            "bril2json 2>/dev/null | (cat; true) | sh wrong.sh | A=b timeout 5s bin/brilirs | grep x",
        ],
        &["bril2json", "true && sh wrong.sh | cat", "brili"],
        &["bril2json", "sh wrong.sh | grep -c 'a|b'  -v"],
        &["bril2json", "sh wrong.sh"],
    ] {
        run(pipeline).exits(1).prints("the outputs differ");
    }
    run(&["brili | sh wrong.sh"]).exits(0).complains("`sh wrong.sh` follows the interpreter");
}

#[test]
fn a_command_that_may_hide_a_pass_is_refused() {
    for last in [
        "sh wrong.sh > t.json; brili -p < t.json",
        "sh wrong.sh | brili -p || true",
        "sh -c 'sh wrong.sh | brili -p'",
        "brili -p $(sh wrong.sh)",
        "brili -p < other.json",
        "sh wrong.sh > t.json && wc -l t.json",
    ] {
        let output = run(&["bril2json", last]).exits(2).complains("b.toml:2:19");
        output.complains(last).complains("write each pass as an item of its own");
    }
    run(&[]).exits(2).complains("the pipeline is empty");
}

#[test]
fn a_last_command_is_taken_to_measure_only_if_it_succeeds_with_no_program() {
    run(&["bril2json", "wc -l"]).exits(0).prints("unchanged; `wc -l` prints no program");
    run(&["bril2json", "false"]).exits(2).prints("the pass failed");
    run(&["bril2json", "sed s/add/oops/"]).exits(2).prints("unknown operation `oops`");
    run(&["bril2json > lost.json", "brili"]).exits(2).prints("the pass ");
}

/// The expected lists are those of Python's `glob`.
#[test]
fn patterns_match_as_in_python() {
    let names = ["g/p.bril", "g/._p.bril", "g/d/q.bril", "g/.h/r.bril", "g/[x.bril", "top.bril"];
    let scratch = Scratch::with(&names.map(|name| (name, BEFORE)));
    let swept = |patterns: &[&str]| {
        scratch.write("b.toml", format!("benchmarks = {patterns:?}\nruns.r.pipeline = ['brili']"));
        sweep(&scratch, &["--brench", "b.toml", "--format", "json"])
    };
    for (pattern, expected) in [
        ("g/*.bril", &["g/[x.bril", "g/p.bril"][..]),
        ("g/**.bril", &["g/[x.bril", "g/p.bril"]),
        ("g/.*.bril", &["g/._p.bril"]),
        ("g/[*", &["g/[x.bril"]),
        ("g/*/?.bril", &["g/d/q.bril"]),
        ("g/.h/*", &["g/.h/r.bril"]),
        ("**/[!p[]*.bril", &["top.bril", "g/d/q.bril"]),
    ] {
        assert_eq!(field(&swept(&[pattern]).exits(0).json(), "path"), expected, "{pattern}");
    }
    swept(&["g/*.brill"]).exits(2).complains("no file matches `g/*.brill`");
    swept(&["top.bril", "h/*"]).exits(0).complains("warning: no file matches `h/*`");
}
