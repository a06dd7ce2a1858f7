//! How long `katval validate` takes, the whole process included: on generated functions of 2,000
//! and 20,000 instructions, and on the pairs of a corpus if its folder is given.
//!
//! Peak memory comes from `/usr/bin/time`, where there is one.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use katval_ir::bril::{Arith, Instr, Literal, Op, Program, Type, generate};

type Outcome<T> = Result<T, Box<dyn Error>>;

const KATVAL: &str = env!("CARGO_BIN_EXE_katval");
const RUNS: usize = 5;

fn main() -> Outcome<()> {
    scaling()?;
    match std::env::args_os().skip(1).find(|arg| arg != "--bench") {
        Some(folder) => corpus(Path::new(&folder)),
        None => Ok(()),
    }
}

/// The time that one process takes, and its exit status.
fn time([before, after]: &[PathBuf; 2]) -> Outcome<(Duration, Option<i32>)> {
    let mut command = Command::new(KATVAL);
    command.arg("validate").args([before, after]).stdout(Stdio::null());
    let start = Instant::now();
    let status = command.status()?;
    Ok((start.elapsed(), status.code()))
}

fn peak_mib(files: &[PathBuf; 2]) -> Option<f64> {
    let mut command = Command::new("/usr/bin/time");
    let output = command.args(["-f", "%M", KATVAL, "validate"]).args(files).output().ok()?;
    Some(String::from_utf8(output.stderr).ok()?.trim().parse::<f64>().ok()? / 1024.0)
}

fn corpus(folder: &Path) -> Outcome<()> {
    let mut times = Vec::new();
    for line in std::fs::read_to_string(folder.join("pairs.tsv"))?.lines().skip(1) {
        let [pass, name, ..] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let files = [format!("programs/{name}.bril"), format!("optimised/{pass}/{name}.bril")];
        times.push((time(&files.map(|file| folder.join(file)))?.0, format!("{pass}/{name}")));
    }
    times.sort();
    let total: Duration = times.iter().map(|(time, _)| time).sum();
    let (median, _) = times.get(times.len() / 2).ok_or("no pairs")?;
    println!("\n{} pairs: median {median:.1?}, total {total:.1?}, slowest:", times.len());
    times.iter().rev().take(5).for_each(|(time, pair)| println!("  {time:.2?} {pair}"));
    Ok(())
}

fn scaling() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let files = ["before.bril", "after.bril"].map(|name| folder.path().join(name));
    println!("| seed | instructions | time | peak memory |\n| ---: | ---: | ---: | ---: |");
    for (seed, size) in (1..=3).flat_map(|seed| [(seed, 2_000), (seed, 20_000)]) {
        let before = generate(seed, size);
        std::fs::write(&files[0], before.to_text())?;
        std::fs::write(&files[1], rewritten(&before).to_text())?;
        let runs: Vec<_> = (0..RUNS).map(|_| time(&files)).collect::<Outcome<_>>()?;
        let Some((least, Some(0))) = runs.into_iter().min() else {
            return Err("not proved".into());
        };
        let count = before.function("main").map_or(0, |main| main.instrs().count());
        let memory = peak_mib(&files).unwrap_or(f64::NAN);
        println!("| {seed} | {count} | {least:.0?} | {memory:.0} MiB |");
    }
    Ok(())
}

/// Turns each `x + y` into `x - (0 - y)`, and each `x * y` into `(y + 1) * x - x`.
fn rewritten(program: &Program) -> Program {
    let mut program = program.clone();
    for function in &mut program.functions {
        let spare = function.vars.fresh("spare");
        let int = |dest, op, args: &[_]| Instr::value(dest, Type::INT, Op::Arith(op), args);
        let constant = |value| Instr::value(spare, Type::INT, Op::Const(Literal::Int(value)), &[]);
        let rewrite = |instr: Instr| match (&instr.op, instr.dest, &*instr.args) {
            (Op::Arith(Arith::Add), Some(dest), &[x, y]) => {
                vec![
                    constant(0),
                    int(spare, Arith::Sub, &[spare, y]),
                    int(dest, Arith::Sub, &[x, spare]),
                ]
            }
            (Op::Arith(Arith::Mul), Some(dest), &[x, y]) => vec![
                constant(1),
                int(spare, Arith::Add, &[y, spare]),
                int(spare, Arith::Mul, &[spare, x]),
                int(dest, Arith::Sub, &[spare, x]),
            ],
            _ => vec![instr],
        };
        for block in function.cfg.layout().to_vec() {
            let instrs = &mut function.cfg[block].instrs;
            *instrs = std::mem::take(instrs).into_iter().flat_map(rewrite).collect();
        }
    }
    program
}
