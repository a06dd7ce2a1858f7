//! How long `katval validate` takes, the whole process included: on generated functions of two
//! sizes, and on the pairs of a corpus if its folder is given.
//!
//! Peak memory comes from `/usr/bin/time`, where there is one.

mod shapes;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use katval_ir::bril::{Arith, Instr, Literal, Op, Program, Type, generate};

use self::shapes::{Shape, many_functions};

type Outcome<T> = Result<T, Box<dyn Error>>;

const KATVAL: &str = env!("CARGO_BIN_EXE_katval");
const RUNS: usize = 5;

fn main() -> Outcome<()> {
    println!(
        "| function | instructions | time | peak memory | growth in time | growth in memory |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for seed in 1..=3 {
        scaling(&format!("random, seed {seed}"), 2_000, |size| {
            let before = generate(seed, size);
            [before.to_text(), rewritten(&before).to_text()]
        })?;
    }
    for shape in Shape::ALL {
        // The calls of a larger function would pass the limits on unfolding.
        let size = if shape == Shape::Inlined { 3_000 } else { 10_000 };
        scaling(&format!("{shape:?}").to_lowercase(), size, |size| shape.pair(size))?;
    }
    scaling("nested, as 20 functions", 10_000, |size| many_functions(20, size / 20))?;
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

/// Prints the cost of a pair of ten times `size`, and how much more that is than at `size`.
fn scaling(name: &str, size: usize, pair: impl Fn(usize) -> [String; 2]) -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let files = ["before.bril", "after.bril"].map(|name| folder.path().join(name));
    let cost = |size| -> Outcome<(Duration, f64)> {
        files.iter().zip(pair(size)).try_for_each(|(file, text)| std::fs::write(file, text))?;
        let runs: Vec<_> = (0..RUNS).map(|_| time(&files)).collect::<Outcome<_>>()?;
        match runs.into_iter().min() {
            Some((least, Some(0))) => Ok((least, peak_mib(&files).unwrap_or(f64::NAN))),
            _ => Err(format!("{name} is not proved at {size} instructions").into()),
        }
    };
    let large = 10 * size;
    let ((small_time, small_memory), (time, memory)) = (cost(size)?, cost(large)?);
    let (slower, larger) = (time.div_duration_f64(small_time), memory / small_memory);
    println!("| {name} | {large} | {time:.2?} | {memory:.0} MiB | {slower:.1} | {larger:.1} |");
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
