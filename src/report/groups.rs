//! Gathers items that look alike, so that one bug is read about once.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Item, Verdict};

pub(crate) struct Group {
    /// What the members have in common besides their verdict.
    pub(super) label: String,
    /// Their indices, the smallest program first. There is at least one.
    pub(crate) members: Vec<usize>,
}

/// The groups of `items`: the gravest first, and of those the largest.
pub(crate) fn groups(items: &[&Item]) -> Vec<Group> {
    const GRAVEST_FIRST: [Verdict; 4] =
        [Verdict::Refuted, Verdict::Error, Verdict::Unknown, Verdict::Proved];
    let mut gathered = BTreeMap::<_, Vec<usize>>::new();
    for (index, item) in items.iter().enumerate() {
        let verdict = GRAVEST_FIRST.iter().position(|&verdict| verdict == item.verdict);
        let rank = (item.passed(), verdict, item.unchanged && item.group.is_none());
        gathered.entry((rank, label(item))).or_default().push(index);
    }
    let mut gathered: Vec<_> = gathered.into_iter().collect();
    gathered.sort_by_key(|((rank, _), members)| (*rank, Reverse(members.len()), members[0]));
    let group = |((_, label), mut members): ((_, _), Vec<usize>)| {
        members.sort_by_key(|&index| items[index].size);
        Group { label, members }
    };
    gathered.into_iter().map(group).collect()
}

fn label(item: &Item) -> String {
    match (&item.group, item.expected) {
        (Some(group), _) => group.clone(),
        _ if item.verdict == Verdict::Error => "could not be read".into(),
        (_, Some(_)) if item.passed() => "as expected".into(),
        (_, Some(expected)) => format!("expected {expected}"),
        _ if item.unchanged => "the pass did nothing".into(),
        _ => "changed, and right on all inputs".into(),
    }
}

/// `message` with `…` for what looks particular to one program: quotations, numbers, the names of
/// functions and labels, and dumps of data.
pub(crate) fn gist(message: &str) -> String {
    let mut words = Vec::new();
    for word in message.split_whitespace() {
        let is_dump = word.starts_with(['{', '[']);
        let is_particular = word.starts_with(['`', '\'', '"', '@', '.', '%'])
            || word.contains(|c: char| c.is_ascii_digit());
        words.push(if is_dump || is_particular { "…" } else { word });
        if is_dump {
            break;
        }
    }
    words.dedup();
    words.join(" ")
}
