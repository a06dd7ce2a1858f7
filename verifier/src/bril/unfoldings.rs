//! Chooses which calls to unfold, when the two sides do not call the same functions alike.

use std::collections::{BTreeMap, BTreeSet};

use katval_ir::Name;
use katval_ir::bril::Function;

use super::Side;
use super::callees::{Callees, called_by};
use super::chain::Rewrite;
use super::unfold::Unfolding;

const MAX_DEPTH: usize = 4;

/// The ways of unfolding that are worth a try, the likeliest first. The first unfolds nothing.
pub(super) fn unfoldings(callees: &Callees, functions: [&Function; 2]) -> Vec<Vec<Rewrite>> {
    let mut chosen = BTreeSet::<&str>::new();
    let mut deepening = Vec::new();
    for depth in 1..=MAX_DEPTH {
        let [old, new] =
            [0, 1].map(|side| calls(callees, functions[side], side, &chosen, depth - 1));
        if old == new {
            break;
        }
        chosen.extend(old.keys().chain(new.keys()).filter(|&name| old.get(name) != new.get(name)));
        deepening.push(Unfolding {
            callees: chosen.iter().map(|&name| Name::from(name)).collect(),
            depth,
        });
    }
    let unfold = |side, unfolding: &Unfolding| Rewrite::Unfold(side, unfolding.clone());
    let mut options = vec![Vec::new()];
    options.extend(
        deepening.last().map(|deepest| Side::BOTH.map(|side| unfold(side, deepest)).to_vec()),
    );
    // The calls never even out if a function was inlined into itself.
    options.extend(deepening.first().map(|once| vec![unfold(Side::Before, once)]));
    options
}

/// How often each function is called once the `chosen` ones are unfolded to this depth.
fn calls<'p>(
    callees: &Callees<'p>,
    function: &'p Function,
    side: usize,
    chosen: &BTreeSet<&str>,
    depth: usize,
) -> BTreeMap<&'p str, usize> {
    let mut counts = BTreeMap::<&str, usize>::new();
    let mut bodies = vec![(function, 1)];
    for level in 0..=depth {
        let mut inlined = BTreeMap::<&str, usize>::new();
        for (body, times) in bodies {
            for name in called_by(body) {
                let tally =
                    if level < depth && chosen.contains(name) { &mut inlined } else { &mut counts };
                let count = tally.entry(name).or_default();
                *count = count.saturating_add(times);
            }
        }
        let body = |name| callees.get(name)?.functions[side];
        bodies =
            inlined.into_iter().filter_map(|(name, times)| Some((body(name)?, times))).collect();
    }
    counts
}
