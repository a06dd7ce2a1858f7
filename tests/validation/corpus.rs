//! The pairs that other people's optimisers made, and the small cases, in the shared corpus.

use std::path::{Path, PathBuf};

use katval_ir::bril::{Future, Interpreter, Limits, Outcome, Program};
use katval_verifier::bril::{Certificate, Options, Refutation, Validation, certify, validate};
use rayon::prelude::*;

fn corpus() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/bril")
}

/// Validates a pair. A proof must be rechecked from its JSON, and a witness must replay. The
/// `# ARGS:` line is only read if `keeps_sample`.
fn verdict(paths: &[PathBuf; 2], options: Options, keeps_sample: bool) -> Validation {
    let [mut before, after] = paths
        .each_ref()
        .map(|path| Program::read(&std::fs::read_to_string(path).unwrap()).unwrap());
    before.sample_args.take_if(|_| !keeps_sample);
    let validation = validate(&before, &after, &options);
    match &validation {
        Validation::Proved(proof) => {
            let json =
                serde_json::to_string(&certify(&before, &after, proof, &options).unwrap()).unwrap();
            let rechecked = serde_json::from_str::<Certificate>(&json).unwrap().recheck(&options);
            assert_eq!(rechecked.err(), None, "{paths:?}");
        }
        Validation::Refuted(refutation) => {
            assert!(replays(&before, &after, refutation), "{paths:?}")
        }
        _ => {}
    }
    validation
}

fn replays(
    before: &Program,
    after: &Program,
    Refutation { function, args, .. }: &Refutation,
) -> bool {
    let [(old, old_output), (new, new_output)] = [before, after].map(|program| {
        let (mut limits, mut output) = (Limits::default(), String::new());
        (limits.steps, limits.detect_endless, limits.foresee) = (50_000_000, true, true);
        let args = program.function(function).unwrap().parse_arguments(args).unwrap();
        (Interpreter::new(program).call(function, &args, &limits, &mut output).outcome, output)
    });
    // A run that is merely long shows only what it has printed.
    let is_undecided = matches!(new, Outcome::Limit(_)) && old_output.starts_with(&new_output);
    matches!(
        old,
        Outcome::Returned(_) | Outcome::Endless { .. } | Outcome::Foreseen(Future::NeverEnds)
    ) && !is_undecided
        && (old != new || old_output != new_output)
}

fn is_decided(validation: &Validation) -> bool {
    validation.is_proved() || validation.is_refuted()
}

/// The rows of a table of the corpus, without its heading.
fn rows(name: &str) -> Vec<Vec<String>> {
    let table = std::fs::read_to_string(corpus().join(name)).unwrap();
    table.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

#[test]
#[ignore = "reads the shared corpus"]
fn the_optimisers_of_others_are_judged_rightly() {
    let rows = rows("pairs.tsv");
    assert_eq!(rows.len(), 951);
    rows.par_iter().for_each(|row| {
        let [pass, name, label, ..] = &row[..] else { panic!("short row {row:?}") };
        let paths = [format!("programs/{name}.bril"), format!("optimised/{pass}/{name}.bril")];
        let validation = verdict(&paths.map(|path| corpus().join(path)), Options::default(), true);
        assert!(is_decided(&validation), "{row:?} was not decided");
        assert!(label != "differs" || validation.is_refuted(), "{row:?} was not refuted");
        assert!(pass != "tdce" || validation.is_proved(), "{row:?} was not proved");
    });
}

#[test]
#[ignore = "reads the shared corpus"]
fn most_open_pairs_of_each_kind_are_decided() {
    let rows = rows("open.tsv");
    let (each, whole) = (Options::default(), Options::default().whole_program());
    for (kind, options, count, least) in [
        ("dialect", each, 370, 359),
        ("calls", whole, 103, 93),
        ("reorder", each, 5, 4),
        ("values", each, 13, 11),
        ("nothing", each, 1, 1),
    ] {
        let chosen: Vec<_> = rows.iter().filter(|row| row[0] == kind).collect();
        let undecided = chosen.par_iter().filter(|row| {
            let [_, _, before, after, label, ..] = &row[..] else { panic!("short row {row:?}") };
            let validation = verdict(&[before, after].map(|it| corpus().join(it)), options, true);
            assert!(label != "differs" || validation.is_refuted(), "{row:?} was not refuted");
            assert!(!matches!(validation, Validation::Invalid(_)), "{row:?}: {validation:?}");
            !is_decided(&validation)
        });
        let undecided: Vec<_> = undecided.collect();
        assert!(chosen.len() == count && undecided.len() <= count - least, "{undecided:?}");
    }
}

#[test]
#[ignore = "reads the shared corpus"]
fn the_small_cases_are_decided() {
    let (each, whole) = (Options::default(), Options::default().whole_program());
    for (folder, options, count) in [
        ("cases", each, 36),
        ("hard/calls", whole, 17),
        ("hard/reorder", each, 11),
        ("hard/values", each, 16),
    ] {
        let mut seen = 0;
        for kind in ["right", "wrong"] {
            for entry in std::fs::read_dir(corpus().join(folder).join(kind)).unwrap() {
                let path = entry.unwrap().path();
                let Some(stem) = path.to_str().unwrap().strip_suffix(".before.bril") else {
                    continue;
                };
                let paths = [path.clone(), format!("{stem}.after.bril").into()];
                let validation = verdict(&paths, options, false);
                assert!(
                    is_decided(&validation) && validation.is_proved() == (kind == "right"),
                    "{stem}"
                );
                seen += 1;
            }
        }
        assert_eq!(seen, count, "{folder}");
    }
}
