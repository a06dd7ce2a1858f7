//! Files as people save them, and input that is not fit to read.

use std::fs::File;

use crate::support::{Scratch, command, finish, katval_fed};

const PROGRAM: &str = "# café\n@main {\n  größe: char = const '🐶';\n  print größe;\n}\n";

#[test]
fn encodings_and_line_breaks_make_no_difference() {
    let marked = format!("\u{feff}{PROGRAM}");
    let (_, body) = PROGRAM.split_once('\n').unwrap();
    let variants: [Vec<u8>; _] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        PROGRAM.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        PROGRAM.replace('\n', "\r\n").into(),
        PROGRAM.replace('\n', "\r").into(),
        PROGRAM.replace(' ', "\t").trim_end().into(),
        [b"# caf\xe9 \xe0 la cr\xe8me\n", body.as_bytes()].concat(),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(katval_fed(&["run", "-"], bytes).exits(0).stdout, "🐶\n", "variant {index}");
    }
}

#[test]
fn a_code_page_is_not_guessed_where_it_matters() {
    let program = b"# caf\xe9\n@main {\n  c: char = const '\xe9';\n}";
    let output = katval_fed(&["run", "-"], program).exits(2);
    output.complains("byte 0xe9 is not UTF-8").complains("-:3:20");
    katval_fed(&["run", "-"], b"\xff\xfe@\0\x00\xd8").exits(2).complains("UTF-16");
}

#[test]
fn columns_count_characters_and_long_lines_are_cut() {
    let program = format!("@main {{ {} é: int = ad; }}", "nop; ".repeat(10_000));
    let output = katval_fed(&["run", "-"], program).exits(2);
    assert!(output.complains("-:1:50010").complains("did you mean `add`?").stderr.len() < 1000);
}

#[test]
fn what_is_no_program_is_refused() {
    let scratch = Scratch::with(&[("empty.bril", ""), ("folder/x", "")]);
    File::create(scratch.path().join("huge.bril")).unwrap().set_len(65 << 20).unwrap();
    scratch.write("deep.json", format!(r#"{{"x": {}"#, "[".repeat(1_000_000)));
    scratch.write("deep.bril", format!("@main(p: {}int", "ptr<".repeat(1_000_000)));
    scratch.write("long.bril", "nop;".repeat(5 << 20));
    scratch.write("many.bril", "@f {}".repeat(100_001));
    for (file, message) in [
        ("missing.bril", "cannot read missing.bril"),
        ("folder", "cannot read folder"),
        ("empty.bril", "there is no function"),
        ("huge.bril", "over the limit of 64 MiB"),
        ("long.bril", "over the limit of 16 MiB"),
        ("many.bril", "at most 100000 functions"),
        ("deep.json", "recursion limit"),
        ("deep.bril", "nest at most 255 deep"),
    ] {
        scratch.katval(&["run", file]).exits(2).complains(message);
    }
}

#[test]
fn colour_comes_only_when_asked_for_and_never_from_the_input() {
    let json = r#"{"functions": [{"name": "main", "instrs": [{"op": "\u001b[31m"}]}]}"#;
    let scratch = Scratch::with(&[("p.json", json)]);
    let coloured = |variables: &[&str]| {
        let mut command = command(scratch.path(), &["run", "p.json"]);
        command.envs(variables.iter().map(|&name| (name, "1")));
        finish(&mut command, b"").exits(2).stderr.contains('\x1b')
    };
    assert!(coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&[]) && !coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_space_that_only_looks_plain_is_named_at_its_place() {
    let fixture = "# a\u{a0}comment\nbefore.flow =\u{a0} 'while a { p }'\nafter.flow = 'p'";
    katval_fed(&["check", "-"], fixture).exits(2).complains("no-break space").complains("-:2:14");
    let config = "[runs.a]\n\u{2003}pipeline = ['brili']";
    katval_fed(&["sweep", "--brench", "-"], config).exits(2).complains("U+2003").complains("-:2:1");
    katval_fed(&["run", "-"], "{\"functions\":\u{a0}[]}").exits(2).complains("no-break space");
    let innocent = katval_fed(&["check", "-"], "before.flow = 'p;\u{a0}q' oops").exits(2);
    assert!(!innocent.complains("-:1:22").stderr.contains("no-break"));
}
