//! Certificates and derivations: true ones are accepted, and altered ones are not.

use fastrand::Rng;
use katval_kat::{Certificate, Limits, Rejection, Rule, Statement, Step, check_derivation, decide};
use serde_json::{Value, json};

use crate::{NONE, Problem, random};

impl Problem {
    pub(crate) fn certificate(&mut self) -> Result<Certificate, Rejection> {
        Certificate::new(&mut self.arena, self.goal, &self.hypotheses, &Limits::default())
    }

    /// Makes a certificate, stores it, and checks that what is read back proves this problem.
    pub(crate) fn assert_certified(&mut self, label: &str) {
        let text = serde_json::to_string(&self.certificate().expect(label)).unwrap();
        let read: Certificate = serde_json::from_str(&text).unwrap();
        let checked = read.proves(&self.arena, self.goal, &self.hypotheses, &Limits::default());
        assert_eq!(checked, Ok(()), "{label}");
    }

    /// Steps with the given claims and rules.
    pub(crate) fn steps(&mut self, steps: &[(&str, Rule)]) -> Vec<Step> {
        let step = |(claim, rule): &(&str, Rule)| Step {
            claim: self.arena.parse_equation(claim).unwrap(),
            rule: rule.clone(),
        };
        steps.iter().map(step).collect()
    }

    fn rewrite(&mut self, fact: usize, context: &str) -> Rule {
        let context = self.arena.parse_expr(context).unwrap();
        Rule::Rewrite { fact, context, hole: self.arena.action_id("_") }
    }
}

/// A derivation that uses every rule.
pub(crate) fn commuting_stars() -> (Problem, Vec<Step>) {
    let mut problem = Problem::new("(p + q)* = p*;q*", &["q;p = p;q"]);
    let (swap, close) = (problem.rewrite(1, "p;p*;q* + _;q*"), problem.rewrite(5, "_"));
    let steps = problem.steps(&[
        ("q;p* = p*;q", Rule::Commute(0)),
        ("(p + q);p*;q* = p;p*;q* + (q;p*);q*", Rule::Decide(vec![])),
        ("p;p*;q* + (q;p*);q* = p;p*;q* + (p*;q);q*", swap),
        ("p;p*;q* + (p*;q);q* <= p*;q*", Rule::Decide(vec![])),
        ("(p + q);p*;q* <= p*;q*", Rule::Chain(vec![2, 3, 4])),
        ("p*;q* >= (p + q);p*;q*", close),
        ("(p + q)*;p*;q* <= p*;q*", Rule::Induction(6)),
        ("(p + q)* = (p + q)*;p*;q*", Rule::Decide(vec![])),
        ("p*;q* >= (p + q)*", Rule::Chain(vec![7, 8])),
        ("p*;q* <= (p + q)*", Rule::Decide(vec![])),
        ("(p + q)* = p*;q*", Rule::Both(9, 10)),
    ]);
    (problem, steps)
}

fn recheck(stored: &Value) -> Option<Statement> {
    serde_json::from_value::<Certificate>(stored.clone()).ok()?.recheck(&Limits::default()).ok()
}

#[test]
fn just_the_true_random_goals_get_certificates() {
    let (mut certified, mut refused) = (0, 0);
    for seed in random::seeds(1500) {
        let (mut problem, _) = random::problem(seed);
        if problem.decide().is_proved() {
            problem.assert_certified(&format!("seed {seed}"));
            let Problem { arena, goal, hypotheses } = &mut problem;
            let limits = Limits::default().proof_only();
            let untrimmed = Certificate::new(arena, *goal, hypotheses, &limits).unwrap();
            assert_eq!(untrimmed.proves(arena, *goal, hypotheses, &limits), Ok(()), "seed {seed}");
            certified += 1;
        } else {
            assert!(problem.certificate().is_err(), "seed {seed}");
            refused += 1;
        }
    }
    assert!(certified > 100 && refused > 100, "{certified} certified, {refused} refused");
}

#[test]
fn a_derivation_with_every_rule_is_certified() {
    let ((mut problem, steps), limits) = (commuting_stars(), Limits::default());
    let Problem { arena, goal, hypotheses } = &mut problem;
    assert_eq!(check_derivation(arena, *goal, hypotheses, &steps, &limits), Ok(()));
    let certificate = Certificate::from_steps(arena, *goal, hypotheses, &steps, &limits).unwrap();
    let statement = certificate.recheck(&limits).unwrap();
    assert_eq!(statement.to_string(), "(p + q)* = p*;q*\nassuming q;p = p;q");
}

#[test]
fn rules_apply_only_in_the_sound_direction() {
    for (hypotheses, rule, sound, unsound) in [
        (&["p <= q"][..], None, "r;p* <= r;q*", "r;p* >= r;q*"),
        (&["p <= q", "r >= q"], Some(Rule::Chain(vec![0, 1])), "p <= r", "p = r"),
        (&["p <= q", "r = q"], Some(Rule::Chain(vec![0, 1])), "p <= r", "p >= r"),
        (&["p;q <= q"], Some(Rule::Induction(0)), "p*;q <= q", "q;p* <= q"),
        (&["q >= q;p"], Some(Rule::Induction(0)), "q;p* <= q", "p*;q <= q"),
        (&["p;q <= r;p"], Some(Rule::Commute(0)), "p;q* <= r*;p", "p;q* = r*;p"),
        (&["u;w = w"], Some(Rule::Commute(0)), "u*;w = w", "u;w* = w*"),
        (&["p <= q", "p >= q"], Some(Rule::Both(0, 1)), "p = q", "p = r"),
        (&["p <= q", "q >= p"], Some(Rule::Both(0, 1)), "p <= q", "p = q"),
        (&["p = q"], Some(Rule::Chain(vec![0])), "q = p", "q = r"),
        (&["p = p;[a]"], Some(Rule::Decide(vec![0])), "p;[!a] = 0", "p;[a] = 0"),
    ] {
        for (claim, valid) in [(sound, true), (unsound, false)] {
            let mut problem = Problem::new(claim, hypotheses);
            let rule = rule.clone().unwrap_or_else(|| problem.rewrite(0, "r;_*"));
            let steps = problem.steps(&[(claim, rule)]);
            let Problem { arena, goal, hypotheses } = &mut problem;
            let checked = check_derivation(arena, *goal, hypotheses, &steps, &Limits::default());
            assert_eq!(checked.is_ok(), valid, "{claim}");
        }
    }
}

#[test]
fn a_step_cannot_use_itself_and_the_goal_must_be_reached() {
    for (step, complaint) in [
        (("p = q", Rule::Chain(vec![0])), "step 1: it uses a fact that is not yet known"),
        (("p = p + p;0", Rule::Decide(vec![])), "no step claims the goal"),
    ] {
        let mut problem = Problem::new("p = q", NONE);
        let steps = problem.steps(&[step]);
        let checked =
            check_derivation(&mut problem.arena, problem.goal, &[], &steps, &Limits::default());
        assert_eq!(checked.unwrap_err().to_string(), complaint);
    }
}

#[test]
fn a_certificate_proves_only_its_own_statement() {
    let mut problem = Problem::new("{a} p* {a}", &["{a} p {a}"]);
    let (certificate, limits) = (problem.certificate().unwrap(), Limits::default());
    let proves = |goal, hypotheses: &[&str]| {
        let other = Problem::new(goal, hypotheses);
        certificate.proves(&other.arena, other.goal, &other.hypotheses, &limits).is_ok()
    };
    assert!(proves("{a} p* {a}", &["q = 0", "{a} p {a}"]));
    assert!(!proves("{a} p* {a}", &["{a} q {a}"]));
    assert!(!proves("{a} p* {b}", &["{a} p {a}"]));
}

#[test]
fn each_part_of_a_certificate_is_needed() {
    let evidence = "/steps/0/rule/decide/evidence";
    for (goal, hypotheses, lists) in [
        ("(p;p;p)*;p = p;(p;p;p)*", NONE, &["invariant/bisimulation"][..]),
        ("{a} p;q;r {b}", &["{a} p;q {c}", "{c} r {b}"], &["markers", "invariant/triples"]),
        ("[a];p;q;[b] + r = r", &["[a];p;q;[b] = 0"], &["markers", "invariant/bisimulation"]),
    ] {
        let stored = json!(Problem::new(goal, hypotheses).certificate().unwrap());
        assert!(recheck(&stored).is_some());
        let others = ["/steps".to_owned(), "/hypotheses".to_owned()];
        for list in lists.iter().map(|list| format!("{evidence}/{list}")).chain(others) {
            for position in 0..stored.pointer(&list).unwrap().as_array().unwrap().len() {
                let mut altered = stored.clone();
                altered.pointer_mut(&list).unwrap().as_array_mut().unwrap().remove(position);
                assert!(recheck(&altered).is_none(), "{goal}: {list}/{position}");
            }
        }
        let mut newer = stored.clone();
        newer["version"] = json!(2);
        assert!(recheck(&newer).is_none());
    }
}

#[test]
fn a_marker_cannot_be_a_test_of_the_goal() {
    // If `a` could mark "no run of 1 follows", it would be false everywhere.
    let forged = |marker: usize| {
        let evidence = json!({"markers": [[marker, 1]], "invariant": {"triples": [[1, 2, 0]]}});
        json!({
            "version": 1, "goal": [2, "=", 0], "hypotheses": [],
            "steps": [{"claim": [2, "=", 0], "rule": {"decide": {"premises": [], "evidence": evidence}}}],
            "guards": ["false", "true", {"test": "a"}], "expressions": ["zero", "one", {"guard": 2}],
        })
    };
    for marker in [1, 2] {
        let certificate: Certificate = serde_json::from_value(forged(marker)).unwrap();
        let rejection = certificate.recheck(&Limits::default()).unwrap_err();
        assert_eq!(rejection.to_string(), "step 1: a marker is not a new test");
    }
}

/// Changes one number or name somewhere in `value`, or drops one element of a list.
fn alter(rng: &mut Rng, value: &mut Value) {
    match value {
        Value::Number(number) => *value = json!(rng.u64(..number.as_u64().unwrap() + 3)),
        Value::String(text) => {
            let kinds: [&[&str]; 3] =
                [&["=", "<=", ">="], &["p", "q"], &["a", "b", "c", "marker 1"]];
            let kind = kinds.into_iter().find(|kind| kind.contains(&text.as_str()));
            *value = json!(rng.choice(kind.unwrap_or(&["zero", "one", "true", "false"])));
        }
        Value::Array(items) if !items.is_empty() => {
            let position = rng.usize(..items.len());
            if rng.u8(..12) == 0 {
                drop(items.remove(position))
            } else {
                alter(rng, &mut items[position])
            }
        }
        Value::Object(fields) => {
            let position = rng.usize(..fields.len());
            alter(rng, fields.values_mut().nth(position).unwrap());
        }
        _ => {}
    }
}

#[test]
fn an_altered_certificate_is_rejected_or_still_states_a_truth() {
    let (mut rejected, mut restated) = (0, 0);
    for seed in random::seeds(400) {
        let Ok(certificate) = random::problem(seed).0.certificate() else { continue };
        let original = certificate.recheck(&Limits::default()).unwrap().to_string();
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..40 {
            let mut altered = json!(certificate);
            alter(rng, &mut altered);
            let Some(mut statement) = recheck(&altered) else {
                rejected += 1;
                continue;
            };
            restated += usize::from(statement.to_string() != original);
            let Statement { arena, goal, hypotheses, .. } = &mut statement;
            let verdict = decide(arena, *goal, hypotheses, &Limits::default());
            assert!(!verdict.is_refuted(), "seed {seed}: {altered}");
        }
    }
    assert!(rejected > 1000 && restated > 100, "{rejected} {restated}");
}
