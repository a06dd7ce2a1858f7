//! Depth-first order.

use super::BlockMap;
use crate::{BlockId, Cfg};

/// The reachable blocks, each before its successors unless the edge closes a cycle.
///
/// The true side of a branch comes before the false side.
pub fn reverse_postorder<I, C>(cfg: &Cfg<I, C>) -> Vec<BlockId> {
    let mut seen = BlockMap::new(cfg, false);
    seen[cfg.entry()] = true;
    let mut path = vec![cfg.entry()];
    let mut order = Vec::with_capacity(cfg.layout().len());
    while let Some(&block) = path.last() {
        match cfg.successors(block).filter(|&(_, next)| !seen[next]).last() {
            Some((_, next)) => {
                seen[next] = true;
                path.push(next);
            }
            None => order.extend(path.pop()),
        }
    }
    order.reverse();
    order
}
