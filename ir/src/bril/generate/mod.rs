//! Seeded random programs that give optimisers work and nearly always run without error.
//!
//! Users keep seeds, so a feature that is off by default must draw no random number while it is off.

mod builder;
mod calls;
mod control;
mod features;
mod memory;
mod nests;
mod regions;
mod scalars;

use fastrand::Rng;

use self::builder::Builder;
use self::calls::{Purpose, Signature};
pub use self::features::Features;
use super::{Program, Type};

/// The most instructions that a recursive function, or one that handles pointers, aims for.
const MAX_SPECIAL_SIZE: usize = 8;

/// A random well-typed program whose `main` has about `size` instructions, with arguments for it.
///
/// The same seed and size always give the same program. It has nested loops (some of which never
/// run), branches, early exits, arrays behind aliasing pointers, calls, division, floats and
/// characters, and now and then a cycle with two ways in.
///
/// ```
/// let program = katval_ir::bril::generate(7, 50);
/// assert!(program.function("main").is_some() && program.sample_args.is_some());
/// ```
pub fn generate(seed: u64, size: usize) -> Program {
    generate_with(seed, size, Features::default())
}

/// As [`generate`], with a choice of what the program may use. Unless that includes
/// [`hazards`](Features::hazards), `main` ends without error on small arguments.
pub fn generate_with(seed: u64, size: usize, features: Features) -> Program {
    let (mut rng, features) = (Rng::with_seed(seed), features.completed());
    let mut program = Program::default();
    let mut callees = Vec::new();
    let least = usize::from(features.constants);
    for index in 0..rng.usize(least..=(size / 15).clamp(least, 3)) {
        let signature = Signature::helper(&mut rng, format!("f{index}"), features);
        let size = rng.usize(2..=(size / 4).clamp(2, 24));
        let builder = Builder::new(rng.fork(), features, &signature, &callees, 1);
        program.functions.push(builder.finish(size));
        callees.push(signature);
    }

    let special_size = (size / 5).clamp(1, MAX_SPECIAL_SIZE);
    for purpose in [Purpose::Make, Purpose::Release, Purpose::Pick] {
        if features.pointers && rng.u8(..4) == 0 {
            let signature = Signature::for_pointers(purpose);
            let builder = Builder::new(rng.fork(), features, &signature, &callees, 1);
            program.functions.push(builder.finish(rng.usize(1..=special_size)));
            callees.push(signature);
        }
    }
    if features.recursion {
        let cycle = Signature::cycle(&mut rng, features);
        for (signature, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            let builder = Builder::new(rng.fork(), features, signature, &callees, 1);
            program.functions.push(builder.finish_recursive(next, special_size));
        }
        callees.extend(cycle);
    }

    let mut params = vec![Type::INT; rng.usize(2..=3)];
    let optional = [Type::BOOL, Type::FLOAT].into_iter().filter(|_| rng.u8(..3) == 0);
    params.extend(optional.filter(|&ty| features.float || ty != Type::FLOAT));
    program.sample_args = Some(params.iter().map(|&ty| sample(&mut rng, ty)).collect());
    let main = Signature::main(params);
    program.functions.push(Builder::new(rng, features, &main, &callees, 3).finish(size));
    program
}

fn sample(rng: &mut Rng, ty: Type) -> String {
    match ty {
        Type::BOOL => rng.bool().to_string(),
        Type::FLOAT => format!("{:?}", f64::from(rng.i8(-8..=8)) / 4.0),
        _ => rng.i8(-2..=6).to_string(),
    }
}
