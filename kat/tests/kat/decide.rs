//! Verdicts, evidence and warnings on goals picked to show one thing each.

use katval_kat::{Limits, Reason, Refutation, Side, Verdict, Warning, is_eliminable, warnings};

use crate::{NONE, Problem};

fn refutation(goal: &str, hypotheses: &[&str]) -> Refutation {
    match Problem::new(goal, hypotheses).decide() {
        Verdict::Refuted(refutation) => refutation,
        other => panic!("{goal}: {other:?}"),
    }
}

fn used(goal: &str, hypotheses: &[&str]) -> Vec<usize> {
    match Problem::new(goal, hypotheses).decide() {
        Verdict::Proved(proof) => proof.used,
        other => panic!("{goal}: {other:?}"),
    }
}

#[test]
fn a_refutation_has_a_shortest_string_and_its_side() {
    for (goal, string, side) in [
        ("(p;p)* = p*", "p", Side::Right),
        ("p* <= 1 + p + p;p;[a]", "p;p;[!a]", Side::Left),
        ("[a & b] >= [a]", "[a & !b]", Side::Right),
        ("1 = 0", "1", Side::Left),
        (r#""x := 1";["x < 2"] = 0"#, r#""x := 1";["x < 2"]"#, Side::Left),
    ] {
        let refutation = refutation(goal, NONE);
        assert_eq!(
            (refutation.string.to_string().as_str(), refutation.accepted_by),
            (string, side)
        );
        assert_eq!(refutation.model, None);
    }
}

#[test]
fn a_counter_model_makes_no_ops_loops() {
    let model = refutation("[a];p;q = 0", &["[a];p = [a]"]).model.unwrap();
    assert_eq!(model.to_string(), "states = {0, 1}\n[a] = {0}\np = {0->0}\nq = {0->1}");
    assert_eq!(model.pair, (0, 1));
}

#[test]
fn a_proof_lists_only_the_hypotheses_that_it_needs() {
    let hypotheses = ["{a} r {b}", "{a} p {b}", "p;q = q;p", "{c} q {a}", "{b} q {c}"];
    assert_eq!(used("{a} p;q {c}", &hypotheses), [1, 4]);
    assert!(used("p*;p* = p*", &hypotheses).is_empty());
}

#[test]
fn identical_sides_are_called_so() {
    for (goal, identical) in [("p;q = p q", true), ("p + q = q + p", false)] {
        let Verdict::Proved(proof) = Problem::new(goal, NONE).decide() else { panic!("{goal}") };
        assert_eq!(proof.identical, identical);
    }
}

#[test]
fn no_ops_combine_with_each_other_and_with_the_rest() {
    assert_eq!(used("[a] = [a];[b]", &["[a];p = [a]", "p = p;[b]"]), [0, 1]);
    assert_eq!(used("[a];p + p;[b] = [a] + [b]", &["[a];p = [a]", "p;[b] = [b]"]), [0, 1]);
    assert_eq!(used("[a & d] <= [c]", &["[a];p = [c]", "[b];p = [d]"]), [0, 1]);
}

#[test]
fn shapes_are_recognised_however_they_are_written() {
    for (hypothesis, eliminable) in [
        ("([a];p);(q;[b]) = [a];((p;q);[b & c])", true),
        ("[b];[a];p = [a & b]", true),
        ("[b & a] = (p;[a]);[b]", true),
        ("p;q* >= 0", true),
        ("0 >= p;q*", true),
        ("p = 1", true),
        ("p + q = p;[a] + q;[a]", true),
        ("p;q = q;p", false),
        ("[a];p;q = [a]", false),
        ("[a];p <= [a]", false),
        ("p;q <= p;[a];q", false),
    ] {
        let mut problem = Problem::new(hypothesis, NONE);
        assert_eq!(is_eliminable(&mut problem.arena, problem.goal), eliminable, "{hypothesis}");
    }
}

#[test]
fn a_string_that_ignores_a_hypothesis_refutes_nothing() {
    let verdict = Problem::new("(p + q)* = p*;q*", &["{a} r {a}", "p;q = q;p"]).decide();
    let Verdict::Unknown(unknown) = verdict else { panic!("{verdict:?}") };
    assert_eq!(unknown.reason, Reason::Uneliminated);
    assert_eq!(unknown.uneliminated, ["p;q = q;p"]);
    assert_eq!(unknown.difference.unwrap().0.to_string(), "q;p");
}

#[test]
fn small_models_are_found_for_hypotheses_that_cannot_be_eliminated() {
    for (goal, hypotheses, states) in [
        ("p;q;r = r;q;p", &["p;q = q;p", "q;r = r;q"][..], 2),
        ("p;p = 1", &["p;p;p = 1"], 3),
        ("p = 1", &["p;p;p;p;p = 1"], 5),
        ("[a];p;q = p;q;[a]", &["p;q = q;p", "[a];p = p;[a]", "p;p = 1"], 2),
    ] {
        assert_eq!(refutation(goal, hypotheses).model.unwrap().states, states, "{goal}");
        let unaided = Problem::new(goal, hypotheses).decide_within(&Limits::default().proof_only());
        assert!(matches!(unaided, Verdict::Unknown(_)), "{goal}");
    }
    assert!(refutation("(p;q)* = p*;q*", &["p;q = q;p"]).model.is_some());
}

#[test]
fn suspicious_hypotheses_get_warnings() {
    let stray = Warning::StrayAction { hypothesis: "pp = pp;[a]".into(), action: "pp".into() };
    let stray_test = Warning::StrayTest { hypothesis: "{1} p {b}".into(), test: "b".into() };
    for (goal, hypotheses, expected) in [
        ("p = q", &["[a] = 1", "[a] = 0"][..], vec![Warning::Contradictory]),
        ("p;q = q;p", &["p = p;[a]", "p = p;[!a]"], vec![Warning::BothSidesZero]),
        ("p;[a] = p", &["pp = pp;[a]"], vec![stray]),
        ("p;[a];[!a] = [a & !a];q", &[], vec![Warning::NoRuns]),
        ("p;[a];[!a] = 0", &[], vec![]),
        ("p;[a] = p", &["{1} p {b}"], vec![stray_test]),
        ("{a} p;p {a}", &["{a} p {a}"], vec![]),
        ("p;q = p;r", &["q = w;r", "p;w = p"], vec![]),
    ] {
        let Problem { mut arena, goal, hypotheses } = Problem::new(goal, hypotheses);
        assert_eq!(warnings(&mut arena, goal, &hypotheses, &Limits::default()), expected);
    }
}
