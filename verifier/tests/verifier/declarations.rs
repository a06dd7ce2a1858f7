//! `commute`, `[types]`, and the warnings about what a fixture declares.

use katval_verifier::fixture::{Finding, Severity, Verdict};

use crate::fixtures::{attempt, only_remark};

#[test]
fn commute_assumes_only_the_pairs_that_are_used() {
    let text = "before.kat = 'p;[a];q;r;s'\nafter.kat = '[a];q;p;r;s'\ncommute = [['p', 'q'], ['p', 'a'], ['r', 's']]";
    let report = attempt(text).unwrap();
    assert_eq!(report.remarks, []);
    let Finding::Proved(proof) = report.finding else { panic!("not proved") };
    assert_eq!(proof.assumed, ["p;q = q;p", "p;[a] = [a];p"]);
    assert_eq!(
        attempt(&format!("{text}\n{}", proof.found.unwrap())).unwrap().verdict(),
        Verdict::Proved
    );
}

#[test]
fn commute_relates_the_names_of_one_list_only() {
    let text = "before.kat = 'p;q;r'\nafter.kat = 'r;q;p'\ncommute = [['p', 'q'], ['q', 'r']]";
    assert_eq!(attempt(text).unwrap().verdict(), Verdict::Refuted);
}

#[test]
fn commute_takes_abbreviations_and_expressions() {
    for name in ["both", "p;q"] {
        let sides = "before.kat = 'p;q;r'\nafter.kat = 'r;p;q'\nlet.both = 'p;q'";
        let report = attempt(&format!("{sides}\ncommute = [['{name}', 'r']]")).unwrap();
        assert_eq!(report.verdict(), Verdict::Proved);
    }
}

#[test]
fn likely_mistakes_get_a_warning() {
    for (text, culprit, message) in [
        (
            "before.kat = 'open;[ready]'\nafter.kat = 'open'\nhypotheses.h = '{true} open {raedy}'",
            Some("h"),
            "the test `raedy`, which is found nowhere else; did you mean `ready`?",
        ),
        (
            "before.kat = 'load;add'\nafter.kat = 'add;load'\ncommute = [['laod', 'add']]",
            Some("'laod'"),
            "did you mean `load`?",
        ),
        ("before.flow = 'while true { p }'\nafter.flow = 'while true { q }'", None, "neither side"),
        (
            "before.flow = 'while true { p }'\nafter.flow = 'while a | !a { q }'",
            None,
            "neither side",
        ),
        ("before.kat = 'p;[a];[!a]'\nafter.kat = '[a & !a];q'", None, "neither side"),
    ] {
        let (_, remark) = only_remark(text);
        assert_eq!(remark.severity, Severity::Warning);
        assert!(remark.message.contains(message), "{}", remark.message);
        assert_eq!(remark.span.map(|span| &text[span]), culprit);
    }
    assert_eq!(attempt("before.kat = 'p;[a];[!a]'\nafter.kat = '0'").unwrap().remarks, []);
}

#[test]
fn a_fixture_may_still_define_true() {
    let text = "before.kat = '[true]'\nafter.kat = '1'\ntests.true = 'P(x)'";
    assert_ne!(attempt(text).unwrap().verdict(), Verdict::Proved);
}

#[test]
fn what_is_ill_typed_or_ill_formed_is_placed() {
    let types = "\n[types]\nopen = 'Shut -> Open'\nclose = 'Open -> Shut'\nlocked = 'Shut'\n";
    let with = |rest: &str| format!("before.kat = 'open'\nafter.kat = 'open'\n{rest}{types}");
    for (text, culprit, message) in [
        (
            format!("before.kat = 'open;[locked]'\nafter.kat = '0'{types}"),
            "[locked]",
            "cannot follow",
        ),
        (
            format!("before.kat = 'open'\nafter = {{kat = 'close'}}{types}"),
            "{kat = 'close'}",
            "the sides",
        ),
        (
            format!("before.flow = 'open; open'\nafter = {{kat = '0'}}{types}"),
            "{kat = '0'}",
            "cannot follow",
        ),
        (with("hypotheses.h = 'open;close = close;open'"), "close;open", "the sides"),
        (with("let.x = 'close*'"), "close", "cannot be repeated"),
        (with("lemmas.l = 'knock = 1'"), "knock", "has no type"),
        (with("proof.hints = [{via = 'open + 1'}]"), "1", "different types"),
        (with("commute = [['open', 'locked']]\nrequires = 'locked'"), "'locked'", "cannot follow"),
        (with("") + "knock = 'A -> B -> C'", "'A -> B -> C'", "expected `A -> B`"),
        (with("") + "expect = 'refuted'", "expect", "must come before `[types]`"),
        (with("commute = ['open', 'close']"), "'open'", "a list of lists"),
    ] {
        let error = attempt(&text).err().unwrap_or_else(|| panic!("accepted {text}"));
        assert!(error.message.contains(message), "{text}: {}", error.message);
        assert_eq!(&text[error.span], culprit, "{text}");
    }
}
