//! Traps in Bril's semantics. Each test has a change that is right beside one that only looks it.

use katval_ir::bril::Program;

use crate::bril::{Options, validate};

/// Fills each `$` of `frame` with `before`, and then with each of the two changes.
#[track_caller]
fn assert_tells_apart(frame: &str, before: &str, right: &str, wrong: &str) {
    let program = |filling| Program::read(&frame.replace('$', filling)).unwrap();
    let is_proved = |after: &Program| {
        after.check_types().unwrap();
        validate(&program(before), after, &Options::default().proof_only()).is_proved()
    };
    assert!(is_proved(&program(right)), "the right change is not proved");
    assert!(!is_proved(&program(wrong)), "the wrong change is proved");
}

#[test]
fn undef_may_only_be_copied() {
    let frame = "@main { u: int = undef; $ }";
    assert_tells_apart(frame, "", "v: int = id u;", "v: int = add u u;");
    assert_tells_apart(frame, "", "set v u; v: int = get;", "set v u; u: int = get;");
}

#[test]
fn an_inlined_call_starts_with_no_variables() {
    let frame = "@main(c: bool) { t: bool = const true; .again: $ print t; t: bool = not t;
        br t .end .again; .end: }
        @sometimes(c: bool) { br c .set .use; .set: v: bool = id c; .use: w: bool = id v; }";
    let right = "u: bool = const true; call @sometimes u;";
    assert_tells_apart(frame, "", right, "call @sometimes t;");
}

#[test]
fn an_inlined_call_takes_and_gives_no_undef() {
    let frame = "@main(x: int) { u: int = undef; $ } @ignore(x: int) { print; }
        @nothing: int { u: int = undef; ret u; }";
    assert_tells_apart(frame, "print;", "call @ignore x;", "call @ignore u;");
    assert_tells_apart(frame, "", "v: int = id u;", "v: int = call @nothing;");
}

#[test]
fn an_error_may_be_brought_forward_but_not_past_what_may_never_end() {
    let frame =
        "@main(x: int, c: bool) { $ } @wait(c: bool) { .spin: br c .spin .end; .end: print; }";
    let (divide, spin) = ("q: int = div x x;", ".spin: br c .spin .end; .end:");
    for delay in ["call @wait c;", spin] {
        let before = format!("{delay} print x; {divide}");
        let (right, wrong) = (format!("{delay} {divide} print x;"), format!("{divide} {before}"));
        assert_tells_apart(frame, &before, &right, &wrong);
    }
}

#[test]
fn a_call_that_may_not_return_is_merged_but_never_dropped() {
    let frame = "@main(x: int) { $ } @f(x: int) { call @g x; } @g(x: int) { call @f x; }";
    assert_tells_apart(frame, "call @f x; call @f x;", "call @f x;", "");
}

#[test]
fn functions_do_not_vouch_for_each_other_in_a_circle() {
    let frame = "@main(x: int) { y: int = call @f x; print y; } $";
    let (direct, indirect) = ("{ ret x; }", |it| format!("{{ y: int = call @{it} x; ret y; }}"));
    let both = |f: &str, g: &str| format!("@f(x: int): int {f} @g(x: int): int {g}");
    let (right, wrong) = (both(&indirect("g"), direct), both(&indirect("g"), &indirect("f")));
    assert_tells_apart(frame, &both(direct, direct), &right, &wrong);
}

#[test]
fn a_callee_sees_the_heap() {
    let frame = "@f(p: ptr<int>, x: int): int { a: int = call @peek p; $ ret b; }
        @peek(p: ptr<int>): int { v: int = load p; ret v; }";
    let before = "b: int = call @peek p; store p x;";
    assert_tells_apart(
        frame,
        before,
        "b: int = id a; store p x;",
        "store p x; b: int = call @peek p;",
    );
}

#[test]
fn only_a_new_region_is_apart_from_the_arguments() {
    let frame = "@f(p: ptr<int>, q: ptr<int>, x: int): int {
        r: ptr<int> = alloc x; a: int = load p; store r x; $ free r; ret b; }";
    let before = "b: int = load p; store q x;";
    assert_tells_apart(frame, before, "b: int = id a; store q x;", "store q x; b: int = load p;");
}

#[test]
fn freeing_ends_every_alias() {
    let frame = "@f(p: ptr<int>, q: ptr<int>) { a: int = load q; $ }";
    assert_tells_apart(frame, "free p;", "b: int = load q; free p;", "free p; b: int = load q;");
}

#[test]
fn main_may_not_leak_nor_lose_a_store_that_a_caller_sees() {
    let frame = "@main(x: int) { p: ptr<int> = alloc x; $ }";
    assert_tells_apart(frame, "store p x; free p;", "free p;", "store p x;");
    let frame = "@main(p: ptr<int>, x: int) { $ } @f(p: ptr<int>, x: int) { call @main p x; }";
    assert_tells_apart(frame, "store p x; store p x;", "store p x;", "");
}

#[test]
fn nans_are_told_apart_once_any_function_reads_their_bits() {
    let frame = "@main(n: int) { x: float = bits2float n; one: float = const 1; $ call @show x; }
        @show(x: float) { n: int = float2bits x; print n; }";
    let right = "m: int = float2bits x; x: float = bits2float m;";
    assert_tells_apart(frame, "", right, "x: float = fmul x one;");
}

#[test]
fn floats_that_compare_equal_are_not_the_same() {
    let frame = "@main(x: float, y: float) { c: bool = feq x y; br c .a .b; .a: print $; .b: }";
    assert_tells_apart(frame, "x", "x; z: float = id y", "y");
}
