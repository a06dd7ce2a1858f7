//! Fixtures with hypotheses about Bril instructions.

use katval_ir::bril::Program;
use katval_kat::Limits;
use katval_verifier::bril::Validation;
use katval_verifier::fixture::{Error, Finding, Fixture, Input, Report, Severity, Verdict, verify};

/// An assumption that gives no fact, but keeps an executed witness from being the answer.
const GHOST: &str = "hypotheses.ghost = '[spirit] = 1'";

fn attempt(sides: [&str; 2], rest: &str) -> Result<Report, Error> {
    let fixture = Fixture::parse(&format!("before.file = ''\nafter.file = ''\n{rest}"))?;
    let inputs = sides.map(|text| Input::Bril(Program::read(text).unwrap()));
    verify(inputs.each_ref(), &fixture.context, &Limits::default())
}

fn main_with(body: &str) -> String {
    format!(
        "@main(n: int, c: bool) {{ {body} }} @say(n: int) {{ print n; }} @spin {{ .l: jmp .l; }}"
    )
}

fn on_main(bodies: [&str; 2], rest: &str) -> Report {
    attempt(bodies.map(main_with).each_ref().map(String::as_str), rest).unwrap()
}

#[test]
fn what_kat_alone_would_equate_is_not_proved() {
    for bodies in [
        [".l: jmp .l;", ""],
        ["", ".l: jmp .l;"],
        [".l: jmp .l;", ".l: x: int = div n n; jmp .l;"],
        [".l: print n; jmp .l;", ".l: jmp .l;"],
        [".l: print n; jmp .l;", ".l: print c; jmp .l;"],
        ["print n; .l: jmp .l;", "print n; print n; .l: jmp .l;"],
        ["print n;", "x: int = div n n; print n;"],
        ["br c .l .e; .l: jmp .l; .e:", ""],
        ["call @spin;", "call @say n; call @spin;"],
        [".l: call @say n; jmp .l;", ".l: jmp .l;"],
        [
            "br c .a .b; .a: x: int = id n; .b: print n;",
            "br c .a .b; .a: x: int = id n; .b: y: int = id x; print n;",
        ],
        ["", "p: ptr<int> = alloc n;"],
    ] {
        assert_eq!(on_main(bodies, GHOST).verdict(), Verdict::Unknown, "{bodies:?}");
        assert_eq!(
            on_main(bodies, "tests.t = 'c'\nfunction = 'main'").verdict(),
            Verdict::Refuted,
            "{bodies:?}"
        );
    }
}

#[test]
fn an_assumption_proves_what_is_false_without_it() {
    let bodies = [".l: br c .a .b; .a: print c; .b: print n; jmp .l;", ".l: print n; jmp .l;"];
    let report = on_main(bodies, "requires = '!c'");
    assert!(matches!(&report.finding, Finding::Proved(proof) if proof.assumed == ["[!c]"]));
    assert_eq!(report.remarks, []);
}

#[test]
fn an_error_does_not_swallow_a_ghost_that_has_no_run() {
    let bodies = [".l: jmp .l;", "n: int = div n n; .l: jmp .l;"];
    let rest = "hypotheses.never = 'ghost = 0'
        proof.hints = [{ rewrite = 'error = ghost error', side = 'after' }]";
    assert_eq!(on_main(bodies, rest).verdict(), Verdict::Unknown);
}

#[test]
fn the_other_functions_must_be_proved_too() {
    let before = main_with("br c .a .b; .a: print c; .b: call @say n;");
    let after = main_with("call @say n;");
    let rest = "requires = '!c'\nfunction = 'main'";
    assert_eq!(attempt([&before, &after], rest).unwrap().verdict(), Verdict::Proved);
    let mute = after.replace("{ print n; }", "{ }");
    assert_eq!(attempt([&before, &mute], rest).unwrap().verdict(), Verdict::Refuted);
    let assuming = format!("{rest}\n{GHOST}");
    assert_eq!(attempt([&before, &mute], &assuming).unwrap().verdict(), Verdict::Unknown);
    assert!(
        attempt([&before, &mute], "requires = '!c'").unwrap_err().message.contains("`function")
    );
}

#[test]
fn a_no_op_hypothesis_also_rules_out_failure() {
    let [before, after] = ["", "x: int = load p;"]
        .map(|again| format!("@f(p: ptr<int>, x: int) {{ .l: {again} print x; jmp .l; }}"));
    let rest = "requires = 'same'
        actions = { reload = 'x: int = load p', show = 'print x' }
        hypotheses = { idle = '[same] reload = [same]', kept = '{same} show {same}' }";
    assert_eq!(attempt([&before, &after], rest).unwrap().verdict(), Verdict::Proved);
}

#[test]
fn mistakes_in_names_are_placed() {
    let sides = [main_with("print n;"), main_with("print n; nop;")];
    for (rest, culprit, message) in [
        ("actions.a = 'x: int = ad n n'", "x: int = ad n n", "did you mean `add`?"),
        ("actions.a = 'x: int = add n m'", "'x: int = add n m'", "no variable `m`"),
        ("actions.a = 'c: int = id n'", "'c: int = id n'", "both bool and int"),
        ("actions.a = 'ret'", "'ret'", "without labels, jumps or returns"),
        ("tests.t = 'd'", "'d'", "no variable `d`"),
        ("function = 'mian'", "'mian'", "did you mean `main`?"),
        ("relation = '<='", "'<='", "leave `relation` out"),
    ] {
        let error = attempt([&sides[0], &sides[1]], rest).unwrap_err();
        let text = format!("before.file = ''\nafter.file = ''\n{rest}");
        assert!(error.message.contains(message), "{rest}: {}", error.message);
        assert_eq!(&text[error.span], culprit, "{rest}");
    }
    for rest in ["actions.a = 'x: int = add n c'", "tests.t = 'add n n'", "tests.t = 'n'"] {
        assert!(attempt([&sides[0], &sides[1]], rest).is_err(), "{rest}");
    }
}

const LETTERS: &str = "
    [actions]
    double = 'x: int = add y y'
    times = 'two: int = const 2; x: int = mul y two'
    set_two = 'two: int = const 2'
    next = 'x: int = add x two'
    halve = 'x: int = div x y'
    copy = 'x: int = id y'
    put = 'store p x'
    put_other = 'store q y'
    get = 'x: int = load p'
    release = 'free p'
    show = 'print x'
    compare = 'c: bool = lt x y'
    call = 'call @f p q x y'
    [tests]
    less = 'lt x y'
    greater = 'gt x y'
    same = 'eq x y'
    above_two = 'gt x two'
";

/// Whether a hypothesis is found true, found false, or has to be assumed.
fn judge(hypothesis: &str) -> Option<bool> {
    let program = "@f(p: ptr<int>, q: ptr<int>, x: int, y: int) { }";
    let report = attempt([program; 2], &format!("hypotheses.h = '{hypothesis}'{LETTERS}")).unwrap();
    if report.remarks.iter().any(|it| it.severity == Severity::Failure) {
        assert_eq!(report.verdict(), Verdict::Unknown);
        return Some(false);
    }
    report.explain().unwrap().contains("checked h:").then_some(true)
}

#[test]
fn hypotheses_about_instructions_are_checked() {
    for hypothesis in [
        "set_two double = times",
        "put get = put",
        "put put = put",
        "{1} copy {same}",
        "[same] copy = [same]",
        "[less] <= [!greater]",
        "[!less & !greater] = [same]",
        "{less} compare {c}",
        "compare = [less] compare [c] + [!less] compare [!c]",
        "get copy <= copy",
        "release get = 0",
        "{`lt x 5`} set_two next {`lt x 7`}",
        "[`eq x 0` & `eq y 0`] <= [same]",
        "`x:int=id  y` [`eq y x`] = copy",
    ] {
        assert_eq!(judge(hypothesis), Some(true), "{hypothesis}");
    }
    for hypothesis in [
        "double = times",
        "put put_other = put_other put",
        "put put_other get = put put_other",
        "get copy = copy",
        "halve copy = copy",
        "{above_two} next {above_two}",
        "show show = show",
        "show copy = copy show",
        "[!less] = [greater]",
        "[`le x 3`] = [`lt x 3`]",
        "put = 1",
        "release = 0",
    ] {
        assert_eq!(judge(hypothesis), Some(false), "{hypothesis}");
    }
    for hypothesis in ["{spare} put {spare}", "call = 1", "next* <= 1"] {
        assert_eq!(judge(hypothesis), None, "{hypothesis}");
    }
}

#[test]
fn an_instruction_that_reads_a_variable_with_no_value_has_no_run() {
    // The sides differ only on an input that the hunt for a witness does not find.
    let before = "@main(n: int) {
        x: int = const 1; s: int = mul n n; s: int = mul s n; k: int = const 1881686019724993;
        c: bool = eq s k; br c .y .n; .y: print x; .n: ret; x: int = id u; }";
    let rest = "let = { dead = '`x: int = id u`', one = '`x: int = const 1`' }
        hypotheses = { blocked = 'dead;one = 0', dropped = 'one = dead;one' }";
    let report = attempt([before, "@main(n: int) { }"], rest).unwrap();
    assert_ne!(report.verdict(), Verdict::Proved);
    let failures = report.remarks.iter().filter(|it| it.severity == Severity::Failure);
    let failures: Vec<&str> = failures.map(|it| &*it.message).collect();
    assert_eq!(failures, ["the hypothesis `dropped` is false"]);
}

#[test]
fn a_run_that_may_be_outside_requires_does_not_refute_an_ill_typed_program() {
    let sides = [
        "@main(b: bool) { print b; }",
        "@main(b: bool) { br b .y .n; .n: x: int = add b b; .y: print b; }",
    ];
    assert_eq!(attempt(sides, "").unwrap().verdict(), Verdict::Refuted);
    for rest in ["requires = 'b'", GHOST] {
        let report = attempt(sides, rest).unwrap();
        assert!(matches!(report.finding, Finding::Bril(Validation::Invalid(_))), "{rest}");
        assert!(report.remarks[0].message.contains("the programs differ on `@main false`"));
    }
}

#[test]
fn hypotheses_apply_to_functions_in_ssa() {
    let with_set =
        "u: int = undef; set x u; br c .a .b; .a: set x n; jmp .j; .b: set x n; .j: x: int = get;";
    let with_phi = "br c .a .b; .a: jmp .j; .b: .j: x: int = phi n n .a .b;";
    let rest = "requires = 'small'\nhypotheses.kept = '{small} `print n` {!c}'";
    for (merge, copy) in [(with_set, "set x n"), (with_phi, "x: int = id n")] {
        let [before, after] = ["br c .p .q; .p: print c; .q:", ""]
            .map(|check| format!("print n; {check} {merge} print x;"));
        assert_eq!(on_main([&before, &after], rest).verdict(), Verdict::Proved, "{merge}");
        let twice = format!("{rest}\nhypotheses.twice = '`{copy}` `{copy}` = `{copy}`'");
        assert!(on_main([&before, &after], &twice).explain().unwrap().contains("checked twice"));
    }
}

#[test]
fn a_missing_value_is_never_taken_for_a_value() {
    // Each `after` only adds dead code, which fails.
    for failing in [
        "x: int = get;",
        "u: int = undef; x: int = add u u;",
        "u: int = undef; set x u; x: int = get; y: int = id x; y: int = add y y;",
        "br c .a .b; .a: set x n; .b: x: int = get;",
        ".a: jmp .b; .b: x: int = phi n .z; x: int = id x; jmp .z; .z:",
    ] {
        let report = on_main(["print n;", &format!("print n; {failing}")], GHOST);
        let Finding::Unknown { reason, .. } = report.finding else { panic!("{failing}") };
        assert!(reason.contains("before that has a value"), "{failing}: {reason}");
    }
}

#[test]
fn a_phi_of_a_name_that_nothing_assigns_has_a_run() {
    // The sides differ only on an input that the hunt for a witness does not find.
    let before = ".a: .b: k: int = phi nowhere .a; k: int = const 1881686019724993;
        m: int = mul n n; m: int = mul m n; c: bool = eq m k; print c;";
    let report = on_main([before, "c: bool = const false; print c;"], "function = 'main'");
    assert_ne!(report.verdict(), Verdict::Proved);
}

#[test]
fn with_whole_program_only_runs_of_main_count() {
    let before = main_with("print n;");
    let after = before.replace("{ print n; } @spin", "{ } @spin");
    assert_eq!(
        attempt([&before, &after], "whole_program = false").unwrap().verdict(),
        Verdict::Refuted
    );
    assert_eq!(
        attempt([&before, &after], "whole_program = true").unwrap().verdict(),
        Verdict::Proved
    );
    let [before, after] = [before, after].map(|it| it.replacen("print n;", "call @say n;", 1));
    assert_eq!(
        attempt([&before, &after], "whole_program = true").unwrap().verdict(),
        Verdict::Refuted
    );
}
