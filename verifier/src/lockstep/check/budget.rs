//! Limits on checking, so that a short schedule cannot ask for endless time or memory.

use std::time::Instant;

use super::pair::Pair;
use super::path::Gap;
use crate::symbolic::term::Terms;

/// How many terms there may be, and how much one node may cost, for the smallest functions.
const BASE: usize = 1 << 21;
/// How much more of each every instruction allows.
const PER_INSTRUCTION: usize = 32;

pub(super) struct Budget {
    deadline: Option<Instant>,
    limit: usize,
    /// Instructions run, and parts of paths copied, since the node was left.
    spent: usize,
}

impl Budget {
    pub(super) fn new(pair: &Pair, deadline: Option<Instant>) -> Budget {
        let size: usize = pair.code.iter().map(|code| code.insts.len()).sum();
        Budget { deadline, limit: BASE + PER_INSTRUCTION * size, spent: 0 }
    }

    /// Starts on another node. The paths out of the last are gone, though their terms stay.
    pub(super) fn renew(&mut self) {
        self.spent = 0;
    }

    pub(super) fn spend(&mut self, terms: &Terms, cost: usize) -> Result<(), Gap> {
        self.spent += cost;
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            Err(Gap::Time)
        } else if self.spent.max(terms.len()) > self.limit {
            Err(Gap::Size)
        } else {
            Ok(())
        }
    }
}
