//! Bril text and JSON: what is read prints and reads back, and the type check and the lowering keep
//! their promises.
#![no_main]

use katval_ir::bril::{Format, Interpreter, Limits, Outcome, Program};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(program) = Program::read(source) else { return };
    let well_typed = program.check_types().is_ok();
    for format in [Format::Text, Format::Json] {
        let printed = program.write(format);
        let again = Program::read(&printed).unwrap();
        assert_eq!(again.write(format), printed);
        assert_eq!(again.check_types().is_ok(), well_typed);
    }

    let mut limits = Limits::default();
    (limits.steps, limits.cells, limits.detect_endless) = (2000, 10_000, true);
    let lowered = program.lowered();
    let [interpreter, of_lowered] = [&program, lowered.program()].map(Interpreter::new);
    for function in &program.functions {
        let Ok(args) = function.parse_args(&vec!["2"; function.params.len()]) else { continue };
        let run = interpreter.run(&function.name, &args, &limits, &mut String::new());
        let other = of_lowered.run(&function.name, &args, &limits, &mut ());
        if let (Outcome::Returned(_), Outcome::Error(_))
        | (Outcome::Error(_), Outcome::Returned(_)) = (&run.outcome, &other.outcome)
        {
            panic!("{:?}, but lowered, {:?}", run.outcome, other.outcome);
        }
        if let (Outcome::Error(error), true) = (run.outcome, well_typed) {
            assert!(!error.message.ends_with(" is needed"), "{error}");
        }
    }
});
