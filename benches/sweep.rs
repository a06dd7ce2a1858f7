//! Times `katval check` on 10,000 fixtures with one job and with two, and compares the outputs.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use fastrand::Rng;

type Outcome<T> = Result<T, Box<dyn Error>>;

const FIXTURES: usize = 10_000;
const RUNS: usize = 5;

/// A random while program, and the same with every loop unrolled and every branch turned round.
fn programs(rng: &mut Rng, depth: usize) -> [String; 2] {
    let test = format!("a{}", rng.usize(..4));
    if depth == 0 {
        let action = format!("p{}", rng.usize(..4));
        return [action.clone(), action];
    }
    let ([x, new_x], [y, new_y]) = (programs(rng, depth - 1), programs(rng, depth - 1));
    match rng.u8(..3) {
        0 => [format!("{x}; {y}"), format!("{new_x}; {new_y}")],
        1 => [
            format!("if {test} {{ {x} }} else {{ {y} }}"),
            format!("if !{test} {{ {new_y} }} else {{ {new_x} }}"),
        ],
        _ => [
            format!("while {test} {{ {x} }}; {y}"),
            format!("while {test} {{ {new_x}; if {test} {{ {x} }} }}; {new_y}"),
        ],
    }
}

/// A third of the fixtures are plain, a third need a hypothesis, and a third are wrong.
fn write_fixtures(folder: &Path) -> Outcome<()> {
    let mut rng = Rng::with_seed(1);
    for number in 0..FIXTURES {
        let [before, after] = programs(&mut rng, 3);
        let (check, rest) = match number % 3 {
            0 => ("", ""),
            1 => ("if b { crash }", "[hypotheses]\nsafe = \"{1} start {!b}\"\n"),
            _ => ("if b { crash; halt }", "expect = \"refuted\"\n"),
        };
        let sides =
            format!("before.flow = \"start; {check} {before}\"\nafter.flow = \"start; {after}\"\n");
        fs::write(folder.join(format!("{number:05}.toml")), sides + rest)?;
    }
    Ok(())
}

/// The seconds that a sweep takes, and its output.
fn sweep(folder: &Path, jobs: &str) -> Outcome<(f64, Vec<u8>)> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_katval"));
    let start = Instant::now();
    let output = command.arg("check").arg(folder).args(["--jobs", jobs]).output()?;
    if !output.status.success() {
        return Err(format!("the sweep ended with {}", output.status).into());
    }
    Ok((start.elapsed().as_secs_f64(), output.stdout))
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    write_fixtures(folder.path())?;
    let (_, expected) = sweep(folder.path(), "1")?;
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (jobs, times) in ["1", "2"].into_iter().zip(&mut times) {
            let (seconds, output) = sweep(folder.path(), jobs)?;
            if output != expected {
                return Err(format!("the output with --jobs {jobs} differs").into());
            }
            times.push(seconds);
        }
    }
    let [one, two] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[RUNS / 2]
    });
    println!("{FIXTURES} fixtures, median of {RUNS} runs, identical output");
    println!("one job {one:.3} s, two jobs {two:.3} s, ratio {:.2}", two / one);
    Ok(())
}
