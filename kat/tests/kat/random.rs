//! Seeded random goals, and the decision procedure against the naive one on them.

use fastrand::Rng;
use katval_kat::{Refutation, Side, Verdict};

use crate::Problem;
use crate::naive::{self, ACTIONS, Boolean, Meaning, ONE, TESTS, Term, ZERO};

fn boolean(rng: &mut Rng, depth: usize) -> Boolean {
    let choice = if depth == 0 { 0 } else { rng.u8(..24) };
    let mut part = || boolean(rng, depth - 1).into();
    match choice {
        0..10 => Boolean::Test(rng.usize(..TESTS.len())),
        10..16 => Boolean::Not(part()),
        16..20 => Boolean::And(part(), part()),
        20..23 => Boolean::Or(part(), part()),
        _ => Boolean::Constant(rng.bool()),
    }
}

pub(crate) fn term(rng: &mut Rng, depth: usize) -> Term {
    let choice = if depth == 0 { rng.u8(..3) } else { rng.u8(1..12) };
    let mut part = || term(rng, depth - 1);
    match choice {
        0 | 1 => Term::Action(rng.usize(..ACTIONS.len())),
        2 => boolean(rng, 2).yes(),
        3..8 => part().then(&part()),
        8..10 => part().or(&part()),
        _ => part().star(),
    }
}

/// `x` with a few local changes, most of which keep its meaning or nearly do.
fn variant(rng: &mut Rng, x: &Term) -> Term {
    let a = boolean(rng, 1);
    let x = match x {
        Term::Seq(x, y) => variant(rng, x).then(&variant(rng, y)),
        Term::Sum(x, y) => variant(rng, y).or(&variant(rng, x)),
        Term::Star(body) if rng.bool() => ONE.or(&body.then(x)),
        Term::Star(body) => variant(rng, body).star(),
        _ => x.clone(),
    };
    match rng.u8(..30) {
        0 => a.yes().then(&x).or(&a.no().then(&x)),
        1 => x.then(&a.yes()).or(&x.then(&a.no())),
        2 => x.then(&a.yes()),
        3 => a.yes().then(&x),
        4 => term(rng, 1),
        _ => x,
    }
}

/// A hypothesis of one of the paper's shapes, as text, and what the paper makes of it.
fn hypothesis(rng: &mut Rng) -> (String, Vec<Meaning>) {
    let (a, b, p) = (boolean(rng, 1), boolean(rng, 1), rng.usize(..ACTIONS.len()));
    let depth = rng.usize(..4).saturating_sub(1);
    let x = term(rng, depth);
    let zero = |a: Term, b: Term| Meaning::Zero(a.then(&x).then(&b));
    let (forth, back) = (zero(a.yes(), b.no()), zero(a.no(), b.yes()));
    let (ax, xb, action) = (a.yes().then(&x), x.then(&b.yes()), Term::Action(p));
    let (left, relation, right, meanings) = match rng.u8(..10) {
        0 => (ax.then(&b.no()), "=", ZERO, vec![forth]),
        1 => (ax, "=", xb, vec![forth, back]),
        2 => (ax, "<=", xb, vec![forth]),
        3 => (xb, "<=", ax, vec![back]),
        4 => (x.clone(), "<=", ax, vec![zero(a.no(), ONE)]),
        5 => (x.clone(), "=", xb, vec![zero(ONE, b.no())]),
        6 => (a.yes(), "<=", b.yes(), vec![Meaning::Zero(a.yes().then(&b.no()))]),
        7 => {
            let differ = a.yes().then(&b.no()).or(&a.no().then(&b.yes()));
            (a.yes(), "=", b.yes(), vec![Meaning::Zero(differ)])
        }
        8 => (a.yes().then(&action), "=", a.yes(), vec![Meaning::NoOpFrom(a, p)]),
        _ => (action.then(&a.yes()), "=", a.yes(), vec![Meaning::NoOpTo(a, p)]),
    };
    let flipped = format!("{right} {} {left}", relation.replace('<', ">"));
    (if rng.bool() { flipped } else { format!("{left} {relation} {right}") }, meanings)
}

/// A random problem, and two terms that are equal just when its goal holds.
pub(crate) fn problem(seed: u64) -> (Problem, [Term; 2]) {
    let rng = &mut Rng::with_seed(seed);
    let left = term(rng, 3);
    let right = if rng.u8(..8) == 0 { ZERO } else { variant(rng, &left) };
    let (texts, meanings): (Vec<_>, Vec<_>) = (0..rng.u8(..5)).map(|_| hypothesis(rng)).unzip();
    let meanings: Vec<Meaning> = meanings.into_iter().flatten().collect();
    let both = left.or(&right);
    let (relation, sides) = match rng.u8(..4) {
        0 => ("<=", [&both, &right]),
        1 => (">=", [&left, &both]),
        _ => ("=", [&left, &right]),
    };
    (
        Problem::new(&format!("{left} {relation} {right}"), &texts),
        naive::eliminate(sides, &meanings),
    )
}

/// `KATVAL_SEEDS` asks for a longer run.
pub(crate) fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("KATVAL_SEEDS").map_or(default, |count| count.parse().unwrap())
}

/// Which of `sides` have the string, when the tests that it leaves out are `others`.
fn acceptance(refutation: &Refutation, sides: &[Term; 2], others: bool) -> [bool; 2] {
    let atom = |literals: &Vec<(String, bool)>| {
        let value = |name: &str| literals.iter().find(|x| x.0 == name).map_or(others, |x| x.1);
        TESTS.iter().enumerate().map(|(bit, name)| usize::from(value(name)) << bit).sum()
    };
    let atoms: Vec<usize> = refutation.string.atoms.iter().map(atom).collect();
    let action = |name: &String| ACTIONS.iter().position(|known| known == name).unwrap();
    let actions = refutation.string.actions.iter().map(action);
    let steps: Vec<_> = atoms.iter().copied().zip(actions).collect();
    sides.each_ref().map(|side| side.accepts(&steps, atoms[steps.len()]))
}

#[test]
fn agrees_with_the_naive_procedure() {
    let (mut proved, mut refuted, mut needed_hypotheses) = (0, 0, 0);
    for seed in seeds(1500) {
        let (mut problem, sides) = problem(seed);
        match (problem.decide(), naive::shortest_difference(&sides)) {
            (Verdict::Proved(proof), None) => {
                proved += 1;
                needed_hypotheses += usize::from(!proof.used.is_empty());
                problem.hypotheses =
                    proof.used.iter().map(|&h| problem.hypotheses[h].clone()).collect();
                assert!(problem.decide().is_proved(), "seed {seed}: those used do not suffice");
            }
            (Verdict::Refuted(refutation), Some(length)) => {
                refuted += 1;
                assert_eq!(refutation.string.actions.len(), length, "seed {seed}");
                let left = refutation.accepted_by == Side::Left;
                for others in [false, true] {
                    assert_eq!(
                        acceptance(&refutation, &sides, others),
                        [left, !left],
                        "seed {seed}"
                    );
                }
            }
            (verdict, naive) => panic!("seed {seed}: {verdict:?}, but naively {naive:?}"),
        }
    }
    assert!(
        proved > 300 && refuted > 300 && needed_hypotheses > 50,
        "{proved} {refuted} {needed_hypotheses}"
    );
}

/// Guards so tangled that neither samples nor backtracking settle them.
#[test]
fn hard_guards_agree_with_their_truth_tables() {
    const VARIABLES: usize = 12;
    let mut unsatisfiable = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let clauses: Vec<[(usize, bool); 4]> =
            (0..125).map(|_| [(); 4].map(|()| (rng.usize(..VARIABLES), rng.bool()))).collect();
        let satisfiable = (0..1usize << VARIABLES).any(|atom| {
            clauses
                .iter()
                .all(|clause| clause.iter().any(|&(v, sign)| (atom >> v & 1 == 1) == sign))
        });
        let literal = |(v, sign): (usize, bool)| format!("{}t{v}", if sign { "" } else { "!" });
        let factors: Vec<_> = clauses.iter().map(|c| c.map(literal).join(" | ")).collect();
        let goal = format!("[({})];p + q = q", factors.join(") & ("));
        for hypotheses in [crate::NONE, &["[t0];q = 0"]] {
            let verdict = Problem::new(&goal, hypotheses).decide();
            assert_eq!((verdict.is_refuted(), verdict.is_proved()), (satisfiable, !satisfiable));
        }
        unsatisfiable += usize::from(!satisfiable);
    }
    assert!((15..85).contains(&unsatisfiable), "{unsatisfiable}");
}
