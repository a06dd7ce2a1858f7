//! Typed KAT: the type check, and verdicts against finite typed models, whose types may be empty.

use fastrand::Rng;
use katval_kat::hints::{Outcome, Script, prove};
use katval_kat::{Abbreviations, Arena, Limits, Reason, Types};

use crate::Problem;
use crate::random::seeds;

const TYPES: [&str; 2] = ["A", "B"];
/// The action from each type to each type, and the test of each type.
const ACTIONS: [[&str; 2]; 2] = [["r", "p"], ["q", "s"]];
const TESTS: [&str; 2] = ["a", "b"];

pub(crate) fn types() -> Types {
    let mut types = Types::default();
    for from in 0..2 {
        types.declare_test(TESTS[from], TYPES[from]);
        (0..2).for_each(|to| types.declare_action(ACTIONS[from][to], TYPES[from], TYPES[to]));
    }
    types
}

impl Problem {
    pub(crate) fn prove_typed(&mut self, limits: &Limits) -> Outcome {
        let Problem { arena, goal, hypotheses } = self;
        let untyped = prove(arena, *goal, hypotheses, &Script::default(), None, limits).outcome;
        types().confirm(arena, *goal, hypotheses, untyped, limits)
    }
}

/// A relation between two types of up to two states each: the successors of each state, as bits.
type Pairs = [u8; 2];

struct Model {
    /// The states of each type, as bits.
    states: [u8; 2],
    actions: [[Pairs; 2]; 2],
    tests: [u8; 2],
}

fn compose(x: Pairs, y: Pairs) -> Pairs {
    x.map(|row| (0..2).filter(|via| row >> via & 1 == 1).fold(0, |all, via| all | y[via]))
}

fn union(x: Pairs, y: Pairs) -> Pairs {
    [x[0] | y[0], x[1] | y[1]]
}

fn diagonal(states: u8) -> Pairs {
    [states & 1, states & 2]
}

impl Model {
    fn random(rng: &mut Rng) -> Model {
        let states = [(); 2].map(|()| [0, 1, 3, 3][rng.usize(..4)]);
        let mut relation =
            |from: u8, to: u8| compose(diagonal(from), [(); 2].map(|()| rng.u8(..4) & to));
        let actions = states.map(|from| states.map(|to| relation(from, to)));
        Model { states, actions, tests: states.map(|all| all & rng.u8(..4)) }
    }

    /// A random expression of this type, and its value.
    fn term(&self, rng: &mut Rng, from: usize, to: usize, depth: usize) -> (String, Pairs) {
        let identity = diagonal(self.states[from]);
        match rng.u8(..if depth == 0 { 6 } else { 14 }) {
            0 => ("0".into(), [0; 2]),
            1 if from == to => ("1".into(), identity),
            2 if from == to => (format!("[{}]", TESTS[from]), diagonal(self.tests[from])),
            3 if from == to => {
                (format!("[!{}]", TESTS[from]), diagonal(self.states[from] & !self.tests[from]))
            }
            1..6 => (ACTIONS[from][to].into(), self.actions[from][to]),
            6..8 if from == to => {
                let (text, body) = self.term(rng, from, to, depth - 1);
                (format!("({text})*"), union(identity, body))
            }
            8..10 => {
                let [x, y] = [(); 2].map(|()| self.term(rng, from, to, depth - 1));
                (format!("({} + {})", x.0, y.0), union(x.1, y.1))
            }
            _ => {
                let via = rng.usize(..2);
                let (x, y) =
                    (self.term(rng, from, via, depth - 1), self.term(rng, via, to, depth - 1));
                (format!("{};{}", x.0, y.0), compose(x.1, y.1))
            }
        }
    }

    /// A random equation that has a letter, and so one type; and whether it is true.
    fn equation(&self, rng: &mut Rng, depth: usize) -> (String, bool) {
        loop {
            let (from, to) = (rng.usize(..2), rng.usize(..2));
            let (x, y) = (self.term(rng, from, to, depth), self.term(rng, from, to, depth - 1));
            let (text, arena) = (format!("{} = {}", x.0, y.0), &mut Arena::new());
            let sides = arena.parse_equation(&text).unwrap().sides();
            if !(arena.actions_in(sides).is_empty() && arena.tests_in(sides).is_empty()) {
                return (text, x.1 == y.1);
            }
        }
    }
}

/// A goal under hypotheses that are true in some typed model, and whether it is true there too.
pub(crate) fn problem(seed: u64) -> (Problem, bool) {
    let rng = &mut Rng::with_seed(seed);
    let model = Model::random(rng);
    let (goal, is_true) = model.equation(rng, 2);
    let truths = std::iter::repeat_with(|| model.equation(rng, 1)).filter(|(_, holds)| *holds);
    (Problem::new(&goal, &truths.map(|(text, _)| text).take(4).collect::<Vec<_>>()), is_true)
}

pub(crate) fn quick() -> Limits {
    let mut limits = Limits::default();
    (limits.hint_search_effort, limits.model_search_steps) = (10_000, 50_000);
    limits
}

#[test]
fn nothing_is_proved_that_fails_in_a_typed_model() {
    let (mut proved, mut only_untyped) = (0, 0);
    for seed in seeds(600) {
        let (mut problem, is_true) = problem(seed);
        assert_eq!(types().check(&problem.arena, problem.goal), Ok(()), "seed {seed}");
        if matches!(problem.prove_typed(&quick()), Outcome::Proved(_)) {
            assert!(is_true, "seed {seed}");
            proved += 1;
        }
        only_untyped +=
            usize::from(!is_true && problem.decide_within(&quick().proof_only()).is_proved());
    }
    assert!(proved > 50 && only_untyped > 5, "{proved} {only_untyped}");
}

#[test]
fn a_hypothesis_about_one_type_proves_nothing_about_another() {
    for hypotheses in [&["[a] = 0", "[!a] = 0"][..], &["p;q = 1", "p = 0"], &["r = 1", "r = 0"]] {
        let outcome = Problem::new("s = s;s", hypotheses).prove_typed(&Limits::default());
        assert!(matches!(outcome, Outcome::Refuted(_)), "{hypotheses:?}: {outcome:?}");
    }
    // This is true, since the type is empty, but not for the reason that untyped KAT gives.
    let outcome = Problem::new("r = r;r", &["[a] = 0", "[!a] = 0"]).prove_typed(&Limits::default());
    assert!(matches!(outcome, Outcome::Unknown(it) if it.reason == Reason::Untyped));
}

#[test]
fn a_refuting_run_has_each_test_at_its_own_type() {
    let mut problem = Problem::new("[a];p;[b] = [a];p;s", &["[a] = 1", "[b] = 1"]);
    let Outcome::Refuted(refutation) = problem.prove_typed(&Limits::default()) else { panic!() };
    assert_eq!(refutation.string.to_string(), "[a];p;[b]");
}

#[test]
fn errors_point_at_what_does_not_fit() {
    let check = |text| types().check_text(&mut Arena::new(), text, &Abbreviations::new());
    for text in ["p;(q;p)* = (p;q)*;p", "{a} p {!b | false}", "r;0;s = p", "(1 + 0)*;p", "1 = 0"] {
        assert_eq!(check(text), Ok(()), "{text}");
    }
    for (text, culprit, message) in [
        ("r;p;(r + 1)", "(r + 1)", "`(r + 1)` (A) cannot follow `r;p` (A -> B)"),
        ("q;p + p", "p", "`q;p` (B -> B) and `p` (A -> B) have different types"),
        ("r;(r;p)*", "(r;p)", "cannot be repeated"),
        ("p + 1", "1", "`1` (from a type to itself)"),
        ("p = q;p", "q;p", "the sides"),
        ("[a & !b]", "b", "different types"),
        ("{a} p {a}", "{a}", "cannot follow"),
        ("0;(p;p)", "p", "cannot follow"),
        ("r;[false];s", "s", "cannot follow"),
        ("let x = p;p in r", "p", "cannot follow"),
        ("r;t", "t", "the action `t` has no type"),
        ("[p]", "p", "the test `p` has no type"),
    ] {
        let error = check(text).unwrap_err();
        assert!(error.message.contains(message), "{text}: {error}");
        assert_eq!(&text[error.span], culprit);
    }
}
