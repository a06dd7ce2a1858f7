//! Exact arithmetic agrees with the model, at the extremes of 64 bits too.

use katval_ir::bril::Arith;

use super::facts::parse;
use super::model::{Value, World};
use super::sampler::{Sampler, Theory};
use crate::symbolic::facts::Facts;
use crate::symbolic::integers::refutes;
use crate::symbolic::term::{Allowance, MAX_CHOSEN, Operator, Sort, Term, Terms};

const EXTREMES: [i64; 15] =
    [i64::MIN, i64::MIN + 1, -1 << 32, -65, -7, -2, -1, 0, 1, 2, 7, 63, 0xf0f0, 1 << 62, i64::MAX];

/// Asserts that `operator` can have the model's value on `values`, and says whether it must. Each
/// operand is a symbol that the facts pin down, or a constant if `is_constant`.
fn is_forced(operator: Operator, values: &[i64], is_constant: [bool; 2]) -> bool {
    let (terms, mut facts) = (&mut Terms::new(false), Vec::new());
    let operands = (0..).zip(values).zip(is_constant).map(|((number, &value), is_constant)| {
        let (symbol, value) = (terms.symbol(number, Sort::INT), terms.int(value));
        facts.push((terms.same(symbol, value), true));
        if is_constant { value } else { symbol }
    });
    let operands: Vec<Term> = operands.collect();
    let result = terms.apply(operator, &operands).unwrap();
    let values: Vec<Value> = values.iter().map(|&it| Value::int(it)).collect();
    let expected = World::new(false).apply(operator, &Vec::from_iter(&values), terms.sort(result));
    let Value::Scalar(expected) = expected else { panic!("{expected:?} is no scalar") };
    let expected = terms.constant(expected);
    let is_right = terms.same(result, expected);
    let is_refuted =
        |value| refutes(terms, &[&facts[..], &[(is_right, value)]].concat(), &mut 200_000);
    assert!(!is_refuted(true), "{operator:?} {values:?}");
    is_refuted(false)
}

#[test]
fn each_operator_has_just_the_right_value_at_the_extremes() {
    use Arith::{Add, Bitand, Div, Eq, Lt, Mul, Shl, Shr, Smin, Sub};
    for (x, y) in EXTREMES.into_iter().flat_map(|x| EXTREMES.map(|y| (x, y))) {
        for op in [Add, Sub, Mul, Div, Lt, Eq, Smin, Bitand, Shl, Shr] {
            for is_constant in [[false, false], [false, true], [true, false]] {
                // The SAT solver is there for masks that are no constants.
                let is_exact = op != Bitand || is_constant != [false; 2];
                let is_forced = is_forced(Operator::Scalar(op), &[x, y], is_constant);
                assert!(is_forced || !is_exact, "{op:?} {x} {y} {is_constant:?}");
            }
        }
    }
    for (x, count) in EXTREMES.into_iter().flat_map(|x| (2..=MAX_CHOSEN).map(move |it| (x, it))) {
        for is_constant in [false, true] {
            assert!(is_forced(Operator::Choose(count), &[x], [is_constant; 2]), "{x} {count}");
        }
    }
}

/// Random terms, and those of them that are Booleans with their values.
fn truths(seed: u64) -> (Sampler, Vec<(Term, bool)>) {
    let mut sampler = Sampler::new(Theory::Integers, seed).grown(8 + seed as usize % 16);
    let mut pool = sampler.pool.clone();
    pool.retain(|&term| sampler.terms.sort(term) == Sort::BOOL);
    let truths = pool.into_iter().map(|it| (it, sampler.value(it) == Value::bool(true))).collect();
    (sampler, truths)
}

#[test]
fn true_facts_are_not_refuted_and_false_ones_often_are() {
    let mut refuted = 0;
    for seed in 0..200 {
        let (mut sampler, mut facts) = truths(seed);
        // Bounds that are just met leave the solver no room for a mistake.
        for _ in 0..3 {
            let term = sampler.pick(Sort::INT).unwrap();
            let Value::Scalar(value) = sampler.value(term) else { continue };
            let value = sampler.terms.constant(value);
            let bounds =
                [(term, value), (value, term)].map(|(x, y)| (sampler.terms.less(x, y), false));
            facts.extend(&bounds[..sampler.rng.usize(1..3)]);
        }
        assert!(!refutes(&sampler.terms, &facts, &mut 15_000), "seed {seed}");
        let term = facts.iter_mut().find(|it| sampler.terms.literal(it.0).is_none());
        term.into_iter().for_each(|fact| fact.1 = !fact.1);
        refuted += usize::from(refutes(&sampler.terms, &facts, &mut 15_000));
    }
    assert!(refuted > 40, "only {refuted} were refuted");
}

#[test]
fn sweeping_with_true_facts_keeps_the_value() {
    let mut changed = 0;
    for seed in 0..200 {
        let ((mut sampler, truths), mut facts) = (truths(seed), Facts::default());
        for &(fact, value) in truths.iter().step_by(2) {
            facts.assign(&sampler.terms, fact, value);
        }
        for term in sampler.pool.clone() {
            let simpler = facts.simplify(&mut sampler.terms, term);
            assert_eq!(sampler.value(simpler), sampler.value(term), "seed {seed}");
            changed += usize::from(simpler != term && sampler.terms.sort(term) == Sort::INT);
        }
        for (goal, value) in truths {
            let falsehood = sampler.terms.is(goal, !value);
            assert!(!facts.implies(&mut sampler.terms, falsehood), "seed {seed}");
        }
    }
    assert!(changed > 100, "only {changed} terms changed");
}

#[test]
fn nothing_is_shown_once_the_allowance_is_spent() {
    for (in_all, is_shown) in [(100_000, true), (50, false)] {
        let allowance = Allowance { in_all, ..Allowance::SEARCH };
        let terms = &mut Terms::new(false).with_exact_arithmetic(Some(allowance));
        let goal = parse(terms, "x 6 div 10 div x 60 div eq");
        assert_eq!(Facts::default().implies(terms, goal), is_shown);
    }
}
