//! What is said to follow from facts is true where they are, and some things are seen to follow.

use katval_ir::bril::{Arith, Literal, Type};

use super::model::Value;
use super::sampler::{Sampler, Theory};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// Calls `test` with random terms, and with random facts that are true in their world.
fn for_true_facts(mut test: impl FnMut(&mut Sampler, &mut Facts, u64)) {
    for theory in Theory::ALL {
        for seed in 0..500 {
            let mut sampler = Sampler::new(theory, seed);
            sampler = sampler.grown(if theory == Theory::Memory { 90 } else { 30 });
            let mut facts = Facts::default();
            for _ in 0..sampler.rng.usize(1..12) {
                let fact = sampler.pick(Sort::BOOL).unwrap_or(Term::TRUE);
                let value = sampler.value(fact) == Value::bool(true);
                facts.assign(&sampler.terms, fact, value);
            }
            test(&mut sampler, &mut facts, seed);
        }
    }
}

#[test]
fn true_facts_imply_nothing_false() {
    let mut deduced = 0;
    for_true_facts(|sampler, facts, seed| {
        for goal in sampler.pool.clone() {
            if sampler.terms.sort(goal) == Sort::BOOL {
                let value = sampler.value(goal) == Value::bool(true);
                let [truth, falsehood] = [value, !value].map(|it| sampler.terms.is(goal, it));
                assert!(!facts.implies(&mut sampler.terms, falsehood), "seed {seed}");
                let is_news = facts.lookup(&sampler.terms, truth).is_none();
                deduced += usize::from(is_news && facts.implies(&mut sampler.terms, truth));
            }
        }
    });
    assert!(deduced > 500, "only {deduced} deductions");
}

#[test]
fn true_facts_do_not_contradict_each_other() {
    for_true_facts(|sampler, facts, seed| {
        assert!(!facts.contradict(&mut sampler.terms), "seed {seed}");
    });
}

#[test]
fn simplifying_with_true_facts_keeps_the_value() {
    let mut changed = 0;
    for_true_facts(|sampler, facts, seed| {
        for term in sampler.pool.clone() {
            let simpler = facts.simplify(&mut sampler.terms, term);
            assert_eq!(sampler.value(simpler), sampler.value(term), "seed {seed}");
            changed += usize::from(simpler != term && sampler.terms.sort(term) != Sort::BOOL);
        }
    });
    assert!(changed > 1000, "only {changed} terms changed");
}

#[test]
fn terms_that_are_shown_equal_have_one_value() {
    let mut shown = 0;
    for_true_facts(|sampler, facts, seed| {
        for x in sampler.pool.clone().into_iter().step_by(3) {
            let y = sampler.pick(sampler.terms.sort(x)).unwrap();
            if x != y && facts.equal(&mut sampler.terms, x, y) {
                assert_eq!(sampler.value(x), sampler.value(y), "seed {seed}");
                shown += 1;
            }
        }
    });
    assert!(shown > 100, "only {shown} were shown equal");
}

/// A term in postfix notation. `m` is the cells, `p` and `q` are pointers, other letters integers.
pub(super) fn parse(terms: &mut Terms, text: &str) -> Term {
    let pointer = Sort::Value(Type::INT.pointer().unwrap());
    let mut stack = Vec::new();
    for word in text.split_whitespace() {
        let letter = word.chars().next().unwrap().into();
        let (operator, arity) = match word {
            _ if let Ok(value) = word.parse() => (Operator::Const(Literal::Int(value)), 0),
            _ if let Some(op) = Arith::named(word) => (Operator::Scalar(op), op.operands().len()),
            "store" => (Operator::Store, 3),
            "load" => (Operator::Load, 2),
            "written" => (Operator::Written, 2),
            "offset" => (Operator::Offset, 1),
            "ite" => (Operator::Ite, 3),
            "same" => (Operator::Same, 2),
            "m" => (Operator::Symbol(letter, Sort::Cells), 0),
            "p" | "q" => (Operator::Symbol(letter, pointer), 0),
            _ => (Operator::Symbol(letter, Sort::INT), 0),
        };
        let operands = stack.split_off(stack.len() - arity);
        stack.push(terms.apply(operator, &operands).unwrap());
    }
    assert_eq!(stack.len(), 1, "{text}");
    stack[0]
}

/// Asserts that `goal` is shown from `premises`, and not if any one of them is left out.
#[track_caller]
fn assert_needs(premises: &[&str], goal: &str) {
    for omitted in 0..=premises.len() {
        let (terms, mut facts) = (&mut Terms::new(false), Facts::default());
        for (_, premise) in premises.iter().enumerate().filter(|&(at, _)| at != omitted) {
            let premise = parse(terms, premise);
            facts.assume(terms, premise);
        }
        let (goal, omitted) = (parse(terms, goal), premises.get(omitted));
        assert_eq!(facts.implies(terms, goal), omitted.is_none(), "without {omitted:?}");
        let opposite = terms.not(goal);
        facts.assume(terms, opposite);
        assert_eq!(facts.contradict(terms), omitted.is_none(), "without {omitted:?}");
    }
}

#[test]
fn orderings_follow_only_where_nothing_overflows() {
    assert_needs(&["x y lt", "y z le"], "x z lt");
    assert_needs(&["x y le", "x y eq not"], "x y lt");
    assert_needs(&["i n lt"], "i i 1 add lt");
    assert_needs(&["0 i le", "i n lt"], "0 i 1 add le");
    assert_needs(&["0 i le", "i 1000 lt"], "i i 4 mul le");
    assert_needs(&["0 x lt"], "x 2 div x lt");
    assert_needs(&["-1 x le", "x -1 eq not"], "x 2 div 2 mul x le");
    assert_needs(&["0 x le", "x y lt"], "0 y x sub lt");
}

#[test]
fn equations_and_cases_are_used() {
    assert_needs(&["x y 1 add eq"], "x z div y 1 add z div eq");
    assert_needs(&["x 0 lt y 0 lt or", "0 x le"], "y 1 lt");
}

#[test]
fn stores_are_passed_over_only_where_pointers_differ() {
    let apart = "p offset q offset lt";
    assert_needs(&[apart], "m p x store q load m q load eq");
    assert_needs(&[apart], "m p x store q y store m q y store p x store same");
    assert_needs(&["m p written"], "m p m p load store m same");
    assert_needs(&[], "m p x store p y store m p y store same");
}

#[test]
fn choices_are_taken_apart_by_cases() {
    assert_needs(&["x y smax z lt"], "x z lt");
    assert_needs(&["z x lt", "z y lt"], "z x y smin lt");
    assert_needs(&["0 x le"], "x abs x eq");
    assert_needs(&[], "x 0 lt y z ite w div x 0 lt y w div z w div ite eq");
    assert_needs(&["x 5 lt"], "m x 9 lt p q ite load m p load eq");
}
