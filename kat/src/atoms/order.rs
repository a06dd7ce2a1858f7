//! Orders the variables of decision diagrams so that tests which occur together are neighbours.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Test;

/// The tests of all `groups`. One that is new goes right after the one before it in its group.
pub(super) fn interleave(groups: &[Vec<Test>]) -> IndexSet<Test, FxBuildHasher> {
    // A linked list, whose head is the successor of `None`.
    let mut successors = FxHashMap::<Option<Test>, Option<Test>>::from_iter([(None, None)]);
    let mut last = None;
    for group in groups.iter().filter(|group| group.len() > 1) {
        let placed = group.iter().copied().find(|&test| successors.contains_key(&Some(test)));
        let mut previous = placed.or(last);
        for &test in group {
            if !successors.contains_key(&Some(test)) {
                let following = successors.insert(previous, Some(test)).flatten();
                successors.insert(Some(test), following);
                last = if following.is_none() { Some(test) } else { last };
            }
            previous = Some(test);
        }
    }
    let linked = std::iter::successors(successors[&None], |&test| successors[&Some(test)]);
    linked.chain(groups.iter().flatten().copied()).collect()
}
