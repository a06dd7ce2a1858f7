//! Identities of integers, and closed forms. The cases are the lines of the files in `values/`.
//!
//! `GUARD |- BEFORE ==> AFTER` must be proved, and its certificate must recheck. With `=/>` the pair
//! is wrong, often only at the edge of its guard or of 64 bits, and must not be proved. The guard
//! may be left out. Each side is in the notation of [`infix`], and a lone expression is printed.

mod infix;

use std::fs;
use std::path::Path;

use katval_ir::bril::Program;
use katval_verifier::bril::{Certificate, Options, Validation, certify, validate};

use crate::transformations::check as check_pair;

fn program(guard: Option<&str>, side: &str) -> Program {
    let is_statement = side.contains("print") || side.contains("store");
    let body = if is_statement { side.to_owned() } else { format!("print {side}") };
    let guard = guard.map(|it| format!("require {it};")).unwrap_or_default();
    Program::read(&infix::to_bril(&format!("{guard} {body}"))).unwrap()
}

fn is_proved(line: &str, arrow: &str) -> bool {
    let (guard, pair) = line.split_once("|-").map_or((None, line), |(it, rest)| (Some(it), rest));
    let (before, after) = pair.split_once(arrow).unwrap();
    let ([before, after], options) =
        ([before, after].map(|it| program(guard, it)), Options::default().proof_only());
    match validate(&before, &after, &options) {
        Validation::Proved(proof) => {
            certify(&before, &after, &proof, &options).unwrap().recheck(&options).unwrap();
            true
        }
        Validation::Unknown(_) => false,
        other => panic!("{line}: {other:?}"),
    }
}

fn check(file: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/validation/values").join(file);
    let text = fs::read_to_string(path).unwrap();
    let lines: Vec<&str> =
        text.lines().filter(|it| !it.is_empty() && !it.starts_with('#')).collect();
    let is_misjudged = |line: &&&str| match line.contains("==>") {
        true => !is_proved(line, "==>"),
        false => is_proved(line, "=/>"),
    };
    assert!(!lines.is_empty());
    assert_eq!(lines.iter().filter(is_misjudged).collect::<Vec<_>>(), [&""; 0]);
}

#[test]
fn quotients_and_remainders() {
    check("division.txt");
}

#[test]
fn masks_shifts_minima_and_maxima() {
    check("bits.txt");
}

#[test]
fn trip_counts() {
    check("trips.txt");
}

#[test]
fn polynomial_sums() {
    check("sums.txt");
}

#[test]
fn comparisons_of_floats_are_ordered() {
    let program = |tests: &str| {
        format!(
            "@main(x: float) {{ low: float = const 0.5; high: float = const 1.5;
             a: bool = flt x low; {tests} print c; }}"
        )
    };
    let before = program("b: bool = flt x high; c: bool = and a b;");
    check_pair(
        &before,
        &program("c: bool = id a;"),
        ("c: bool = id a", "b: bool = fge x low; c: bool = not b"),
    );
}

#[test]
fn a_certificate_says_that_it_needs_exact_arithmetic() {
    let ([before, after], options) =
        (["x / 6 / 10", "x / 60"].map(|it| program(None, it)), Options::default());
    let Validation::Proved(proof) = validate(&before, &after, &options) else {
        panic!("not proved")
    };
    let text = serde_json::to_string(&certify(&before, &after, &proof, &options).unwrap()).unwrap();
    let recheck = |text: &str| serde_json::from_str::<Certificate>(text).unwrap().recheck(&options);
    assert!(recheck(&text).is_ok());
    for (right, wrong) in [
        (r#""exact_arithmetic":true"#, r#""exact_arithmetic":false"#),
        (r#""version":2"#, r#""version":1"#),
    ] {
        assert!(text.contains(right));
        assert!(recheck(&text.replacen(right, wrong, 1)).is_err(), "{wrong}");
    }
}
