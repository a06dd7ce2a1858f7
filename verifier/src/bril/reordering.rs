//! The attempts to prove one function by changing the order of its loops.

use std::collections::BTreeSet;

use katval_ir::bril::Function;

use super::callees::called_by;
use super::chain::{Chain, Closed, Rewrite};
use super::programs::Programs;
use super::rewrite::Unfolding;
use super::{Options, Side};
use crate::lockstep::check::goal::Goal;
use crate::lockstep::search::Strategy;
use crate::reorder::Snag;
use crate::reorder::route::{Route, Router};

/// How hard lockstep tries, around a reordering.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// With only the strategies that fail fast.
    Least,
    Brief,
    /// With every strategy. A failure is then looked into.
    Full,
}

impl Effort {
    /// The links around a reordering are between like loops, for which these are of use. The cheap
    /// ones are tried again, since one link may need them and another a dear one.
    fn strategies(self) -> &'static [Strategy] {
        match self {
            Effort::Least => &[Strategy::EQUALITIES, Strategy::RELATIONS],
            Effort::Brief => &[Strategy::EQUALITIES, Strategy::RELATIONS, Strategy::LEMMAS],
            Effort::Full => &[
                Strategy::EQUALITIES,
                Strategy::RELATIONS,
                Strategy::RELATED_SEGMENTS,
                Strategy::PATIENT_LEMMAS,
                Strategy::COUNTERS,
                Strategy::CLOSED_FORMS,
            ],
        }
    }
}

/// A chain whose ends are yet to meet, and the plans that may bring them together.
pub(super) struct Reorderer {
    chain: Chain,
    router: Router,
}

impl Reorderer {
    pub(super) fn new(chain: Chain, options: &Options) -> Reorderer {
        Reorderer { router: Router::new(chain.ends(), &options.limits()), chain }
    }

    pub(super) fn prove(&self, effort: Effort, options: &Options) -> Option<Closed> {
        let limits = options.limits();
        let Route { steps, last } = self.router.route(effort.strategies(), &limits)?;
        let (mut chain, decide) = (self.chain.clone(), |goal: &mut Goal| goal.decide(&limits));
        for step in steps {
            chain = chain.reorder(step, &limits, decide).ok()?;
        }
        chain.close_in_lockstep(last, &limits, decide).ok()
    }

    /// The same for `functions` with the calls unfolded that may hide what a reordering needs: those
    /// that make arrays, and those that only one side has. `None` if there are none.
    pub(super) fn unfolded(
        &self,
        programs: &Programs,
        functions: [&Function; 2],
        options: &Options,
    ) -> Option<Reorderer> {
        let calls = functions.map(|function| called_by(function).collect::<BTreeSet<_>>());
        let makes_array = |name: &&&str| {
            let callee = programs.callees.get(**name);
            let returns = callee.and_then(|it| it.functions[0]?.returns);
            self.router.has_doubts() && returns.is_some_and(|ty| ty.pointee().is_some())
        };
        let callees = calls[0]
            .symmetric_difference(&calls[1])
            .chain(calls[0].intersection(&calls[1]).filter(makes_array));
        let unfolding = Unfolding { callees: callees.map(|&name| name.into()).collect(), depth: 1 };
        (!unfolding.callees.is_empty()).then_some(())?;
        let rewrites = Side::BOTH.map(|side| Rewrite::Unfold(side, unfolding.clone()));
        Some(Reorderer::new(Chain::new(programs, functions, &rewrites).ok()?, options))
    }

    pub(super) fn into_snag(self, options: &Options) -> Option<Snag> {
        self.router.into_snag(Effort::Brief.strategies(), &options.limits())
    }
}
