//! Validates a corpus of optimised Bril programs, and prints a table of verdicts by optimiser.
//!
//! The folder holds `programs/NAME.bril`, `optimised/PASS/NAME.bril`, and `pairs.tsv`, whose first
//! three columns are the pass, the name, and `differs` if the pair is known to be wrong.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use katval_ir::bril::Program;
use katval_verifier::bril::{Options, Undecided, Validation, validate};

const COLUMNS: [&str; 7] = [
    "pairs",
    "proved",
    "refuted",
    "unknown",
    "ill-formed",
    "functions proved",
    "functions identical",
];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: corpus FOLDER")?);
    let mut table = BTreeMap::<&str, [usize; COLUMNS.len()]>::new();
    let mut times = Vec::new();
    let pairs = std::fs::read_to_string(folder.join("pairs.tsv"))?;
    for line in pairs.lines().skip(1) {
        let [pass, name, label, ..] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let start = Instant::now();
        let before = read(&folder.join(format!("programs/{name}.bril")))?;
        let after = read(&folder.join(format!("optimised/{pass}/{name}.bril")))?;
        let validation = validate(&before, &after, &Options::default());
        times.push((start.elapsed(), format!("{pass}/{name}")));

        let row = table.entry(pass).or_default();
        row[0] += 1;
        match validation {
            Validation::Proved(_) if label == "differs" => {
                return Err(format!("{pass}/{name} was proved, and is known to differ").into());
            }
            Validation::Proved(proof) => {
                row[1] += 1;
                proof.functions().iter().for_each(|it| row[5 + usize::from(it.identical())] += 1);
            }
            Validation::Refuted(_) => row[2] += 1,
            Validation::Unknown(Undecided { obstacles, .. }) => {
                row[3] += 1;
                obstacles.iter().for_each(|it| eprintln!("{pass}/{name} ({label}) {it}"));
            }
            other => {
                row[4] += 1;
                eprintln!("{pass}/{name} ({label}) {other:?}");
            }
        }
    }
    print_table(&table);
    print_times(times);
    Ok(())
}

fn read(path: &Path) -> Result<Program, String> {
    let text = std::fs::read_to_string(path).map_err(|error| error.to_string());
    let program = text.and_then(|text| Program::read(&text).map_err(|error| error.message));
    program.map_err(|message| format!("{}: {message}", path.display()))
}

fn print_table(table: &BTreeMap<&str, [usize; COLUMNS.len()]>) {
    println!("| optimiser | {} |\n| --- |{}", COLUMNS.join(" | "), " ---: |".repeat(COLUMNS.len()));
    let total = std::array::from_fn(|column| table.values().map(|row| row[column]).sum());
    for (name, row) in table.iter().chain([(&"all", &total)]) {
        println!("| {name} | {} |", row.map(|count| count.to_string()).join(" | "));
    }
}

fn print_times(mut times: Vec<(Duration, String)>) {
    times.sort();
    let Some((median, _)) = times.get(times.len() / 2) else { return };
    let total: Duration = times.iter().map(|(time, _)| time).sum();
    println!("\ntotal {total:.2?}, median {median:.2?}, slowest:");
    times.iter().rev().take(8).for_each(|(time, pair)| println!("  {time:.2?} {pair}"));
}
