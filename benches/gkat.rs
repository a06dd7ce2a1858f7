//! Times `katval check` against rust-gkat on sets of `.gkat` files, one process a file.
//!
//! `cargo bench --bench gkat -- FOLDER [PEER]`, where `FOLDER` has a folder for each set and `PEER`
//! is the path of the `rust-gkat` binary.

use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Each file's time is the least of this many runs, in which the checkers take turns.
const RUNS: usize = 5;

struct Checker {
    name: &'static str,
    command: Vec<OsString>,
}

impl Checker {
    fn new(name: &'static str, program: impl Into<OsString>, arguments: &[&str]) -> Checker {
        let arguments = arguments.iter().map(OsString::from);
        Checker { name, command: [program.into()].into_iter().chain(arguments).collect() }
    }

    /// Both checkers fail unless their answer is the one that the file expects.
    fn time(&self, file: &Path) -> Outcome<Duration> {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).arg(file).stdout(Stdio::null());
        let start = Instant::now();
        match command.status()?.success() {
            true => Ok(start.elapsed()),
            false => Err(format!("{} failed on {}", self.name, file.display()).into()),
        }
    }

    /// The peak resident size in KiB, if GNU `time` is there to tell.
    fn memory(&self, file: &Path) -> Option<u64> {
        let output = Command::new("time").args(["-f", "%M"]).args(&self.command).arg(file).output();
        String::from_utf8(output.ok()?.stderr).ok()?.lines().last()?.parse().ok()
    }
}

fn sorted_entries(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).map_err(|e| format!("{}: {e}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn time_set(checkers: &[Checker], files: &[PathBuf]) -> Outcome<Vec<Duration>> {
    let mut totals = vec![Duration::ZERO; checkers.len()];
    for file in files {
        let mut best = vec![Duration::MAX; checkers.len()];
        for (index, checker) in checkers.iter().enumerate().cycle().take(RUNS * checkers.len()) {
            best[index] = best[index].min(checker.time(file)?);
        }
        totals.iter_mut().zip(best).for_each(|(total, best)| *total += best);
    }
    Ok(totals)
}

fn print_row(label: &str, times: &[Duration]) {
    let cells: String =
        times.iter().map(|t| format!("{:>9.1} ms", t.as_secs_f64() * 1e3)).collect();
    let ratio = times.get(2).map(|peer| format!("{:>8.1}x", peer.div_duration_f64(times[1])));
    println!("{label:<16}{cells}{}", ratio.unwrap_or_default());
}

fn main() -> Outcome<()> {
    let mut arguments = std::env::args_os().skip(1).filter(|argument| argument != "--bench");
    let folder = arguments.next().map_or_else(|| "../shared/gkat".into(), PathBuf::from);
    let mut checkers = vec![
        Checker::new("cat", "cat", &[]),
        Checker::new("katval", env!("CARGO_BIN_EXE_katval"), &["check", "--jobs", "1"]),
    ];
    checkers
        .extend(arguments.next().map(|x| Checker::new("rust-gkat", x, &["-k", "k1", "-s", "sat"])));

    println!(
        "{:<16}{}",
        "set",
        checkers.iter().map(|x| format!("{:>12}", x.name)).collect::<String>()
    );
    let (mut totals, mut all_files) = (vec![Duration::ZERO; checkers.len()], Vec::new());
    for set in sorted_entries(&folder)?.into_iter().filter(|path| path.is_dir()) {
        let files = sorted_entries(&set)?;
        let times = time_set(&checkers, &files)?;
        print_row(&set.file_name().unwrap_or_default().to_string_lossy(), &times);
        totals.iter_mut().zip(times).for_each(|(total, time)| *total += time);
        all_files.extend(files);
    }
    print_row(&format!("all {} files", all_files.len()), &totals);
    let peak = |checker: &Checker| match all_files.iter().filter_map(|x| checker.memory(x)).max() {
        Some(kib) => format!("{:>8.1} MiB", kib as f64 / 1024.0),
        None => format!("{:>12}", "?"),
    };
    println!("{:<16}{}", "peak memory", checkers.iter().map(peak).collect::<String>());
    Ok(())
}
