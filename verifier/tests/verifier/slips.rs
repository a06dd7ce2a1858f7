//! The slips that newcomers make, and what each is told.

use katval_verifier::fixture::{Finding, Severity, Verdict, Witness};

use crate::fixtures::attempt;

const BRIL: &str = "
    before.bril = '@main(a: int, b: int) { zero: int = const 0; c: bool = le a zero; print c; }'
    after.bril = '@main(a: int, b: int) { print a; }'
";
const FLOW: &str = "before.flow = 'i := next(i); if NonNeg(i) { p }'\nafter.flow = 'p'\n";
const KAT: &str = "before.kat = 'p;[ready];q'\nafter.kat = 'q;p'\n";

#[test]
fn a_name_that_means_less_than_it_seems_to_gets_a_warning() {
    for (sides, rest, expected) in [
        (BRIL, "requires = '`le a`'", "`le` needs 2 operands"),
        (BRIL, "requires = '`a < b`'", "as in `lt a b`"),
        (BRIL, "requires = '`lte a b`'", "did you mean `l"),
        (BRIL, "requires = '`le a zero`'", "only parameters have values"),
        (BRIL, "requires = 'smal'\ntests.small = 'lt a b'", "did you mean `small`?"),
        (BRIL, "hypotheses.h = '`print d` = 1'", "there is no variable `d`"),
        (BRIL, "hypotheses.h = 'print a = 1'", "code such as `print"),
        (FLOW, "hypotheses.h = '`i := i + 1` = 1'", "flow has no operators"),
        (FLOW, "[tests]\nrequires = 'NonNeg(i)'", "before the first table"),
        (FLOW, "axioms.twice = 'nxet(nxet(a)) = a'", "did you mean `next`?"),
        (KAT, "requires = 'raedy'", "did you mean `ready`?"),
        (KAT, "hypotheses.h = 'p;ready = p'", "the test is written `[ready]`"),
        (KAT, "hypotheses.h = 'pq = q;p'", "write `p;q`"),
        (KAT, "hypotheses.h = 'q = skip'", "write `1` for `skip`"),
        ("before.flow = 'c := f(x); if c { p }'\n", "after.flow = 'p'", "write `c == 1`"),
    ] {
        let remarks = attempt(&format!("{sides}{rest}")).unwrap().remarks;
        let warnings = remarks.iter().filter(|it| it.severity == Severity::Warning);
        let mut lines = warnings.flat_map(|it| it.notes.iter().chain([&it.message]));
        assert!(lines.any(|line| line.contains(expected)), "{rest}: {remarks:?}");
    }
}

#[test]
fn code_without_its_quotes_is_told_to_get_them() {
    for (sides, rest, code) in [
        (BRIL, "requires = 'lt a b'", "lt a b"),
        (BRIL, "requires = '!(ge a 0) | c'", "ge a 0"),
        (BRIL, "hypotheses.h = '{1} zero: int = const 0 {c}'", "zero: int = const 0"),
        (FLOW, "hypotheses.h = '{NonNeg(i)} p {a}'", "NonNeg(i)"),
        (FLOW, "hypotheses.h = 'p;[a & i != f(j)] = 0'", "i != f(j)"),
        (FLOW, "hypotheses.h = 'p i := next(i) = p'", "i := next(i)"),
        (KAT, "lemmas.l = '[é(ü)] = 1'", "é(ü)"),
    ] {
        let message = attempt(&format!("{sides}{rest}")).unwrap_err().message;
        assert!(message.ends_with(&format!("put the code `{code}` in backticks")), "{message}");
    }
}

#[test]
fn commute_takes_code_as_it_is_written() {
    let text = "before.flow = 'while P(x) { x := f(x) }; p'
        after.flow = 'p; while P(x) { x := f(x) }'
        commute = [['p', 'x:=f(x)'], ['p', 'P( x )']]";
    let report = attempt(text).unwrap();
    assert_eq!((report.verdict(), &report.remarks[..]), (Verdict::Proved, &[][..]));
}

fn witness(before: &str, after: &str, rest: &str) -> Witness {
    let report = attempt(&format!("before.flow = '{before}'\nafter.flow = '{after}'\n{rest}"));
    match report.unwrap().finding {
        Finding::Differs(witness) => witness,
        other => panic!("{before}: {other:?}"),
    }
}

#[test]
fn a_difference_through_a_flag_or_a_temporary_comes_with_its_remedy() {
    let broken = "while a { p; if b { break } }";
    let flagged = "done := 0; while done == 0 & a { p; if b { done := 1 } }";
    let [broken_cleared, flagged_cleared] = [broken, flagged].map(|it| format!("{it}; done := 0"));
    let (local, clear) = ("declare `locals = [\"done\"]`", "end both sides with `done := 0`");
    for (before, after, rest, remedies) in [
        (broken, flagged, "", &[local, clear][..]),
        (broken, flagged, "locals = ['done']", &[clear]),
        (&broken_cleared, &flagged_cleared, "", &[local]),
        ("x := f(g(y))", "t := g(y); x := f(t)", "", &["end both sides with `t := 0`"]),
        ("x := f(g(y))", "t := g(x); x := f(t)", "", &[]),
        ("while a { p }", flagged, "", &[]),
    ] {
        let advice = witness(before, after, rest).advice;
        let advice = advice.get(1..).unwrap_or_default();
        assert_eq!(advice.len(), remedies.len(), "{after}: {advice:?}");
        assert!(advice.iter().zip(remedies).all(|(line, it)| line.ends_with(it)), "{advice:?}");
    }
}

#[test]
fn a_failed_assert_is_told_from_an_endless_loop() {
    for (before, ending) in [
        ("assert P(x); y := x", "before fails an `assert`"),
        ("f := 0; if P(x) { f := 1 }; assert f == 1; f := 0; y := x", "before fails an `assert`"),
        ("assert x == x; while P(x) { }; y := x", "before never ends"),
        ("if P(x) { spin: goto spin }; y := x", "before never ends"),
    ] {
        let after = if before.starts_with("f :=") { "f := 0; y := x" } else { "y := x" };
        let text = witness(before, after, "").to_string();
        assert!(text.contains(ending), "{before}: {text}");
    }
}
