//! The decoding of input files.
#![no_main]

#[path = "../src/io/decode.rs"]
mod decode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match decode::decode(bytes.to_vec()) {
        Ok(text) => assert!(!text.starts_with('\u{feff}')),
        Err(error) => assert!(error.before.chars().count() < bytes.len(), "{}", error.cause),
    }
});
