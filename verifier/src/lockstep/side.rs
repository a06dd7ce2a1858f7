//! The two programs of a comparison.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One of the two programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Side {
    /// The original.
    Before,
    /// The transformed program.
    After,
}

impl Side {
    /// Both sides, in the order of every pair in this module.
    pub const BOTH: [Side; 2] = [Side::Before, Side::After];

    /// The side's place in a pair.
    pub fn index(self) -> usize {
        self as usize
    }

    pub(crate) fn other(self) -> Side {
        Side::BOTH[1 - self.index()]
    }
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(["before", "after"][self.index()])
    }
}
