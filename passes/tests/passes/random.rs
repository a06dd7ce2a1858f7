//! Every pass keeps the output of random Bril programs.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use katval_ir::bril::{
    Features, Instr, Limit, Op, Outcome, Program, Type, generate, generate_with,
};
use katval_ir::{BlockId, Edge};

use crate::support::{execute, optimise, pipelines, run, seeds};

const STEPS: u64 = 100_000;

/// Checks `names` on the sample arguments, and on others where `before` commits no error. Gives
/// the number of runs compared, which is none if the passes changed nothing.
fn check(before: &Program, names: &str, rng: &mut Rng) -> usize {
    let after = optimise(before, names);
    let (old, new) = (before.to_text(), after.to_text());
    let mut args = before.sample_args.clone().unwrap();
    let mut compared = 0;
    for _ in 0..4 {
        if old != new
            && let Some((expected, _)) = run(before, &args, STEPS)
        {
            let (found, run) = execute(&after, &args, 10 * STEPS);
            // An empty loop around a long one is slow once the long one is outside.
            let is_slow =
                names.contains("interchange") && run.outcome == Outcome::Limit(Limit::Steps);
            let agrees = match run.outcome {
                Outcome::Returned(_) => found == expected,
                _ => {
                    is_slow && args.iter().any(|arg| arg.len() > 9) && expected.starts_with(&found)
                }
            };
            assert!(agrees, "`{names}` on {args:?}:\n{old}\nbecame\n{new}");
            compared += 1;
        }
        let extreme = [i64::MIN, i64::MIN + 2, i64::MAX - 1, i64::MAX][rng.usize(..4)];
        args[rng.usize(..2)] = if rng.u8(..4) == 0 { extreme } else { rng.i64(-3..14) }.to_string();
    }
    compared
}

/// Checks each pass, and a random mix, on the program that `make` gives for each seed.
fn check_all(seeds: Range<u64>, make: impl Fn(u64, &mut Rng) -> Program) {
    let mut compared = BTreeMap::new();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let program = make(seed, rng);
        let names = katval_passes::names();
        let mixed: Vec<_> = (0..5).map(|_| names[rng.usize(..names.len())]).collect();
        for names in pipelines().chain(["unroll:3"]) {
            *compared.entry(names).or_insert(0) += check(&program, names, rng);
        }
        check(&program, &mixed.join(" "), rng);
    }
    println!("runs compared: {compared:?}");
    // The generator writes no search of an array, so `shapes` tests that pass.
    compared.remove("sentinel");
    assert!(compared.values().all(|&count| count >= 10), "too few runs compared: {compared:?}");
}

#[test]
fn generated_programs_are_well_typed_and_run() {
    for (seed, size) in (0..300).map(|seed| (seed, seed as usize)).chain([(1, 20_000)]) {
        let program = generate(seed, size);
        let text = program.to_text();
        assert_eq!(text, generate(seed, size).to_text());
        assert_eq!(program.check_types(), Ok(()), "{text}");
        assert!(
            run(&program, program.sample_args.as_ref().unwrap(), 10_000_000).is_some(),
            "{text}"
        );
    }
}

#[test]
fn passes_keep_the_output_of_generated_programs() {
    check_all(seeds(160), |seed, _| varied(seed, 10 + seed as usize % 90));
}

/// A program with the default features, or with those that some passes need as well.
fn varied(seed: u64, size: usize) -> Program {
    let mut features = Features::default();
    (features.recursion, features.pointers) = (seed % 4 == 1, seed % 4 == 1);
    features.nests = seed % 4 >= 2;
    generate_with(seed, size, features)
}

/// Makes a function what no front end writes: any edges, variables that may have no value, shadows.
fn scramble(program: &mut Program, rng: &mut Rng) {
    let last = program.functions.len() - 1;
    let function = &mut program.functions[if rng.bool() { last } else { rng.usize(..=last) }];
    let ints = function.instrs().filter(|instr| instr.ty == Some(Type::INT));
    let ints: Vec<_> =
        ints.filter_map(|instr| instr.dest).chain([function.params[0].var]).collect();
    let blocks: Vec<BlockId> = function.cfg.layout().to_vec();
    for _ in 0..rng.usize(1..6) {
        let [block, target] = [(); 2].map(|()| blocks[rng.usize(..blocks.len())]);
        let [one, other] = [(); 2].map(|()| ints[rng.usize(..ints.len())]);
        let instrs = &mut function.cfg[block].instrs;
        let place = rng.usize(..=instrs.len());
        match (rng.u8(..6), instrs.get_mut(place)) {
            (0, Some(instr)) if instr.ty == Some(Type::INT) => instr.dest = Some(one),
            (1, Some(instr)) if instr.args.first().is_some_and(|it| ints.contains(it)) => {
                instr.args[0] = one;
            }
            (2, _) => instrs.insert(place, Instr::value(one, Type::INT, Op::Undef, &[])),
            (3, Some(instr)) => {
                instr.ty = instr.ty.filter(|_| matches!(instr.op, Op::Alloc | Op::Call(_)))
            }
            (4, _) => {
                instrs.insert(place, Instr::value(one, Type::INT, Op::Get, &[]));
                instrs.insert(0, Instr::effect(Op::Set(one), &[other]));
            }
            _ => function.cfg.redirect(
                block,
                [Edge::Always, Edge::True, Edge::False][rng.usize(..3)],
                target,
            ),
        }
    }
}

#[test]
fn passes_keep_the_output_of_scrambled_programs() {
    check_all(seeds(150), |seed, rng| {
        let mut program = varied(seed, 10 + seed as usize % 50);
        scramble(&mut program, rng);
        program
    });
}
