//! The laws of Kleene algebra with tests, in each model.

use fastrand::Rng;
use katval_kat::models::{
    GuardedStrings, Matrices, Matrix, MaxPlus, MinPlus, Model, Relations, Traces, Weight,
};
use katval_kat::{Arena, Hypothesis, Limits, Verdict};

use crate::random;

/// Every axiom, on elements and tests drawn by `element` and `test`.
fn assert_laws<M: Model>(
    model: &M,
    element: impl Fn(&mut Rng) -> M::Element,
    test: impl Fn(&mut Rng) -> M::Element,
) {
    let (sum, product) = (|x: &_, y: &_| model.sum(x, y), |x: &_, y: &_| model.product(x, y));
    let (zero, one) = (&model.zero(), &model.one());
    assert_ne!(zero, one);
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let [x, y, z] = &[(); 3].map(|()| element(rng));
        assert_eq!(sum(x, &sum(y, z)), sum(&sum(x, y), z));
        assert_eq!(sum(x, y), sum(y, x));
        assert_eq!([&sum(x, x), &sum(x, zero), &product(x, one), &product(one, x)], [x; 4]);
        assert_eq!([&product(x, zero), &product(zero, x)], [zero; 2]);
        assert_eq!(product(x, &product(y, z)), product(&product(x, y), z));
        assert_eq!(product(x, &sum(y, z)), sum(&product(x, y), &product(x, z)));
        assert_eq!(product(&sum(x, y), z), sum(&product(x, z), &product(y, z)));

        let star = &model.star(x);
        assert_eq!([&sum(one, &product(x, star)), &sum(one, &product(star, x))], [star; 2]);
        // Few random elements are closed under `x`, so the induction rules also get some that are.
        let closure = &model.star(&sum(x, y));
        for closed in [z, &product(closure, z), &product(z, closure)] {
            let within = |x| model.is_at_most(&x, closed);
            assert_eq!(within(product(x, closed)), within(product(star, closed)));
            assert_eq!(within(product(closed, x)), within(product(closed, star)));
        }

        let [a, b] = &[(); 2].map(|()| test(rng));
        let not_a = &model.complement(a);
        assert_eq!([&sum(a, not_a), &product(a, not_a), &product(a, a)], [one, zero, a]);
        assert_eq!(product(a, b), product(b, a));
        assert_eq!(model.complement(&sum(a, b)), product(not_a, &model.complement(b)));
    }
}

/// The laws in `model`, and in square and rectangular matrices over it.
fn assert_laws_with_matrices<M: Model + Clone>(
    model: M,
    element: impl Fn(&mut Rng) -> M::Element,
    test: impl Fn(&mut Rng) -> M::Element,
) {
    assert_laws(&model, &element, &test);
    let matrices = Matrices::new(model.clone(), 2);
    let entry = |rng: &mut Rng| if rng.bool() { element(rng) } else { model.zero() };
    let matrix = |rng: &mut Rng, rows, columns| Matrix::from_fn(rows, columns, |_, _| entry(rng));
    assert_laws(&matrices, |rng| matrix(rng, 2, 2), |rng| matrices.diagonal(|_| test(rng)));
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (x, y) = (&matrix(rng, 2, 3), &matrix(rng, 3, 2));
        let [xy, yx] = [(x, y), (y, x)].map(|(x, y)| matrices.star(&matrices.product(x, y)));
        assert_eq!((xy.shape(), yx.shape()), ((2, 2), (3, 3)));
        assert_eq!(matrices.product(x, &yx), matrices.product(&xy, x));
    }
}

fn weight(rng: &mut Rng) -> Weight {
    match rng.u8(..12) {
        0 => Weight::MinusInfinity,
        1 => Weight::Infinity,
        _ => Weight::Finite(rng.i64(-9..10)),
    }
}

#[test]
fn relations_obey_the_laws() {
    let model = Relations::new(4);
    let relation = |rng: &mut Rng| (0..4).map(|_| (rng.usize(..4), rng.usize(..4))).collect();
    assert_laws_with_matrices(model, relation, |rng| model.test(|_| rng.bool()));
}

#[test]
fn traces_obey_the_laws() {
    let (model, mut arena) = (Traces::new(3, 2), Arena::new());
    let actions = ["p", "q"].map(|name| arena.action_id(name));
    let test = |rng: &mut Rng| model.test(|_| rng.bool());
    let element = |rng: &mut Rng| {
        let [p, q] = actions.map(|action| model.action(action, |_, _| rng.u8(..4) == 0));
        model.sum(&model.product(&p, &model.sum(&q, &test(rng))), &test(rng))
    };
    assert_laws_with_matrices(model, element, test);
}

#[test]
fn guarded_strings_obey_the_laws() {
    let mut arena = Arena::new();
    let model = GuardedStrings::new(vec![arena.test_id("a")], 2).unwrap();
    // Clones of the arena are to agree on the actions.
    arena.parse_expr("p;q").unwrap();
    let language = |text: &str| {
        let mut arena = arena.clone();
        let expr = arena.parse_expr(text).unwrap();
        model.language(&arena, expr)
    };
    let element = |rng: &mut Rng| language(&random::term(rng, 2).to_string());
    let test = |rng: &mut Rng| language(rng.choice(["0", "1", "[a]", "[!a]"]).unwrap());
    assert_laws_with_matrices(model.clone(), element, test);
}

#[test]
fn min_plus_and_max_plus_obey_the_laws() {
    fn assert_tropical(model: impl Model<Element = Weight> + Copy) {
        let test = |rng: &mut Rng| if rng.bool() { model.one() } else { model.zero() };
        assert_laws_with_matrices(model, weight, test);
    }
    assert_tropical(MinPlus);
    assert_tropical(MaxPlus);
}

#[test]
fn the_star_of_a_min_plus_matrix_holds_shortest_distances() {
    let edges = [(0, 1, 4), (0, 2, 1), (2, 1, 2), (1, 0, 7)];
    let length = |from, to| edges.iter().find(|edge| (edge.0, edge.1) == (from, to));
    let graph = Matrix::from_fn(3, 3, |i, j| {
        length(i, j).map_or(Weight::Infinity, |e| Weight::Finite(e.2))
    });
    let distances = [[0, 3, 1], [7, 0, 8], [9, 2, 0]];
    let distances = Matrix::from_fn(3, 3, |i, j| Weight::Finite(distances[i][j]));
    assert_eq!(Matrices::new(MinPlus, 3).star(&graph), distances);
}

#[test]
fn published_counter_models_satisfy_the_hypotheses_and_break_the_goal() {
    let mut checked = 0;
    for seed in random::seeds(600) {
        let (mut problem, _) = random::problem(seed);
        let rng = &mut Rng::with_seed(seed);
        let extra = format!("{} = {}", random::term(rng, 1), random::term(rng, 2));
        let equation = problem.arena.parse_equation(&extra).unwrap();
        problem.hypotheses.push(Hypothesis::new(extra, equation));
        let mut limits = Limits::default();
        limits.model_search_steps = 20_000;
        let Verdict::Refuted(refutation) = problem.decide_within(&limits) else { continue };
        let (found, arena) = (refutation.model.unwrap(), &problem.arena);
        let model = Relations::new(found.states);
        let action = |p| {
            let (_, pairs) = found.actions.iter().find(|x| x.0 == arena.action_name(p)).unwrap();
            pairs.iter().copied().collect()
        };
        let test = |a| {
            let (_, states) = found.tests.iter().find(|x| x.0 == arena.test_name(a)).unwrap();
            model.test(|state| states.contains(&state))
        };
        let value = |expr| model.evaluate(arena, expr, action, test);
        let mut assumed = problem.hypotheses.iter().flat_map(|h| h.equation.inclusions());
        assert!(assumed.all(|(x, y)| value(x).is_subset(&value(y))), "seed {seed}");
        let breaks = |(x, y)| value(x).contains(&found.pair) && !value(y).contains(&found.pair);
        assert!(problem.goal.inclusions().any(breaks), "seed {seed}");
        checked += 1;
    }
    assert!(checked > 40, "{checked}");
}
