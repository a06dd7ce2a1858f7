//! The untrusted search for a [`Plan`]. A mistake here can cost a proof but never make one.
//!
//! One side, the *source*, is to be given the loops of the other, the *target*.
//!
//! 1. Each side is [studied](study): its [`variables`] are tidied, its code gets a [`layout`] and
//!    [`values`], and its [`counted`] loops are found. That gives an [`outline`], a tree whose leaves
//!    are the code between those loops.
//! 2. Leaves are [matched](matching) by the [`likeness`] of what they compute. A match says where the
//!    leaf is to run and what its counters are there, which is its [`placement`].
//! 3. Where the placements are out of order there are [`changes`]. Each is [drafted](draft) as a
//!    region, with a [statement](statements) for each leaf, the source's loops for one order and the
//!    target's for the other. Leaves with no match are [`floating`].
//! 4. Each region is tried on the checker, to see what it must [`assume`]. Those that pass are put
//!    into the [`context`].

mod assume;
mod changes;
mod context;
mod counted;
mod covers;
mod draft;
mod edit;
mod floating;
mod layout;
mod likeness;
mod matching;
mod outline;
mod placement;
mod placer;
mod statements;
mod study;
mod values;
mod variables;

use katval_kat::Limits;

use self::changes::{Change, changes};
use self::context::Context;
use self::draft::{Draft, Drafter};
use self::study::Study;
use super::check::Findings;
use super::check::plan::Plan;
use super::check::solver::Solver;
use crate::lockstep::Side;
use crate::lockstep::check::pair::Pair;

/// How many regions of one function are tried.
const MAX_CHANGES: usize = 32;

pub(super) struct Proposal {
    pub(super) side: Side,
    /// The regions that pass the check, if there are any.
    pub(super) plan: Option<Plan>,
    pub(super) doubt: Option<Doubt>,
}

/// A plan that lacks only some commutations.
pub(crate) struct Doubt {
    pub(super) side: Side,
    pub(super) plan: Plan,
    /// What was found for its first region, which lacks one.
    pub(super) findings: Findings,
}

/// For each of `sides`, looks for a way to give that side of `pair` the loops of the other.
pub(super) fn propose(pair: &Pair, sides: &[Side], limits: &Limits) -> Option<Vec<Proposal>> {
    let solver = &mut Solver::new(pair.terms());
    let studies =
        [Study::new(solver, pair, &pair.code[0])?, Study::new(solver, pair, &pair.code[1])?];
    let chains = studies.each_ref().map(|study| outline::chains(solver, study));
    let proposals = sides.iter().map(|&side| {
        let roles = [side, side.other()].map(Side::index);
        let (studies, chains) = (roles.map(|it| &studies[it]), roles.map(|it| &chains[it][..]));
        let placements = matching::placements(solver, studies, chains);
        let found =
            disjoint(chains[0].iter().zip(&placements).flat_map(|(chain, it)| changes(chain, it)));
        let context = Context::new(studies[0], found.iter().map(|it| it.pcs.clone()).collect());
        proposal(solver, context, &found, (pair, side), limits)
    });
    Some(proposals.collect())
}

/// The first of `changes` that do not overlap.
fn disjoint<'s>(changes: impl Iterator<Item = Change<'s>>) -> Vec<Change<'s>> {
    let mut found: Vec<Change> = Vec::new();
    for change in changes {
        let overlaps = |it: &Change| it.pcs.start < change.pcs.end && change.pcs.start < it.pcs.end;
        found.extend((found.len() < MAX_CHANGES && !found.iter().any(overlaps)).then_some(change));
    }
    found
}

fn proposal(
    solver: &mut Solver,
    mut context: Context,
    changes: &[Change],
    (pair, side): (&Pair, Side),
    limits: &Limits,
) -> Proposal {
    let (mut passed, mut failed, mut doubt) = (Vec::new(), Vec::new(), None);
    for change in changes {
        let mut drafter = Drafter::new(solver, &mut context, change.pcs.clone());
        let Some(mut draft) = drafter.draft(change) else { continue };
        if side == Side::After {
            draft.region.orders.reverse();
            draft
                .region
                .variables
                .iter_mut()
                .flat_map(|it| &mut it.private)
                .for_each(|it| it.reverse());
        }
        let settled = drafter.settle(pair, &mut draft.region, limits);
        let is_doubtful = settled.doubt.is_some();
        // A region that fails is a likelier obstacle than one that rests on a hope.
        if let Some((region, findings)) =
            settled.doubt.filter(|_| doubt.is_none() || !settled.passes)
        {
            doubt = Some((
                Draft { pcs: draft.pcs.clone(), prelude: draft.prelude.clone(), region },
                findings,
            ));
        }
        match (settled.passes, is_doubtful) {
            (true, _) => passed.push(draft),
            (false, true) => failed.push(draft),
            (false, false) => {}
        }
    }
    let plan = (!passed.is_empty()).then(|| context.plan(&passed.iter().collect::<Vec<_>>()));
    let doubt = doubt.map(|(draft, findings)| {
        let others = passed.iter().chain(&failed).filter(|it| it.pcs != draft.pcs);
        let all: Vec<&Draft> = [&draft].into_iter().chain(others).collect();
        Doubt { side, plan: context.plan(&all), findings }
    });
    Proposal { side, plan, doubt }
}
