//! The lemmas and ranks of whole schedules, each of which the checker must accept.

use super::{pair, while_loop};
use crate::lockstep::Side;
use crate::lockstep::check::path::Gap;
use crate::lockstep::check::product::Product;
use crate::lockstep::search::{Cause, Setback, Strategy, find};

/// The checked product graph, or why there is no schedule.
fn product(before: &str, after: &str, strategy: Strategy) -> Result<Product, Box<Setback>> {
    let pair = pair(before, after);
    let schedule = find(&pair, &strategy, None)?;
    let product = Product::new(&pair, &schedule, None).unwrap();
    assert!(product.segments.iter().all(|segment| segment.gap.is_none()));
    Ok(product)
}

#[track_caller]
fn assert_needs_a_lemma(before: &str, after: &str) {
    assert!(product(before, after, Strategy::RELATIONS).is_err());
    assert!(product(before, after, Strategy::LEMMAS).is_ok());
}

const PRINT_SIGN: &str = "sign: bool = lt i zero; print sign;";
const PRINT_FALSE: &str = "sign: bool = const false; print sign;";

#[test]
fn a_counter_stays_above_its_start() {
    assert_needs_a_lemma(&while_loop(PRINT_SIGN), &while_loop(PRINT_FALSE));
}

#[test]
fn a_lemma_that_an_iteration_breaks_is_dropped() {
    let falling = |body| while_loop(body).replace("add i one", "sub i one");
    assert!(product(&falling(PRINT_SIGN), &falling(PRINT_FALSE), Strategy::LEMMAS).is_err());
}

#[test]
fn a_merge_of_constants_lies_between_them() {
    let merge = "c: bool = lt n a; br c .set .join; .set: i: int = const 5; .join: print n;";
    assert_needs_a_lemma(&format!("{merge} {PRINT_SIGN}"), &format!("{merge} {PRINT_FALSE}"));
}

#[test]
fn only_a_side_that_stands_still_needs_a_rank_that_varies() {
    let product = product(&while_loop(""), "", Strategy::RELATIONS).ok().unwrap();
    let varies = |side: Side| {
        let mut ranks = product.nodes.iter().flat_map(|node| &node.ranks[side.index()]);
        ranks.any(|&rank| product.terms.literal(rank).is_none())
    };
    assert_eq!(Side::BOTH.map(varies), [false, true]);
}

#[test]
fn a_loop_that_may_not_end_has_no_rank() {
    let endless = while_loop("").replace("lt i n", "le i n");
    let cause = product(&endless, "", Strategy::RELATIONS).err().map(|it| it.cause);
    assert!(matches!(cause, Some(Cause::Gap(Gap::Stall(Side::After)))));
}
