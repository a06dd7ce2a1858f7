//! Which side moves first.

use super::{pair, while_loop};
use crate::lockstep::Side::{self, After, Before};
use crate::lockstep::check::path::Path;
use crate::lockstep::search::align::Move;
use crate::lockstep::search::case::Case;
use crate::lockstep::search::{Search, Strategy, Surveys};

/// `None` if the first stops of the two sides cannot be matched.
fn first_move(before: &str, after: &str) -> Option<Move> {
    let pair = pair(before, after);
    let mut search =
        Search::new(&pair, &Surveys::new(&pair), &Strategy::RELATIONS, None).ok().unwrap();
    let mut case = Case::new(Path::start(&mut search.terms, &pair), Default::default(), Vec::new());
    let stops = Side::BOTH.map(|side| search.run(&mut case, side, &mut Vec::new()).unwrap());
    search.choose(&mut case, stops).ok()
}

/// Prints `n` if `test` holds. Its variable and labels are made from `name`.
fn guarded(name: &str, test: &str) -> String {
    format!("{name}: bool = {test}; br {name} .{name}1 .{name}2; .{name}1: print n; .{name}2:")
}

#[test]
fn branches_on_one_condition_go_together_however_it_is_written() {
    assert_eq!(first_move(&guarded("p", "lt n a"), &guarded("q", "ge n a")), Some(Move::Both));
}

#[test]
fn the_side_that_will_come_to_the_others_branch_goes_first() {
    // Both sides branch on both names, so only looking ahead can tell.
    let short = guarded("p", "lt n a") + &guarded("q", "lt n a");
    let long = guarded("q", "eq a one") + &guarded("p", "lt n a");
    assert_eq!(first_move(&long, &short), Some(Move::Alone(Before)));
    assert_eq!(first_move(&short, &long), Some(Move::Alone(After)));
}

#[test]
fn a_branch_that_was_folded_is_passed_but_loops_over_constants_go_together() {
    assert_eq!(first_move(&guarded("p", "lt zero one"), "print n;"), Some(Move::Decided(Before)));
    let counted = "n: int = const 10;".to_owned() + &while_loop("print i;");
    assert_eq!(first_move(&counted, &counted), Some(Move::Both));
}

#[test]
fn an_effect_matches_only_an_effect() {
    assert_eq!(first_move("print n;", "print a;"), Some(Move::Effect));
    assert_eq!(first_move("print n;", ""), None);
}
