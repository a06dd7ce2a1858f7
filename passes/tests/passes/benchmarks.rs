//! What the passes do to Bril's benchmarks.

use std::fs;
use std::path::{Path, PathBuf};

use katval_ir::bril::Program;

use crate::support::{optimise, pipelines, run};

fn benchmarks() -> Vec<(PathBuf, Program)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/bril/programs");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "bril"));
    paths.sort();
    let read = |path: PathBuf| {
        let program = Program::read(&fs::read_to_string(&path).unwrap()).unwrap();
        (path, program)
    };
    paths.into_iter().map(read).collect()
}

#[test]
#[ignore = "reads ../shared"]
fn outputs_are_unchanged_and_fewer_instructions_run() {
    let benchmarks = benchmarks();
    let sample = |program: &Program| program.sample_args.clone().unwrap_or_default();
    let runs: Vec<_> =
        benchmarks.iter().map(|(_, it)| run(it, &sample(it), u64::MAX).unwrap()).collect();
    println!("| pass | benchmarks changed | executed instructions |\n| --- | ---: | ---: |");
    for names in pipelines() {
        let (mut changed, mut logs) = (0, 0.0);
        for ((path, before), (expected, steps_before)) in benchmarks.iter().zip(&runs) {
            let after = optimise(before, names);
            let (output, steps) = run(&after, &sample(before), 100 * steps_before).unwrap();
            assert!(output == *expected, "`{names}` changes the output of {}", path.display());
            changed += usize::from(after.to_text() != before.to_text());
            logs += (steps as f64 / *steps_before as f64).ln();
        }
        let mean = (logs / benchmarks.len() as f64).exp();
        println!("| `{names}` | {changed} | {mean:.3} |");
        assert!(names != "all" || mean <= 0.60, "`all` leaves {mean:.3} of the instructions");
    }
}
