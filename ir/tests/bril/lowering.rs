//! A lowered program runs as the interpreter runs the original, errors and their places included.

use fastrand::Rng;
use katval_ir::bril::{Limits, Literal, Op, Outcome, Program};

use crate::{main_of, random_body, run};

/// Lines that run well in most places, so that runs get far enough to meet the others.
const COMMON: [&str; 8] = [
    "print $",
    "print $",
    "x = add x one",
    "y = sub y one",
    "c = not c",
    "br c ^ ^",
    "$ = id $",
    "$ = select c $ $",
];
const PHIS: [&str; 4] = [
    "$ = phi $ $ $ .l0 .l1 .top",
    "$ = phi $ $ $ ^ ^ ^",
    "$ = phi x y x y x .top .l0 .l1 .l2 .l3",
    "$ = phi y u x x y .top .l0 .l1 .l2 .l3",
];
const SPECULATION: [&str; 9] = [
    "speculate",
    "speculate; x = add x x; guard c ^",
    "speculate; $ = id $; guard c ^; commit",
    "speculate; y = add y y; speculate; c = not c; guard c ^; commit; guard c ^; commit",
    "guard c ^",
    "commit",
    "call @f",
    "set x $",
    "x = get",
];
const LOOSE: [&str; 12] = [
    "$: ptr<int> = const 0",
    "$: float = id $",
    "$: bool = const true",
    "$: bool = add $ one",
    "$: int = id p",
    "br $ ^ ^",
    "$: bool = load p",
    "x = load $",
    "store p $",
    "set $ $",
    "$: int = get",
    "$: int = undef",
];

/// What `program` prints and how it ends, with nothing of an error but its place.
fn behaviour(program: &Program, steps: u64) -> (String, Outcome) {
    let mut limits = Limits::default();
    (limits.steps, limits.detect_endless) = (steps, true);
    let (output, mut outcome) = run(program, &limits);
    if let Outcome::Error(error) = &mut outcome {
        error.message.clear();
    }
    (output, outcome)
}

/// Lowers random programs made of `extra` lines. Enough of them must end, and enough must fail.
#[track_caller]
fn lowering_keeps_runs(extra: &[&str]) {
    let (mut rng, lines) = (Rng::with_seed(12), [&COMMON, extra].concat());
    let (mut returned, mut failed) = (0, 0);
    for _ in 0..2500 {
        let body = random_body(&mut rng, &lines, &["x", "x", "x", "y", "y", "y", "u"]);
        let source = format!(
            "@f {{}} @main {{ one = const 1; x = const 10; y = const 20; c = const {};
             p: ptr<int> = alloc one; store p one; {} {body} print x y; free p; }}",
            rng.bool(),
            if rng.u8(..8) > 0 { ".top:" } else { "" },
        );
        let program = Program::read(&source).unwrap();
        let text = program.to_text();
        assert_eq!(Program::read(&program.to_json()).unwrap().to_text(), text);
        assert_eq!(Program::read(&text).unwrap().to_text(), text);

        let lowered = program.lowered();
        let is_lowered = lowered.program().functions.iter().all(|it| it.is_lowered());
        if lowered.check_types().is_err() || !is_lowered {
            continue;
        }
        assert_eq!(lowered.program().check_types(), Ok(()), "{source}");
        assert!(program.check_types().is_ok() || !lowered.warnings().is_empty(), "{source}");
        let (old, new) = (behaviour(&program, 400), behaviour(lowered.program(), 4000));
        match old.1 {
            Outcome::Limit(_) => {}
            Outcome::Endless { .. } => {
                assert!(matches!(new.1, Outcome::Endless { .. } | Outcome::Limit(_)), "{source}");
                assert!(old.0.starts_with(&new.0) || new.0.starts_with(&old.0), "{source}");
            }
            _ => assert_eq!(old, new, "{source}"),
        }
        let changed = lowered.program().to_text() != text;
        returned += usize::from(changed && matches!(old.1, Outcome::Returned(_)));
        failed += usize::from(changed && matches!(old.1, Outcome::Error(_)));
    }
    assert!(returned > 150 && failed > 150, "{returned} returned and {failed} failed");
}

#[test]
fn phis_are_lowered_exactly() {
    lowering_keeps_runs(&PHIS);
}

#[test]
fn speculation_is_lowered_exactly() {
    lowering_keeps_runs(&SPECULATION);
}

#[test]
fn loose_types_are_repaired_exactly() {
    lowering_keeps_runs(&LOOSE);
}

#[test]
fn the_dialects_are_lowered_exactly_together() {
    lowering_keeps_runs(&[&PHIS[..], &SPECULATION].concat());
    lowering_keeps_runs(&[&PHIS[..], &SPECULATION[..4], &LOOSE[..5]].concat());
}

/// What `main` prints, followed by its error if it fails.
fn shows(body: &str) -> String {
    let start = "a = const 1; b = const 2; yes = const true; no = const false;";
    match run(&main_of(&format!("{start} {body}")), &Limits::default()) {
        (output, Outcome::Error(error)) => format!("{output}{error}"),
        (output, _) => output,
    }
}

#[test]
fn phis_run_one_at_a_time_and_may_give_no_value() {
    assert_eq!(shows(".p: .q: a = phi b .p; b = phi a .p; print a b;"), "2 2\n");
    assert_eq!(shows(".p: .q: a = phi b .q; print b; c = id a;"), "2\n`a` has no value");
    assert_eq!(shows(".p: .q: a = phi u .p; print b; c = id a;"), "2\n`a` has no value");
    assert_eq!(shows(".p: a = phi b .p;"), "a `phi` needs two labels to have been passed");

    let swap = main_of("a = const 1; b = const 2; .p: .q: a = phi b .p; b = phi a .p; print a b;");
    let (parallel, _) = swap.with_parallel_phis().unwrap();
    assert_eq!(run(&parallel, &Limits::default()).0, "2 1\n");
    assert!(
        parallel.with_parallel_phis().is_some() && main_of("nop;").with_parallel_phis().is_none()
    );
}

#[test]
fn a_guard_restores_variables_and_nothing_else() {
    assert_eq!(shows("speculate; a = id b; print a; guard no .x; .x: print a;"), "2\n1\n");
    assert_eq!(shows("speculate; n = id b; guard no .x; .x: print n;"), "`n` has no value");
    let stores =
        "p: ptr<int> = alloc a; speculate; store p b; guard no .x; .x: a = load p; free p;";
    assert_eq!(shows(&format!("{stores} print a;")), "2\n");
    let nested = "speculate; a = add a a; speculate; a = add a a;";
    assert_eq!(shows(&format!("{nested} guard no .x; .x: commit; print a;")), "2\n");
    assert_eq!(shows(&format!("{nested} commit; guard no .x; .x: print a;")), "1\n");
    assert_eq!(shows(&format!("{nested} commit; print a;")), "4\n");
    assert_eq!(shows("guard yes .x; .x: print a;"), "1\n");
    for misuse in ["commit;", "guard no .x; .x:", "speculate;", "speculate; ret;"] {
        assert!(shows(misuse).contains("speculat"), "{misuse}");
    }
}

#[test]
fn the_operations_of_eggcc_compute_what_its_interpreter_does() {
    let edges = "min = const -9223372036854775808; m = const -5; n = const 65;
        nan: float = const nan; f: float = const 1;";
    for (operation, result) in [
        ("select yes a u", "1"),
        ("select no u b", "2"),
        ("neg min", "-9223372036854775808"),
        ("abs m", "5"),
        ("smax m a", "1"),
        ("smin m a", "-5"),
        ("bitand m n", "65"),
        ("shl b n", "4"),
        ("shr m a", "-3"),
        ("fmax f nan", "NaN"),
        ("fmin nan f", "1.00000000000000000"),
    ] {
        assert_eq!(
            shows(&format!("{edges} r = {operation}; print r;")).trim(),
            result,
            "{operation}"
        );
    }
}

#[test]
fn a_constant_that_would_print_as_another_is_not_repaired() {
    for (declared, value) in [("float", Literal::Int(2)), ("int", Literal::float(2.0))] {
        let mut program = main_of(&format!("x: {declared} = const 2; print x;"));
        let cfg = &mut program.functions[0].cfg;
        let entry = cfg.entry();
        cfg[entry].instrs[0].op = Op::Const(value);
        assert!(program.lowered().check_types().is_err(), "{declared}");
    }
}
