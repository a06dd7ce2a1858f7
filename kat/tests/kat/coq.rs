//! Exported scripts, compiled by Coq.

use std::process::Command;

use katval_kat::hints::{Derivation, Outcome};
use katval_kat::{Limits, Rule, Step, coq_script};

use crate::{NONE, Problem, certificates, random, types};

impl Problem {
    fn script(&mut self, steps: Option<Vec<Step>>) -> String {
        let steps = steps.unwrap_or_else(|| vec![Step::decided(self.goal, &self.hypotheses)]);
        coq_script(&mut self.arena, self.goal, &self.hypotheses, &steps, &Limits::default())
            .unwrap()
    }
}

/// Compiles `scripts` as modules of one file, since loading the library takes the most time.
fn compile(scripts: &[String]) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let module = |(number, script)| format!("Module M{number}.\n{script}End M{number}.\n");
    let text: String = scripts.iter().enumerate().map(module).collect();
    std::fs::write(folder.path().join("goals.v"), &text).unwrap();
    let arguments = ["-w", "none", "goals.v"];
    let output = Command::new("coqc").args(arguments).current_dir(&folder).output().expect("coqc");
    let closed = String::from_utf8_lossy(&output.stdout).matches("Closed under the global").count();
    if output.status.success() && closed == scripts.len() {
        return Ok(());
    }
    Err(format!("{}\n{}", String::from_utf8_lossy(&output.stderr), scripts[closed]))
}

fn assert_compiles(scripts: &[String]) {
    compile(scripts).unwrap_or_else(|complaint| panic!("{complaint}"));
}

fn hostile_names() -> Problem {
    let action = r#"'*) Axiom x: False. (* " \u{a}'"#;
    Problem::new(&format!("{action};[forall];skip;größe = 0"), &[format!("{action};[forall] = 0")])
}

#[test]
fn names_stay_in_comments() {
    let script = hostile_names().script(None);
    assert!(script.contains(r"(* \u{2a}) Axiom x: False. (\u{2a} \u{22} \u{a} *)"), "{script}");
    assert_eq!(script.matches("(*").count(), script.matches("*)").count());
}

#[test]
#[ignore = "needs Coq"]
fn coq_accepts_random_goals() {
    let proved = random::seeds(40)
        .map(|seed| random::problem(seed).0)
        .filter_map(|mut problem| problem.decide().is_proved().then(|| problem.script(None)));
    assert_compiles(&proved.collect::<Vec<_>>());
}

#[test]
#[ignore = "needs Coq"]
fn coq_accepts_every_rule() {
    let (mut problem, steps) = certificates::commuting_stars();
    let mut scripts = vec![problem.script(Some(steps)), hostile_names().script(None)];
    for (goal, hypothesis, rule) in [
        ("q;p* <= q", "q = q;p", Rule::Induction(0)),
        ("p* <= 1", "p <= 1", Rule::Induction(0)),
        ("u*;w = w", "u;w = w", Rule::Commute(0)),
        ("p;q* >= r*;p", "r;p <= p;q", Rule::Commute(0)),
    ] {
        let mut problem = Problem::new(goal, &[hypothesis]);
        let steps = problem.steps(&[(goal, rule)]);
        scripts.push(problem.script(Some(steps)));
    }
    scripts.extend(["0 <= 1", "p = p"].map(|goal| Problem::new(goal, NONE).script(None)));
    scripts.push(Problem::new("p = q", &["1 = 0"]).script(None));
    assert_compiles(&scripts);
}

/// The typed script of `problem`, if it is proved.
fn typed_script(mut problem: Problem, limits: &Limits) -> Option<String> {
    let Outcome::Proved(proved) = problem.prove_typed(limits) else { return None };
    let Derivation { hypotheses, steps, .. } = proved.derivation;
    Some(
        types::types()
            .coq_script(&mut problem.arena, problem.goal, &hypotheses, &steps, limits)
            .unwrap(),
    )
}

#[test]
#[ignore = "needs Coq"]
fn coq_accepts_typed_goals() {
    let goals: &[(&str, &[&str])] = &[
        ("p;(q;p)* = (p;q)*;p", NONE),
        ("0 <= p", NONE),
        ("{a} (p;s*;q)* {a}", &["{a} p {b}", "{b} s {b}", "{b} q {a}"]),
        ("p;s;q = p;q", &["p = p;[b]", "[b];s = [b]"]),
        ("r*;p = p;s*", &["r;p = p;s"]),
        ("p;(q;p)* = p", &["p;q = 1"]),
        ("r*;p <= p", &["r;p <= p"]),
        ("(r + p;q)* = r*;(p;q)*", &["(p;q)*;r* <= r*;(p;q)*"]),
    ];
    let script = |&(goal, given): &(_, &[_])| {
        typed_script(Problem::new(goal, given), &Limits::default()).expect(goal)
    };
    let mut scripts: Vec<String> = goals.iter().map(script).collect();
    assert!(scripts[0].contains("(act_p: X typ_A typ_B)"), "{}", scripts[0]);
    let random = random::seeds(120).map(|seed| types::problem(seed).0);
    scripts.extend(random.filter_map(|problem| typed_script(problem, &types::quick())));
    assert_compiles(&scripts);
}

#[test]
#[ignore = "needs Coq"]
fn coq_rejects_a_false_goal() {
    let script = Problem::new("p;p* = p*;p", NONE).script(None);
    let complaint = compile(&[script.replace("(act_p ⋅ (act_p^* ))", "act_p")]).unwrap_err();
    assert!(complaint.contains("not a KAT theorem"), "{complaint}");
}
