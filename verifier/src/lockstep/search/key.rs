//! Which cases share a node.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Search;
use super::align::Mover;
use super::case::Case;
use crate::lockstep::Side;
use crate::symbolic::code::Pc;
use crate::symbolic::term::Term;

/// Cases with the same key share a node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) pcs: [Pc; 2],
    pub(super) mover: Mover,
    pub(super) debts: Vec<Term>,
    route: Route,
}

/// What is remembered of the way to a place.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Route {
    /// A hash of the last node, and of the outcomes of the splits since.
    turns: u64,
    lap: Option<Lap>,
}

/// The node at which one side alone last tested its loop. The first time round a loop may start
/// from another such node than the rest do, and must not share the nodes of the body with them,
/// or one of those would head the cycle, too late to see the test.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Lap {
    side: Side,
    pcs: [Pc; 2],
}

impl Route {
    pub(super) fn turn(&mut self, outcome: bool) {
        self.turns = FxBuildHasher.hash_one((self.turns, outcome));
    }
}

impl Search<'_> {
    /// The route of the cases that start at a node.
    pub(super) fn route_from(&self, key: &Key) -> Route {
        let lap = match key.mover {
            Mover::One(side) if self.survey(side).is_loop_test(key.pcs[side.index()]) => {
                Some(Lap { side, pcs: key.pcs })
            }
            _ => key.route.lap,
        };
        Route { turns: FxBuildHasher.hash_one(key.pcs), lap }
    }

    pub(super) fn key(&self, case: &Case, mover: Mover) -> Key {
        let is_in_body = |&Lap { side, pcs }: &Lap| {
            let (survey, test, pc) = (self.survey(side), pcs[side.index()], case.pc(side));
            pc != test && survey.innermost_loop(pc) == survey.innermost_loop(test)
        };
        let turns = if self.strategy.splits_paths { case.route.turns } else { 0 };
        Key {
            pcs: Side::BOTH.map(|side| case.pc(side)),
            mover,
            debts: case.path.debts.iter().map(|debt| debt.condition).collect(),
            route: Route { turns, lap: case.route.lap.filter(is_in_body) },
        }
    }
}
