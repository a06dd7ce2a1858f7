//! What is foreseen of a run that is cut short must come true when it is let go on.

use fastrand::Rng;
use katval_ir::bril::{Future, Interpreter, Limits, Outcome, Program, Run, Value};

use crate::random_body;

fn cut_short(program: &Program, steps: u64, foresee: bool) -> (String, Run) {
    let mut limits = Limits::default();
    (limits.steps, limits.foresee) = (steps, foresee);
    let mut output = String::new();
    let run = Interpreter::new(program).run("main", &[], &limits, &mut output);
    (output, run)
}

/// What is foreseen of a loop of `body`, which is left once `done` holds. It branches on a growing
/// sum, so its state never repeats.
fn future(body: &str) -> Option<Future> {
    let source = format!(
        "@main {{ one = const 1; two = const 2; i = const 0; n = const 1000001; sum = const 0;
           x: float = const 0; half: float = const 0.5; p: ptr<int> = alloc two; store p i;
           .top: sum = add sum one; big = gt sum n; br big .big .on; .big: nop; .on: {body};
           br done .end .top; .end: free p; }}
         @is(x: int, y: int): bool {{ same = eq x y; ret same; }}
         @bump(p: ptr<int>) {{ x = load p; one = const 1; x = add x one; store p x; }}
         @down(n: int, sum: int): bool {{ zero = const 0; done = eq n zero; br done .end .on;
           .on: two = const 2; n = sub n two; sum = add sum n; done = call @down n sum;
           .end: ret done; }}"
    );
    match cut_short(&Program::read(&source).unwrap(), 5000, true).1.outcome {
        Outcome::Foreseen(future) => Some(future),
        Outcome::Limit(_) => None,
        other => panic!("{body}: {other:?}"),
    }
}

#[test]
fn loops_and_recursions_that_cannot_be_left_are_told_from_long_ones() {
    use Future::{NeverEnds, NeverReturns, PrintsBeforeReturning};
    for (body, expected) in [
        ("done = ge i n", Some(NeverEnds)),
        ("i = add i one; done = ge i n", None),
        ("i = add i two; done = eq i n", Some(NeverEnds)),
        ("i = add i two; m = add n one; done = eq i m", None),
        // It wraps round in the end.
        ("i = sub i one; done = ge i n", None),
        ("i = add i one; n = add n one; done = eq i n", Some(NeverEnds)),
        ("i = add i one; max = const 9223372036854775807; done = gt i max", Some(NeverEnds)),
        ("i = sub one i; done = ge i two", Some(NeverEnds)),
        ("x = fsub x half; done = fgt x half", Some(NeverEnds)),
        ("x = fadd x half; far: float = const 1e9; done = fgt x far", None),
        ("q = ptradd p one; store q sum; i = load p; done = ge i n", Some(NeverEnds)),
        ("call @bump p; i = load p; done = ge i n", None),
        ("i = add i two; done = call @is i n", Some(NeverEnds)),
        ("d = sub n sum; d = div one d; done = ge i n", Some(NeverReturns)),
        ("done = call @down n sum", Some(NeverEnds)),
        ("m = add n one; done = call @down m sum", None),
        ("m = add n one; done = call @down m sum; done = ge i n", Some(NeverReturns)),
        ("print i; done = ge i n", Some(NeverEnds)),
        ("done = gt sum n; br done .show .top; .show: print i", Some(PrintsBeforeReturning)),
    ] {
        assert_eq!(future(body), expected, "{body}");
    }
}

#[test]
fn no_run_belies_what_was_foreseen() {
    let lines = [
        "$ = add $ one",
        "x = add x one; y = add y one",
        "x = add x two",
        "$ = sub $ $",
        "$ = mul $ two",
        "$ = mul $ $",
        "$ = div n $",
        "$ = id $",
        "$ = select b $ $",
        "$ = load p",
        "$ = load q",
        "store p $",
        "store q $",
        "q = ptradd p $",
        "q = ptradd p one",
        "free p; p: ptr<int> = alloc two",
        "b = lt $ n; br b ^ ^",
        "x = add x one; b = lt x n; br b ^ ^",
        "x = add x two; b = eq x $; br b ^ ^",
        "y = add y one; b = eq $ $; br b ^ ^",
        "c = le $ $; b = and b c; br b ^ ^",
        "b = or b c; br b ^ ^",
        "f = fadd f g; b = flt f h; br b ^ ^",
        "f = fsub f g; b = fge f h; br b ^ ^",
        "g = fsub h f",
        "jmp ^",
        "print $",
        "y = const 7; print y",
        "call @show $",
        "call @bump q",
        "$ = call @walk $ $",
        "y = const 150; $ = call @walk x y",
        "$ = phi $ $ .l0 .l1",
        "speculate; x = add x one; b = lt x n; guard b ^; commit",
        "y = undef",
    ];
    let helpers = "@bump(p: ptr<int>) { x = load p; one = const 1; x = add x one; store p x; }
        @show(x: int) { print x; }
        @walk(x: int, y: int): int { b = eq x y; br b .end .on;
          .on: two = const 2; x = add x two; x = call @walk x y; .end: ret x; }";
    let prelude = "one = const 1; two = const 2; n = const 40; x = const -30; y = const 2;
        b = const true; c = const false; f: float = const -9; g: float = const 0.5;
        h: float = const 9; p: ptr<int> = alloc two; q = id p; store p x;";
    let mut rng = Rng::with_seed(15);
    let (mut foreseen, mut ended) = ([0; 4], 0);
    for _ in 0..8000 {
        let body = random_body(&mut rng, &lines, &["x", "y"]);
        let source = format!("@main {{ {prelude} {body} free p; }} {helpers}");
        let program = Program::read(&source).unwrap();
        let steps = if rng.u8(..8) == 0 { 500 } else { rng.u64(13..60) };
        let (printed, Run { outcome, next_print, .. }) = cut_short(&program, steps, true);
        let rest = || {
            let (output, run) = cut_short(&program, 3000, false);
            (output, run.outcome)
        };
        match outcome {
            Outcome::Foreseen(future) => {
                let comes_true = match (future, rest()) {
                    (_, (_, Outcome::Limit(_))) => true,
                    (_, (_, Outcome::Error(_))) => future != Future::NeverEnds,
                    (_, (all, _)) => future == Future::PrintsBeforeReturning && all != printed,
                };
                assert!(comes_true, "{future:?} of {source}");
                foreseen[future as usize] += 1;
                if let Some((line, next)) = next_print.zip(rest().0[printed.len()..].lines().next())
                {
                    assert_eq!(Value::line(&line).to_string(), next, "{source}");
                    foreseen[3] += 1;
                }
            }
            Outcome::Limit(_) => ended += usize::from(matches!(rest().1, Outcome::Returned(_))),
            _ => {}
        }
    }
    assert!(foreseen.iter().all(|&count| count > 50) && ended > 300, "{foreseen:?} {ended}");
}
