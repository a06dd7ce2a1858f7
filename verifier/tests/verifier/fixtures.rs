//! Fixtures as text: their hints, their remarks and their errors.

use katval_kat::Limits;
use katval_verifier::fixture::{
    After, Error, Finding, Fixture, Origin, Remark, Report, Severity, Verdict, verify,
};

pub(crate) fn attempt(text: &str) -> Result<Report, Error> {
    let fixture = Fixture::parse(text)?;
    let (Origin::Inline(before), After::Given(Origin::Inline(after))) =
        (&fixture.before, &fixture.after)
    else {
        panic!("the sides must be inline");
    };
    verify([before, after], &fixture.context, &Limits::default())
}

/// A fixture for `goal`, whose hypotheses are called `h1`, `h2` and so on.
fn fixture(goal: &str, hypotheses: &[&str], hints: &str) -> String {
    let relation = ["<=", ">=", "="].into_iter().find(|it| goal.contains(it)).unwrap();
    let (before, after) = goal.split_once(relation).unwrap();
    let hypotheses: String =
        (1..).zip(hypotheses).map(|(n, it)| format!("h{n} = '{it}'\n")).collect();
    format!(
        "before.kat = '{before}'\nafter.kat = '{after}'\nrelation = '{relation}'\n\
         [hypotheses]\n{hypotheses}[proof]\nhints = [{hints}]\n"
    )
}

const SWAP: &[&str] = &["p q = q p"];

#[test]
fn each_kind_of_hint_proves_what_it_should() {
    for (goal, hypotheses, hints) in [
        ("r (p q) s = r q p s", SWAP, "{rewrite = 'h1'}"),
        ("(r + q p)* = (r + p q)*", SWAP, "{rewrite = 'h1', reverse = true}"),
        ("r q p = r p q", SWAP, "{rewrite = 'h1', side = 'after'}"),
        ("p q p q = p q q p", SWAP, "{rewrite = 'h1', at = 2}"),
        ("p p p = p r", &["p p = r"], "{rewrite = 'h1', at = 2}"),
        ("r s = r p q s", &["p q = 1"], "{rewrite = 'h1', reverse = true, at = 2}"),
        ("q + s + p = r + s", &["p + q = r"], "{rewrite = 'h1'}"),
        ("p (q + r) = q p + p r", SWAP, "{via = 'p q + p r'}, {rewrite = 'h1'}"),
        ("p* <= q*", &["p <= q"], "{rewrite = 'h1'}"),
        ("p* <= q*", &["p <= q"], "{rewrite = 'h1', reverse = true, side = 'after'}"),
        ("q* >= p*", &["p <= q"], "{rewrite = 'h1', side = 'after'}"),
        (
            "p (q + [a])* = (r + [a])* p",
            &["p q = r p", "p[a] = [a]p"],
            "{move = 'p', to = 'right'}",
        ),
        ("q q q p = q p q q", SWAP, "{move = 'p', to = 'left', across = 2}"),
        ("p* q* = q* p*", SWAP, "{move = 'p*', to = 'right'}"),
        ("p q* <= q* p", &["p q <= q p"], "{move = 'p', to = 'right'}"),
        ("(r q)* p = q* p", &["p q = q p", "r p = p"], "{absorb = 'p'}"),
        (
            "p* = 1 + p",
            &["p p = p"],
            "{induction = 'left'}, {via = '1 + p + p p'}, {rewrite = 'h1'}",
        ),
        ("q >= q p*", &["q p <= q"], "{induction = 'right'}, {rewrite = 'h1', side = 'after'}"),
        ("p q r = q p r", SWAP, "{rewrite = 'p q = q p'}"),
    ] {
        let report = attempt(&fixture(goal, hypotheses, hints)).unwrap();
        assert_eq!((report.verdict(), &report.remarks[..]), (Verdict::Proved, &[][..]), "{goal}");
    }
}

pub(crate) fn only_remark(text: &str) -> (Verdict, Remark) {
    let report = attempt(text).unwrap();
    let [remark] = &report.remarks[..] else { panic!("{:?}", report.remarks) };
    (report.verdict(), remark.clone())
}

#[test]
fn a_failing_hint_is_placed_and_explained() {
    let less: &[&str] = &["p <= q"];
    for (goal, hypotheses, hint, message, note) in [
        (
            "q p = p q",
            SWAP,
            "{rewrite = 'h1'}",
            "`p;q` does not occur in `before`",
            "side = \"after\"",
        ),
        ("q p = q p + 0", SWAP, "{rewrite = 'h1'}", "does not occur", "`q;p` occurs"),
        (
            "p q r p q = q p r p q",
            SWAP,
            "{rewrite = 'h1', at = 3}",
            "no occurrence 3",
            "at = 2: p;q;r;«p;q»",
        ),
        (
            "p q = q p",
            SWAP,
            "{via = 'p q + p'}",
            "cannot prove",
            "only the right side has the run p",
        ),
        ("p q p = p p q", SWAP, "{move = 'p', to = 'left'}", "more than once", "at = 1: «p»;q;p"),
        (
            "p r q = p r q",
            SWAP,
            "{move = 'p', to = 'right'}",
            "to the right: it is not known to commute with `r`",
            "= p;r;q",
        ),
        ("q p = p q", SWAP, "{absorb = 'p'}", "absorbs nothing to its left", "`x;p = p`"),
        ("p q = q p", SWAP, "{absorb = 'p'}", "reaches the left end", "to = \"right\""),
        ("p q = q p", SWAP, "{induction = 'left'}", "needs a star at the left end", "stood as"),
        ("p + q = q", less, "{rewrite = 'h1'}", "replaced by something equal", "stood as"),
        ("p <= p + q", less, "{rewrite = 'h1', side = 'after'}", "something smaller", "stood as"),
    ] {
        let text = fixture(goal, hypotheses, hint);
        let (verdict, remark) = only_remark(&text);
        assert_eq!((verdict, remark.severity), (Verdict::Unknown, Severity::Failure), "{goal}");
        assert_eq!(&text[remark.span.unwrap()], hint);
        assert!(remark.message.contains(message), "{}", remark.message);
        assert!(remark.notes.iter().any(|it| it.contains(note)), "{:?}", remark.notes);
    }
}

#[test]
fn a_false_goal_is_refuted_whatever_its_hints() {
    let text = fixture("(p q)* = p* q*", SWAP, "{rewrite = 'h1'}");
    assert_eq!(attempt(&text).unwrap().verdict(), Verdict::Refuted);
    let (verdict, remark) = only_remark(&fixture("r p q = r p p", SWAP, "{rewrite = 'h1'}"));
    assert_eq!(verdict, Verdict::Refuted);
    assert_eq!(remark.message, "the goal that the hints leave is not proved");
    assert_eq!(remark.notes[1].trim(), "r;«q»;p");
}

#[test]
fn what_is_not_needed_is_pointed_out() {
    let spare = "{via = 'r p q'}";
    for (text, message, culprit) in [
        (
            fixture("r p q = r q p", SWAP, &format!("{spare}, {{rewrite = 'h1'}}")),
            "unused hint",
            spare,
        ),
        (fixture("p q = q p", &["q q = q", "p q = q p"], ""), "unused hypothesis `h1`", "h1"),
        (
            fixture("p q = q p", SWAP, "") + "[lemmas]\nidle = 'p <= p*'",
            "unused lemma `idle`",
            "idle",
        ),
    ] {
        let (verdict, remark) = only_remark(&text);
        assert_eq!((verdict, &*remark.message), (Verdict::Proved, message));
        assert_eq!(&text[remark.span.unwrap()], culprit);
    }
}

#[test]
fn found_hints_can_be_pasted() {
    for (goal, hypotheses) in [
        ("r (p + q)* = r p* q*", SWAP),
        ("p (q + \"a name\") = q p + p \"a name\"", SWAP),
        ("p q = p r", &["p = p[a]", "[a]q = [a]q[b]", "[b]r = [b]", "r = w r", "q w = w"]),
    ] {
        let text = fixture(goal, hypotheses, "").replace("[proof]\nhints = []\n", "");
        let Finding::Proved(proof) = attempt(&text).unwrap().finding else { panic!("{goal}") };
        let again = attempt(&(text + &proof.found.unwrap())).unwrap();
        assert!(matches!(again.finding, Finding::Proved(proof) if proof.found.is_none()), "{goal}");
    }
}

#[test]
fn hypotheses_about_assignments_are_checked_or_listed() {
    let text = r#"
        before.kat = "twice; twice; other"
        after.kat = "other; twice"
        actions = { twice = "x := f(x)", other = "y := g(y)" }
        [hypotheses]
        independent = "twice other = other twice"
        idempotent = "twice twice = twice"
        [proof]
        hints = [{ rewrite = "idempotent" }, { rewrite = "independent" }]
    "#;
    let Finding::Proved(proof) = attempt(text).unwrap().finding else { panic!("not proved") };
    assert_eq!(proof.assumed, ["idempotent"]);
}

#[test]
fn a_run_on_terms_refutes_nothing_under_an_assumption() {
    let sides = "before.flow = 'x := f(x)'\nafter.flow = 'x := g(x)'\n";
    assert_eq!(attempt(sides).unwrap().verdict(), Verdict::Refuted);
    let assuming = format!("{sides}hypotheses.h = '`x := f(x)` `x := f(x)` = `x := f(x)`'");
    assert_eq!(attempt(&assuming).unwrap().verdict(), Verdict::Unknown);
}

#[test]
fn errors_point_at_their_cause() {
    let sides = "before.kat = 'p'\nafter.kat = 'p'\n";
    let with = |rest: &str| format!("{sides}{rest}");
    for (text, culprit, message) in [
        (with("expcet = 'proved'"), "expcet", "did you mean `expect`?"),
        (with("expect = 'prooved'"), "'prooved'", "did you mean `proved`?"),
        (with("relation = '<'"), "'<'", "cannot be `<`"),
        (with("whole_program = true"), "true", "is for Bril programs"),
        (with("expect = 1"), "1", "must be a string, not an integer"),
        (with("passes = ['dce']"), "passes", "cannot go with `after`"),
        (with("after.flow = 'p'"), "flow", "cannot go with `kat`"),
        (with("hints = []"), "[]", "belongs in the table `[proof]`"),
        (with("[hypotheses]\nexpect = 'refuted'"), "expect", "must come before `[hypotheses]`"),
        (with("[hypotheses]\nrequires = 'a'"), "requires", "must come before `[hypotheses]`"),
        (with("hypotheses = ['p = q']"), "['p = q']", "must be a table, not an array"),
        (with("hypotheses.h = 'p = q + )'"), ")", "expected an expression"),
        (with(r#"hypotheses.h = "\"\u00e9\"\t= é ? q""#), "?", "unexpected character"),
        (with("hypotheses.h = \"\"\"\np = \\\n   q\n ? \"\"\""), "?", "unexpected character"),
        (with("hypotheses.h = '''\r\np =\r\n ? '''"), "?", "unexpected character"),
        (
            with("hypotheses.swap = 'p = q'\nproof.hints = [{rewrite = 'swpa'}]"),
            "'swpa'",
            "did you mean `swap`?",
        ),
        (with("proof.hints = [{rewrit = 'h'}]"), "rewrit", "did you mean `rewrite`?"),
        (with("proof.hints = [{via = 'p', at = 1}]"), "at", "cannot go with `via`"),
        (with("proof.hints = [{absorb = 'p', at = 0}]"), "0", "counts from 1"),
        (with("proof.hints = [{move = 'p'}]"), "{move = 'p'}", "needs `to"),
        (with("lemmas.l = {claim = 'p = q', hints = [{rewrite = 'l'}]}"), "'l'", "earlier lemma"),
        (with("let = {x = 'y', y = 'p'}"), "y", "already in use"),
        (with("let.x = 'x p'"), "x", "defined by itself"),
        (with("actions.p = 'x := +'"), "+", "no operators"),
        (with("requires = 'a & *'"), "*", "expected a test"),
        (
            "before.flow = 'x := 0'\nafter.kat = 'p'\nlocals = ['y']".into(),
            "'y'",
            "no variable `y`",
        ),
        (with("axioms.swap = 'f(x) = f(x y)'"), "y", "expected `,` or `)`"),
        ("before.flow = 'p; break'\nafter.kat = 'p'".into(), "break", "is in no `while`"),
        ("before.flow = 'return x'\nafter.kat = 'p'".into(), "x", "`return` takes nothing"),
        ("before.flow = 'p; goto out'\nafter.kat = 'p'".into(), "out", "no label `out`"),
        ("before = 'p'\nafter.kat = 'p'".into(), "'p'", "`before.kat`"),
        ("before.kat = 'p'\npasses = []".into(), "[]", "is empty"),
        ("before.kat = 'p'".into(), "", "expected one of `after`, `passes`"),
        (String::new(), "", "there is no `before`"),
    ] {
        let error = attempt(&text).err().unwrap_or_else(|| panic!("accepted {text}"));
        assert!(error.message.contains(message), "{text}: {}", error.message);
        assert_eq!(&text[error.span], culprit, "{text}");
    }
}

#[test]
fn hints_on_a_huge_expression_fail_cleanly() {
    let doubling: String = (1..80).map(|n| format!("x{n} = 'x{0} x{0}'\n", n - 1)).collect();
    let text = format!(
        "before.kat = 'x79'\nafter.kat = 'x79'\nproof.hints = [{{via = 'p'}}]\n[let]\n{doubling}"
    );
    assert!(only_remark(&text).1.message.contains("at most 50000 leaves"));
}

#[test]
fn a_quoted_name_is_the_code_that_it_spells() {
    let verdict = |after: &str, rest: &str| {
        let text =
            format!("before.flow = 'if P(x) {{ x := f(x) }}'\nafter.kat = '{after}'\n{rest}");
        attempt(&text).unwrap().verdict()
    };
    let (spelt, assume) = ("`x := f(x)`", "requires = '`P(x)`'\n");
    assert_eq!(verdict(spelt, assume), Verdict::Proved);
    assert_eq!(verdict(spelt, ""), Verdict::Refuted);
    assert_eq!(verdict("`x:=f( x )`", assume), Verdict::Proved);
    assert_eq!(verdict("`x := g(x)`", assume), Verdict::Refuted);
    // A name that only looks like code is opaque, and a run through it refutes nothing.
    assert_eq!(verdict("`x := f(x`", assume), Verdict::Unknown);
    for renaming in ["actions.step = 'x := f(x)'", "tests.more = 'P(x)'"] {
        assert_eq!(verdict(spelt, &format!("{assume}{renaming}")), Verdict::Proved);
    }
}

#[test]
fn a_variable_of_an_axiom_that_looks_like_a_constant_is_pointed_out() {
    let fixture = |unit: &str| {
        let sides = "before.flow = 'y := add(x, 1)'\nafter.flow = 'y := x'";
        attempt(&format!("{sides}\naxioms.unit = 'add(a, {unit}) = a'")).unwrap()
    };
    assert!(fixture("zero").remarks.iter().any(|it| it.message.contains("as `zero()`")));
    let constant = fixture("zero()");
    assert_eq!((constant.verdict(), constant.remarks.len()), (Verdict::Unknown, 0));
}

#[test]
fn a_lemma_may_rest_on_an_axiom_and_on_its_own_precondition() {
    let verdict = |step: &str| {
        let text = format!(
            "before.flow = 'p'\nafter.flow = 'p'
            axioms.next = 'mul(next(a), b) = add(mul(a, b), b)'
            lemmas.kept = '{{`t == mul(i, k)`}} `i := next(i)` `t := {step}` {{`t == mul(i, k)`}}'"
        );
        attempt(&text).unwrap().verdict()
    };
    assert_eq!(verdict("add(t, k)"), Verdict::Proved);
    assert_eq!(verdict("add(t, i)"), Verdict::Unknown);
}
