//! The interpreter.

use std::ops::ControlFlow;

use fastrand::Rng;
use katval_ir::bril::{
    Arith, Interpreter, Limit, Limits, Literal, Observer, Outcome, Program, Value,
};
use katval_ir::{BlockId, Span};

use crate::{main_of, random_body, run};

#[test]
fn floats_print_as_in_javascript() {
    for (value, text) in [
        (-0.0, "-0.00000000000000000"),
        (0.1, "0.10000000000000001"),
        (1.0 / 262_144.0, "0.00000381469726563"),
        (-3.0 / 262_144.0, "-0.00001144409179688"),
        (1e10 + 1.0 / 256.0, "1.00000000000039063e+10"),
        (9_999_999_999.999_98, "9.99999999999998093e+9"),
        (9_999_999_999.999_979, "9999999999.99997901916503906"),
        (1e-10, "1.00000000000000004e-10"),
        (1.1e-10, "0.00000000011000000"),
        (f64::NAN, "NaN"),
    ] {
        assert_eq!(Value::Scalar(Literal::float(value)).to_string(), text);
    }
}

#[test]
fn each_error_points_at_its_instruction() {
    let prelude =
        "one: int = const 1; zero: int = const 0; u: int = undef; p: ptr<int> = alloc one;";
    for (setup, culprit, message) in [
        ("", "x: int = div one zero;", "division by zero"),
        ("", "x: int = id y;", "`y` has no value"),
        ("v: int = id u; set w v; w: int = get;", "x: int = add w one;", "`w` is `undef`"),
        ("", "store p u;", "`u` is `undef`"),
        ("", "x: int = call @same u;", "`u` is `undef`"),
        ("", "one: int = get;", "no `set`"),
        ("", "q: ptr<int> = alloc zero;", "cannot allocate 0"),
        ("q: ptr<int> = ptradd p one;", "store q one;", "outside"),
        ("q: ptr<int> = ptradd p one;", "free q;", "start of an allocation"),
        ("", "x: int = load p;", "never written"),
        ("free p; q: ptr<int> = alloc one;", "store p one;", "was freed"),
        ("free p; q: ptr<int> = alloc one;", "free p;", "already freed"),
        ("n: int = const 55296;", "c: char = int2char n;", "no character"),
        ("", "b: bool = not one;", "where bool is needed"),
        ("", "call @same one;", "needs a destination"),
        ("", "ret;", "still allocated"),
    ] {
        let source =
            format!("@main {{ {prelude} {setup} {culprit} }} @same(x: int): int {{ ret x; }}");
        let (_, outcome) = run(&Program::read(&source).unwrap(), &Limits::default());
        let Outcome::Error(error) = outcome else { panic!("{culprit} gave {outcome:?}") };
        assert!(error.message.contains(message), "{culprit} gave {error}");
        assert_eq!(&source[error.span.range()], culprit);
    }
}

#[test]
fn a_stale_pointer_stays_stale_however_often_memory_is_reused() {
    let program = main_of(
        "one: int = const 1; n: int = const 65535; old: ptr<int> = alloc one; free old;
         .top: p: ptr<int> = alloc one; free p; n: int = sub n one; more: bool = ge n one;
         br more .top .end; .end: p: ptr<int> = alloc one; store old one; free p;",
    );
    assert!(
        matches!(run(&program, &Limits::default()).1, Outcome::Error(e) if e.message.contains("freed"))
    );
}

#[test]
fn steps_are_counted_and_limited_exactly() {
    let program = main_of("nop; .fallen: jmp .next; .next: nop;");
    let mut limits = Limits::default();
    limits.steps = 3;
    let finished = Interpreter::new(&program).run("main", &[], &limits, &mut ());
    assert!(matches!((finished.outcome, finished.steps), (Outcome::Returned(_), 3)));
    limits.steps = 2;
    assert_eq!(run(&program, &limits).1, Outcome::Limit(Limit::Steps));
}

#[test]
fn heaps_compare_whatever_the_order_of_allocation() {
    let result = |allocations: &str, stored: &str| {
        let source = format!(
            "@f(n: int): ptr<ptr<int>> {{ {allocations} store outer inner; store inner {stored}; ret outer; }}"
        );
        let program = Program::read(&source).unwrap();
        Interpreter::new(&program).run("f", &[Literal::Int(2)], &Limits::default(), &mut ()).outcome
    };
    let (outer, inner) = ("outer: ptr<ptr<int>> = alloc n;", "inner: ptr<int> = alloc n;");
    let plain = result(&format!("{outer}{inner}"), "n");
    assert!(matches!(&plain, Outcome::Returned(returned) if returned.heap.len() == 2));
    assert_eq!(plain, result(&format!("{inner}{outer}"), "n"));
    assert_ne!(plain, result(&format!("{outer}{inner} m: int = const 5;"), "m"));
    assert_ne!(plain, result(&format!("{outer}{inner}{inner}"), "n"));
}

#[test]
fn an_observer_hears_of_comparisons_and_branches_and_can_stop_the_run() {
    struct Log(Vec<String>);
    impl Observer for Log {
        fn compare(&mut self, op: Arith, [x, y]: [Literal; 2], _: Span) -> ControlFlow<()> {
            self.0.push(format!("{} {x} {y}", op.name()));
            ControlFlow::Continue(())
        }
        fn branch(&mut self, _: usize, _: BlockId, taken: bool) -> ControlFlow<()> {
            self.0.push(taken.to_string());
            ControlFlow::Break(())
        }
    }
    let program =
        main_of("x = const 1; y = add x x; b = lt x y; b = and b b; .top: br b .top .top;");
    let mut log = Log(Vec::new());
    let run = Interpreter::new(&program).run("main", &[], &Limits::default(), &mut log);
    assert_eq!((run.outcome, log.0), (Outcome::Stopped, vec!["lt 1 2".into(), "true".into()]));
}

fn watchful(steps: u64) -> Limits {
    let mut limits = Limits::default();
    (limits.steps, limits.detect_endless) = (steps, true);
    limits
}

#[test]
fn repeated_states_are_found() {
    let busy =
        "@busy { n = const 9; one = const 1; .l: n = sub n one; b = gt n one; br b .l .e; .e: }";
    for (body, prints) in [
        (".top: i = add i one; jmp .top;", false),
        (".top: i = sub one i; print i; jmp .top;", true),
        ("print i; .top: p: ptr<int> = alloc one; free p; jmp .top;", false),
        (".top: i = add i one; print i; jmp .top;", true),
        (".top: i = add i one; b = eq one one; br b .top .end; .end: x = div one i;", false),
        (".top: call @busy; jmp .top;", false),
        ("call @busy; call @main;", false),
    ] {
        let source = format!("@main {{ i = const 0; one = const 1; {body} }} {busy}");
        let outcome = run(&Program::read(&source).unwrap(), &watchful(10_000)).1;
        assert_eq!(outcome, Outcome::Endless { prints }, "{body}");
    }
}

#[test]
fn watching_for_repetition_changes_no_run_that_ends() {
    let lines = [
        "$ = add $ one",
        "$ = sub $ one",
        "$ = div n $",
        "$ = id $",
        "$ = load p",
        "store p $",
        "b = lt $ n; br b ^ ^",
        "b = lt $ n; br b ^ ^",
        "jmp ^",
        "print $",
        "call @bump p",
        "x = div $ $",
        "free p; p: ptr<int> = alloc one",
    ];
    let bump = "@bump(p: ptr<int>) { x = load p; one = const 1; x = add x one; store p x; }";
    let prelude = "one = const 1; n = const 40; x = const -30; y = const 2; p: ptr<int> = alloc one; store p x;";
    let mut rng = Rng::with_seed(1);
    let mut endless = 0;
    for _ in 0..3000 {
        let source = format!(
            "@main {{ {prelude} {} free p; }} {bump}",
            random_body(&mut rng, &lines, &["x", "y"])
        );
        let program = Program::read(&source).unwrap();
        let mut limits = watchful(3000);
        let watched = run(&program, &limits);
        limits.detect_endless = false;
        let plain = run(&program, &limits);
        if let Outcome::Endless { prints } = watched.1 {
            endless += 1;
            limits.steps *= 3;
            let (output, outcome) = run(&program, &limits);
            assert_eq!(outcome, Outcome::Limit(Limit::Steps), "{source}");
            assert_eq!(prints, output != watched.0, "{source}");
        } else {
            assert_eq!(watched, plain, "{source}");
        }
    }
    assert!(endless > 300, "{endless}");
}
