//! Loops that changed their order, from the command line.

use crate::support::{Scratch, files_in, katval, repository};

/// A scratch folder with the programs of a fixture, as `before.bril` and `after.bril`.
fn programs(name: &str) -> Scratch {
    let path = repository().join(format!("fixtures/reorder/{name}.toml"));
    let fixture: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    let [before, after] = ["before", "after"].map(|side| fixture[side]["bril"].as_str().unwrap());
    Scratch::with(&[("before.bril", before), ("after.bril", after)])
}

fn validate<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [&["validate", "before.bril", "after.bril"], flags].concat()
}

#[test]
fn each_kind_of_reordering_has_a_certificate_and_fixtures_that_check() {
    let kinds = ["swap-arrays", "fuse-and-split", "interchange-sum", "strip-min", "hoist-load"];
    for name in kinds {
        let scratch = programs(&format!("right/{name}"));
        scratch
            .katval(&validate(&["--certificate", "proof.json", "--emit-fixture", "out"]))
            .exits(0);
        scratch.katval(&["recheck", "proof.json"]).exits(0).prints("verified");
        assert!(scratch.read("out/main.toml").contains("[lemmas.flips]"), "{name}");
        let count = files_in(&scratch.path().join("out"), "toml").len();
        scratch
            .katval(&["check", "out"])
            .exits(0)
            .prints(&format!("{count} proved, 0 refuted, 0 unknown"));
    }
}

#[test]
fn the_explanation_has_the_letters_the_hypotheses_and_the_rewrites() {
    (programs("right/interchange-sum").katval(&validate(&["--explain"])).exits(0))
        .prints("s1(i, j): ")
        .prints("[flip_s1_s1];s1';s1 <= [flip_s1_s1];s1;s1'")
        .prints("they flip when i' < i and j < j': both orders were run on symbols")
        .prints("flips: by cases, commute_s1_s1, cases_back");
}

#[test]
fn a_missing_commutation_is_named_and_can_be_assumed() {
    let scratch = programs("unknown/fuse-hidden-overlap");
    (scratch.katval(&validate(&["--emit-fixture", "out"])).exits(3))
        .prints("the loops at .head3 and .head6 of before")
        .prints("`store p5 i` and `store p9 t8` commute: a[i'] and b[j] may be the same cell");
    let unfinished = scratch.read("out/work.toml");
    assert!(!scratch.katval(&["check", "out/work.toml"]).stdout.starts_with("proved"));
    let assumed = unfinished.replace("# commute_", "commute_").replace("# { rewrite", "{ rewrite");
    scratch.write("assumed.toml", assumed);
    scratch.katval(&["check", "assumed.toml"]).exits(0).prints("assuming cases, commute_s1_s2");
}

#[test]
fn a_caller_can_show_that_two_arrays_are_apart() {
    let scratch = programs("unknown/fuse-hidden-overlap");
    scratch.katval(&validate(&["--whole-program", "--certificate", "proof.json"])).exits(0);
    scratch.katval(&["recheck", "proof.json"]).exits(0).prints("verified");
}

#[test]
fn flow_loops_are_reordered_by_the_same_rule() {
    katval(&["check", "--explain", "fixtures/flow/fusion.toml"])
        .exits(0)
        .prints("the loops of before have been reordered first")
        .prints("[flip_s1_s2];s1';s2 <= [flip_s1_s2];s2;s1'");
}
