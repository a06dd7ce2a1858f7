//! The pairs that other people's optimisers made, and the small cases, in the shared corpus.

use std::path::{Path, PathBuf};

use katval_ir::bril::{Future, Interpreter, Limits, Outcome, Program};
use katval_verifier::bril::{Certificate, Options, Refutation, Validation, certify, validate};
use rayon::prelude::*;

fn corpus() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/bril")
}

/// Validates a pair. A proof must be rechecked from its JSON, and a witness must replay.
fn verdict(paths: [PathBuf; 2]) -> Validation {
    let [before, after] = paths
        .each_ref()
        .map(|path| Program::read(&std::fs::read_to_string(path).unwrap()).unwrap());
    let options = Options::default();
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

#[test]
#[ignore = "reads the shared corpus"]
fn the_optimisers_of_others_are_judged_rightly() {
    let table = std::fs::read_to_string(corpus().join("pairs.tsv")).unwrap();
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let undecided = rows.par_iter().filter(|row| {
        let [pass, name, label, how, ..] = row[..] else { panic!("short row {row:?}") };
        let paths = [format!("programs/{name}.bril"), format!("optimised/{pass}/{name}.bril")];
        let validation = verdict(paths.map(|path| corpus().join(path)));
        assert!(label != "differs" || !validation.is_proved(), "{row:?} was proved");
        assert!(
            !["output", "error"].contains(&how) || validation.is_refuted(),
            "{row:?} was not refuted"
        );
        assert!(pass != "tdce" || validation.is_proved(), "{row:?} was not proved");
        !validation.is_proved() && !validation.is_refuted()
    });
    let undecided: Vec<_> = undecided.collect();
    assert!(rows.len() > 900 && undecided.len() <= 3, "{undecided:?}");
}

#[test]
#[ignore = "reads the shared corpus"]
fn the_open_pairs_are_read_and_those_in_dialects_are_decided() {
    let table = std::fs::read_to_string(corpus().join("open.tsv")).unwrap();
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let undecided = rows.par_iter().filter(|row| {
        let [needs, _, before, after, label, ..] = row[..] else { panic!("short row {row:?}") };
        let validation = verdict([before, after].map(|path| corpus().join(path)));
        assert!(label != "differs" || !validation.is_proved(), "{row:?} was proved");
        assert!(!matches!(validation, Validation::Invalid(_)), "{row:?}: {validation:?}");
        needs == "dialect" && !validation.is_proved() && !validation.is_refuted()
    });
    let undecided: Vec<_> = undecided.collect();
    let dialects = rows.iter().filter(|row| row[0] == "dialect").count();
    assert!(dialects == 370 && undecided.len() * 100 <= dialects * 3, "{undecided:?}");
}

#[test]
#[ignore = "reads the shared corpus"]
fn the_cases_are_decided_with_their_sample_arguments() {
    let mut count = 0;
    for kind in ["right", "wrong"] {
        for entry in std::fs::read_dir(corpus().join("cases").join(kind)).unwrap() {
            let path = entry.unwrap().path();
            let Some(stem) = path.to_str().unwrap().strip_suffix(".before.bril") else { continue };
            let validation = verdict([path.clone(), format!("{stem}.after.bril").into()]);
            assert!(
                if kind == "right" { validation.is_proved() } else { validation.is_refuted() },
                "{stem}"
            );
            count += 1;
        }
    }
    assert_eq!(count, 36);
}
