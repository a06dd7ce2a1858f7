//! Chooses which calls to inline, when the two sides do not call the same functions alike.

use std::collections::{BTreeMap, BTreeSet};

use katval_ir::Name;
use katval_ir::bril::Function;

use crate::bril::check::callees::{Callees, called_by};
use crate::bril::check::schedule::Inlining;

const MAX_DEPTH: usize = 4;

/// The ways of inlining that are worth a try, the likeliest first. The first inlines nothing.
pub(in crate::bril) fn inlinings(
    callees: &Callees,
    functions: [&Function; 2],
) -> Vec<[Inlining; 2]> {
    let mut chosen = BTreeSet::<&str>::new();
    let mut deepening = Vec::new();
    for depth in 1..=MAX_DEPTH {
        let [old, new] =
            [0, 1].map(|side| calls(callees, functions[side], side, &chosen, depth - 1));
        if old == new {
            break;
        }
        chosen.extend(old.keys().chain(new.keys()).filter(|&name| old.get(name) != new.get(name)));
        deepening.push(Inlining {
            callees: chosen.iter().map(|&name| Name::from(name)).collect(),
            depth,
        });
    }
    let mut options = vec![Default::default()];
    options.extend(deepening.last().map(|deepest| [deepest.clone(), deepest.clone()]));
    // The calls never even out if a function was inlined into itself.
    options.extend(deepening.first().map(|once| [once.clone(), Inlining::default()]));
    options
}

/// How often each function is called once the `chosen` ones are inlined to this depth.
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
