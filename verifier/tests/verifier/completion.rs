//! Hints and the search together, and how a goal is shown when they fail.

use katval_verifier::fixture::{Finding, Report, Severity, Verdict};

use crate::fixtures::{attempt, only_remark};

const GOAL: &str = "before.kat = 'p;(q + r)*;s'\nafter.kat = 'q*;r*;s;p'\n\
                    commute = [['p', 'q', 'r'], ['p', 's']]\n";

/// The report on `goal` with `script`, once the script that it found has proved `goal` unaided.
fn completed(goal: &str, script: &str) -> Report {
    let report = attempt(&format!("{goal}{script}")).unwrap();
    let Finding::Proved(proof) = &report.finding else { panic!("{script}: {report:?}") };
    assert!(report.explain().is_some());
    let again = attempt(&format!("{goal}{}", proof.found.as_ref().unwrap())).unwrap();
    assert!(matches!(again.finding, Finding::Proved(it) if it.found.is_none()), "{script}");
    report
}

#[test]
fn the_search_fills_each_kind_of_gap() {
    for script in [
        "proof.hints = [{move = 'p', to = 'right', across = 1}]",
        "proof.hints = [{via = 'p;q*;r*;s'}]",
        "proof.hints = [{rewrite = '(q + r)* = q*;r*'}]",
        "lemmas.'a b' = '(q + r)* = q*;r*'",
        "lemmas.forth = '(q + r)* = q*;r*'\nlemmas.last = 'p;q*;r*;s = q*;r*;s;p'\n\
         proof.hints = [{rewrite = 'forth'}, {rewrite = 'last'}]",
    ] {
        assert_eq!(completed(GOAL, script).remarks, [], "{script}");
    }
}

#[test]
fn the_search_proves_lemmas_from_the_meanings_of_letters() {
    let goal = "before.kat = 'p;q*;p'\nafter.kat = 'q*;p;p'\nactions = {p = 'x := f(x)', q = 'y := g(y)'}\n";
    let report = completed(goal, "lemmas.l = 'p;q* = q*;p'\nproof.hints = [{rewrite = 'l'}]");
    assert!(matches!(report.finding, Finding::Proved(proof) if proof.assumed.is_empty()));
}

#[test]
fn the_search_removes_a_flag_that_is_assigned() {
    let text = "before.flow = 'top: if !A(x) goto out; x := p(x); if B(x) goto out; x := q(x); goto top; out: f := 0'
        after.flow = 'f := 0; while !T(f) & A(x) { x := p(x); if B(x) { f := 1 } else { x := q(x) } }; f := 0'
        tests = {on = 'T(1)', off = 'T(0)'}
        hypotheses = {is_on = '[on] = 1', is_off = '[off] = 0'}";
    assert_eq!(attempt(text).unwrap().verdict(), Verdict::Proved);
}

#[test]
fn a_hint_that_leads_nowhere_is_done_without() {
    let goal = "before.kat = 'p;q'\nafter.kat = 'q;p'\nrelation = '<='\ncommute = [['p', 'q']]\n";
    let report = completed(goal, "proof.hints = [{via = 'p;q + r'}]");
    assert_eq!(Vec::from_iter(report.remarks.iter().map(|it| &it.message)), ["unused hint"]);
}

#[test]
fn a_failure_after_a_filled_gap_is_placed_in_what_was_written() {
    let sorted = "lemmas.sorted = '(q + r)* = q*;r*'\n";
    for (rest, culprit) in [
        ("lemmas.wrong = 'q = r'", "wrong"),
        ("proof.hints = [{rewrite = 'sorted'}, {absorb = 'p'}]", "{absorb = 'p'}"),
    ] {
        let text = format!("{GOAL}{sorted}{rest}");
        let (verdict, remark) = only_remark(&text);
        assert_eq!((verdict, remark.severity), (Verdict::Unknown, Severity::Failure));
        assert_eq!(&text[remark.span.unwrap()], culprit);
        assert!(attempt(&text).unwrap().explain().unwrap().contains("lemma sorted"));
    }
}

#[test]
fn a_failure_shows_abbreviations_and_marks_the_difference() {
    let text = "before.kat = 'start;([!both];p;q;start)*'\nafter.kat = 'start;([!both];q;p;start)*'\n\
                let = {start = 'u;v;w', both = '[a & b]'}\nproof.hints = [{rewrite = 'start = 0'}]";
    let (_, remark) = only_remark(text);
    assert_eq!(remark.message, "cannot prove `start = 0`");
    let goal =
        ["the goal stood as", "start;([!both];«p;q»;start)*", "= start;([!both];«q;p»;start)*"];
    assert_eq!(Vec::from_iter(remark.notes[..3].iter().map(|line| line.trim())), goal);
}

#[test]
fn a_long_goal_is_cut_to_the_lines_around_its_difference() {
    let run: String = (0..400).map(|n| format!("step{n};")).collect();
    let sides = format!("before.kat = '{run}p;{run}1'\nafter.kat = '{run}q;{run}1'");
    let (_, remark) = only_remark(&format!("{sides}\nproof.hints = [{{absorb = 'r'}}]"));
    assert!(remark.notes.len() < 30 && remark.notes.iter().all(|line| line.chars().count() < 80));
    assert!(["«p»", "«q»"].iter().all(|mark| remark.notes.iter().any(|line| line.contains(mark))));
}
