//! `katval show`, `completions` and `--help`.

use std::fs;

use serde_json::Value;

use crate::support::{files_in, katval, katval_fed, shared};

#[test]
fn text_and_json_convert_into_each_other() {
    let text = "@main(b: bool) {\n  br b .yes .no;\n.yes:\n  print b;\n.no:\n}\n";
    let json = katval_fed(&["show", "json", "-"], text).exits(0).stdout;
    assert_eq!(katval_fed(&["show", "text", "-"], json).exits(0).stdout, text);
}

#[test]
fn dot_has_the_edges_of_bril_and_of_flow() {
    for program in ["@main(b: bool) { .top: br b .top .end; .end: }", "while b { p }"] {
        let dot = katval_fed(&["show", "dot", "-"], program).exits(0);
        dot.prints("digraph {").prints(r#"[label="true"]"#).prints(r#"[label="false"]"#);
    }
}

#[test]
fn names_stay_text_in_dot() {
    let json = r#"{"functions": [{"name": "a\"];\\N&lt;\n", "instrs": []}]}"#;
    katval_fed(&["show", "dot", "-"], json).exits(0).prints(r#"label="@a\"];\\N&amp;lt;\\n";"#);
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let help = katval(&["--help"]).exits(0).stdout;
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"));
    let completions = katval(&["completions", "bash"]).exits(0).stdout;
    for command in commands.into_iter().filter(|&command| command != "help") {
        katval(&[command, "--help"])
            .exits(0)
            .prints("Example")
            .prints(&format!(" katval {command} "));
        assert!(completions.contains(&format!("katval,{command})")), "{command}");
    }
}

/// JSON does not tell `1` from `1.0`.
fn with_float_numbers(value: Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(items) => items.into_iter().map(with_float_numbers).collect(),
        Value::Object(map) => map.into_iter().map(|(k, v)| (k, with_float_numbers(v))).collect(),
        other => other,
    }
}

#[test]
#[ignore = "reads ../shared"]
fn json_agrees_with_bril2json() {
    let parse = |json: &str| with_float_numbers(serde_json::from_str(json).unwrap());
    for json in files_in(&shared("bril/conformance/parse"), "json") {
        let expected = parse(&fs::read_to_string(&json).unwrap());
        for path in [json.with_extension("bril"), json] {
            let shown = katval(&["show", "json", path.to_str().unwrap()]).exits(0);
            assert_eq!(parse(&shown.stdout), expected, "{}", path.display());
        }
    }
}
