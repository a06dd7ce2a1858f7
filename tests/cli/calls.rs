//! Whole programs, calls and allocations, from the command line.

use crate::support::{Scratch, katval, repository};

/// The two files of a pair in `fixtures/calls`.
fn pair(name: &str) -> [String; 2] {
    let path = |side| repository().join(format!("fixtures/calls/{name}.{side}.bril"));
    ["before", "after"].map(|side| path(side).to_str().unwrap().to_owned())
}

#[test]
fn a_constant_that_every_caller_passes_needs_the_flag() {
    let [before, after] = pair("right/ipcp");
    katval(&["validate", &before, &after]).exits(1).prints("@mix");
    katval(&["validate", "--whole-program", "--explain", &before, &after])
        .exits(0)
        .prints("contract: @mix of after stands for @mix of before")
        .prints("a = 4");
}

#[test]
fn a_witness_of_a_whole_program_names_main() {
    let [before, after] = pair("wrong/ipcp");
    let items = katval(&["validate", "--whole-program", "--format", "json", &before, &after]);
    assert_eq!(items.exits(1).json()[0]["witness"]["function"], "main");
}

#[test]
fn the_certificate_of_a_whole_program_says_that_it_is_about_main() {
    let (scratch, [before, after]) = (Scratch::with(&[]), pair("right/dead-argument"));
    scratch
        .katval(&["validate", "--whole-program", "--certificate", "c.json", &before, &after])
        .exits(0);
    scratch.katval(&["recheck", "c.json"]).exits(0).prints("every input of `@main`");
}

#[test]
fn a_library_is_no_whole_program() {
    let scratch = Scratch::with(&[("f.bril", "@f { }")]);
    scratch.katval(&["validate", "f.bril", "f.bril"]).exits(0);
    scratch
        .katval(&["validate", "--whole-program", "f.bril", "f.bril"])
        .exits(2)
        .complains("needs a `@main`");
}
