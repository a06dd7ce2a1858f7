//! Nothing that is proved ever differs: random programs are optimised, mutated, validated and run.
//! Every other pair is written in the dialects.
//!
//! `KATVAL_PAIRS=100000 cargo test --release --test validation soundness -- --nocapture` runs it
//! long, and `KATVAL_SEED` sets the first seed.

use fastrand::Rng;
use katval_ir::bril::{Interpreter, Limits, Literal, Outcome, Program, Type, generate};
use katval_passes::{NAMES, Pass, lookup};
use katval_verifier::bril::{Options, validate};
use rayon::prelude::*;

use crate::mutate::mutate;
use crate::restyle::{add_choices, restyle};

const INPUTS: usize = 40;
const STEPS: u64 = 20_000;

#[derive(Clone, Copy, PartialEq)]
enum Seen {
    Proved,
    Differs,
    Neither,
}

#[test]
fn nothing_proved_ever_differs() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (first, pairs): (u64, u64) = (setting("KATVAL_SEED", 0), setting("KATVAL_PAIRS", 400));
    let seen: Vec<Seen> = (first..first + pairs).into_par_iter().map(check).collect();
    for (parity, style) in [(0, "plain"), (1, "dialect")] {
        let half = || seen.iter().zip(first..).filter(|(_, seed)| seed % 2 == parity);
        let [proved, differing] =
            [Seen::Proved, Seen::Differs].map(|kind| half().filter(|it| *it.0 == kind).count());
        let count = half().count();
        println!("{count} {style} pairs: {proved} proved, {differing} seen to differ");
        // The property would hold of a validator that proved nothing, or of mutants that were all right.
        assert!(proved > count / 4 && differing > count / 8);
    }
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
        assert_eq!(difference(&before, &after, &mut rng), None, "seed {seed}");
        after.to_json() != before.to_json()
    });
    assert!(changed.count() > 40);
}

fn check(seed: u64) -> Seen {
    let mut rng = Rng::with_seed(seed);
    let mut before = generate(seed, rng.usize(8..50));
    let has_dialects = seed % 2 == 1;
    if has_dialects {
        add_choices(&mut before, &mut rng);
        (0..rng.usize(..2)).for_each(|_| restyle(&mut before, &mut rng));
    }
    // The original is mutated too, so that it may fail, or run for ever.
    (0..rng.usize(..4) / 2).for_each(|_| mutate(&mut before, &mut rng));
    if before.lowered().check_types().is_err() {
        return Seen::Neither;
    }
    let mut after = before.clone();
    for _ in 0..rng.usize(..4) {
        let name = rng.choice([&NAMES[..], &["unroll:2", "unroll:full"]].concat()).unwrap();
        after = lookup(name).unwrap()[0].apply(&after);
    }
    if has_dialects {
        restyle(&mut after, &mut rng);
    }
    (0..rng.usize(1..6) / 2).for_each(|_| mutate(&mut after, &mut rng));
    if has_dialects && rng.bool() {
        after = Program::read(&after.to_text().replace(" = id ", " = id @left .over ")).unwrap();
    }
    if rng.u8(..4) == 0 {
        std::mem::swap(&mut before, &mut after);
    }

    let is_proved = validate(&before, &after, &Options::default().proof_only()).is_proved();
    match difference(&before, &after, &mut rng) {
        Some(call) if is_proved => {
            panic!(
                "seed {seed}: proved, but {call} differs\n{}\n{}",
                before.to_text(),
                after.to_text()
            )
        }
        Some(_) => Seen::Differs,
        None if is_proved => Seen::Proved,
        None => Seen::Neither,
    }
}

/// A call on which `before` ends without error, and `after` does something else.
fn difference(before: &Program, after: &Program, rng: &mut Rng) -> Option<String> {
    let interpreters = [before, after].map(Interpreter::new);
    let callable = before
        .functions
        .iter()
        .filter(|it| it.params.iter().all(|param| param.ty.pointee().is_none()));
    callable.flat_map(|function| std::iter::repeat_n(function, INPUTS)).find_map(|function| {
        let args: Vec<Literal> =
            function.params.iter().map(|param| argument(param.ty, rng)).collect();
        let run = |side: usize, steps| {
            let (mut limits, mut output) = (Limits::default(), String::new());
            (limits.steps, limits.cells, limits.detect_endless) = (steps, 1 << 16, true);
            (interpreters[side].run(&function.name, &args, &limits, &mut output).outcome, output)
        };
        let (old, old_output) = run(0, STEPS);
        matches!(old, Outcome::Returned(_) | Outcome::Endless { .. }).then_some(())?;
        let (new, new_output) = run(1, 10 * STEPS);
        let agree = match (&old, &new) {
            (_, Outcome::Limit(_)) | (Outcome::Endless { .. }, Outcome::Endless { .. }) => {
                old_output.starts_with(&new_output) || new_output.starts_with(&old_output)
            }
            _ => old == new && old_output == new_output,
        };
        (!agree).then(|| format!("@{}{args:?}", function.name))
    })
}

fn argument(ty: Type, rng: &mut Rng) -> Literal {
    const INTS: [i64; 6] = [i64::MIN, i64::MIN + 1, i64::MAX, i64::MAX - 1, 1 << 32, -(1 << 62)];
    const FLOATS: [f64; 8] = [0.0, -0.0, 1.0, -2.5, 0.1, 1e308, f64::INFINITY, f64::NAN];
    match ty {
        Type::BOOL => Literal::Bool(rng.bool()),
        Type::FLOAT => Literal::float(FLOATS[rng.usize(..FLOATS.len())]),
        Type::CHAR => Literal::Char(rng.alphanumeric()),
        _ if rng.u8(..5) == 0 => Literal::Int(INTS[rng.usize(..INTS.len())]),
        _ => Literal::Int(rng.i64(-3..9)),
    }
}
