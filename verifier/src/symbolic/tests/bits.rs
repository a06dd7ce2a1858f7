//! The circuits of terms agree with the model, and the SAT solver's work is bounded.

use katval_ir::bril::{Arith, Literal, Type};

use super::facts::parse;
use super::model::{Value, World};
use super::sampler::{FLOATS, ODD_NAN, Sampler, Theory};
use crate::symbolic::bits::{Answer, Products, solve};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

fn answer(terms: &Terms, facts: &[(Term, bool)], mut budget: usize) -> Answer {
    solve(terms, facts, Products::Exact, &mut budget)
}

#[test]
fn the_operands_of_a_term_force_its_value() {
    let mut forced = 0;
    for (theory, seed) in Theory::ALL.into_iter().flat_map(|it| (0..25).map(move |n| (it, n))) {
        let mut sampler = Sampler::new(theory, seed);
        for _ in 0..8 {
            let term = sampler.grow().term;
            let subterms = [&[term], sampler.terms.view(term).1].concat();
            let mut has_its_value = |term: Term| {
                let Value::Scalar(literal) = sampler.value(term) else { return None };
                let constant = sampler.terms.constant(literal);
                Some((sampler.terms.same(term, constant), true))
            };
            let facts = subterms.into_iter().map(&mut has_its_value).collect::<Option<Vec<_>>>();
            let Some(mut facts) = facts else { continue };
            let truth = answer(&sampler.terms, &facts, 500_000);
            assert!(!matches!(truth, Answer::Unsatisfiable), "seed {seed}");
            facts[0].1 = false;
            let falsehood = answer(&sampler.terms, &facts, 500_000);
            forced += usize::from(matches!(falsehood, Answer::Unsatisfiable));
        }
    }
    assert!(forced > 600, "only {forced} values were forced");
}

#[test]
fn floats_are_compared_as_ieee_says() {
    let floats: Vec<Literal> = FLOATS.map(Literal::float).into_iter().chain([ODD_NAN]).collect();
    let pairs = floats.iter().flat_map(|&x| floats.iter().map(move |&y| [x, y]));
    for (literals, nans_differ) in pairs.flat_map(|it| [(it, false), (it, true)]) {
        let (terms, mut world) = (&mut Terms::new(nans_differ), World::new(nans_differ));
        let mut facts = Vec::new();
        let symbols = [0, 1].map(|number| {
            let symbol = terms.symbol(number, Sort::Value(Type::FLOAT));
            let constant = terms.constant(literals[number as usize]);
            world.set(terms.view(symbol).0, Value::Scalar(literals[number as usize]));
            facts.push((terms.same(symbol, constant), true));
            symbol
        });
        let mut is_right = Term::TRUE;
        for operator in [Arith::Feq, Arith::Flt, Arith::Fle]
            .map(Operator::Scalar)
            .into_iter()
            .chain([Operator::Same])
        {
            let comparison = terms.apply(operator, &symbols).unwrap();
            let holds = world.value(terms, comparison) == Value::bool(true);
            let outcome = terms.is(comparison, holds);
            is_right = terms.and(is_right, outcome);
        }
        for value in [true, false] {
            let answer = answer(terms, &[&facts[..], &[(is_right, value)]].concat(), 100_000);
            assert_eq!(matches!(answer, Answer::Unsatisfiable), !value, "{literals:?}");
        }
    }
}

#[test]
fn a_model_is_found_where_there_is_only_one() {
    for (text, only) in [
        ("x 1000 add abs 0 lt", i64::MAX - 999),
        ("x 7 div 1234567 eq x x 7 div 7 mul sub 3 eq and", 8_641_972),
        ("x x mul 1522756 eq 0 x lt and x 100000 lt and", 1234),
    ] {
        let terms = &mut Terms::new(false);
        let (fact, x) = (parse(terms, text), parse(terms, "x"));
        let Answer::Model(model) = answer(terms, &[(fact, true)], 10_000_000) else {
            panic!("no model of {text}")
        };
        assert_eq!(model[&x], Literal::Int(only));
    }
}

#[test]
fn a_hard_question_is_given_up() {
    let terms = &mut Terms::new(false);
    let fact = parse(terms, "x y div z div x z div y div eq");
    assert!(matches!(answer(terms, &[(fact, false)], 1000), Answer::GaveUp));
}
