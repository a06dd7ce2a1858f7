//! `katval sweep` and `katval reduce`, with shell commands for passes.

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::{Output, Scratch, command, finish, repository};
use crate::validate::BEFORE;

const RIGHT: &str = r#"sed 's/\["a", "b"\]}/["b", "a"]}/'"#;
pub(crate) const WRONG: &str = r#"sed 's/"add"/"sub"/'"#;

fn programs() -> Scratch {
    let quiet = "@main { x: int = const 1; print x; }";
    Scratch::with(&[("in/add.bril", BEFORE), ("in/deep/quiet.BRIL", quiet), ("in/notes.txt", "")])
}

pub(crate) fn sweep(scratch: &Scratch, args: &[&str]) -> Output {
    scratch.katval(&[&["sweep"], args].concat())
}

pub(crate) fn field<'a>(lines: &'a [Value], key: &str) -> Vec<&'a str> {
    lines.iter().map(|line| line[key].as_str().unwrap()).collect()
}

#[test]
fn each_program_gets_a_verdict_in_order() {
    let scratch = programs();
    sweep(&scratch, &["--pass", RIGHT, "in"])
        .exits(0)
        .prints("1 proved, 0 refuted, 0 unknown, 1 unchanged");
    scratch.write("in/bad.bril", "@main { call @nowhere; }");
    sweep(&scratch, &["--pass", RIGHT, "in"]).exits(2).complains("in/bad.bril:1:9");
    let lines = sweep(&scratch, &["--pass", WRONG, "in", "--format", "json"]).exits(1).json();
    assert_eq!(field(&lines, "path"), ["in/add.bril", "in/bad.bril", "in/deep/quiet.BRIL"]);
    assert_eq!(field(&lines, "verdict"), ["refuted", "error", "proved"]);
}

#[test]
fn sweeping_nothing_is_an_error() {
    let scratch = programs();
    sweep(&scratch, &["--pass", "cat"]).exits(2).complains("no program");
    sweep(&scratch, &["--pass", "cat", "in", "--filter", "absent"])
        .exits(2)
        .complains("no program");
    sweep(&scratch, &["in"]).exits(2).complains("--pass");
}

#[test]
fn a_pass_that_misbehaves_costs_one_program() {
    let scratch = programs();
    for (fault, reason) in [
        ("exit 7", "exit status: 7"),
        ("kill -9 $$", "signal: 9"),
        ("true", "printed nothing"),
        ("echo hello", "not Bril"),
        ("yes", "over 64 MiB to standard output"),
        ("yes oops >&2", "over 64 MiB to standard error"),
    ] {
        let pass = format!(
            r#"p=$(cat); case $p in *'"add"'*) echo oops >&2; {fault};; *) echo "$p";; esac"#
        );
        let lines = sweep(&scratch, &["--pass", &pass, "in", "--format", "json"]).exits(2).json();
        assert_eq!(field(&lines, "verdict"), ["error", "proved"], "{fault}");
        assert!(field(&lines[..1], "reason")[0].contains(reason), "{}", lines[0]);
        assert!(field(&lines[..1], "stderr")[0].contains("oops"), "{}", lines[0]);
    }
    sweep(&scratch, &["--pass", "echo oops >&2; false", "in"]).exits(2).prints("\n    oops\n");
}

/// A pass that never ends, and whose child holds the FIFO `alive` open for as long as it lives.
const HANGS: &str = "sleep 1000 > alive & wait";

/// Makes the FIFO and starts a sweep with [`HANGS`]. Reading the file ends when the child does.
fn start_hanging(scratch: &Scratch, timeout: &str) -> (std::process::Child, std::fs::File) {
    finish(Command::new("mkfifo").arg("alive").current_dir(scratch.path()), b"").exits(0);
    let args = ["sweep", "--pass", HANGS, "in/add.bril", "--timeout", timeout];
    let child = command(scratch.path(), &args).stdout(Stdio::piped()).spawn().unwrap();
    (child, std::fs::File::open(scratch.path().join("alive")).unwrap())
}

fn assert_closed(fifo: std::fs::File) {
    let (sender, closed) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(std::io::read_to_string(fifo).is_ok()));
    assert_eq!(closed.recv_timeout(Duration::from_secs(60)), Ok(true), "the pass's child lives on");
}

#[test]
fn a_pass_that_hangs_is_ended_with_its_children() {
    let scratch = programs();
    let (katval, fifo) = start_hanging(&scratch, "2");
    let output = katval.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stdout).contains("was stopped after 2 s"));
    assert_closed(fifo);
}

#[test]
fn ending_a_sweep_ends_its_passes() {
    let scratch = programs();
    let (mut katval, fifo) = start_hanging(&scratch, "1000");
    finish(Command::new("sh").args(["-c", &format!("kill {}", katval.id())]), b"").exits(0);
    assert_eq!(katval.wait().unwrap().code(), None);
    assert_closed(fifo);
}

#[test]
fn the_guilty_stage_is_named_and_its_commands_repeat_the_runs() {
    let scratch = Scratch::with(&[("it's $(touch x) é.bril", BEFORE)]);
    let args = ["--pass", RIGHT, "--pass", WRONG, "--pass", "false", "."];
    let line = &sweep(&scratch, &[&args[..], &["--format", "json"]].concat()).exits(1).json()[0];
    assert_eq!((line["stage"].as_u64(), line["pass"].as_str()), (Some(2), Some(WRONG)));
    let report = sweep(&scratch, &args).exits(1).prints("stage 2 `sed").stdout;
    let replay = |line: &str| scratch.shell(line).exits(0);
    let runs: Vec<_> =
        report.lines().filter(|line| line.contains("| katval run -")).map(replay).collect();
    assert!(runs.len() == 2 && runs[0] != runs[1], "{report}");
    assert!(!scratch.path().join("x").exists());
}

#[test]
fn shards_share_out_the_same_results_whatever_the_jobs() {
    let scratch = programs();
    let lines = |more: &[&str]| {
        let args = ["--pass", "cat", "--generate", "7", "--seed", "3", "--format", "json"];
        sweep(&scratch, &[&args[..], more].concat()).exits(0).json()
    };
    let all = lines(&["--jobs", "1"]);
    assert_eq!((all.len(), &all[6]["path"]), (7, &Value::from("seed-9")));
    assert_eq!(lines(&["--jobs", "4"]), all);
    let mut shared = ["1/3", "2/3", "3/3"].map(|shard| lines(&["--shard", shard])).concat();
    shared.sort_by_key(|line| line["path"].to_string());
    assert_eq!(shared, all);
    assert_eq!(lines(&["--filter", "seed-5"]), all[2..3]);
    assert!(lines(&["--shard", "9/9"]).is_empty());
    sweep(&scratch, &["--pass", "cat", "in", "--shard", "0/2"]).exits(2).complains("from 1 to N");
}

#[test]
fn features_limit_what_generated_programs_use() {
    let scratch = programs();
    let core_only = r#"p=$(cat); case $p in *ptr*|*float*|*char*) exit 1;; esac; echo "$p""#;
    let args = ["--pass", core_only, "--generate", "8"];
    sweep(&scratch, &args).exits(2);
    sweep(&scratch, &[&args[..], &["--features", "core"]].concat()).exits(0).prints("8 unchanged");
    let args = [&args[..], &["--features", "core,memory", "--format", "json"]].concat();
    let lines = sweep(&scratch, &args).exits(2).json();
    let command = lines.iter().find_map(|line| line["command"].as_str()).unwrap();
    let program = scratch.shell(command.split(" | ").next().unwrap()).exits(0).prints("ptr<int>");
    assert!(command.contains("--features core,memory |") && !program.stdout.contains("float"));
    scratch.katval(&["generate", "--features", "core,flaot"]).exits(2).complains("`float`");
}

#[test]
fn every_stage_finds_the_arguments_in_its_environment() {
    let scratch = programs();
    scratch.write("in/add.bril", format!("# ARGS: -1 $HOME\n{BEFORE}"));
    let pass = r#"echo "[$KATVAL_ARGS]" >> seen; cat"#;
    let args = ["sweep", "--pass", pass, "--pass", pass, "in", "--jobs", "1"];
    finish(command(scratch.path(), &args).env("KATVAL_ARGS", "inherited"), b"").exits(0);
    assert_eq!(scratch.read("seen"), "[-1 $HOME]\n[-1 $HOME]\n[]\n[]\n");
}

#[test]
fn a_tracer_keeps_its_arguments_in_reduction_and_in_the_commands() {
    let program = "# ARGS: 5 77\n@main(a: int, b: int) { print a; x: int = add b b; print x; }";
    let scratch = Scratch::with(&[("p.bril", program)]);
    let tracer = format!("case $KATVAL_ARGS in *77) {WRONG};; *) cat;; esac");
    let report = sweep(&scratch, &["--pass", &tracer, "p.bril"]).exits(1).stdout;
    let commands = report.lines().filter(|line| line.contains("katval run"));
    let runs: Vec<_> = commands.map(|line| scratch.shell(line).exits(0)).collect();
    assert!(runs.len() == 2 && runs[0] != runs[1], "{report}");
    scratch.katval(&["reduce", "--pass", &tracer, "p.bril"]).exits(1).prints("# ARGS: 77\n");
    sweep(&scratch, &["--pass", &tracer, "reduced/p.before.bril"]).exits(1);
}

#[test]
fn a_reduced_program_is_small_and_saved_as_a_fixture() {
    let scratch = programs();
    scratch.write(
        "big.bril",
        scratch.katval(&["generate", "--seed", "2", "--size", "80"]).exits(0).stdout,
    );
    let args = [
        "reduce", "--pass", "cat", "--pass", WRONG, "--out", "saved", "big.bril", "--format",
        "json",
    ];
    let reduced = &scratch.katval(&args).exits(1).json()[0]["reduced"];
    assert!(
        reduced["instructions"].as_u64().unwrap() <= 6,
        "{}",
        scratch.read("saved/big.before.bril")
    );
    scratch.katval(&["check", "saved"]).exits(0).prints("1 refuted");
    sweep(&scratch, &["--pass", WRONG, "saved/big.before.bril"]).exits(1);
    scratch
        .katval(&["reduce", "--pass", RIGHT, "in/add.bril"])
        .exits(0)
        .prints("nothing was reduced");
}

#[test]
fn a_fault_in_a_callee_is_reduced_to_a_main_with_its_arguments() {
    let program = "@f(unused: bool, n: int): int { m: int = add n n; ret m; }
        @main(n: int) { b: bool = const true; m: int = call @f b n; print m; }";
    let scratch = Scratch::with(&[("p.bril", program)]);
    scratch.katval(&["reduce", "--pass", WRONG, "p.bril"]).exits(1);
    let reduced = "# ARGS: 1\n@main(n: int) {\n  m: int = add n n;\n  print m;\n}\n";
    assert_eq!(scratch.read("reduced/p.before.bril"), reduced);
}

#[test]
fn in_a_whole_program_only_what_main_runs_counts() {
    let callee = "@f(n: int) { m: int = add n n; print m; }";
    let idle = format!("{callee} @main(n: int) {{ print n; }}");
    let busy = format!("{callee} @main(n: int) {{ call @f n; }}");
    let scratch = Scratch::with(&[("idle.bril", &idle), ("busy.bril", &busy)]);
    sweep(&scratch, &["--pass", WRONG, "idle.bril"]).exits(1).prints("On @f(");
    sweep(&scratch, &["--pass", WRONG, "idle.bril", "--whole-program"]).exits(0).prints("1 proved");
    let reduce = |file| scratch.katval(&["reduce", "--pass", WRONG, file, "--whole-program"]);
    reduce("idle.bril").exits(0).prints("nothing was reduced");
    reduce("busy.bril").exits(1).prints("On @main(");
    assert!(scratch.read("reduced/busy.toml").contains("whole_program = true\n"));
    scratch.katval(&["check", "reduced"]).exits(0).prints("1 refuted");
}

#[test]
fn programs_of_one_name_are_reduced_to_different_files() {
    let scratch = Scratch::with(&[("in/a/p.bril", BEFORE), ("in/b/p.bril", BEFORE)]);
    sweep(&scratch, &["--pass", WRONG, "in", "--reduce"])
        .exits(1)
        .prints("saved as reduced/p.toml");
    scratch.katval(&["check", "reduced"]).exits(0).prints("2 refuted");
}

#[test]
#[ignore = "needs python3"]
fn the_example_pass_is_caught_and_once_mended_is_proved() {
    let scratch = Scratch::with(&[]);
    let examples = repository().join("examples");
    scratch.write("cse.py", std::fs::read(examples.join("cse.py")).unwrap());
    let programs = examples.join("programs");
    let inputs = [programs.to_str().unwrap(), "--generate", "20", "--format", "json"];
    let buggy = ["--pass", "python3 cse.py", "--reduce", "--report", "report.html"];
    let lines = sweep(&scratch, &[&inputs[..], &buggy].concat()).exits(1).json();
    for line in lines.iter().filter(|line| line["verdict"] == "refuted") {
        assert!(line["reduced"]["instructions"].as_u64().unwrap() <= 15, "{line}");
    }
    assert!(scratch.read("report.html").contains("<svg"));
    let mended = ["--pass", "python3 cse.py --mended"];
    sweep(&scratch, &[&inputs[..], &mended].concat()).exits(0);
}
