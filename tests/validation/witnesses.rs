//! Witnesses that take a solver, an array or an invariant.

mod corpus;

use katval_ir::bril::Program;
use katval_verifier::bril::{Difference, Ending, Options, Refutation, Validation, validate};

/// Validates the programs that come of filling the `$` of `frame` with each of `fillings`.
fn verdict(frame: &str, fillings: [&str; 2]) -> Validation {
    let [before, after] = fillings.map(|it| Program::read(&frame.replace('$', it)).unwrap());
    validate(&before, &after, &Options::default())
}

#[track_caller]
fn refuted(frame: &str, fillings: [&str; 2]) -> Refutation {
    match verdict(frame, fillings) {
        Validation::Refuted(refutation) => *refutation,
        other => panic!("{fillings:?} is not refuted: {other:?}"),
    }
}

#[test]
fn pointers_into_one_array_show_a_load_that_moved_past_a_store() {
    let frame = "@f(p: ptr<int>, q: ptr<int>, v: int): int { $ ret x; }";
    let found = refuted(frame, ["store p v; x: int = load q;", "x: int = load q; store p v;"]);
    assert_eq!(found.args[1], "&memory0[0]");
    assert!(["[0]", "[1]"].contains(&&*found.args[0]), "{:?}", found.args);
}

#[test]
fn memory_that_differs_is_shown_cell_by_cell() {
    let frame = "@f(p: ptr<int>) { k: int = const 20; q: ptr<int> = ptradd p k; $ }";
    let found = refuted(frame, ["store q k; store p k;", "store p k;"]);
    assert_eq!(found.difference, Difference::Heap);
    assert_eq!(found.runs.map(|run| run.memory), [["memory0[20] = 20"], ["memory0[20] = 0"]]);
    let frame = "@f: ptr<int> { k: int = const 2; p: ptr<int> = alloc k; $ ret p; }";
    let found = refuted(frame, ["store p k;", ""]);
    assert_eq!(found.runs.map(|run| run.memory), [["memory0 = [2, _]"], ["memory0 = [_, _]"]]);
    let found = refuted("@f(p: ptr<bool>) { $ }", ["free p;", ""]);
    assert_eq!(found.runs.map(|run| run.memory), [["memory0 freed"], ["memory0 = [false]"]]);
}

#[test]
fn arrays_may_be_nested_unwritten_or_missed_by_their_pointers() {
    let nested = "@f(m: ptr<ptr<char>>): char { row: ptr<char> = load m; one: int = const 1;
        next: ptr<char> = ptradd row one; a: char = load row; b: char = load next; ret $; }";
    let word = refuted(nested, ["a", "b"]).args.remove(0);
    assert!(word.starts_with("[[") && word.len() == "[[a,b]]".len(), "{word}");
    let hoisted =
        "@f(p: ptr<int>, c: bool) { $ br c .use .end; .use: x: int = load p; print x; .end: }";
    assert_eq!(refuted(hoisted, ["", "x: int = load p;"]).difference, Difference::Error);
}

#[test]
fn scratch_allocations_make_no_difference() {
    let frame = "@f(p: ptr<int>): ptr<int> { one: int = const 1; $ store r one; ret r; }";
    let [before, after] =
        ["r: ptr<int> = alloc one;", "t: ptr<int> = alloc one; r: ptr<int> = alloc one; free t;"];
    assert!(!verdict(frame, [before, after]).is_refuted());
}

#[test]
fn a_witness_at_main_is_preferred_even_if_it_takes_the_solver() {
    let frame = "@main(x: int) { k: int = const 4096; s: int = const 977; y: int = div x k;
          y: int = mul y s; y: int = sub y x; r: int = call @f y; print r; }
        @f(y: int): int { m: int = const -123456789; c: bool = eq y m; br c .rare .end;
          .rare: $ .end: ret y; }";
    assert_eq!(&*refuted(frame, ["", "y: int = add y y;"]).function, "main");
}

#[test]
fn the_solver_finds_what_no_guess_does() {
    let hash = "a: int = const 6364136223846793005; s: int = const 29; h: int = mul x a;
        t: int = shr h s; h: int = add h t; k: int = const 81985529216486895; c: bool = eq h k;";
    let straight = format!("@main(x: int) {{ {hash} $ print c; }}");
    refuted(&straight, ["", "c: bool = const false;"]);
    // The proof stops at the loop, so this takes the path of a run.
    let behind =
        "@main(x: int, n: int) { one: int = const 1; three: int = const 3; i: int = const 0;
        .top: x: int = mul x three; x: int = add x i; i: int = add i one; more: bool = lt i three;
        br more .top .end; .end: c: bool = call @test x; print c; }
        @test(x: int): bool { k: int = const 1000003; q: int = div x k; m: int = const 7654321;
        c: bool = eq q m; r: int = mul q k; r: int = sub x r; d: bool = eq r q; z: int = const 77;
        d: bool = eq r z; c: bool = and c d; $ ret c; }";
    assert_eq!(&*refuted(behind, ["", "c: bool = const false;"]).function, "main");
    let cell = "@f(p: ptr<int>): bool { x: int = load p; k: int = const 48271; x: int = mul x k;
        y: int = const 1000; x: int = div x y; m: int = const 987654321987; c: bool = eq x m; $ ret c; }";
    refuted(cell, ["", "c: bool = const false;"]);
}

/// A loop whose state never repeats, since it branches on a sum that keeps growing.
const LOOP: &str = "@main(n: int) { one: int = const 1; two: int = const 2; i: int = const 0;
    sum: int = const 0; n: int = mul n two; .top: done: bool = eq i n; br done .end .body;
    .body: sum: int = add sum one; big: bool = gt sum n; br big .big .step; .big: nop;
    .step: $ jmp .top; .end: print i; }";

#[test]
fn a_loop_that_cannot_be_left_is_refuted_though_its_state_never_repeats() {
    for step in ["", "i: int = add i two; i: int = add i two;", "i: int = sub one i;"] {
        let found = refuted(LOOP, ["i: int = add i two;", step]);
        assert_eq!(found.difference, Difference::Termination);
        assert_eq!(found.runs[1].ending, Ending::Trapped);
    }
}

#[test]
fn so_is_a_recursion() {
    let frame = "@main(n: int) { s: int = call @sum n n; print s; }
        @sum(n: int, s: int): int { one: int = const 1; done: bool = lt n one; br done .end .on;
          .on: s: int = add s n; $ s: int = call @sum n s; .end: ret s; }";
    let found = refuted(frame, ["n: int = sub n one;", ""]);
    assert_eq!((found.difference, &found.args[..]), (Difference::Termination, &["1".into()][..]));
}

#[test]
fn an_endless_loop_may_not_be_removed() {
    let frame =
        "@main(n: int) { one: int = const 1; i: int = const 0; $ q: int = div n one; print q; }";
    let counting = ".top: i: int = add i one; more: bool = le i n; br more .top .end; .end:";
    let found = refuted(frame, [counting, ""]);
    assert_eq!((&found.runs[0].ending, &*found.args[0]), (&Ending::Endless, "9223372036854775807"));
}

#[test]
fn a_wrong_line_is_foreseen_beyond_a_loop_too_long_to_run() {
    let frame = "@main { one: int = const 1; i: int = const 5; x: int = const 6; $ print x; }";
    let detour = |last| {
        format!(
            ".top: i: int = add i one; on: bool = gt i one; br on .top .end; .end: x: int = const {last};"
        )
    };
    let found = refuted(frame, ["", &detour(4)]);
    assert_eq!(found.runs[1].ending, Ending::MustPrint(Some("4".into())));
    assert!(!verdict(frame, ["", &detour(6)]).is_refuted());
}

#[test]
fn a_run_that_is_only_very_long_is_unknown_and_says_so() {
    // The counter goes the wrong way, but wraps round to the same end.
    let Validation::Unknown(undecided) =
        verdict(LOOP, ["i: int = add i two;", "i: int = sub i two;"])
    else {
        panic!("not unknown")
    };
    let run = undecided.long_run.unwrap();
    assert!(run.args == ["1"] && run.steps[1] >= 1000 * run.steps[0], "{run:?}");
}
