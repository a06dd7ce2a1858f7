//! Simplifying a term as it is built, or substituting in it, keeps its value.

use katval_ir::bril::{Arith, Literal, Type};

use super::model::Value;
use super::sampler::{Application, Sampler, Theory};
use crate::symbolic::term::Instance;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

#[test]
fn an_application_has_the_value_that_its_operator_gives() {
    for theory in Theory::ALL {
        let mut simplified = 0;
        for seed in 0..400 {
            let mut sampler = Sampler::new(theory, seed);
            for _ in 0..100 {
                let Application { term, operator, operands } = sampler.grow();
                let values: Vec<Value> = operands.iter().map(|&it| sampler.value(it)).collect();
                let (values, sort) = (Vec::from_iter(&values), sampler.terms.sort(term));
                let expected = sampler.world.apply(operator, &values, sort);
                assert_eq!(sampler.value(term), expected, "seed {seed}: {operator:?} {values:?}");
                simplified += usize::from(sampler.terms.view(term) != (operator, &operands));
            }
        }
        assert!(simplified > 4000, "only {simplified} were simplified");
    }
}

#[test]
fn a_linear_form_has_the_value_of_its_term() {
    for seed in 0..200 {
        let mut sampler = Sampler::new(Theory::Ring, seed).grown(100);
        for _ in 0..10 {
            let term = sampler.pick(Sort::INT).unwrap();
            let sum = sampler.terms.sum(&sampler.terms.linear(term));
            assert_eq!(sampler.value(sum), sampler.value(term), "seed {seed}");
        }
    }
}

#[test]
fn substituting_is_evaluating_with_new_values_for_the_symbols() {
    for (theory, seed) in Theory::ALL.into_iter().flat_map(|it| (0..200).map(move |n| (it, n))) {
        let mut sampler = Sampler::new(theory, seed).grown(40);
        let (mut symbols, mut values, mut changed) = (vec![], vec![], sampler.world.clone());
        for term in sampler.pool.clone() {
            if let (symbol @ Operator::Symbol(_, sort), _) = sampler.terms.view(term)
                && sampler.rng.bool()
            {
                let value = sampler.pick(sort).unwrap();
                changed.set(symbol, sampler.value(value));
                symbols.push(term);
                values.push(value);
            }
        }
        let mut instance = Instance::new(&sampler.terms, &symbols, &values).unwrap();
        for term in sampler.pool.clone() {
            let image = instance.of(&mut sampler.terms, term).unwrap();
            assert_eq!(sampler.value(image), changed.value(&sampler.terms, term), "seed {seed}");
        }
    }
}

#[test]
fn equal_polynomials_are_one_term() {
    let terms = &mut Terms::new(false);
    let [x, y] = [0, 1].map(|number| terms.symbol(number, Sort::INT));
    let (sum, difference) = (terms.add(x, y), terms.sub(x, y));
    let (xx, yy) = (terms.mul(x, x), terms.mul(y, y));
    assert_eq!(terms.mul(sum, difference), terms.sub(xx, yy));
    let half_way = terms.scale(x, i64::MIN);
    assert_eq!(terms.add(half_way, half_way), Term::ZERO);
}

#[test]
fn polynomials_that_agree_at_most_points_stay_apart() {
    // This is 0 for even `x`, and 1 for odd.
    let terms = &mut Terms::new(false);
    for number in 0..8 {
        let x = terms.symbol(number, Sort::INT);
        let power = (0..64).fold(x, |power, _| terms.mul(power, power));
        assert_eq!(terms.as_int(power), None);
    }
}

#[test]
fn floats_get_only_the_identities_that_ieee_grants() {
    let is_identity = |nans_differ, op, constant| {
        let mut terms = Terms::new(nans_differ);
        let x = terms.symbol(0, Sort::Value(Type::FLOAT));
        let constant = terms.constant(Literal::float(constant));
        terms.apply(Operator::Scalar(op), &[x, constant]) == Some(x)
    };
    for (op, unit) in [(Arith::Fadd, -0.0), (Arith::Fsub, 0.0), (Arith::Fdiv, 1.0)] {
        assert!(is_identity(false, op, unit));
        assert!(!is_identity(false, op, -unit));
        assert!(!is_identity(true, op, unit));
    }
}

/// Random terms seldom compare the very operands that they choose between, so this tries each way.
#[test]
fn a_choice_between_what_is_compared_keeps_its_value() {
    let mut renamed = 0;
    for seed in 0..100 {
        let mut sampler = Sampler::new(Theory::Choices, seed);
        let [x, y] = [(); 2].map(|()| sampler.pick(Sort::INT).unwrap());
        let terms = &mut sampler.terms;
        let pool = [x, y, terms.scale(x, -1), terms.int(0), terms.int(1)];
        let pairs = || pool.into_iter().flat_map(|x| pool.map(|y| [x, y]));
        for (op, compared) in [Arith::Lt, Arith::Le, Arith::Eq]
            .into_iter()
            .flat_map(|op| pairs().map(move |it| (op, it)))
        {
            let condition = sampler.terms.apply(Operator::Scalar(op), &compared).unwrap();
            for [yes, no] in pairs() {
                let choice = sampler.terms.apply(Operator::Ite, &[condition, yes, no]).unwrap();
                let chosen = if sampler.value(condition) == Value::bool(true) { yes } else { no };
                assert_eq!(sampler.value(choice), sampler.value(chosen), "seed {seed}");
                let known = [Arith::Smin, Arith::Smax]
                    .map(|op| sampler.terms.apply(Operator::Scalar(op), &[yes, no]));
                renamed +=
                    usize::from(known.contains(&Some(choice)) && choice != yes && choice != no);
            }
        }
    }
    assert!(renamed > 1000, "only {renamed} were seen to be minima or maxima");
}
