//! Random hints against finite models: whatever they prove must be true.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use katval_kat::hints::{Attempt, Hint, Law, Outcome, Script, Tactic, prove};
use katval_kat::models::{Model, Relations};
use katval_kat::{Arena, Equation, Expr, Hypothesis, Limits, Reason, Relation, Side, decide};

use crate::naive::{ACTIONS, TESTS};
use crate::random::{seeds, term};

const RELATIONS: [Relation; 3] = [Relation::Equal, Relation::AtMost, Relation::AtLeast];

/// Relations on three states, for the actions and the tests.
struct Interpretation(BTreeMap<&'static str, BTreeSet<(usize, usize)>>);

impl Interpretation {
    fn random(rng: &mut Rng) -> Interpretation {
        let states = |bits: u8| (0..3).filter(move |state| bits >> state & 1 == 1);
        let mut row = |from| states(rng.u8(..8) & rng.u8(..8)).map(move |to| (from, to));
        let actions = ACTIONS.map(|name| (name, (0..3).flat_map(&mut row).collect()));
        let tests = TESTS.map(|name| (name, states(rng.u8(..8)).map(|it| (it, it)).collect()));
        Interpretation(actions.into_iter().chain(tests).collect())
    }

    fn satisfies(&self, arena: &Arena, equation: Equation) -> bool {
        let action = |it| self.0[arena.action_name(it)].clone();
        let test = |it| self.0[arena.test_name(it)].clone();
        let value = |expr| Relations::new(3).evaluate(arena, expr, action, test);
        equation.inclusions().all(|(smaller, larger)| value(smaller).is_subset(&value(larger)))
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn expr(rng: &mut Rng, arena: &mut Arena, depth: usize) -> Expr {
    arena.parse_expr(&term(rng, depth).to_string()).unwrap()
}

/// Short equations, many of them of the shape `x;y R z;x`, that are true in `model`.
fn hypotheses(rng: &mut Rng, arena: &mut Arena, model: &Interpretation) -> Vec<Hypothesis> {
    let mut found = Vec::new();
    while found.len() < 3 {
        let [x, y, other] = [0, 0, 1].map(|depth| expr(rng, arena, depth));
        let z = pick(rng, &[y, y, other, Expr::ONE]);
        let (left, right) =
            if rng.bool() { (arena.seq(x, y), arena.seq(z, x)) } else { (other, x) };
        let equation = Equation::new(left, pick(rng, &RELATIONS), right);
        if left != right && model.satisfies(arena, equation) {
            found.push(Hypothesis::new(format!("h{}", found.len()), equation));
        }
    }
    found
}

fn hint(rng: &mut Rng, arena: &mut Arena) -> Hint {
    let sides = [Side::Left, Side::Right];
    let (at, mover) = (pick(rng, &[None, Some(0), Some(1)]), expr(rng, arena, 0));
    let tactic = match rng.u8(..10) {
        0..4 => Tactic::Rewrite { law: Law::Hypothesis(rng.usize(..3)), reverse: rng.bool(), at },
        4..7 => Tactic::Move { mover, toward: pick(rng, &sides), at, across: None },
        7 => Tactic::Absorb { mover, at },
        8 => Tactic::Induction(pick(rng, &sides)),
        _ => Tactic::Via(expr(rng, arena, 1)),
    };
    Hint { side: pick(rng, &sides), tactic }
}

fn follow(arena: &mut Arena, goal: Equation, given: &[Hypothesis], hints: &[Hint]) -> Attempt {
    let script = Script { lemmas: Vec::new(), hints: hints.to_vec() };
    let mut limits = Limits::default().proof_only();
    limits.hint_search_effort = 0;
    prove(arena, goal, given, &script, None, &limits)
}

#[test]
fn no_hints_prove_a_goal_that_fails_in_a_model() {
    let (mut proved, mut false_goals, mut inductions) = (0, 0, 0);
    for seed in seeds(1000) {
        let (rng, arena) = (&mut Rng::with_seed(seed), &mut Arena::new());
        let model = Interpretation::random(rng);
        let given = hypotheses(rng, arena, &model);
        let start = Equation::new(expr(rng, arena, 3), pick(rng, &RELATIONS), expr(rng, arena, 2));
        // Keep the hints that apply, and aim at what they make of the left side.
        let (mut hints, mut targets) = (Vec::new(), vec![start.right]);
        for _ in 0..12 {
            hints.push(hint(rng, arena));
            let attempt = follow(arena, start, &given, &hints);
            match attempt.trace.get(hints.len()) {
                Some((_, goal)) => targets.push(goal.left),
                None => drop(hints.pop()),
            }
        }
        for (length, &target) in targets.iter().enumerate().skip(1) {
            for (relation, right) in
                RELATIONS.into_iter().flat_map(|it| [(it, target), (it, start.right)])
            {
                let goal = Equation::new(start.left, relation, right);
                let is_true = model.satisfies(arena, goal);
                false_goals += usize::from(!is_true);
                match follow(arena, goal, &given, &hints[..length]).outcome {
                    Outcome::Proved(_) => {
                        assert!(is_true, "seed {seed}: {}", arena.display_equation(goal));
                        proved += 1;
                        let is_induction = |it: &Hint| matches!(it.tactic, Tactic::Induction(_));
                        inductions += usize::from(hints[..length].iter().any(is_induction));
                    }
                    Outcome::Unknown(it) => {
                        assert_ne!(it.reason, Reason::Unconfirmed, "seed {seed}")
                    }
                    _ => {}
                }
            }
        }
    }
    assert!(
        proved > 500 && false_goals > 500 && inductions > 50,
        "{proved} {false_goals} {inductions}"
    );
}

#[test]
fn the_search_proves_no_goal_that_fails_in_a_model() {
    let mut found = 0;
    for seed in seeds(150) {
        let (rng, arena) = (&mut Rng::with_seed(seed), &mut Arena::new());
        let model = Interpretation::random(rng);
        let given = hypotheses(rng, arena, &model);
        // The sides of a hypothesis in one context, in any relation.
        let (context, hole) = (expr(rng, arena, 3), arena.action_id(ACTIONS[0]));
        let [left, right] = (given[0].equation.sides())
            .map(|side| arena.substitute(context, |action| (action == hole).then_some(side)));
        let goal = Equation::new(left, pick(rng, &RELATIONS), right);
        let attempt = prove(arena, goal, &given, &Script::default(), None, &Limits::default());
        if matches!(attempt.outcome, Outcome::Proved(_)) {
            assert!(model.satisfies(arena, goal), "seed {seed}: {}", arena.display_equation(goal));
            found += usize::from(!decide(arena, goal, &given, &Limits::default()).is_proved());
        }
    }
    assert!(found > 15, "{found}");
}
