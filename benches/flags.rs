//! The time to prove random goto programs equal to one loop with a state variable.

use std::error::Error;
use std::fmt::Write;
use std::time::{Duration, Instant};

use fastrand::Rng;
use katval_kat::Limits;
use katval_verifier::fixture::{After, Fixture, Origin, Verdict, verify};

const SIZES: [usize; 4] = [25, 50, 100, 200];
const SEEDS: u64 = 10;

/// Each block has an action and a test, and goes on to the next block or to any.
fn fixture(blocks: usize, rng: &mut Rng) -> Result<String, std::fmt::Error> {
    let (mut gotos, mut cases) = (String::new(), String::new());
    for at in 0..blocks {
        let (action, test) = (rng.usize(..blocks), rng.usize(..blocks));
        let (yes, no) = (rng.usize(..=blocks), at + 1);
        writeln!(gotos, "b{at}: p{action}; if a{test} goto b{yes}")?;
        let next = format!("if a{test} {{ pc := {yes} }} else {{ pc := {no} }}");
        writeln!(cases, "if pc == {at} {{ p{action}; {next} }} else")?;
    }
    Ok(format!(
        "locals = ['pc']
         before.flow = '''{gotos} b{blocks}: pc := 0'''
         after.flow = '''pc := 0; while pc != {blocks} {{ {cases} {{ }} }}; pc := 0'''"
    ))
}

fn time(text: &str) -> Result<Duration, Box<dyn Error>> {
    let start = Instant::now();
    let Fixture {
        before: Origin::Inline(before),
        after: After::Given(Origin::Inline(after)),
        context,
        ..
    } = Fixture::parse(text)?
    else {
        return Err("a side is not in the fixture".into());
    };
    let report = verify([&before, &after], &context, &Limits::default())?;
    match report.verdict() {
        Verdict::Proved => Ok(start.elapsed()),
        _ => Err(format!("{:?}", report.finding).into()),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:>8}{:>12}{:>12}", "blocks", "median", "slowest");
    for blocks in SIZES {
        let times = (0..SEEDS).map(|seed| time(&fixture(blocks, &mut Rng::with_seed(seed))?));
        let mut times = times.collect::<Result<Vec<_>, _>>()?;
        times.sort();
        println!("{blocks:>8}{:>12.1?}{:>12.1?}", times[times.len() / 2], times[times.len() - 1]);
    }
    Ok(())
}
