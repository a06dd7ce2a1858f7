//! KAT equations: what is read prints and reads back.
#![no_main]

use katval_kat::Arena;

libfuzzer_sys::fuzz_target!(|source: &str| {
    let mut arena = Arena::new();
    let Ok(equation) = arena.parse_equation(source) else { return };
    let printed = arena.display_equation(equation).to_string();
    assert_eq!(arena.parse_equation(&printed).unwrap().relation, equation.relation);
});
