//! Rows of a few columns, merged.

use super::pair;
use crate::lockstep::search::generalise::merge;
use crate::lockstep::search::row::Content::{self, Is, Unknown, Unset};
use crate::lockstep::search::row::{Layout, Row};
use crate::lockstep::search::{Search, Strategy, Surveys};
use crate::symbolic::term::{Sort, Term};

/// The merged columns, and the symbols of their phis.
fn merged(search: &mut Search, rows: &[&[Content]]) -> (Vec<Content>, Vec<Term>) {
    // The first column is the counter, and those of the heap stand in for registers.
    let row = |contents: &&[Content]| {
        let mut row = Row::default();
        (1..).zip(*contents).for_each(|(column, &content)| row.contents.set(column, content));
        row
    };
    let columns = 1..=rows[0].len();
    let mut rows: Vec<Row> = rows.iter().map(row).collect();
    let live = [0, 1].map(|side| search.surveys[side].live(&search.pair.code[side], 0));
    let layout = Layout { pcs: [0, 0], live };
    let (row, phis) = merge(search, &layout, &mut rows.iter_mut().collect::<Vec<_>>());
    let contents = columns.map(|column| row.contents[column]).collect();
    (contents, phis.into_iter().map(|(symbol, _)| symbol).collect())
}

/// Runs `test` with a search, and three integers of which nothing is known.
fn with_search(strategy: Strategy, test: impl FnOnce(&mut Search, [Term; 3])) {
    let pair = pair("", "");
    let mut search = Search::new(&pair, &Surveys::new(&pair), &strategy, None).ok().unwrap();
    let inputs = [2, 3, 4].map(|number| search.terms.input(number, Sort::INT));
    test(&mut search, inputs);
}

#[test]
fn columns_share_a_phi_only_if_they_agree_in_every_row() {
    with_search(Strategy::EQUALITIES, |search, inputs| {
        let [x, y, z] = inputs.map(Is);
        let (columns, phis) = merged(search, &[&[x, x, x, z], &[y, y, z, z]]);
        assert_eq!(columns, [Is(phis[0]), Is(phis[0]), Is(phis[1]), z]);
    });
}

#[test]
fn a_column_is_written_as_a_function_of_another() {
    with_search(Strategy::RELATIONS, |search, [x, y, z]| {
        let [xz, yz] = [x, y].map(|it| search.terms.mul(it, z));
        let (columns, phis) = merged(search, &[&[Is(xz), Is(x)], &[Is(yz), Is(y)]]);
        assert_eq!(columns, [Is(search.terms.mul(phis[0], z)), Is(phis[0])]);
    });
}

#[test]
fn a_linear_relation_must_fit_every_row() {
    with_search(Strategy::RELATIONS, |search, _| {
        let [first, second, on_line, off_line] =
            [[0, 5], [1, 8], [2, 11], [2, 12]].map(|row| row.map(|it| Is(search.terms.int(it))));
        let (columns, phis) = merged(search, &[&first, &second, &on_line]);
        let (thrice, five) = (search.terms.scale(phis[0], 3), search.terms.int(5));
        assert_eq!(columns, [Is(phis[0]), Is(search.terms.add(thrice, five))]);
        let (columns, phis) = merged(search, &[&first, &second, &off_line]);
        assert_eq!(columns, [Is(phis[0]), Is(phis[1])]);
    });
}

#[test]
fn an_unset_column_follows_one_that_it_equals_where_it_is_set() {
    with_search(Strategy::EQUALITIES, |search, inputs| {
        let [x, y, z] = inputs.map(Is);
        let (columns, phis) = merged(search, &[&[Unset, x, Unset], &[y, y, z]]);
        assert_eq!(columns, [Is(phis[0]), Is(phis[0]), z]);
    });
}

#[test]
fn nothing_is_claimed_of_a_column_with_two_sorts() {
    with_search(Strategy::RELATIONS, |search, [x, ..]| {
        let (columns, phis) = merged(search, &[&[Is(x), Is(x)], &[Is(Term::TRUE), Unknown]]);
        assert_eq!((columns, phis), (vec![Unknown; 2], vec![]));
    });
}
