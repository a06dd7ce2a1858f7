//! Lemmas about two indices into one array.

use crate::lockstep::search::row::{Phi, Row};
use crate::symbolic::term::{Term, Terms};

/// That one index never overtakes another that it started level with, as when an array is partitioned
/// in place. A bound that is tested of the one then holds of the other. The same is proposed of their
/// next values, for indices that start one short of the first cell.
pub(super) fn trailing_indices(
    terms: &mut Terms,
    entry: &Row,
    invariant: &Row,
    phis: &[Phi],
) -> Vec<Term> {
    let offsets: Vec<Term> =
        invariant.pointers.iter().filter_map(|&it| Some(terms.parts(it)?.1)).collect();
    let is_index =
        |symbol| offsets.iter().any(|&offset| terms.linear(offset).multiples.contains_key(&symbol));
    let indices: Vec<Phi> = phis.iter().copied().filter(|&(symbol, _)| is_index(symbol)).collect();
    let mut facts = Vec::new();
    for (&(x, x_column), &(y, y_column)) in
        indices.iter().flat_map(|x| indices.iter().map(move |y| (x, y)))
    {
        if x != y && entry.contents[x_column] == entry.contents[y_column] {
            let one = terms.int(1);
            let [next_x, next_y] = [x, y].map(|it| terms.add(it, one));
            facts.extend([terms.at_most(x, y), terms.at_most(next_x, next_y)]);
        }
    }
    facts
}
