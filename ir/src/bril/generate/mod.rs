//! Seeded random programs that give optimisers work and nearly always run without error.

mod builder;
mod control;
mod memory;
mod scalars;

use fastrand::Rng;

use self::builder::{Builder, Signature};
use super::{Program, Type};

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
    let mut rng = Rng::with_seed(seed);
    let mut program = Program::default();
    let mut callees = Vec::new();
    for index in 0..rng.usize(..=(size / 15).min(3)) {
        let signature = helper_signature(&mut rng, index);
        let size = rng.usize(2..=(size / 4).min(24));
        program.functions.push(Builder::new(rng.fork(), &signature, &callees, 1).finish(size));
        callees.push(signature);
    }

    let mut params = vec![Type::INT; rng.usize(2..=3)];
    params.extend([Type::BOOL, Type::FLOAT].into_iter().filter(|_| rng.u8(..3) == 0));
    program.sample_args = Some(params.iter().map(|&ty| sample(&mut rng, ty)).collect());
    let main = Signature { name: "main".into(), params, returns: None, pure: false };
    program.functions.push(Builder::new(rng, &main, &callees, 3).finish(size));
    program
}

fn helper_signature(rng: &mut Rng, index: usize) -> Signature {
    let pure = rng.bool();
    let mut params = vec![Type::INT; rng.usize(1..=2)];
    params.extend(Type::INT.pointer().filter(|_| !pure && rng.bool()));
    let returns =
        (pure || rng.bool()).then(|| if rng.u8(..4) == 0 { Type::BOOL } else { Type::INT });
    Signature { name: format!("f{index}").into(), params, returns, pure }
}

fn sample(rng: &mut Rng, ty: Type) -> String {
    match ty {
        Type::BOOL => rng.bool().to_string(),
        Type::FLOAT => format!("{:?}", f64::from(rng.i8(-8..=8)) / 4.0),
        _ => rng.i8(-2..=6).to_string(),
    }
}
