//! The kinds of lemma that are worth a try. Each function only proposes, and its caller tests.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::lockstep::search::TermSet;
use crate::lockstep::search::generalise::Lifter;
use crate::lockstep::search::row::{Binding, COUNTER, Content, Phi, Row};
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Operator, Sort, Term, Terms};

/// How many of a row's latest facts suggest lemmas. Older ones seldom speak of what varies.
const RECENT_FACTS: usize = 40;
/// How many flags, which are Boolean phis, are related to each other. Each pair is a candidate.
const MAX_FLAGS: usize = 4;

/// The latest facts, newest first.
pub(super) fn recent(facts: &Facts) -> Vec<(Term, bool)> {
    facts.iter().rev().take(RECENT_FACTS).collect()
}

/// That what one way in knows of its own values is true of the phis. `facts` has the newest first,
/// and the result has the oldest first.
pub(super) fn lifted_facts(
    terms: &mut Terms,
    facts: Vec<(Term, bool)>,
    lifter: &Lifter,
) -> Vec<Term> {
    let mut lifted = Vec::new();
    for (fact, value) in facts {
        let mut guesses = lifter.lift(terms, fact);
        if terms.is_exact() {
            // Exact arithmetic would build on a wrong lemma at great cost before it is refuted. The
            // second guess, which takes constants for phis, turns `0 < 1` into `i < 1`.
            guesses.truncate(1);
            guesses.retain(|guess| has_only_new_leaves(terms, *guess, fact));
        }
        lifted.extend(guesses.into_iter().filter(|&it| it != fact).map(|it| terms.is(it, value)));
    }
    lifted.reverse();
    lifted
}

/// Whether each operand of `guess` is a leaf or an operand of `fact`, as in `i < n` from `0 < n`.
fn has_only_new_leaves(terms: &Terms, guess: Term, fact: Term) -> bool {
    let operands = |term| terms.arithmetic_operands(terms.polarity(term).0);
    operands(guess).iter().all(|&it| operands(it).is_empty() || operands(fact).contains(&it))
}

/// That each of `pointers` is safe to use in the heaps of `general`, and holds there what it holds
/// in `row`. Only what depends on the phis is proposed, since the rest needs no lemma.
pub(super) fn cell_facts(
    terms: &mut Terms,
    (general, phis): (&Row, &[Phi]),
    pointers: &[Term],
    row: &mut Row,
    lifter: &Lifter,
) -> Vec<Term> {
    let heaps: TermSet = general.contents.heap().iter().flat_map(|heap| heap.term()).collect();
    let (mut binding, mut facts) = (row.bind(terms, phis), Vec::new());
    for (&heap, &pointer) in heaps.iter().flat_map(|heap| pointers.iter().map(move |it| (heap, it)))
    {
        for operator in [Operator::InBounds, Operator::Written, Operator::Load] {
            let Some(cell) = terms.apply(operator, &[heap, pointer]) else { continue };
            let Some(in_row) = binding.of(terms, cell).filter(|&it| it != cell) else { continue };
            if operator != Operator::Load {
                facts.push(cell);
                continue;
            }
            let value = row.facts.simplify(terms, in_row);
            let guesses =
                lifter.lift(terms, value).into_iter().chain(lifter.unchanged(terms, value));
            facts.extend(guesses.filter(|&it| it != cell).map(|guess| terms.same(cell, guess)));
        }
    }
    facts
}

/// That a phi of constants lies between the least and the greatest of them.
pub(super) fn constant_ranges(terms: &mut Terms, rows: &[&mut Row], phis: &[Phi]) -> Vec<Term> {
    let mut facts = Vec::new();
    for &(symbol, column) in phis {
        let values = rows.iter().map(|row| terms.as_int(row.contents[column].term()?));
        let values: Vec<i64> = values.collect::<Option<_>>().unwrap_or_default();
        if let (Some(&low), Some(&high)) = (values.iter().min(), values.iter().max()) {
            let [low, high] = [low, high].map(|bound| terms.int(bound));
            facts.extend([terms.at_most(low, symbol), terms.at_most(symbol, high)]);
        }
    }
    facts
}

/// That one Boolean phi implies another, as when a variable of `after` has been assigned whenever
/// its counterpart in `before` has.
pub(super) fn implied_flags(terms: &mut Terms, row: &Row, phis: &[Phi]) -> Vec<Term> {
    let flags = phis.iter().filter(|&&(symbol, column)| {
        terms.sort(symbol) == Sort::BOOL && row.contents[column] == Content::Is(symbol)
    });
    let flags: Vec<Term> = flags.map(|&(symbol, _)| symbol).take(MAX_FLAGS).collect();
    let pairs = flags.iter().flat_map(|&x| flags.iter().map(move |&y| (x, y)));
    pairs.map(|(x, y)| terms.implication(x, y)).collect()
}

/// That each integer of a loop's `invariant` stays on one side of its value on `entry`. If it moves
/// by a multiple of the count of iterations, also that it has gone at least as far as that count.
///
/// At the top of a `do`-`while` loop (`tests_later`), it is also guessed not to be the least or the
/// greatest integer, since the test is not at hand to show that the next step does not wrap around.
pub(super) fn monotonic_integers(
    terms: &mut Terms,
    entry: &Row,
    invariant: &Row,
    tests_later: bool,
) -> Vec<Term> {
    let count = invariant.contents[COUNTER].term().filter(|&count| count != Term::ZERO);
    let columns = entry.contents.differences(&invariant.contents).into_iter();
    let varying =
        columns.filter_map(|it| entry.contents[it].term().zip(invariant.contents[it].term()));
    // Exact arithmetic can work out the range of a template from those of its phis.
    let is_wanted = |now: Term| !terms.is_exact() || terms.view(now).1.is_empty();
    let varying: IndexSet<_, FxBuildHasher> =
        varying.filter(|&(_, now)| terms.sort(now) == Sort::INT && is_wanted(now)).collect();
    let mut facts = Vec::new();
    for (start, now) in varying {
        let [least, greatest] = [i64::MIN, i64::MAX].map(|bound| terms.int(bound));
        if tests_later {
            facts.extend([terms.less(least, now), terms.less(now, greatest)]);
        }
        if terms.is_exact() && Some(now) == count {
            // The count only rises. Exact arithmetic would build on the opposite guess.
            facts.push(terms.at_most(start, now));
            continue;
        }
        for (low, high) in [(start, now), (now, start)] {
            facts.push(terms.at_most(low, high));
            let distance = terms.sub(high, low);
            let is_multiple = |count| terms.linear(distance).multiples.keys().eq([&count]);
            if let Some(count) = count.filter(|&count| is_multiple(count)) {
                facts.push(terms.at_most(count, distance));
            }
        }
    }
    facts
}

/// That a variable has not gone past what an iteration `tested` it against: `i < n` or `i != n`
/// suggests `i <= n`. The tests speak of the old invariant, and `renaming` leads to the new.
pub(super) fn loop_bounds(
    terms: &mut Terms,
    tested: &[(Term, bool)],
    renaming: &mut Binding,
) -> Vec<Term> {
    let mut facts = Vec::new();
    for &(test, _) in tested {
        if let Some(renamed) = renaming.of(terms, test).filter(|&it| it != test)
            && let (Operator::Less | Operator::Same, &[x, y]) = terms.view(renamed)
            && terms.sort(x) == Sort::INT
        {
            facts.extend([terms.at_most(x, y), terms.at_most(y, x)]);
        }
    }
    facts
}
