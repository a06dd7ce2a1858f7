//! Lemmas that bound a loop's count of iterations by its *trip count*: how often its test passes.
//!
//! While `i < n` with `i` going up by `s`, that is `(n - i - 1) / s + 1` of the values on entry. The
//! bound shows that nothing wraps around on the way, and on exit the count has reached it.

use katval_ir::bril::Arith;

use crate::lockstep::search::row::Binding;
use crate::symbolic::term::{Instance, Operator, Sort, Term, Terms};

/// That `count` is within the trip count of each condition that an iteration `tested`. The tests
/// speak of the old invariant, and `renaming` leads to the new.
pub(super) fn trip_bounds(
    terms: &mut Terms,
    tested: &[(Term, bool)],
    renaming: &mut Binding,
    count: Term,
    first_local: u32,
) -> Vec<Term> {
    let bounds = tested.iter().filter_map(|&(test, holds)| {
        let test = renaming.of(terms, test)?;
        let test = terms.is(test, holds);
        let (trips, stride) = trip_count(terms, test, count)?;
        if terms.has_symbol_from(trips, first_local) {
            return None;
        }
        if terms.as_int(stride) == Some(1) && terms.as_int(trips).is_none() {
            // Steps of one can be more than the greatest integer, so the bound is unsigned.
            let top_bit = terms.int(i64::MIN);
            let [count, trips] = [count, trips].map(|it| terms.add(it, top_bit));
            return Some(terms.at_most(count, trips));
        }
        let (low, high) = (terms.at_most(Term::ZERO, count), terms.at_most(count, trips));
        Some(terms.and(low, high))
    });
    bounds.collect()
}

/// How often `test` passes as `count` goes up from zero, and how much nearer it comes to failing
/// each time. A stride that is no constant is taken to be positive.
fn trip_count(terms: &mut Terms, test: Term, count: Term) -> Option<(Term, Term)> {
    let (comparison, holds) = terms.polarity(test);
    let (operator, &[x, y]) = terms.view(comparison) else { return None };
    (terms.sort(x) == Sort::INT).then_some(())?;
    let one = terms.int(1);
    let at = |terms: &mut Terms, term: Term, iterations: Term| {
        Instance::new(terms, &[count], &[iterations])?.of(terms, term)
    };
    let gap = terms.sub(y, x);
    let (first, second) = (at(terms, gap, Term::ZERO)?, at(terms, gap, one)?);
    let closing = terms.sub(first, second);
    let closed = terms.mul(closing, count);
    (terms.sub(first, closed) == gap).then_some(())?;

    let (sign, is_strict) = match (operator, holds) {
        (Operator::Less, true) => (1, true),
        (Operator::Less, false) => (-1, false),
        (Operator::Same, false) => (terms.as_int(closing)?.signum(), true),
        _ => return None,
    };
    let [distance, stride] = [first, closing].map(|it| {
        let signed = terms.scale(it, sign);
        terms.sum(&terms.linear(signed))
    });
    terms.as_int(stride).is_none_or(|it| it > 0).then_some(())?;
    let room = if is_strict { terms.sub(distance, one) } else { distance };
    let repeats = terms.apply(Operator::Scalar(Arith::Div), &[room, stride])?;
    let (starts, trips) = (at(terms, test, Term::ZERO)?, terms.add(repeats, one));
    Some((terms.apply(Operator::Ite, &[starts, trips, Term::ZERO])?, stride))
}
