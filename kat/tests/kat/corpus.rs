//! The goals and programs of the shared corpus.

use std::fs;
use std::path::{Path, PathBuf};

use katval_kat::{Arena, Limits, Verdict, decide};
use serde::Deserialize;

use crate::Problem;

#[derive(Deserialize)]
struct Goal {
    id: String,
    hypotheses: Vec<String>,
    before: String,
    relation: String,
    after: String,
    verdict: String,
    #[serde(default)]
    needs_rewriting: bool,
}

impl Goal {
    fn problem(&self) -> Problem {
        Problem::new(&format!("{} {} {}", self.before, self.relation, self.after), &self.hypotheses)
    }
}

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared").join(path)
}

fn goals(file: &str) -> Vec<Goal> {
    let text = fs::read_to_string(shared("kat").join(file)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn gkat_files() -> Vec<PathBuf> {
    let entries =
        |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries(shared("gkat")).filter(|set| set.is_dir()).flat_map(entries).collect()
}

fn check_verdicts(file: &str, count: usize) {
    let goals = goals(file);
    assert_eq!(goals.len(), count);
    for goal in goals {
        let verdict = goal.problem().decide();
        let as_listed = match &verdict {
            Verdict::Proved(_) => goal.verdict == "proved",
            Verdict::Refuted(refutation) => {
                goal.verdict == "refuted"
                    && refutation.model.is_none() == goal.hypotheses.is_empty()
            }
            Verdict::Unknown(unknown) => {
                goal.needs_rewriting && goal.verdict == "proved" && !unknown.uneliminated.is_empty()
            }
            _ => false,
        };
        assert!(as_listed, "{}: {verdict:?}", goal.id);
        if verdict.is_proved() {
            goal.problem().assert_certified(&goal.id);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn random_goals_get_their_verdicts() {
    check_verdicts("random-goals.jsonl", 600);
}

#[test]
#[ignore = "reads ../shared"]
fn named_goals_get_their_verdicts_unless_they_need_rewriting() {
    check_verdicts("named-goals.jsonl", 33);
}

#[test]
#[ignore = "reads ../shared"]
fn gkat_programs_get_their_verdicts() {
    let files = gkat_files();
    assert_eq!(files.len(), 105);
    for path in files {
        let mut arena = Arena::new();
        let file = arena.parse_gkat(&fs::read_to_string(&path).unwrap()).unwrap();
        let verdict = decide(&mut arena, file.goal, &[], &Limits::default());
        let as_listed = if file.equivalent { verdict.is_proved() } else { verdict.is_refuted() };
        assert!(as_listed, "{}: {verdict:?}", path.display());
        if file.equivalent {
            let mut problem = Problem { arena, goal: file.goal, hypotheses: Vec::new() };
            problem.assert_certified(&path.display().to_string());
        }
    }
}
