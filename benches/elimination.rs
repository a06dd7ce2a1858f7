//! How the cost of state elimination grows from graphs of 2,000 states to graphs of 20,000.
//!
//! Each graph is turned into an expression, and then all the derivatives of that are explored, by
//! deciding that it is at most `(p + q)*`. Each measurement has a process of its own, for the sake
//! of its peak memory, which is read from Linux's `/proc`.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use katval_kat::{Arena, Equation, Expr, Limits, decide};
use katval_verifier::eliminate;
use petgraph::graph::DiGraph;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Where state `at` of `count` goes when its test holds, and when it does not. `count` is the exit.
type Shape = fn(at: u32, count: u32) -> [u32; 2];

const SIZES: [u32; 2] = [2_000, 20_000];
const RUNS: usize = 7;

const SHAPES: [(&str, Shape); 8] = [
    ("chain of loops", |at, _| if at % 2 == 0 { [at + 1, at + 2] } else { [at - 1, at - 1] }),
    ("forward ladder", |at, count| [at + 1, count.min(at + 2)]),
    ("two-way ladder", |at, _| [at + 1, at.saturating_sub(1)]),
    ("overlapping loops", |at, _| [at + 1, at.saturating_sub(3)]),
    ("loop with many exits", |at, count| [(at + 1) % count, if at % 2 == 0 { count } else { 0 }]),
    ("nest of while", |at, count| [count.min(at + 2) - 1, at.checked_sub(1).unwrap_or(count)]),
    ("nest of do-while", |at, count| {
        [at + 1, if at < count / 2 { at + 1 } else { count - 1 - at }]
    }),
    ("nest of if", |at, count| [at + 1, if at < count / 2 { count - at } else { at + 1 }]),
];

fn peak_kib() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    line.split_whitespace().next()?.parse().ok()
}

/// Milliseconds to eliminate and to explore, the expression's nodes, and the KiB taken.
fn measure(shape: Shape, count: u32) -> Outcome<[f64; 4]> {
    let (mut arena, limits, at_first) = (Arena::new(), Limits::default(), peak_kib());
    let labels = [arena.parse_expr("[a];p")?, arena.parse_expr("[!a];q")?];
    let edges =
        (0..count).flat_map(|at| [0, 1].map(|arm| (at, shape(at, count)[arm], labels[arm])));
    let graph = DiGraph::<(), Expr>::from_edges(edges);
    let start = Instant::now();
    let paths = eliminate(&mut arena, &graph, 0.into(), [count.into()], &limits)?;
    let (eliminating, nodes) = (start.elapsed(), arena.size());
    let goal = Equation::at_most(paths, arena.parse_expr("(p + q)*")?);
    let verdict = decide(&mut arena, goal, &[], &limits);
    let exploring = start.elapsed() - eliminating;
    if paths == Expr::ZERO || !verdict.is_proved() {
        return Err(format!("{verdict:?}").into());
    }
    let memory = peak_kib().zip(at_first).map_or(f64::NAN, |(now, then)| now - then);
    Ok([eliminating.as_secs_f64() * 1e3, exploring.as_secs_f64() * 1e3, nodes as f64, memory])
}

/// The least of each figure over several processes.
fn best(shape: usize, count: u32) -> Outcome<[f64; 4]> {
    let mut best = [f64::NAN; 4];
    for _ in 0..RUNS {
        let args = ["--one".to_owned(), shape.to_string(), count.to_string()];
        let output = Command::new(std::env::current_exe()?).args(args).output()?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        for (least, word) in
            best.iter_mut().zip(String::from_utf8(output.stdout)?.split_whitespace())
        {
            *least = least.min(word.parse()?);
        }
    }
    Ok(best)
}

fn main() -> Outcome<()> {
    if let [_, flag, shape, count] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == "--one"
    {
        let figures = measure(SHAPES[shape.parse::<usize>()?].1, count.parse()?)?;
        println!("{}", figures.map(|figure| figure.to_string()).join(" "));
        return Ok(());
    }
    println!("At {} states, with the growth from {}:", SIZES[1], SIZES[0]);
    let titles = ["eliminate, ms", "explore, ms", "nodes", "memory, KiB"];
    println!("{:<22}{}", "graph", titles.map(|title| format!("{title:>18}")).concat());
    for (shape, (name, _)) in SHAPES.iter().enumerate() {
        let (small, large) = (best(shape, SIZES[0])?, best(shape, SIZES[1])?);
        let cell = |at: usize| format!("{:>10.1} {:>6.1}x", large[at], large[at] / small[at]);
        println!("{name:<22}{}", [0, 1, 2, 3].map(cell).concat());
    }
    Ok(())
}
