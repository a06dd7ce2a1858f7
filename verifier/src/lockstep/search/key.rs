//! Which cases share a node. Those that share one are merged, and lose what they do not agree on.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Search;
use super::align::Move;
use super::case::Case;
use crate::lockstep::Side;
use crate::symbolic::code::Pc;
use crate::symbolic::term::Term;

/// Cases with the same key share a node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct NodeKey {
    pub(super) pcs: [Pc; 2],
    /// The move that is made from the node.
    pub(super) next: Move,
    pub(super) debts: Vec<Term>,
    context: Context,
}

/// What is remembered of the way to a place, in order to keep cases apart (trace partitioning).
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Context {
    /// A hash of the last node's places, and of the outcomes of the splits since.
    path_hash: u64,
    lone_test: Option<LoneTest>,
}

/// The last node at which one side tested its loop while the other stood still.
///
/// The other side may stand at one place for the first iteration and at another for the rest, which
/// gives the test two nodes. Each gets its own copy of the loop's body. If they shared one, the
/// cycle in the product would be entered in the body, and its invariant would be sought there,
/// where the loop's test is not at hand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LoneTest {
    side: Side,
    pcs: [Pc; 2],
}

impl Context {
    pub(super) fn note_split(&mut self, outcome: bool) {
        self.path_hash = FxBuildHasher.hash_one((self.path_hash, outcome));
    }
}

impl Search<'_> {
    /// The context of the cases that start at a node.
    pub(super) fn context_after(&self, key: &NodeKey) -> Context {
        let lone_test = match key.next {
            Move::Alone(side) if self.survey(side).is_loop_test(key.pcs[side.index()]) => {
                Some(LoneTest { side, pcs: key.pcs })
            }
            _ => key.context.lone_test,
        };
        Context { path_hash: FxBuildHasher.hash_one(key.pcs), lone_test }
    }

    pub(super) fn key(&self, case: &Case, next: Move) -> NodeKey {
        let is_in_body = |&LoneTest { side, pcs }: &LoneTest| {
            let (survey, test, pc) = (self.survey(side), pcs[side.index()], case.pc(side));
            pc != test && survey.innermost_loop(pc) == survey.innermost_loop(test)
        };
        let path_hash = if self.strategy.splits_paths { case.context.path_hash } else { 0 };
        NodeKey {
            pcs: Side::BOTH.map(|side| case.pc(side)),
            next,
            debts: case.path.debts.iter().map(|debt| debt.condition).collect(),
            context: Context { path_hash, lone_test: case.context.lone_test.filter(is_in_body) },
        }
    }
}
