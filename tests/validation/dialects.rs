//! Pairs in the dialects of Bril, each proved, and refuted once it is spoilt.

use katval_ir::bril::Program;
use katval_verifier::bril::{Options, Validation, validate};

use crate::transformations::{check, counted, straight};

fn verdict(before: &str, after: &str) -> Validation {
    let [before, after] = [before, after].map(|body| {
        Program::read(&format!("@main(n: int, c: bool) {{ one: int = const 1; {body} }}")).unwrap()
    });
    validate(&before, &after, &Options::default())
}

#[test]
fn a_loop_is_put_into_ssa_and_taken_out() {
    let plain = counted("", "n", "t: int = add s i; s: int = id t;", "print s;");
    let ssa = straight(
        ".entry: .head:
         i1: int = phi zero i2 .entry .body; s1: int = phi zero s2 .entry .body;
         t1: int = phi __undefined s2 .entry .body; c: bool = lt i1 n; br c .body .done;
         .body: s2: int = add s1 i1; i2: int = add i1 one; jmp .head;
         .done: print s1;",
    );
    check(&plain, &ssa, ("print s1", "print t1"));
    check(&ssa, &plain, ("add s i", "add s one"));
}

#[test]
fn a_phi_that_gives_no_value_is_no_error_until_that_is_copied() {
    let phi = ".top: br c .left .join; .left: x: int = id n; .join: y: int = phi x .left;";
    assert!(verdict(&format!("{phi} print n;"), "br c .a .b; .a: print n; .b:").is_refuted());
    assert!(verdict("print n;", &format!("{phi} z: int = id y; print n;")).is_refuted());
    assert!(
        verdict(&format!("{phi} z: int = id y; print c;"), "t: bool = const true; print t;")
            .is_proved()
    );
}

#[test]
fn a_trace_is_right_unless_an_effect_comes_before_its_guard() {
    let with = |trace: &str| {
        let slow = ".slow: small: bool = lt i a; br small .then .join; .then: s: int = add s i;
                    v: int = load p; v: int = add v s; store p v; print s; .join:";
        let last = "v: int = load p; print s v; free p;";
        counted("p: ptr<int> = alloc one; store p a;", "n", &format!("{trace} {slow}"), last)
    };
    let (before, guard) = (with(""), "small: bool = lt i a; guard small .slow;");
    let work = "s: int = add s i; v: int = load p; v: int = add v s;";
    let after = with(&format!("speculate; {work} {guard} store p v; print s; commit; jmp .join;"));
    check(&before, &after, ("guard small", "print s; guard small"));
    check(&before, &after, ("guard small", "store p v; guard small"));
    check(&before, &after, ("commit;", ""));
    check(&after, &before, ("print s;", ""));
}

#[test]
fn a_nested_guard_undoes_only_the_inner_writes() {
    let before =
        straight("c: bool = lt n a; br c .yes .no; .yes: n: int = add n two; .no: print n;");
    let after = straight(
        "speculate; c: bool = lt n a; m: int = id n; speculate; m: int = add m two; guard c .out;
         commit; .out: commit; print m;",
    );
    check(&before, &after, ("speculate; m: int = add m two;", "m: int = add m two; speculate;"));
}

#[test]
fn speculation_that_nests_without_bound_is_unknown() {
    let body =
        ".top: speculate; n: int = sub n one; c: bool = lt one n; br c .top .end; .end: commit;";
    assert!(matches!(verdict(body, body), Validation::Unknown(_)));
}

/// Forty choices have 2^40 paths.
#[test]
fn a_chain_of_selects_is_proved_against_its_branches_both_ways() {
    let chain =
        |link: fn(usize) -> String| straight(&((0..40).map(link).collect::<String>() + "print n;"));
    let branches = chain(|k| {
        format!(
            "c: bool = lt n a; br c .yes{k} .no{k}; .yes{k}: n: int = mul n four; jmp .join{k};
             .no{k}: n: int = sub n a; .join{k}: a: int = add a one;"
        )
    });
    let selects = chain(|_| {
        "c: bool = ge n a; x: int = shl n two; y: int = sub n a; n: int = select c y x;
         a: int = add a one;"
            .into()
    });
    check(&branches, &selects, ("select c y x", "select c x y"));
    check(&selects, &branches, ("lt n a", "le n a"));
}

#[test]
fn a_select_need_not_mirror_its_branch() {
    let chain = |link: &str| {
        let links: String = (0..12).map(|k| link.replace('#', &k.to_string())).collect();
        let cell = "p: ptr<int> = alloc one; store p n; s: int = id zero;";
        straight(&format!("{cell} {links} v: int = load p; print s v; free p;"))
    };
    for (branches, selects) in [
        // The operand is chosen, and not the result.
        (
            "c: bool = lt s a; br c .y# .n#; .y#: s: int = add s n; jmp .j#; .n#: s: int = add s two; .j#:",
            "c: bool = lt s a; v: int = select c n two; s: int = add s v;",
        ),
        // Two branches are one condition.
        (
            "c: bool = lt s a; br c .y# .j#; .y#: d: bool = lt n s; br d .z# .j#; .z#: s: int = add s n;
             .j#: n: int = add n a; s: int = add s one;",
            "c: bool = lt s a; d: bool = lt n s; c: bool = and c d; v: int = add s n;
             s: int = select c v s; n: int = add n a; s: int = add s one;",
        ),
        // Two stores are one.
        (
            "s: int = load p; c: bool = lt s a; br c .y# .n#; .y#: v: int = add s n; store p v; jmp .j#;
             .n#: store p two; .j#:",
            "s: int = load p; c: bool = lt s a; v: int = add s n; v: int = select c v two; store p v;",
        ),
    ] {
        check(&chain(branches), &chain(selects), ("lt s a", "le s a"));
        check(&chain(selects), &chain(branches), ("lt s a", "le s a"));
    }
}

#[test]
fn a_running_maximum_needs_no_branch() {
    let value = "v: int = mul i a; v: int = abs v;";
    let branch =
        "v: int = mul i a; p: bool = gt v zero; br p .kept .flip; .flip: v: int = sub zero v;
                  .kept: up: bool = ge v s; br up .new .old; .new: s: int = id v; .old:";
    let before = counted("", "n", branch, "print s;");
    let after = counted("", "n", &format!("{value} s: int = smax s v;"), "print s;");
    check(&before, &after, ("smax", "smin"));
    check(&after, &before, ("ge v s", "le v s"));
}

#[test]
fn a_select_reads_only_the_operand_that_it_takes() {
    let branch = "br c .a .b; .a: x: int = id n; .b:";
    let select = format!("{branch} y: int = select c x one; print y;");
    assert!(verdict("y: int = select c n one; print y;", &select).is_proved());
    assert!(verdict(&select, "print n;").is_refuted());
    assert!(
        verdict("print n;", &format!("{branch} y: int = select c one x; print n;")).is_refuted()
    );
}

#[test]
fn the_maximum_of_floats_does_not_commute() {
    let with = |body| format!("@main(x: float, y: float) {{ {body} print x; }}");
    let before = with("c: bool = fgt x y; br c .kept .new; .new: x: float = id y; .kept:");
    check(&before, &with("x: float = fmax x y;"), ("fmax x y", "fmax y x"));
}

#[test]
fn a_placeholder_is_judged_by_what_runs_do_with_it() {
    let body = |first: &str, condition: &str| {
        format!(
            "{first} br c .make .skip; .make: p: ptr<int> = alloc one; store p n; .skip:
             br {condition} .use .end; .use: v: int = load p; print v; free p; .end:"
        )
    };
    let placeholder = "yes: bool = const true; p: ptr<int> = const 0;";
    assert!(verdict(&body("", "c"), &body(placeholder, "c")).is_proved());
    assert!(verdict(&body(placeholder, "c"), &body("", "c")).is_proved());
    assert!(verdict(&body("", "c"), &body(placeholder, "yes")).is_refuted());
}

#[test]
fn a_placeholder_may_be_copied_round_a_loop() {
    let looped = |first: &str, set: &str, last: &str| {
        let first = format!("p: ptr<int> = alloc one; store p a; {first}");
        let body = format!(
            "c: bool = lt i a; br c .set .skip; .set: q: ptr<int> = ptradd p zero; store q i; {set}
             .skip: {last}"
        );
        counted(&first, "n", &body, "v: int = load p; print v; free p;")
    };
    let after = looped("r: ptr<int> = const 0;", "r: ptr<int> = id q;", "t: ptr<int> = id r;");
    check(&looped("", "", ""), &after, ("load p", "load r"));
}

#[test]
fn what_is_sloppy_in_before_frees_nothing() {
    for sloppy in ["x: bool = id n; print x;", "p: ptr<int> = const 7; print p;", "print n @f .l;"]
    {
        assert!(verdict(sloppy, "print one;").is_refuted(), "{sloppy}");
    }
    // `brili` does not look at `x` when `c` is false.
    let skipped =
        "x: bool = const 0; br c .a .b; .a: x: bool = id c; .b: y: bool = and c x; print y;";
    assert!(!verdict(skipped, "y: bool = const true; print y;").is_proved());
}

/// With 0, `before` would count through every integer.
#[test]
fn a_witness_is_not_shrunk_to_one_on_which_before_runs_for_ages() {
    let [before, after] = ["", "speculate; print n; guard c .top; commit;"].map(|trace| {
        let source = format!(
            "# ARGS: 30
             @main(n: int) {{ one: int = const 1; i: int = const 1; c: bool = const false; {trace}
             .top: print i; c: bool = eq i n; i: int = add i one; br c .end .top; .end: }}"
        );
        Program::read(&source).unwrap()
    });
    let Validation::Refuted(refutation) = validate(&before, &after, &Options::default()) else {
        panic!("not refuted")
    };
    assert_eq!(refutation.args, ["1"]);
}
