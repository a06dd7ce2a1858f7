//! Forged derivations, such as a bug in `hints/` might propose.

use fastrand::Rng;

use super::{Candidate, Proved, Semantics, admit};
use crate::{Arena, Equation, Expr, Hypothesis, Limits, Rule, Step};

/// Vouches for these statements and no others.
struct Listed(Vec<Equation>);

impl Semantics for Listed {
    fn holds(&mut self, _: &Arena, claim: Equation) -> bool {
        self.0.contains(&claim)
    }

    fn conjectures(&mut self, _: &mut Arena, _: &[Expr]) -> Vec<Equation> {
        Vec::new()
    }
}

/// What becomes of a candidate with these `facts` and `steps`, if the semantics knows `truths`.
fn admitted(
    goal: &str,
    given: &[&str],
    truths: Option<&[&str]>,
    facts: &[&str],
    steps: &[(&str, Rule)],
) -> Option<Proved> {
    let mut arena = Arena::new();
    let mut parse = |text: &str| arena.parse_equation(text).unwrap();
    let goal = parse(goal);
    let given: Vec<_> = given.iter().map(|&it| Hypothesis::new("fact1", parse(it))).collect();
    let mut semantics = truths.map(|all| Listed(all.iter().map(|it| parse(it)).collect()));
    let facts = facts.iter().map(|it| parse(it)).collect();
    let steps = steps.iter().map(|(claim, rule)| Step { claim: parse(claim), rule: rule.clone() });
    let candidate = Candidate { facts, steps: steps.collect(), spare: Vec::new() };
    let semantics = semantics.as_mut().map(|it| it as _);
    admit(&mut arena, goal, &given, semantics, candidate, &Limits::default()).ok()
}

#[test]
fn a_fact_counts_only_if_the_semantics_vouches_for_it() {
    let steps = [("p = r", Rule::Chain(vec![0, 1]))];
    let under = |truths| admitted("p = r", &["p = q"], truths, &["q = r"], &steps);
    assert_eq!(under(None), None);
    assert_eq!(under(Some(&["q <= r"])), None);
    let proved = under(Some(&["q = r"])).unwrap();
    let names: Vec<_> = proved.derivation.hypotheses.iter().map(|it| &it.name).collect();
    assert_eq!(names, ["fact1", "fact2"]);
    assert_eq!(proved.used, [0]);
}

#[test]
fn a_hypothesis_that_no_step_cites_proves_nothing() {
    assert_eq!(admitted("p = q", &["p = q"], None, &[], &[]), None);
    // One half is derived, and the other is left to a hypothesis.
    let half = [("p <= q", Rule::Chain(vec![0]))];
    assert_eq!(admitted("p = q", &["p <= q", "q <= p"], None, &[], &half), None);
    let uncited = [("p = 0", Rule::Decide(Vec::new()))];
    assert_eq!(admitted("p = 0", &["p = 0"], None, &[], &uncited), None);
}

#[test]
fn steps_must_follow_and_reach_the_goal() {
    for step in [
        ("p = r", Rule::Chain(vec![0])),
        ("p = r", Rule::Chain(vec![1])),
        ("p = r", Rule::Chain(vec![usize::MAX])),
        ("p = q", Rule::Chain(vec![0])),
    ] {
        assert_eq!(admitted("p = r", &["p = q"], None, &[], &[step]), None);
    }
}

/// The statements are links between four letters, so what follows from them is what they connect.
#[test]
fn what_is_admitted_follows_from_what_is_listed() {
    const LETTERS: usize = 4;
    let (mut accepted, mut rejected) = (0, 0);
    for seed in 0..4000 {
        let rng = &mut Rng::with_seed(seed);
        let links = [(); 7].map(|()| (rng.usize(..LETTERS), rng.usize(..LETTERS)));
        let texts = links.map(|(from, to)| format!("p{from} = p{to}"));
        let [goal, lemma, first, second, third, truth, other] =
            texts.each_ref().map(String::as_str);
        let fact = if rng.bool() { truth } else { other };
        let mut chain = || Rule::Chain((0..rng.usize(1..3)).map(|_| rng.usize(..5)).collect());
        let steps = [(lemma, chain()), (goal, chain())];
        let steps = &steps[rng.usize(..=2)..];
        let Some(proved) = admitted(goal, &[first, second, third], Some(&[truth]), &[fact], steps)
        else {
            rejected += 1;
            continue;
        };
        let mut classes: Vec<usize> = (0..LETTERS).collect();
        for (from, to) in proved.used.iter().map(|&at| links[2 + at]).chain([links[5]]) {
            let (old, new) = (classes[from], classes[to]);
            classes.iter_mut().filter(|class| **class == old).for_each(|class| *class = new);
        }
        assert_eq!(classes[links[0].0], classes[links[0].1], "seed {seed}");
        accepted += usize::from(links[0].0 != links[0].1);
    }
    assert!(accepted > 30 && rejected > 1000, "{accepted} {rejected}");
}
