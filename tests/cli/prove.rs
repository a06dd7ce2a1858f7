//! `katval prove` and `katval show kat`.

use serde_json::Value;

use crate::support::{Output, katval, katval_fed, repository, shared};

fn prove(goal: &str, hypotheses: &[&str]) -> Output {
    let assumed = hypotheses.iter().flat_map(|hypothesis| ["--assume", hypothesis]);
    katval(&["prove", goal].into_iter().chain(assumed).collect::<Vec<_>>())
}

#[test]
fn the_status_gives_the_verdict() {
    prove("(p + q)* = p*(q p*)*", &[]).exits(0).prints("proved");
    prove("p q <= q p", &[]).exits(1).prints("only before has the run p;q");
    prove("{a} p;q {c}", &["{a} p {b}", "{b} q {c}"])
        .exits(0)
        .prints("assuming {a} p {b}, {b} q {c}");
    katval_fed(&["prove", "-"], "p* p* = p*").exits(0);
}

#[test]
fn a_refutation_under_hypotheses_shows_a_model() {
    prove("(p q)* = p* q*", &["p q = q p"]).exits(1).prints("The hypotheses hold in this model");
}

#[test]
fn unknown_names_the_hypotheses_in_the_way() {
    // False, but only in models with more states than the search tries.
    let power = "p ".repeat(40);
    let output = prove("p <= 1", &[&format!("{power} p = 1"), "p = p[a]"]);
    output.exits(3).prints("cannot be eliminated: p p");
}

#[test]
fn found_hints_are_printed_as_toml() {
    let output = prove("p q* = q* p", &["p q = q p"]).exits(0);
    output.prints("[proof]").prints(r#"{ move = "p", to = "right" },"#);
}

#[test]
fn doubtful_hypotheses_get_a_warning() {
    prove("p = q", &["[a] = 1", "[a] = 0"]).exits(0).prints("contradict each other");
    prove("p = p[a]", &["pp = pp[a]"]).exits(1).prints("`pp`, which is found nowhere else");
}

#[test]
fn bad_syntax_is_placed() {
    prove("p + = q", &[]).exits(2).complains("goal:1:5");
    prove("p = q", &["p = p", "[a p = q"]).exits(2).complains("hypothesis 2:1:4");
}

#[test]
fn a_shown_expression_can_be_proved_with() {
    let shown = katval(&["show", "kat", "fixtures/flow/irreducible.flow"]).exits(0).stdout;
    prove(&format!("{shown} = ([a] + [!a] p) q ([b] p q)* [!b]"), &[]).exits(0);
    let output = katval_fed(&["show", "kat", "-"], "while P(x) { x := f(x) }");
    assert_eq!(output.stdout, "([\"P(x)\"];\"x := f(x)\")*;[!\"P(x)\"]\n");
}

#[test]
#[ignore = "reads ../shared"]
fn every_named_goal_is_a_fixture_and_needs_no_hint() {
    let goals = std::fs::read_to_string(shared("kat/named-goals.jsonl")).unwrap();
    for goal in goals.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let [id, before, relation, after, verdict] =
            ["id", "before", "relation", "after", "verdict"].map(|key| goal[key].as_str().unwrap());
        let given: Vec<&str> =
            goal["hypotheses"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
        prove(&format!("{before} {relation} {after}"), &given)
            .exits(i32::from(verdict == "refuted"));

        let filter = format!("/{id}.toml");
        let items = katval(&["check", "fixtures", "--filter", &filter, "--format", "json"]).json();
        let states_the_goal = |item: &Value| {
            let text =
                std::fs::read_to_string(repository().join(item["path"].as_str().unwrap())).unwrap();
            given.iter().chain([&before, &after]).all(|part| text.contains(&format!("\"{part}\"")))
        };
        assert!(
            items.iter().any(|item| item["verdict"] == verdict && states_the_goal(item)),
            "{id}"
        );
    }
}
