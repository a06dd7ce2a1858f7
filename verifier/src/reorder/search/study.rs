//! All that the search works out about one side by itself.

use std::collections::BTreeMap;

use super::counted::Counted;
use super::edit::{RegSet, liveness};
use super::layout::lay_out;
use super::values::Values;
use super::variables::tidy;
use crate::lockstep::check::pair::Pair;
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Code, Pc};

/// Larger functions are not studied, since some of the analyses take quadratic time.
const MAX_INSTRUCTIONS: usize = 8192;
/// Live registers, summed over the instructions.
const MAX_LIVE: usize = 1 << 20;

pub(super) struct Study {
    /// The side's code, tidied and [laid out](super::layout).
    pub(super) code: Code,
    /// The last place of the loop at each top.
    pub(super) loops: BTreeMap<Pc, Pc>,
    pub(super) live: Vec<RegSet>,
    pub(super) values: Values,
    /// The counted loops, by their tops.
    pub(super) counted: BTreeMap<Pc, Counted>,
}

impl Study {
    /// `None` if the code has no loop, is too large, or has a loop with several entries.
    pub(super) fn new(solver: &mut Solver, pair: &Pair, code: &Code) -> Option<Study> {
        (code.insts.len() <= MAX_INSTRUCTIONS).then_some(())?;
        let (mut code, loops) = lay_out(code).filter(|(_, loops)| !loops.is_empty())?;
        let live = liveness(&code.insts, &RegSet::default());
        (live.iter().map(|it| it.iter().count()).sum::<usize>() <= MAX_LIVE).then_some(())?;
        tidy(&mut code);
        let live = liveness(&code.insts, &RegSet::default());
        let values = Values::new(solver, pair, &code, &loops, &live);
        let mut study = Study { code, loops, live, values, counted: BTreeMap::new() };
        study.find_counted(solver);
        Some(study)
    }
}
