//! Flow programs: what is read prints and reads back.
#![no_main]

use katval_ir::flow::Program;

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(program) = Program::parse(source) else { return };
    let again = Program::parse(&program.to_string()).unwrap();
    assert_eq!(again.statements().count(), program.statements().count());
});
