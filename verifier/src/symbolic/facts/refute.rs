//! Proves a goal by refuting its negation: Boolean case splits, with orderings at the leaves.

use rustc_hash::FxHashSet;

use super::{Facts, orderings};
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How many of the latest facts are looked at, and how many of those may join one refutation.
const RECENT_FACTS: usize = 256;
const RELEVANT_FACTS: usize = 24;
/// Case splits in one refutation, which also bounds its recursion.
const MAX_SPLITS: usize = 24;
/// How many disequalities are split into `<` and `>`, the nearest to the goal.
const MAX_DISEQUALITIES: usize = 2;
/// How many if-then-else terms of the facts are defined by cases, the nearest to the goal.
const MAX_CHOICES: usize = 3;
/// Subterms of a fact that say what it is about.
const MAX_SUBJECTS: usize = 24;

pub(super) fn implies(terms: &mut Terms, facts: &Facts, goal: Term) -> bool {
    terms.work += facts.truth.len().min(RECENT_FACTS);
    let mut case = Facts::default();
    case.assign(terms, goal, false);
    for (fact, value) in relevant(facts.iter().rev(), goal, |it| subjects(terms, it)) {
        case.assign(terms, fact, value);
    }
    let choices = terms.choices_in(case.iter().map(|(fact, _)| fact));
    for (choice, [condition, x, y]) in choices.into_iter().take(MAX_CHOICES) {
        for (value, arm) in [(true, x), (false, y)] {
            let (premise, equation) = (terms.is(condition, value), terms.same(choice, arm));
            let definition = terms.implication(premise, equation);
            case.assume(terms, definition);
        }
    }
    is_impossible(terms, case, &mut MAX_SPLITS.clone())
}

/// The facts that share a subject with the goal, or with such a fact, the nearest first.
/// `facts` has the latest first.
pub(super) fn relevant(
    facts: impl Iterator<Item = (Term, bool)>,
    goal: Term,
    subjects: impl Fn(Term) -> Vec<Term>,
) -> Vec<(Term, bool)> {
    let mut rest: Vec<_> = facts.take(RECENT_FACTS).map(|fact| (fact, subjects(fact.0))).collect();
    let mut reached: FxHashSet<Term> = subjects(goal).into_iter().collect();
    let mut found = Vec::new();
    while found.len() < RELEVANT_FACTS {
        let near = rest.extract_if(.., |(_, about)| about.iter().any(|x| reached.contains(x)));
        let near: Vec<_> = near.collect();
        if near.is_empty() {
            break;
        }
        for (fact, about) in near {
            found.push(fact);
            reached.extend(about);
        }
    }
    found.truncate(RELEVANT_FACTS);
    found
}

/// The subterms of `fact` that the solver can see, other than constants.
fn subjects(terms: &Terms, fact: Term) -> Vec<Term> {
    use Operator::{Add, And, Ite, Less, Mul, Not, Same, Scalar};
    let mut found = vec![fact];
    let mut next = 0;
    while let Some(&term) = found.get(next).filter(|_| found.len() < MAX_SUBJECTS) {
        if let (And | Not | Less | Same | Add | Mul | Ite | Scalar(_), operands) = terms.view(term)
        {
            found.extend(operands.iter().filter(|&&operand| terms.literal(operand).is_none()));
        }
        next += 1;
    }
    found
}

fn is_impossible(terms: &mut Terms, mut case: Facts, splits_left: &mut usize) -> bool {
    let choices = loop {
        let choices = open_choices(terms, &case);
        let forced = choices.iter().find_map(|&[x, y]| {
            let is_false = |term| case.lookup(terms, term) == Some(false);
            if is_false(x) { Some(y) } else { is_false(y).then_some(x) }
        });
        match forced {
            Some(fact) if !case.absurd => case.assume(terms, fact),
            _ => break choices,
        }
    };
    if case.absurd || orderings::conflict(terms, &case) {
        return true;
    }
    let Some(choice) = choices.first().filter(|_| *splits_left > 0) else { return false };
    *splits_left -= 1;
    choice.iter().all(|&option| {
        let mut narrower = case.clone();
        narrower.assume(terms, option);
        is_impossible(terms, narrower, splits_left)
    })
}

/// Pairs of terms of which one must hold, though neither is known to.
fn open_choices(terms: &mut Terms, case: &Facts) -> Vec<[Term; 2]> {
    let (mut choices, mut disequalities) = (Vec::new(), 0);
    for (fact, _) in case.iter().filter(|(_, value)| !value) {
        let choice = match terms.view(fact) {
            (Operator::And, &[x, y]) => [terms.not(x), terms.not(y)],
            (Operator::Same, &[x, y])
                if terms.sort(x) == Sort::INT && disequalities < MAX_DISEQUALITIES =>
            {
                disequalities += 1;
                [terms.less(x, y), terms.less(y, x)]
            }
            _ => continue,
        };
        if choice.iter().all(|&option| case.lookup(terms, option) != Some(true)) {
            choices.push(choice);
        }
    }
    choices
}
