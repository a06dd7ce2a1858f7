//! `--certificate` and `--emit-coq` on `prove` and `check`.

use std::process::Command;

use katval_kat::{Certificate, Limits};

use crate::support::{Scratch, katval, repository, shared};

/// What the certificate in `proof.json` proves.
fn statement(scratch: &Scratch) -> String {
    let certificate: Certificate = serde_json::from_str(&scratch.read("proof.json")).unwrap();
    certificate.recheck(&Limits::default()).unwrap().to_string()
}

/// The paths of the fixtures under `folder` that are proved.
fn proved_fixtures(folder: &str) -> Vec<String> {
    let folder = repository().join(folder);
    let items = katval(&["check", "--format", "json", folder.to_str().unwrap()]).exits(0).json();
    let proved = items.iter().filter(|item| item["verdict"] == "proved");
    let paths: Vec<_> = proved.map(|item| item["path"].as_str().unwrap().to_owned()).collect();
    assert!(!paths.is_empty(), "nothing in {} is proved", folder.display());
    paths
}

#[test]
fn prove_certifies_the_rewrites_that_it_found() {
    let scratch = Scratch::with(&[]);
    let goal = ["prove", "p;q;r = q;p;r", "--assume", "p;q = q;p"];
    scratch.katval(&[&goal[..], &["--certificate", "proof.json"]].concat()).exits(0);
    assert_eq!(statement(&scratch), "p;q;r = q;p;r\nassuming p;q = q;p");
}

#[test]
fn every_proved_kat_and_flow_fixture_has_a_certificate() {
    let scratch = Scratch::with(&[]);
    for folder in ["flow", "gkat", "hints", "hypotheses", "optimisations", "schemes", "typed"] {
        for fixture in proved_fixtures(&format!("fixtures/{folder}")) {
            scratch.write("proof.json", "");
            let output = scratch.katval(&["check", &fixture, "--certificate", "proof.json"]);
            if fixture.ends_with("/fusion.toml") {
                output.exits(2).complains("not of a single KAT goal");
                continue;
            }
            output.exits(0);
            assert!(statement(&scratch).contains('='), "{fixture}");
        }
    }
}

#[test]
fn nothing_is_written_without_a_proof() {
    let scratch = Scratch::with(&[]);
    let output = scratch.katval(&["prove", "p = q", "--certificate", "c", "--emit-coq", "c.v"]);
    output.exits(1).complains("there is no proof");
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
}

#[test]
fn check_exports_one_fixture_only() {
    let output = katval(&["check", "fixtures/gkat", "--emit-coq", "-"]);
    output.exits(2).complains("take one fixture, not");
}

#[test]
#[ignore = "needs Coq and reads ../shared"]
fn coq_and_the_rechecker_accept_every_proved_named_goal() {
    let (scratch, mut fixtures) = (Scratch::with(&[]), proved_fixtures("fixtures"));
    // A pass may have the name of a goal.
    fixtures.retain(|path| !path.contains("fixtures/passes/"));
    let goals = std::fs::read_to_string(shared("kat/named-goals.jsonl")).unwrap();
    let goals = goals.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    for goal in goals.filter(|goal| goal["verdict"] == "proved") {
        let name = format!("/{}.toml", goal["id"].as_str().unwrap());
        let named: Vec<_> = fixtures.iter().filter(|path| path.ends_with(&name)).collect();
        assert!(!named.is_empty(), "{name}");
        for fixture in named {
            let arguments =
                ["check", fixture, "--certificate", "proof.json", "--emit-coq", "proof.v"];
            scratch.katval(&arguments).exits(0);
            assert!(statement(&scratch).contains('='), "{fixture}");
            let coq =
                Command::new("coqc").arg("proof.v").current_dir(scratch.path()).output().unwrap();
            assert!(coq.status.success(), "{fixture}: {}", String::from_utf8_lossy(&coq.stderr));
            assert_eq!(
                String::from_utf8_lossy(&coq.stdout).trim(),
                "Closed under the global context"
            );
        }
    }
}
