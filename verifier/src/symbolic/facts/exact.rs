//! Exact arithmetic: the questions that go to the integer solver, and then to the SAT solver.
//!
//! Those know nothing of memory or calls, so `a[i % 8]` and `a[i & 7]` would be two unknowns to
//! them. Terms are therefore also *swept* as they are simplified, as in SAT sweeping: one that has
//! the fingerprint of an earlier one is replaced by it, if the solvers show the two equal.

use katval_ir::bril::Arith;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Facts, TermSet, refute};
use crate::symbolic::bits::{self, Answer, Products};
use crate::symbolic::integers;
use crate::symbolic::term::{Fingerprint, Operator, Sort, Term, Terms};

/// How many subterms say what a fact is about.
const MAX_SUBJECTS: usize = 64;
/// How many terms of one fingerprint a new one is compared with.
const MAX_LOOKALIKES: usize = 3;
/// The steps that it costs to pick out the facts for a question, for each fact that there is.
const SELECTION_COST: usize = 4;

/// Whether `goal` is shown from `premises`, which has the latest first. Always false unless
/// arithmetic is exact.
pub(super) fn follows(
    terms: &mut Terms,
    premises: impl Iterator<Item = (Term, bool)>,
    goal: Term,
) -> bool {
    let Some(mut exact) = terms.exact.take() else { return false };
    let allowance = &mut exact.allowance;
    let mut is_shown = goal == Term::TRUE;
    if allowance.in_all > 0 && terms.literal(goal).is_none() {
        let premises = premises.inspect(|_| {
            allowance.in_all = allowance.in_all.saturating_sub(SELECTION_COST);
        });
        let (goal, positive) = terms.polarity(goal);
        let mut question = vec![(goal, !positive)];
        question.extend(refute::relevant(premises, goal, |it| subjects(terms, it)));
        is_shown = *exact.answers.entry(question).or_insert_with_key(|question| {
            let mut within_budget = |solve: &dyn Fn(&mut usize) -> bool| {
                let granted = allowance.per_question.min(allowance.in_all);
                let mut left = granted;
                let is_refuted = solve(&mut left);
                allowance.in_all -= granted - left;
                is_refuted
            };
            within_budget(&|budget| integers::refutes(terms, question, budget))
                || (has_bit_operation(terms, question)
                    && within_budget(&|budget| {
                        let answer = bits::solve(terms, question, Products::Free, budget);
                        matches!(answer, Answer::Unsatisfiable)
                    }))
        });
    }
    terms.exact = Some(exact);
    is_shown
}

/// The subterms of `fact` that the solvers can see, other than constants.
fn subjects(terms: &Terms, fact: Term) -> Vec<Term> {
    let mut found = TermSet::from_iter([fact]);
    for next in 0..MAX_SUBJECTS {
        let Some(&term) = found.get_index(next) else { break };
        let operands = terms.arithmetic_operands(term).iter();
        found.extend(operands.filter(|&&it| terms.literal(it).is_none()));
    }
    found.into_iter().collect()
}

fn has_bit_operation(terms: &Terms, facts: &[(Term, bool)]) -> bool {
    let mut subterms = facts.iter().flat_map(|&(fact, _)| subjects(terms, fact));
    subterms.any(|it| {
        matches!(terms.view(it).0, Operator::Scalar(Arith::Bitand | Arith::Shl | Arith::Shr))
    })
}

/// If `fact` bounds a symbol from above, and the `facts` show that it has reached that bound, the
/// symbol and its value. That is how a count of iterations is known once its loop has ended.
pub(super) fn reached_bound(
    terms: &mut Terms,
    facts: &Facts,
    (fact, value): (Term, bool),
) -> Option<[Term; 2]> {
    terms.is_exact().then_some(())?;
    let (Operator::Less, &[x, y]) = terms.view(fact) else { return None };
    let (bounded, bound) = match terms.as_int(y) {
        Some(limit) if value => (x, terms.int(limit.checked_sub(1)?)),
        None if !value && terms.fingerprint(x)?.1 => (y, x),
        _ => return None,
    };
    let linear = terms.linear(bounded);
    let (&symbol, 1) = linear.multiples.last_key_value()? else { return None };
    let Operator::Symbol(number, _) = terms.view(symbol).0 else { return None };
    let (room, is_reached) = (terms.sub(bound, bounded), terms.at_most(bound, bounded));
    let last = terms.add(symbol, room);
    let last = terms.sum(&terms.linear(last));
    let is_solved = !terms.has_symbol_from(last, number);
    (is_solved && follows(terms, facts.iter().rev(), is_reached)).then_some([symbol, last])
}

/// The integer terms that have been swept, by their fingerprints.
#[derive(Clone, Default)]
pub(super) struct Sweeper(FxHashMap<Fingerprint, SmallVec<[Term; MAX_LOOKALIKES]>>);

impl Sweeper {
    /// A term that equals `term` where the `premises` hold: an earlier one if that can be shown.
    pub(super) fn sweep(&mut self, terms: &mut Terms, premises: [&Facts; 2], term: Term) -> Term {
        if !terms.is_exact() || terms.sort(term) != Sort::INT || terms.is_constant(term) {
            return term;
        }
        let Some((fingerprint, is_intricate)) = terms.fingerprint(term) else { return term };
        let lookalikes = self.0.entry(fingerprint).or_insert_with(|| {
            let is_steady = fingerprint.iter().all(|&it| it == fingerprint[0]);
            is_steady.then(|| terms.int(fingerprint[0])).into_iter().collect()
        });
        for &earlier in lookalikes.iter() {
            if earlier == term {
                return term;
            }
            if is_intricate || terms.fingerprint(earlier).is_some_and(|it| it.1) {
                let same = terms.same(earlier, term);
                if follows(terms, premises.iter().flat_map(|it| it.iter().rev()), same) {
                    return earlier;
                }
            }
        }
        lookalikes.extend((lookalikes.len() < MAX_LOOKALIKES).then_some(term));
        term
    }
}
