//! Random systems over a few small unknowns, against trying every value.

use std::cell::Cell;

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Signed;

use super::Stop;
use super::interval::Interval;
use super::polynomial::{Monomial, Polynomial};
use super::search::explore;
use super::system::{Choice, System};

/// Up to three parts and a constant, over the unknowns 1 to 3.
fn polynomial(rng: &mut Rng, degree: usize) -> Polynomial {
    let constant = (Monomial::ONE, rng.i32(-30..30).into());
    let parts = (0..rng.usize(1..4)).map(|_| {
        let factors: Vec<_> =
            (0..rng.usize(1..=degree)).map(|_| Monomial::of(rng.u16(1..4))).collect();
        let monomial = factors.into_iter().try_fold(Monomial::ONE, Monomial::times);
        (monomial.unwrap(), rng.i32(-9..10).into())
    });
    parts.chain([constant]).collect()
}

/// One or two cases, each an inequality, an equation or a narrow range.
fn choice(rng: &mut Rng, degree: usize) -> Choice {
    let cases = (0..rng.usize(1..3)).map(|_| {
        let polynomial = polynomial(rng, degree);
        let width = rng.choice([None, Some(0), Some(0), Some(3)]).flatten();
        let room = width.map(|width| &Polynomial::constant(width) - &polynomial);
        room.into_iter().chain([polynomial]).collect()
    });
    cases.collect()
}

#[test]
fn only_systems_with_no_solution_are_refuted_and_nearly_all_of_those() {
    let (mut solvable, mut unsolvable, mut refuted) = (0, 0, 0);
    for seed in 0..900 {
        let (rng, degree) = (&mut Rng::with_seed(seed), 1 + seed as usize % 3);
        // A wide range is not split down to single values, so the other rules must do the work.
        let ranges = [20, 4, 4].map(|most| rng.i32(-most..=-most / 2)..=rng.i32(most / 2..most));
        let choices: Vec<Choice> = (0..rng.usize(1..4)).map(|_| choice(rng, degree)).collect();
        let holds = |values: [i32; 4]| {
            let values = values.map(BigInt::from);
            let holds = |it: &Polynomial| !it.evaluate(&values).is_negative();
            choices.iter().all(|choice| choice.iter().any(|case| case.iter().all(holds)))
        };
        let [xs, ys, zs] = &ranges;
        let has_solution =
            xs.clone().any(|x| ys.clone().any(|y| zs.clone().any(|z| holds([0, x, y, z]))));

        let budget = Cell::new(100_000);
        let mut system = System::new(&budget);
        for range in ranges {
            system.fresh(Interval::new(*range.start(), *range.end())).unwrap();
        }
        system.choices = choices;
        let is_refuted = explore(system, 0) == Err(Stop::Infeasible);
        assert!(!(is_refuted && has_solution), "seed {seed}");
        solvable += usize::from(has_solution);
        unsolvable += usize::from(!has_solution);
        refuted += usize::from(is_refuted);
    }
    assert!(solvable > 200 && unsolvable > 200, "{solvable} and {unsolvable}");
    assert!(100 * refuted > 95 * unsolvable, "only {refuted} of {unsolvable} were refuted");
}
