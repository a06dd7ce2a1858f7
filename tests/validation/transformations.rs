//! Transformations beyond those in `fixtures/bril`, each proved, and refuted once it is spoilt.

use katval_ir::bril::Program;
use katval_verifier::bril::{Options, Validation, certify, validate};

/// `spoil` is a piece of `after`, and what to put in its place to make the pair wrong.
#[track_caller]
pub(crate) fn check(before: &str, after: &str, spoil: (&str, &str)) {
    let read = |text: &str| Program::read(&text.replace("CONSTANTS", CONSTANTS)).unwrap();
    let (old, new, options) = (read(before), read(after), Options::default());
    match validate(&old, &new, &options) {
        Validation::Proved(proof) => {
            certify(&old, &new, &proof, &options).unwrap().recheck(&options).unwrap();
        }
        other => panic!("not proved: {other:?}"),
    }
    assert!(after.contains(spoil.0), "nothing to spoil");
    let spoilt = validate(&old, &read(&after.replacen(spoil.0, spoil.1, 1)), &options);
    assert!(spoilt.is_refuted(), "not refuted: {spoilt:?}");
}

const CONSTANTS: &str =
    "zero: int = const 0; one: int = const 1; two: int = const 2; four: int = const 4;";

/// `main(n, a)`, with `body` run for each `i` from 0 up to `bound`.
pub(crate) fn counted(first: &str, bound: &str, body: &str, last: &str) -> String {
    format!(
        "@main(n: int, a: int) {{ CONSTANTS s: int = const 0; i: int = const 0; {first}
         .head: c: bool = lt i {bound}; br c .body .done;
         .body: {body} i: int = add i one; jmp .head;
         .done: {last} }}"
    )
}

pub(crate) fn straight(body: &str) -> String {
    format!("@main(n: int, a: int) {{ CONSTANTS {body} }}")
}

#[test]
fn a_constant_is_propagated_through_a_branch_that_it_decides() {
    let body = "t: bool = eq x one; br t .same .other; .other: x: int = add x a; .same: print x;";
    check(
        &counted("x: int = const 1;", "n", body, ""),
        &counted("", "n", "print one;", ""),
        ("print one", "print two"),
    );
}

#[test]
fn an_equality_test_gives_a_value_to_its_branch() {
    let program = |value| {
        straight(&format!(
            "t: bool = eq n four; br t .is .not; .is: y: int = mul {value} a; print y; .not:"
        ))
    };
    check(&program("n"), &program("four"), ("eq n", "ge n"));
}

#[test]
fn a_first_iteration_is_peeled() {
    let body = "s: int = mul s a; s: int = add s i;";
    let peeled = format!("c: bool = lt i n; br c .first .done; .first: {body} i: int = add i one;");
    check(
        &counted("s: int = id a;", "n", body, "print s;"),
        &counted(&format!("s: int = id a; {peeled}"), "n", body, "print s;"),
        ("br c .first .done", "jmp .first"),
    );
}

#[test]
fn a_loop_is_unrolled_by_a_factor_of_its_count() {
    let (bound, body) = ("end: int = const 30000;", "s: int = mul s a; s: int = add s i;");
    let thrice = format!("{body} i: int = add i one; {body} i: int = add i one; {body}");
    check(
        &counted(bound, "end", body, "print s;"),
        &counted(bound, "end", &thrice, "print s;"),
        ("30000", "29990"),
    );
}

#[test]
fn a_loop_is_unrolled_up_to_a_multiple_of_the_factor() {
    let pairs = "q: int = div n two; even: int = mul q two;
        .pairs: room: bool = lt i even; br room .twice .head;
        .twice: print i; i: int = add i one; print i; i: int = add i one; jmp .pairs;";
    check(
        &counted("", "n", "print i;", ""),
        &counted(pairs, "n", "print i;", ""),
        ("lt i even", "le i even"),
    );
}

#[test]
fn a_counter_gives_way_to_its_multiple() {
    let before = counted(
        "end: int = const 100000;",
        "end",
        "j: int = mul i four; s: int = add s j;",
        "print s;",
    );
    let after = straight(
        "s: int = const 0; j: int = const 0; end: int = const 400000;
         .top: more: bool = lt j end; br more .work .out;
         .work: s: int = add s j; j: int = add j four; jmp .top; .out: print s;",
    );
    check(&before, &after, ("lt j", "le j"));
}

#[test]
fn a_test_for_less_becomes_one_for_inequality() {
    let guard = "positive: bool = lt zero n; br positive .head .done;";
    let before = counted(guard, "n", "print i;", "");
    let after = before
        .replace("c: bool = lt i n; br c .body .done;", "c: bool = eq i n; br c .done .body;");
    check(&before, &after, ("eq i n", "eq i two"));
}

#[test]
fn a_loop_that_ends_and_does_nothing_is_removed() {
    check(
        &counted("", "n", "s: int = add s a;", "print a;"),
        &straight("print a;"),
        ("print a;", ".spin: jmp .spin;"),
    );
}

#[test]
fn a_branch_becomes_a_value() {
    let before = straight(
        "t: bool = lt n a; br t .yes .no; .yes: r: bool = const false; jmp .end;
         .no: r: bool = const true; .end: print r; print r;",
    );
    check(&before, &straight("r: bool = ge n a; print r; print r;"), ("ge", "gt"));
}

#[test]
fn nested_branches_become_one() {
    let before = straight(
        "p: bool = lt n zero; br p .inner .end; .inner: q: bool = lt a zero; br q .both .end; .both: print n; .end:",
    );
    let after = straight(
        "p: bool = lt n zero; q: bool = lt a zero; r: bool = and p q; br r .both .end; .both: print n; .end:",
    );
    check(&before, &after, ("and", "or"));
}

#[test]
fn a_division_that_both_arms_make_is_hoisted() {
    let before = straight(
        "t: bool = lt n zero; br t .skip .join; .skip: print n; .join: u: bool = lt n a; br u .x .y;
         .x: q: int = div n a; print q; ret; .y: print a; q: int = div n a; print q q;",
    );
    let after = straight(
        "q: int = div n a; t: bool = lt n zero; br t .skip .join; .skip: print n; .join: u: bool = lt n a; br u .x .y;
         .x: print q; ret; .y: print a; print q q;",
    );
    check(&before, &after, ("q: int = div n a;", "q: int = div a n; q: int = div n a;"));
}

#[test]
fn a_cell_lives_in_a_variable_during_a_loop() {
    let first = "p: ptr<int> = alloc one; store p a;";
    let last = "call @show p; free p;";
    let show = "@show(p: ptr<int>) { x: int = load p; print x; }";
    let before = counted(first, "n", "v: int = load p; v: int = mul v a; store p v;", last) + show;
    let after = counted(
        &format!("{first} v: int = load p;"),
        "n",
        "v: int = mul v a;",
        &format!("store p v; {last}"),
    ) + show;
    check(&before, &after, ("store p v;", ""));
}

#[test]
fn a_load_leaves_a_loop_that_writes_elsewhere() {
    let first = "p: ptr<int> = alloc two; q: ptr<int> = ptradd p one; store p a; store q a;";
    let last = "y: int = load q; print y; free p;";
    let before = counted(first, "n", "v: int = load p; w: int = add v i; store q w;", last);
    let after = counted(first, "n", "w: int = add a i; store q w;", last);
    check(&before, &after, ("store q w", "store p w"));
}

#[test]
fn a_store_is_dead_across_a_loop() {
    let program = |early: &str| {
        let first = format!("p: ptr<int> = alloc one; q: ptr<int> = alloc one; store q a; {early}");
        let last = "store p n; call @show p q; free p; free q;";
        counted(&first, "n", "store q i;", last)
            + "@show(p: ptr<int>, q: ptr<int>) { x: int = load p; y: int = load q; print x y; }"
    };
    check(&program("store p a;"), &program(""), ("store q a;", ""));
}

#[test]
fn a_pure_call_leaves_a_loop_that_may_not_run() {
    let magnitude = "@abs(x: int): int { z: int = const 0; t: bool = lt x z; br t .neg .pos; .neg: x: int = sub z x; .pos: ret x; }";
    let before = counted("", "n", "m: int = call @abs a; print m;", "") + magnitude;
    let after = counted("m: int = call @abs a;", "n", "print m;", "") + magnitude;
    check(&before, &after, ("call @abs a", "call @abs n"));
}

#[test]
fn a_call_that_has_returned_once_is_not_made_again() {
    let halve = "@odd(x: int): int { CONSTANTS .again: h: int = div x two; d: int = mul h two;
        even: bool = eq d x; br even .on .out; .on: x: int = id h; jmp .again; .out: ret x; }";
    let before = straight("x: int = call @odd a; print x; y: int = call @odd a; print y;") + halve;
    let after = straight("x: int = call @odd a; print x; print x;") + halve;
    check(&before, &after, ("x: int =", "y: int = call @odd n; x: int ="));
}

#[test]
fn a_call_is_inlined_and_its_callee_removed() {
    let callee = "@report(x: int) { z: int = const 0; t: bool = lt x z; br t .quiet .loud; .loud: print x; .quiet: }";
    let before = counted("", "n", "d: int = sub a i; call @report d;", "") + callee;
    let after = counted(
        "",
        "n",
        "d: int = sub a i; t: bool = lt d zero; br t .quiet .loud; .loud: print d; .quiet:",
        "",
    );
    check(&before, &after, ("lt d", "le d"));
}

#[test]
fn ssa_leaves_a_variable_undefined_on_one_way() {
    let before = straight(
        "t: bool = lt n a; br t .set .join; .set: x: int = add n a; .join: br t .use .end; .use: print x; .end:",
    );
    let after = straight(
        "none: int = undef; t: bool = lt n a; set x none; br t .set .join; .set: y: int = add n a; set x y;
         .join: x: int = get; br t .use .end; .use: print x; .end:",
    );
    check(&before, &after, ("set x none;", ""));
}

#[test]
fn floats_get_the_identities_that_ieee_grants() {
    let program = |body: &str| format!("@main(x: float, y: float) {{ {body} print r; }}");
    let before = program(
        "k: float = const 4; u: float = const 1; h: float = fdiv x k; h: float = fmul h u; r: float = fadd h y;",
    );
    let after = program("k: float = const 0.25; h: float = fmul k x; r: float = fadd y h;");
    check(
        &before,
        &after,
        ("r: float = fadd y h;", "z: float = const 0; r: float = fadd y h; r: float = fadd r z;"),
    );
}

#[test]
fn a_difference_at_one_computed_value_is_found() {
    let program = |shown| {
        straight(&format!(
        "k: int = const 7919; m: int = const 1234567; x: int = mul n k; x: int = add x a; t: bool = eq x m;
         u: bool = gt a k; t: bool = and t u; br t .rare .end; .rare: print {shown}; .end:"
    ))
    };
    check(&program("x"), &program("m"), ("print m", "print k"));
}
