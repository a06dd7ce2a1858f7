//! Witnesses for the wrong pairs of the shared corpus, and for mutants of its benchmarks.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use katval_ir::bril::{Arith, Program};
use katval_verifier::bril::{Options, Validation, validate};
use rayon::prelude::*;

fn corpus() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/bril")
}

fn read(path: &Path) -> Program {
    Program::read(&std::fs::read_to_string(path).unwrap()).unwrap()
}

fn files(folder: &str, suffix: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(corpus().join(folder)).unwrap().map(|it| it.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|it| it.to_str().unwrap().ends_with(suffix)).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

#[test]
#[ignore = "reads the shared corpus"]
fn the_hard_wrong_pairs_are_refuted_at_main_without_their_arguments() {
    for group in ["calls", "reorder", "values"] {
        for path in files(&format!("hard/{group}/wrong"), ".before.bril") {
            let after = read(Path::new(&path.to_str().unwrap().replace(".before.", ".after.")));
            let mut before = read(&path);
            before.sample_args = None;
            let validation = validate(&before, &after, &Options::default());
            let is_right =
                matches!(&validation, Validation::Refuted(it) if &*it.function == "main");
            assert!(is_right, "{path:?}: {validation:?}");
        }
    }
}

/// `text` with one instruction removed, or with one of its words changed. It may not be Bril.
fn mutant(text: &str, rng: &mut Rng) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let at = rng.usize(..lines.len());
    let mut words: Vec<&str> = lines[at].strip_suffix(';')?.split_whitespace().collect();
    let (position, last) = (rng.usize(..words.len()), words.len() - 1);
    let nearby = rng.choice(&lines[at.saturating_sub(20)..(at + 20).min(lines.len())])?;
    let number = words[last].parse::<i64>().map(|it| it.wrapping_add(rng.i64(-2..=2)).to_string());
    match rng.u8(..8) {
        0 => words.clear(),
        1 => words.swap(last, last.checked_sub(1)?),
        2 | 3 => words[last] = number.as_deref().ok()?,
        4 | 5 => *words.get_mut(3)? = rng.choice(Arith::ALL)?.name(),
        _ => words[position] = rng.choice(Vec::from_iter(nearby.split([' ', ':', ';'])))?,
    }
    lines[at] = if words.is_empty() { String::new() } else { words.join(" ") + ";" };
    Some(lines.join("\n"))
}

/// `KATVAL_MUTANTS` sets how many are tried.
#[test]
#[ignore = "reads the shared corpus"]
fn nearly_all_mutants_of_the_benchmarks_are_decided() {
    let count = std::env::var("KATVAL_MUTANTS").map_or(300, |count| count.parse().unwrap());
    let paths = files("programs", ".bril");
    let undecided = (0..count).into_par_iter().filter_map(|seed| {
        let rng = &mut Rng::with_seed(seed);
        let path = &paths[rng.usize(..paths.len())];
        let before = read(path);
        let text = before.to_text();
        let is_mutant = |it: &Program| it.lowered().check_types().is_ok() && it.to_text() != text;
        let mut candidates = (0..10_000).filter_map(|_| Program::read(&mutant(&text, rng)?).ok());
        let after = candidates.find(is_mutant).unwrap_or_else(|| panic!("no mutant of {path:?}"));
        let why = match validate(&before, &after, &Options::default()) {
            Validation::Proved(_) | Validation::Refuted(_) => return None,
            Validation::Unknown(it) => {
                it.long_run.map_or(it.obstacles[0].to_string(), |run| run.to_string())
            }
            other => format!("{other:?}"),
        };
        let changed = after.to_text();
        let change = text.lines().zip(changed.lines()).find(|(old, new)| old != new);
        Some(format!("seed {seed}, {:?}, {change:?}: {why}", path.file_name().unwrap()))
    });
    let undecided: Vec<String> = undecided.collect();
    println!("{}\n{} of {count} are undecided", undecided.join("\n"), undecided.len());
    assert!(undecided.len() as u64 * 100 <= count * 2);
}
