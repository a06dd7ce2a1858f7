//! Exact arithmetic: the questions that go to the integer solver, and then to the SAT solver.
//!
//! Those know nothing of memory or calls, so `a[i % 8]` and `a[i & 7]` would be two unknowns to
//! them. Terms are therefore also *swept* as they are simplified, as in SAT sweeping: one that has
//! the fingerprint of an earlier one is replaced by it, if the solvers show the two equal.

use katval_ir::bril::{Arith, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Facts, TermSet, refute};
use crate::symbolic::bits::{self, Answer, Products};
use crate::symbolic::integers;
use crate::symbolic::term::{Fingerprint, Operator, Sort, Term, Terms};

const FLOAT: Sort = Sort::Value(Type::FLOAT);

/// How many subterms say what a fact is about.
const MAX_SUBJECTS: usize = 64;
/// How many terms of one fingerprint a new one is compared with.
const MAX_LOOKALIKES: usize = 3;
/// The steps that it costs to pick out the facts for a question, for each fact that there is.
const SELECTION_COST: usize = 8;

/// Whether `goal` is shown from `premises`, which has the latest first. The solvers are asked
/// only if arithmetic is exact.
pub(super) fn follows(
    terms: &mut Terms,
    premises: impl Iterator<Item = (Term, bool)>,
    goal: Term,
) -> bool {
    if terms.literal(goal).is_some() || terms.allowance_left().is_none_or(|steps| steps == 0) {
        return goal == Term::TRUE;
    }
    let ((goal, positive), mut cost) = (terms.polarity(goal), 0);
    let premises = premises.inspect(|_| cost += SELECTION_COST);
    let mut question = vec![(goal, !positive)];
    question.extend(refute::relevant(premises, goal, |it| subjects(terms, it)));

    let subterms = question.iter().flat_map(|&(fact, _)| subjects(terms, fact));
    let (mut has_floats, mut has_bits) = (false, false);
    for term in subterms {
        use Arith::{Bitand, Shl, Shr};
        has_floats |= terms.sort(term) == FLOAT;
        has_bits |= matches!(terms.view(term).0, Operator::Scalar(Bitand | Shl | Shr));
    }
    // Fingerprints know nothing of the order of floats.
    let is_hopeless = !has_floats && holds_in_a_sample(terms, &question);

    let Some(mut exact) = terms.exact.take() else { return false };
    let allowance = &mut exact.allowance;
    allowance.in_all = allowance.in_all.saturating_sub(cost);
    let is_shown = !is_hopeless
        && *exact.answers.entry(question).or_insert_with_key(|question| {
            let by_bits = |budget: &mut usize| {
                matches!(
                    bits::solve(terms, question, Products::Free, budget),
                    Answer::Unsatisfiable
                )
            };
            allowance.spend_on(|budget| integers::refutes(terms, question, budget))
                || ((has_floats || has_bits) && allowance.spend_on(by_bits))
        });
    terms.exact = Some(exact);
    is_shown
}

/// The subterms of `fact` that the solvers can see, other than constants.
fn subjects(terms: &Terms, fact: Term) -> Vec<Term> {
    use Arith::{Feq, Fle, Flt};
    let mut found = TermSet::from_iter([fact]);
    for next in 0..MAX_SUBJECTS {
        let Some(&term) = found.get_index(next) else { break };
        let operands = match terms.view(term) {
            (
                Operator::Scalar(Feq | Fle | Flt) | Operator::Same | Operator::Ite,
                all @ [.., last],
            ) if terms.sort(*last) == FLOAT => all,
            _ => terms.arithmetic_operands(term),
        };
        found.extend(operands.iter().filter(|&&it| terms.literal(it).is_none()));
    }
    found.into_iter().collect()
}

/// Whether all the `facts` hold on one of the sets of values that fingerprints are taken on.
fn holds_in_a_sample(terms: &mut Terms, facts: &[(Term, bool)]) -> bool {
    let mut worlds = Fingerprint::default().map(|_| true);
    for &(fact, value) in facts {
        let Some((values, _)) = terms.fingerprint(fact) else { return false };
        worlds.iter_mut().zip(values).for_each(|(holds, it)| *holds &= it == i64::from(value));
    }
    worlds.contains(&true)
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
