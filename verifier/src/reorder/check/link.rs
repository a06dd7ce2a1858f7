//! A checked plan as a link of a chain, and what it leaves for lockstep to prove on either side.

use katval_kat::Limits;

use super::plan::Plan;
use super::{Findings, derivation};
use crate::lockstep::Side;
use crate::lockstep::check::Simulation;
use crate::lockstep::check::contract::{Clause, Contract, Operand};
use crate::lockstep::check::goal::Goal;
use crate::lockstep::check::pair::Pair;
use crate::lockstep::check::schedule::Schedule;

/// The side that is to be reordered, its plan, and the schedule that joins the side to the plan.
pub(crate) type Step = (Side, Plan, Schedule);

/// Two links that change the order of the loops on one side: a plan whose later version refines its
/// earlier, and the lockstep proof that joins the side to one of them.
pub(crate) struct Detour {
    pub(crate) side: Side,
    pub(crate) plan: Plan,
    /// One for each region of the plan.
    pub(crate) findings: Vec<Findings>,
    pub(crate) lockstep: Simulation,
}

impl Detour {
    /// Checks both links, and gives what is then left of `pair`. `prove` must succeed only on a goal
    /// that is a theorem.
    pub(crate) fn new(
        pair: &Pair,
        (side, plan, schedule): Step,
        limits: &Limits,
        prove: impl FnOnce(&mut Goal) -> Result<(), String>,
    ) -> Result<(Detour, Pair), String> {
        if !plan.has_context(pair, &pair.code[side.index()]) {
            return Err("the code around the reordered loops is ill-formed".into());
        }
        let mut findings = Vec::new();
        for (_, region) in &plan.regions {
            let found = Findings::new(pair, &plan.context.names, region, limits);
            let found =
                found.ok_or("two orders of loops are not shown to run the same statements")?;
            derivation::prove(&found.commutations, limits)?;
            findings.push(found);
        }
        let [near, far] = gaps(pair, side, &plan);
        let mut lockstep = Simulation::new(near, schedule, limits)?;
        lockstep
            .first_gap()
            .map_or_else(|| prove(&mut lockstep.goal), |(reason, _)| Err(reason))?;
        Ok((Detour { side, plan, findings, lockstep }, far))
    }
}

/// What is left of `pair` if `plan` holds: `before` against the earlier version, and the later version
/// against `after`. The pair that has this `side`, which the plan is modelled on, comes first.
pub(crate) fn gaps(pair: &Pair, side: Side, plan: &Plan) -> [Pair; 2] {
    let ([before, after], [earlier, later]) = (pair.code.clone(), plan.versions());
    let mut gaps = [[before, earlier], [later, after]].map(|code| Pair { code, ..pair.clone() });
    gaps.rotate_left(side.index());
    let arity = plan.context.params.len();
    gaps[0].own_contract = pair.own_contract.as_ref().map(|it| one_sided(it, side, arity));
    gaps
}

/// The contract of two versions of the function on this `side` of `contract`: equal arguments give
/// equal results, where the arguments meet what the precondition says of that side.
fn one_sided(contract: &Contract, side: Side, arity: usize) -> Contract {
    let own = |operand| match operand {
        Operand::Argument(whose, at) if whose == side => Some(Operand::Argument(Side::Before, at)),
        Operand::Constant(_) => Some(operand),
        _ => None,
    };
    let known = |operand| {
        let mut equals = contract.requires.iter().filter_map(|clause| match *clause {
            Clause::Same(x, y) if x == operand => own(y),
            Clause::Same(x, y) if y == operand => own(x),
            _ => None,
        });
        own(operand).or_else(|| equals.next())
    };
    let kept = contract.requires.iter().filter_map(|clause| {
        Some(match *clause {
            Clause::Same(x, y) => Clause::Same(known(x)?, known(y)?),
            Clause::Less(x, y) => Clause::Less(known(x)?, known(y)?),
            Clause::AtMost(x, y) => Clause::AtMost(known(x)?, known(y)?),
            Clause::Apart(x, y) => Clause::Apart(known(x)?, known(y)?),
        })
    });
    let equal = (0..arity).map(|at| {
        Clause::Same(Operand::Argument(Side::After, at), Operand::Argument(Side::Before, at))
    });
    let returns = contract.returns[side.index()];
    let same_result = Clause::Same(Operand::Result(Side::After), Operand::Result(Side::Before));
    Contract {
        functions: [contract.functions[side.index()]; 2],
        returns: [returns; 2],
        requires: kept.chain(equal).collect(),
        ensures: Vec::from_iter(returns.and(Some(same_result))),
    }
}
