//! `requires`, in proofs and on witnesses.

use fastrand::Rng;
use katval_verifier::bril::Validation;
use katval_verifier::fixture::{Finding, Report, Verdict};

use crate::fixtures::attempt;

fn bril(before: &str, after: &str, requires: &str, rest: &str) -> Report {
    let sides = format!("before.bril = '{before}'\nafter.bril = '{after}'");
    attempt(&format!("{sides}\nrequires = '{requires}'\n{rest}")).unwrap()
}

const LEAST: &str =
    "@least(a: int, b: int) { c: bool = le a b; br c .a .b; .a: print a; ret; .b: print b; }";
const FIRST: &str = "@least(a: int, b: int) { print a; }";

#[test]
fn a_proof_under_requires_has_no_warning() {
    for (requires, rest) in [
        ("`lt a b`", ""),
        ("[`lt a b` | `eq a b`]", ""),
        ("`lt a -3` & `ge b -3`", ""),
        ("sorted", "hypotheses.h = '{sorted} `c: bool = le a b` {c}'"),
    ] {
        let report = bril(LEAST, FIRST, requires, rest);
        let Finding::Proved(proof) = &report.finding else { panic!("{requires}: {report:?}") };
        assert_eq!(proof.assumed[0], format!("[{}]", requires.trim_matches(['[', ']'])));
        assert_eq!(report.remarks, [], "{requires}");
    }
}

#[test]
fn one_comparison_decides_another() {
    let before =
        "@f(d: int) { zero: int = const 0; z: bool = eq d zero; br z .a .b; .a: print z; .b: }";
    for (meaning, verdict) in [
        ("{positive} `zero: int = const 0` {`gt d zero`}", Verdict::Proved),
        ("{positive} `zero: int = const 0` {!`le zero d`}", Verdict::Proved),
        ("{positive} `zero: int = const 0` {`ge d zero`}", Verdict::Unknown),
    ] {
        let report =
            bril(before, "@f(d: int) { }", "positive", &format!("hypotheses.h = '{meaning}'"));
        assert_eq!(report.verdict(), verdict, "{meaning}");
    }
    assert_eq!(bril(before, "@f(d: int) { }", "`ge d 0`", "").verdict(), Verdict::Refuted);
}

#[test]
fn a_witness_that_meets_requires_refutes() {
    let Finding::Bril(Validation::Refuted(witness)) = bril(LEAST, FIRST, "!`eq a b`", "").finding
    else {
        panic!("not refuted");
    };
    let args: Vec<i64> = witness.args.iter().map(|it| it.parse().unwrap()).collect();
    assert!(args[0] > args[1], "{args:?}");
    // A ghost or an assumed hypothesis may rule the witness out.
    for (requires, rest) in
        [("!`eq a b` & sorted", ""), ("!`eq a b`", "hypotheses.h = '[sorted] = 1'")]
    {
        let report = bril(LEAST, FIRST, requires, rest);
        assert_eq!(report.verdict(), Verdict::Unknown);
        assert!(report.remarks.iter().any(|it| it.message.contains("the programs differ on")));
    }
}

#[test]
fn requires_is_asked_at_each_call_and_not_at_each_round_of_a_loop() {
    let swapping = "@main(x: int, y: int) { call @least y x; }";
    let sides = [LEAST, FIRST].map(|function| format!("{swapping} {function}"));
    assert_eq!(bril(&sides[0], &sides[1], "`lt a b`", "").verdict(), Verdict::Proved);
    let [before, after] = ["", "print a;"].map(|last| {
        format!("@f(a: bool) {{ .top: br a .again .out; .again: a: bool = not a; jmp .top; .out: {last} }}")
    });
    assert_eq!(bril(&before, &after, "a", "").verdict(), Verdict::Refuted);
}

/// A guard over three parameters and the ghost `g`, and for which of their 16 values it holds.
fn random_guard(rng: &mut Rng, depth: usize) -> (String, u16) {
    const TESTS: [(&str, u16); 4] = [("a", 0xaaaa), ("b", 0xcccc), ("c", 0xf0f0), ("g", 0xff00)];
    if depth == 0 {
        let (name, values) = TESTS[rng.usize(..TESTS.len())];
        return (name.to_owned(), values);
    }
    let [(left, x), (right, y)] = [(); 2].map(|()| random_guard(rng, depth - 1));
    match rng.u8(..3) {
        0 => (format!("!({left})"), !x),
        1 => (format!("({left} & {right})"), x & y),
        _ => (format!("({left} | {right})"), x | y),
    }
}

#[test]
fn verdicts_under_requires_agree_with_its_truth_table() {
    // The sides differ just where `a` is true and `b` is false. The loop leaves the proof to lockstep.
    const DIFFER: u16 = 0x2222;
    let [before, after] = ["d: bool = and a b;", "d: bool = id a;"]
        .map(|it| format!("@main(a: bool, b: bool, c: bool) {{ .top: {it} print d; jmp .top; }}"));
    let (mut proved, mut refuted) = (0, 0);
    for seed in 0..40 {
        let (requires, holds) = random_guard(&mut Rng::with_seed(seed), 2);
        let verdict = bril(&before, &after, &requires, "").verdict();
        assert!(verdict != Verdict::Proved || holds & DIFFER == 0, "{requires}");
        assert!(verdict != Verdict::Refuted || holds & DIFFER != 0, "{requires}");
        proved += usize::from(verdict == Verdict::Proved);
        refuted += usize::from(verdict == Verdict::Refuted);
    }
    assert!(proved > 4 && refuted > 4, "{proved} proved, {refuted} refuted");
}

#[test]
fn lockstep_on_flow_programs_knows_requires() {
    let sides = "
        before.flow = 'while L(i) { t := x; if P(t) { i := f(i, t) } else { i := g(i) } }; t := 0'
        after.flow = 'while L(i) { i := f(i, x) }; t := 0'";
    let report = attempt(&format!("{sides}\nrequires = 'P(x)'")).unwrap();
    assert!(report.explain().unwrap().contains("both sides start with the same"));
    assert!(matches!(report.finding, Finding::Proved(proof) if proof.assumed == ["[P(x)]"]));
    for requires in ["!P(x)", "P(i)"] {
        let report = attempt(&format!("{sides}\nrequires = '{requires}'")).unwrap();
        assert_eq!(report.verdict(), Verdict::Refuted, "{requires}");
    }
}
