//! `.gkat` files.
#![no_main]

libfuzzer_sys::fuzz_target!(|source: &str| {
    if let Err(error) = katval_kat::Arena::new().parse_gkat(source) {
        assert!(source.get(error.span).is_some());
    }
});
