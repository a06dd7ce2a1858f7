//! Assertions about a pass, for tests.

use std::ops::Range;

use katval_ir::bril::{Program, generate};
use katval_passes::Pass;

use super::apply_validated;

/// The sizes of the random programs, which go round with the seed.
const SIZES: [usize; 4] = [10, 20, 40, 80];

/// Runs `pass` on a Bril program, as text or JSON, and returns the result once it is proved.
///
/// # Panics
///
/// If the program is ill-formed, or if a change is refuted or cannot be proved.
#[track_caller]
pub fn assert_proved(pass: &dyn Pass, source: &str) -> Program {
    match Program::read(source)
        .and_then(|program| program.lowered().check_types().map(|()| program))
    {
        Ok(program) => proved(pass, &program, ""),
        Err(error) => {
            let earlier = source.bytes().take(error.span.range().start);
            let line = 1 + earlier.filter(|&byte| byte == b'\n').count();
            panic!("line {line} of the program given to `{}`: {error}", pass.name())
        }
    }
}

/// Runs `pass` on the random program of each seed, and returns how many of them it changed.
///
/// # Panics
///
/// If a change is refuted or cannot be proved.
#[track_caller]
pub fn assert_proved_on_random(pass: &dyn Pass, seeds: Range<u64>) -> usize {
    let mut changed = 0;
    for seed in seeds {
        let size = SIZES[seed as usize % SIZES.len()];
        let before = generate(seed, size);
        let after =
            proved(pass, &before, &format!("on the program of seed {seed} and size {size}, "));
        changed += usize::from(after.to_text() != before.to_text());
    }
    changed
}

#[track_caller]
fn proved(pass: &dyn Pass, program: &Program, setting: &str) -> Program {
    let applied = apply_validated(pass, program, None);
    match applied.rejected.iter().min_by_key(|it| !it.validation.is_refuted()) {
        Some(rejection) => panic!("{setting}{rejection}"),
        None => applied.program,
    }
}
