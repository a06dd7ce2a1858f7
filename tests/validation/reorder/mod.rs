//! No reordering that is proved ever differs: random nests of loops are reordered with no regard to
//! dependences, validated and run.
//!
//! `KATVAL_PAIRS=50000 cargo test --release --test validation reorder -- --nocapture` runs it long,
//! and `KATVAL_SEED` sets the first seed.

mod changes;
mod forgeries;
mod nests;

use katval_ir::bril::Program;
use katval_verifier::bril::{Options, validate};
use rayon::prelude::*;

use self::changes::{CHANGES, attempt, slip};
use self::nests::{Generator, text};
use crate::soundness::oracle::difference;
use crate::soundness::setting;

/// On how many inputs a proved pair is run. The others are run only to be counted.
const INPUTS: [usize; 2] = [6, 40];

struct Seen {
    /// The number of its first change.
    change: usize,
    is_proved: bool,
    differs: bool,
}

#[test]
fn no_reordering_that_is_proved_ever_differs() {
    let (first, pairs) =
        (setting("KATVAL_SEED").unwrap_or(0), setting("KATVAL_PAIRS").unwrap_or(240));
    let seen: Vec<Seen> = (first..first + pairs).into_par_iter().map(check).collect();
    let tally = |name: &str, seen: Vec<&Seen>| {
        let proved = seen.iter().filter(|it| it.is_proved).count();
        let differing = seen.iter().filter(|it| it.differs).count();
        println!("{name}: {} pairs, {proved} proved, {differing} seen to differ", seen.len());
        (proved, differing)
    };
    for (number, (name, _)) in CHANGES.iter().enumerate() {
        tally(name, seen.iter().filter(|it| it.change == number).collect());
    }
    // The property would hold of a rule that proved nothing, or of changes that were all right.
    let (proved, differing) = tally("in all", seen.iter().collect());
    assert!(proved >= seen.len() / 8 && differing >= seen.len() / 8);
}

/// A random program, and the same after the numbered change and perhaps another.
fn pair(generator: &mut Generator, change: usize) -> [Program; 2] {
    let (before, mut after) = loop {
        let before = generator.items(&[]);
        let mut after = before.clone();
        if attempt(CHANGES[change].1, generator, &mut after).is_some() {
            break (before, after);
        }
    };
    if generator.rng.u8(..3) == 0 {
        attempt(generator.pick(&CHANGES).1, generator, &mut after);
    }
    if generator.rng.u8(..8) == 0 {
        attempt(slip, generator, &mut after);
    }
    let prologue = generator.prologue();
    let mut programs =
        [before, after].map(|items| Program::read(&text(&prologue, &items)).unwrap());
    if generator.rng.u8(..3) == 0 {
        programs.reverse();
    }
    programs
}

fn check(seed: u64) -> Seen {
    let (mut generator, change) = (Generator::new(seed), seed as usize % CHANGES.len());
    let [before, after] = pair(&mut generator, change);
    let options = Options::default().proof_only().reordering_only();
    let validation = validate(&before, &after, &options);
    let is_proved = validation.is_proved();
    let call =
        difference([&before, &after], true, INPUTS[usize::from(is_proved)], &mut generator.rng);
    if let Some(call) = call.as_ref().filter(|_| is_proved) {
        panic!(
            "seed {seed}: proved, but {call} differs\n{}\n{}",
            before.to_text(),
            after.to_text()
        );
    }
    Seen { change, is_proved, differs: call.is_some() }
}
