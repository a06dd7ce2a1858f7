//! Nothing that is proved ever differs: random programs are optimised, mutated, validated and run.
//!
//! `cargo test --release --test validation nothing_proved -- --nocapture` runs `KATVAL_PAIRS`
//! pairs, and prints how many pairs had each form. `KATVAL_SEED` sets the first seed, and a run
//! of one pair prints it.
//!
//! Without a limit, nearly all the time would go to a few searches that fail. `KATVAL_MILLISECONDS`
//! sets the limit of each validation. A seed always gives the same pair, so a false proof comes back
//! under any limit that is long enough.

mod faults;
mod forms;
mod imports;
mod interprocedural;
mod mutate;
pub(crate) mod oracle;
mod pairs;
mod restyle;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use fastrand::Rng;
use katval_ir::bril::{Program, generate};
use katval_passes::{Pass, lookup};
use katval_verifier::bril::{Options, validate};
use rayon::prelude::*;

use self::oracle::difference;
use self::pairs::Pair;
use self::restyle::{add_choices, restyle};

/// The inputs that each function is run on. A pair that is not proved is run only to be counted.
const INPUTS_IF_PROVED: usize = 40;
const INPUTS_OTHERWISE: usize = 8;

/// The pairs of an ordinary run. They meet every form, which a shorter run need not.
const USUAL_PAIRS: u64 = 400;

const USUAL_MILLISECONDS: u64 = 200;

/// How many of the slowest seeds are named.
const SLOWEST: usize = 8;

/// What came of one pair.
struct Seen {
    seed: u64,
    forms: Vec<&'static str>,
    is_proved: bool,
    differs: bool,
    time: Duration,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    pairs: usize,
    proved: usize,
    differing: usize,
    time: Duration,
}

pub(crate) fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

#[test]
fn nothing_proved_ever_differs() {
    let first = setting("KATVAL_SEED").unwrap_or(0);
    let seeds = first..first + setting("KATVAL_PAIRS").unwrap_or(USUAL_PAIRS);
    let timeout =
        Duration::from_millis(setting("KATVAL_MILLISECONDS").unwrap_or(USUAL_MILLISECONDS));
    let seen: Vec<Seen> = seeds.clone().into_par_iter().map(|seed| check(seed, timeout)).collect();
    let tallies = report(&seen);
    if seeds.end - seeds.start < USUAL_PAIRS {
        return;
    }

    // The property would hold of a validator that proved nothing, or of mutants that were all right.
    let tally = |form| tallies.get(form).copied().unwrap_or_default();
    for form in pairs::theme_names() {
        let Tally { pairs, proved, differing, .. } = tally(form);
        assert!(proved > pairs / 8 && differing > pairs / 8, "too few of `{form}` are decided");
    }
    let missing: Vec<_> = pairs::expected_forms().filter(|form| tally(form).pairs == 0).collect();
    assert!(missing.is_empty(), "no pair had these forms: {missing:?}");
}

/// Prints what came of the pairs of each form, and gives that too.
fn report(seen: &[Seen]) -> BTreeMap<&'static str, Tally> {
    let mut tallies = BTreeMap::<&str, Tally>::new();
    for Seen { forms, is_proved, differs, time, .. } in seen {
        for form in forms.iter().chain(&["all"]) {
            let tally = tallies.entry(form).or_default();
            tally.pairs += 1;
            tally.proved += usize::from(*is_proved);
            tally.differing += usize::from(*differs);
            tally.time += *time;
        }
    }
    println!("{:<32}{:>8}{:>8}{:>8}{:>10}", "form", "pairs", "proved", "differ", "ms each");
    for (form, Tally { pairs, proved, differing, time }) in &tallies {
        let each = time.as_secs_f64() * 1000.0 / *pairs as f64;
        println!("{form:<32}{pairs:>8}{proved:>8}{differing:>8}{each:>10.1}");
    }
    let mut slowest: Vec<&Seen> = seen.iter().collect();
    slowest.sort_by_key(|it| std::cmp::Reverse(it.time));
    for Seen { seed, time, forms, .. } in slowest.into_iter().take(SLOWEST) {
        println!("seed {seed} took {time:.1?}: {}", forms.join(", "));
    }
    tallies
}

fn check(seed: u64, timeout: Duration) -> Seen {
    let (mut rng, started) = (Rng::with_seed(seed), Instant::now());
    let Pair { programs: [before, after], is_whole, files, mut forms } = Pair::new(seed, &mut rng);
    if setting("KATVAL_PAIRS") == Some(1) {
        println!(
            "# before\n{}# after\n{}# whole program: {is_whole}",
            before.to_text(),
            after.to_text()
        );
    }
    let deadline = Instant::now() + timeout;
    let is_proved = match &files {
        Some(files) => files.is_proved(is_whole, timeout),
        None => {
            let options = Options::default().proof_only().with_deadline(Some(deadline));
            let options = if is_whole { options.whole_program() } else { options };
            validate(&before, &after, &options).is_proved()
        }
    };
    forms.extend((!is_proved && Instant::now() > deadline).then_some("out of time"));
    // Linking renames or leaves out the functions of other files.
    let only_main = is_whole || files.is_some();
    let inputs = if is_proved { INPUTS_IF_PROVED } else { INPUTS_OTHERWISE };
    let found = difference([&before, &after], only_main, inputs, &mut rng);
    if let Some(call) = found.as_ref().filter(|_| is_proved) {
        let [before, after] = [before, after].map(|program| program.to_text());
        panic!("seed {seed} with {forms:?}: proved, but {call} differs\n{before}\n{after}");
    }
    Seen { seed, forms, is_proved, differs: found.is_some(), time: started.elapsed() }
}

#[test]
fn the_passes_keep_what_the_dialects_mean() {
    let changed = (0..60).into_par_iter().filter(|&seed| {
        let (mut rng, mut before) = (Rng::with_seed(seed), generate(seed, 30));
        add_choices(&mut before, &mut rng);
        restyle(&mut before, &mut rng);
        if before.lowered().check_types().is_err() {
            return false;
        }
        let after = lookup("all").unwrap().iter().fold(before.clone(), |it, pass| pass.apply(&it));
        let after = Program::read(&after.to_json()).unwrap();
        assert_eq!(after.lowered().check_types(), Ok(()), "seed {seed}");
        let found = difference([&before, &after], false, INPUTS_IF_PROVED, &mut rng);
        assert_eq!(found, None, "seed {seed}");
        after.to_json() != before.to_json()
    });
    assert!(changed.count() > 40);
}
