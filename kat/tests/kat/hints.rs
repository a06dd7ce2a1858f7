//! Random hints against finite models: whatever they prove must be true.

use fastrand::Rng;
use katval_kat::hints::{Attempt, Hint, Law, Outcome, Script, Tactic, prove};
use katval_kat::{
    Arena, Equation, Expr, Guard, GuardNode, Hypothesis, Limits, Node, Reason, Relation, Side,
    decide,
};

use crate::naive::{ACTIONS, TESTS};
use crate::random::{seeds, term};

const RELATIONS: [Relation; 3] = [Relation::Equal, Relation::AtMost, Relation::AtLeast];

/// A relation on three states: the successors of each, as bits.
type Pairs = [u8; 3];

struct Model {
    actions: Vec<Pairs>,
    tests: Vec<u8>,
}

fn compose(x: Pairs, y: Pairs) -> Pairs {
    x.map(|row| (0..3).filter(|via| row >> via & 1 == 1).fold(0, |all, via| all | y[via]))
}

fn union(x: Pairs, y: Pairs) -> Pairs {
    [0, 1, 2].map(|state| x[state] | y[state])
}

impl Model {
    fn random(rng: &mut Rng) -> Model {
        let relation = |rng: &mut Rng| [(); 3].map(|()| rng.u8(..8) & rng.u8(..8));
        let actions = ACTIONS.iter().map(|_| relation(rng)).collect();
        Model { actions, tests: TESTS.iter().map(|_| rng.u8(..8)).collect() }
    }

    fn states(&self, arena: &Arena, guard: Guard) -> u8 {
        match arena.guard_node(guard) {
            GuardNode::False => 0,
            GuardNode::True => 7,
            GuardNode::Test(it) => {
                self.tests[TESTS.iter().position(|name| *name == arena.test_name(it)).unwrap()]
            }
            GuardNode::Not(a) => 7 & !self.states(arena, a),
            GuardNode::And(a, b) => self.states(arena, a) & self.states(arena, b),
            GuardNode::Or(a, b) => self.states(arena, a) | self.states(arena, b),
        }
    }

    fn value(&self, arena: &Arena, expr: Expr) -> Pairs {
        let identity = [1, 2, 4];
        match arena.node(expr) {
            Node::Zero => [0; 3],
            Node::One => identity,
            Node::Guard(guard) => identity.map(|state| state & self.states(arena, guard)),
            Node::Action(it) => {
                self.actions
                    [ACTIONS.iter().position(|name| *name == arena.action_name(it)).unwrap()]
            }
            Node::Seq(x, y) => compose(self.value(arena, x), self.value(arena, y)),
            Node::Sum(x, y) => union(self.value(arena, x), self.value(arena, y)),
            Node::Star(x) => {
                let step = union(identity, self.value(arena, x));
                compose(step, step)
            }
        }
    }

    fn satisfies(&self, arena: &Arena, equation: Equation) -> bool {
        equation.inclusions().all(|(smaller, larger)| {
            let larger = self.value(arena, larger);
            union(self.value(arena, smaller), larger) == larger
        })
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn expr(rng: &mut Rng, arena: &mut Arena, depth: usize) -> Expr {
    arena.parse_expr(&term(rng, depth).to_string()).unwrap()
}

/// Short equations, many of them of the shape `x;y R z;x`, that are true in `model`.
fn hypotheses(rng: &mut Rng, arena: &mut Arena, model: &Model) -> Vec<Hypothesis> {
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
        let model = Model::random(rng);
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
        let model = Model::random(rng);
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
