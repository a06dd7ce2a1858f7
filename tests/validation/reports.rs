//! What validation says when there is no proof.

use katval_ir::bril::Program;
use katval_verifier::bril::{Change, Difference, Ending, Options, Undecided, Validation, validate};

fn verdict(before: &str, after: &str) -> Validation {
    validate(&Program::read(before).unwrap(), &Program::read(after).unwrap(), &Options::default())
}

#[track_caller]
fn refuted(before: &str, after: &str) -> katval_verifier::bril::Refutation {
    match verdict(before, after) {
        Validation::Refuted(refutation) => *refutation,
        other => panic!("not refuted: {other:?}"),
    }
}

#[track_caller]
fn defect(before: &str, after: &str) -> String {
    match verdict(before, after) {
        Validation::Invalid(defect) => defect.error.message,
        Validation::Refuted(refutation) => refutation.defect.unwrap().error.message,
        other => panic!("no defect: {other:?}"),
    }
}

#[test]
fn a_witness_is_shrunk() {
    let program = |op| {
        format!(
            "# ARGS: 987654 31\n@main(x: int, y: int) {{ k: int = const 1000; t: bool = gt x k; u: bool = const false; r: bool = {op} t u; print r; }}"
        )
    };
    assert_eq!(refuted(&program("or"), &program("and")).args, ["1001", "0"]);
}

#[test]
fn a_difference_that_main_cannot_reach_is_shown_at_its_function() {
    let program = |op| {
        format!(
            "@main {{ x: int = const 2; y: int = call @f x; print y; }} @f(x: int): int {{ y: int = {op} x x; ret y; }}"
        )
    };
    let refutation = refuted(&program("add"), &program("mul"));
    assert_eq!((&*refutation.function, refutation.difference), ("f", Difference::Result));
    assert_eq!(refutation.args, ["1"]);
}

#[test]
fn a_run_in_which_before_fails_is_no_witness() {
    let program =
        |shown| format!("@main(x: int) {{ z: int = const 0; print {shown}; q: int = div x z; }}");
    let validation = verdict(&program("x"), &program("z"));
    assert!(matches!(validation, Validation::Proved(_) | Validation::Unknown(_)), "{validation:?}");
}

#[test]
fn a_loop_with_no_way_out_is_a_witness_though_it_never_repeats() {
    let program = |exit| {
        format!(
            "@main(n: int) {{ one: int = const 1; i: int = const 0; .l: i: int = add i one; t: bool = lt i n; br t .l .x; .x: {exit} }}"
        )
    };
    let refutation = refuted(&program(""), &program("jmp .l;"));
    assert_eq!(
        (refutation.difference, &refutation.runs[1].ending),
        (Difference::Termination, &Ending::Trapped)
    );
}

#[test]
fn unknown_names_the_missing_fact() {
    let program = |body| {
        format!(
            "@main {{}} @f(p: ptr<int>, q: ptr<int>, v: int): int {{ store p v; store q v; {body} ret r; }}"
        )
    };
    let [before, after] =
        ["r: int = id v;", "k: int = const 1; s: ptr<int> = ptradd p k; r: int = load s;"]
            .map(|body| Program::read(&program(body)).unwrap());
    let Validation::Unknown(Undecided { obstacles, .. }) =
        validate(&before, &after, &Options::default().proof_only())
    else {
        panic!("not unknown")
    };
    assert_eq!(
        obstacles[0].to_string(),
        "in @f: after may use a pointer that is out of bounds or freed: \
         could not show that `s` points at a cell"
    );
}

/// The obstacle between the programs that two fillings of `frame` make, and the text at its places.
fn undecided(frame: &str, fillings: [&str; 2]) -> (Undecided, [String; 2]) {
    let texts = fillings.map(|it| frame.replace('$', it));
    let [before, after] = texts.each_ref().map(|it| Program::read(it).unwrap());
    let Validation::Unknown(undecided) =
        validate(&before, &after, &Options::default().proof_only())
    else {
        panic!("not unknown")
    };
    let places = [0, 1].map(|side| texts[side][undecided.obstacles[0].places[side].range()].into());
    (undecided, places)
}

#[test]
fn unknown_points_at_the_first_instructions_that_differ_and_not_at_their_use() {
    let straight = "@main(x: int, y: int) { k: int = const 2; $ z: int = add t y; print z; }";
    let looping = "@main(x: int, n: int) { k: int = const 2; s: int = const 0; i: int = const 0;
        .top: c: bool = lt i n; br c .body .end; .body: $ s: int = add s t; i: int = add i k;
        jmp .top; .end: print s; }";
    let stored = "@f(p: ptr<int>, x: int) { k: int = const 2; $ store p t; print k; }";
    // The first change is proved, so it is not the one to blame.
    let fillings = ["d: int = add x x; t: int = div d k;", "d: int = mul x k; t: int = sub d k;"];
    for frame in [straight, stored] {
        let (undecided, places) = undecided(frame, fillings);
        assert!(places[0].contains("div d k") && places[1].contains("sub d k"), "{places:?}");
        assert_eq!(undecided.change, Some(Change::Arithmetic));
    }
    let (_, places) = undecided(looping, ["t: int = div i k;", "t: int = sub i k;"]);
    assert!(places[0].contains("div i k") && places[1].contains("sub i k"), "{places:?}");
}

#[test]
fn unknown_speaks_of_variables_and_never_of_the_terms_of_the_prover() {
    let frame = "@f(p: ptr<int>, q: ptr<int>, x: int): int { r: ptr<int> = alloc x; store r x;
        v: int = load p; $ ret v; } @g(p: ptr<int>): int { v: int = load p; print v; ret v; }";
    for wrong in ["", "free r; v: int = load q;", "free r; store q x;", "free r; free p;"] {
        let reason = undecided(frame, ["free r;", wrong]).0.obstacles.remove(0).reason;
        assert!(!reason.contains(['(', '\'', '?']) && !reason.contains("regions"), "{reason}");
    }
    let (undecided, _) = undecided(frame, ["free r;", "free r; v: int = add v x;"]);
    assert_eq!(
        undecided.obstacles[0].reason.split(": ").next(),
        Some("the values returned may differ")
    );
}

#[test]
fn functions_that_no_longer_correspond_are_reported_as_that() {
    let before = "@main { call @f; } @f { }";
    assert_eq!(defect(before, "@main { call @f; }"), "after has lost `@f`, which it still calls");
    assert_eq!(defect(before, "@f { }"), "after has lost `@main`");
    assert_eq!(defect("@f { } @g { }", "@f { }"), "after has lost `@g`");
    let changed = defect(before, "@main { x: int = const 0; call @f x; } @f(x: int) { }");
    assert_eq!(changed, "the signature of `@f` changed from `()` to `(int)`");
}

#[test]
fn a_deadline_that_has_passed_gives_unknown() {
    let [before, after] = ["add x x", "mul x two"].map(|it| {
        Program::read(&format!("@main(x: int) {{ two: int = const 2; y: int = {it}; print y; }}"))
            .unwrap()
    });
    let past = std::time::Instant::now() - std::time::Duration::from_secs(1);
    let Validation::Unknown(Undecided { obstacles, .. }) =
        validate(&before, &after, &Options::default().with_deadline(Some(past)))
    else {
        panic!("not unknown")
    };
    assert_eq!(obstacles[0].reason, "the time limit was reached");
}
