//! The untrusted search for a whole way from one function to the other, by plans and schedules.

use katval_kat::Limits;

use super::check::link::{Step, gaps};
use super::check::plan::Plan;
use super::search::{Doubt, Proposal, propose};
use super::snag::Snag;
use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Schedule;
use crate::lockstep::search::{Strategy, find};

pub(crate) struct Route {
    pub(crate) steps: Vec<Step>,
    /// The schedule for what is left between the sides.
    pub(crate) last: Schedule,
}

/// The plans for one pair, which are kept so that several sets of strategies can be tried on them.
pub(crate) struct Router {
    pair: Pair,
    plans: Vec<(Side, Plan)>,
    doubts: Vec<Doubt>,
}

impl Router {
    pub(crate) fn new(pair: &Pair, limits: &Limits) -> Router {
        let mut router = Router { pair: pair.clone(), plans: Vec::new(), doubts: Vec::new() };
        for Proposal { side, plan, doubt } in propose(pair, &Side::BOTH, limits).unwrap_or_default()
        {
            router.plans.extend(plan.map(|plan| (side, plan)));
            router.doubts.extend(doubt);
        }
        router
    }

    /// Whether some plan lacks a commutation.
    pub(crate) fn has_doubts(&self) -> bool {
        !self.doubts.is_empty()
    }

    /// Tries each plan by itself, and then with a plan for the other side. That is needed where some
    /// loops have been fused and others split.
    pub(crate) fn route(&self, strategies: &[Strategy], limits: &Limits) -> Option<Route> {
        let schedule = |pair: &Pair| schedule(pair, strategies, limits);
        let mut unfinished = Vec::new();
        for (side, plan) in &self.plans {
            let [near, far] = gaps(&self.pair, *side, plan);
            match schedule(&far) {
                Some(last) if let Some(first) = schedule(&near) => {
                    return Some(Route { steps: vec![(*side, plan.clone(), first)], last });
                }
                Some(_) => {}
                None => unfinished.push((*side, plan, near, far)),
            }
        }
        unfinished.into_iter().find_map(|(side, plan, near, far)| {
            let second = propose(&far, &[side.other()], limits)?.pop()?.plan?;
            let [second_near, rest] = gaps(&far, side.other(), &second);
            let last = schedule(&rest)?;
            let steps = vec![
                (side, plan.clone(), schedule(&near)?),
                (side.other(), second, schedule(&second_near)?),
            ];
            Some(Route { steps, last })
        })
    }

    /// Two statements that are not shown to commute, if the pair seems to need nothing else.
    pub(crate) fn into_snag(self, strategies: &[Strategy], limits: &Limits) -> Option<Snag> {
        let leads_on = |doubt: &Doubt| {
            let [_, far] = gaps(&self.pair, doubt.side, &doubt.plan);
            schedule(&far, strategies, limits).is_some()
        };
        Snag::new(&self.pair, self.doubts.into_iter().find(leads_on)?)
    }
}

fn schedule(pair: &Pair, strategies: &[Strategy], limits: &Limits) -> Option<Schedule> {
    strategies.iter().find_map(|strategy| find(pair, strategy, limits.deadline).ok())
}
