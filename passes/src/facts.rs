//! Short lists of facts that hold on every path, for the dataflow solver.

use katval_ir::Cfg;
use katval_ir::analysis::{BlockMap, reverse_postorder};

/// How many facts are kept at one place. The oldest go first.
const MAX_FACTS: usize = 48;

/// Adds `fact` if it is new.
pub(crate) fn remember<T: PartialEq>(facts: &mut Vec<T>, fact: T) {
    if !facts.contains(&fact) {
        facts.push(fact);
        facts.drain(..facts.len().saturating_sub(MAX_FACTS));
    }
}

/// Keeps the facts that `other` has too, and says whether any were lost.
pub(crate) fn intersect<T: PartialEq>(facts: &mut Vec<T>, other: &[T]) -> bool {
    facts.extract_if(.., |fact| !other.contains(fact)).count() > 0
}

/// Whether each block ends the function, or has an edge that closes a cycle. A backward
/// problem seeded there reaches every block.
pub(crate) fn last_blocks<I, C>(cfg: &Cfg<I, C>) -> BlockMap<bool> {
    let (mut seen, mut is_last) = (BlockMap::new(cfg, false), BlockMap::new(cfg, false));
    for block in reverse_postorder(cfg) {
        seen[block] = true;
        is_last[block] =
            cfg.successors(block).next().is_none() || cfg.successors(block).any(|(_, to)| seen[to]);
    }
    is_last
}
