//! Random programs use the features that are asked for, and no others.

use katval_ir::bril::{Features, Limits, Outcome, Program, generate, generate_with};

use crate::run;

fn programs(features: &str) -> impl Iterator<Item = Program> {
    let features: Features = features.parse().unwrap();
    (0..150).map(move |seed| generate_with(seed, 1 + seed as usize % 75, features))
}

fn outcome(program: &Program) -> Outcome {
    let mut limits = Limits::default();
    (limits.steps, limits.detect_endless) = (1_000_000, true);
    assert_eq!(program.check_types(), Ok(()), "{}", program.to_text());
    run(program, &limits).1
}

#[test]
fn a_feature_shows_exactly_when_it_is_asked_for() {
    let signs = [
        ("memory", "ptr<"),
        ("float", ": float"),
        ("char", "char"),
        ("bitcast", "float2bits"),
        ("recursion", "call @r1"),
        ("pointers", "ptr<ptr<int>>"),
    ];
    for (feature, _) in signs.into_iter().chain([("core", ""), ("nests", "")]) {
        let text: String = programs(feature).map(|program| program.to_text()).collect();
        for (other, sign) in signs {
            let is_needed =
                [("bitcast", "float"), ("pointers", "memory")].contains(&(feature, other));
            assert_eq!(text.contains(sign), other == feature || is_needed, "{feature}: {sign}");
        }
    }
}

#[test]
fn only_hazards_keep_a_program_from_ending_well() {
    let safe = Features::NAMES.into_iter().filter(|&name| name != "hazards").collect::<Vec<_>>();
    for program in safe.iter().flat_map(|name| programs(name)).chain(programs(&safe.join(","))) {
        let outcome = outcome(&program);
        assert!(matches!(outcome, Outcome::Returned(_)), "{outcome:?}\n{}", program.to_text());
    }
    let outcomes: Vec<_> = programs("recursion,pointers,hazards").map(|it| outcome(&it)).collect();
    assert!(outcomes.iter().any(|it| matches!(it, Outcome::Endless { .. })));
    assert!(outcomes.iter().any(|it| matches!(it, Outcome::Error(_))));
}

/// The checksum is of what version 0.1.0 printed.
#[test]
fn a_seed_keeps_its_program() {
    let text = (0..200).map(|seed| generate(seed, 1 + seed as usize).to_text());
    let checksum = text
        .flat_map(String::into_bytes)
        .fold(0, |sum: u64, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
    assert_eq!(checksum, 53_746_634_202_289_244);
}

#[test]
fn features_are_read_back_and_a_bad_one_is_explained() {
    for list in ["core", "core,memory,float,char,bitcast", &Features::NAMES.join(",")] {
        assert_eq!(list.parse::<Features>().unwrap().to_string(), list);
    }
    for (list, help) in [("core,flaot", "did you mean `float`?"), ("ssa", "the features are core")]
    {
        let error = list.parse::<Features>().unwrap_err().to_string();
        assert!(error.contains(help), "{error}");
    }
}
