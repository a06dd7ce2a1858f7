//! The untrusted choice of [rewrites](super::rewrite) and contracts.
//!
//! Nothing is rewritten until the lockstep search asks for it. When an attempt halts with one side at
//! a call that the other does not match, that is a *demand*: the call is unfolded, folded or made a
//! jump ([`calls`]), or a contract is weakened ([`contracts`]), and the search runs again. So the plan
//! grows to mirror whatever mix of inlining the optimiser chose. Where no call is to blame, more
//! allocations are made private ([`regions`]).

mod calls;
mod clauses;
pub(super) mod contracts;
mod pointers;
mod recursion;
mod regions;

use katval_ir::bril::Function;

use self::calls::{Habit, Plan};
use self::regions::Reach;
use super::Side;
use super::chain::{Chain, Closed, Rewrite};
use super::programs::Programs;
use super::rewrite::{Expansion, Reshaping};
use super::task::Failure;
use crate::lockstep::search::{Setback, Zeal};
use crate::symbolic::code::Code;

/// The work that the attempts with one strategy may take, in units of the search's fuel: so much,
/// and so much more for each instruction of the two functions and of all that they call.
const BASE_BUDGET: usize = 40_000;
const BUDGET_PER_INSTRUCTION: usize = 600;
/// What part of it a strategy of brief zeal gets.
const BRIEF_DIVISOR: usize = 8;
/// What it costs to rewrite and survey one instruction, in the same units.
const REWRITE_COST: usize = 2;

/// How a series of attempts ended.
pub(super) enum Outcome {
    Proved(Closed),
    /// With the failure that is past the calls that had to be unfolded, if there were such.
    Failed(Option<Failure>),
    /// It stopped at a failure that the caller wanted to deal with.
    Interrupted,
}

/// The rewrites of one function, across its attempts.
pub(super) struct Planner<'p> {
    functions: [&'p Function; 2],
    /// What has been demanded beyond doubt, from which each strategy starts.
    settled: Plan,
    /// The work that all attempts so far have taken.
    spent: usize,
}

/// What one series of attempts works with.
pub(super) struct Attempts<'a, 'p> {
    pub(super) programs: &'a Programs<'p>,
    pub(super) zeal: Zeal,
    /// Searches for a schedule, and closes the chain by it.
    pub(super) close: &'a dyn Fn(&Chain) -> Result<Closed, Failure>,
    /// Is shown each failure before the planner, and says whether to stop there.
    pub(super) interrupt: &'a mut dyn FnMut(&Chain, &mut Setback) -> bool,
}

impl<'p> Planner<'p> {
    pub(super) fn new(functions: [&'p Function; 2]) -> Self {
        Planner { functions, settled: Plan::default(), spent: 0 }
    }

    /// Tries the rewrites that are demanded. `plain` is the function as it stands, which has failed
    /// with this `setback`.
    pub(super) fn prove(
        &mut self,
        attempts: &mut Attempts,
        plain: &Chain,
        setback: &Setback,
    ) -> Outcome {
        let share = BASE_BUDGET
            + BUDGET_PER_INSTRUCTION * calls::size_with_callees(attempts.programs, self.functions);
        let wanted = if attempts.zeal == Zeal::Brief { share / BRIEF_DIVISOR } else { share };
        let (limit, mut first) = (self.spent + wanted, None);
        let mut pending = vec![(Habit::Likeliest, Reach::Unread)];
        let mut next = 0;
        while let Some(&(habit, reach)) = pending.get(next).filter(|_| self.spent < limit) {
            next += 1;
            let mut plan =
                if habit == Habit::Likeliest { self.settled.clone() } else { Plan::default() };
            let mut series = Series { habit, reach, limit, is_settled: next == 1 };
            match self.run(attempts, &mut plan, &mut series, (plain, setback)) {
                Outcome::Failed(failure) => first = first.or(failure),
                outcome => return outcome,
            }
            if next == 1 {
                pending
                    .extend(self.wider_reaches(attempts, &plan).into_iter().map(|it| (habit, it)));
                pending.extend(
                    plan.other_habits()
                        .filter(|_| attempts.zeal > Zeal::Brief)
                        .map(|it| (it, reach)),
                );
            }
        }
        Outcome::Failed(first)
    }

    /// Meets one demand after another, until there is a proof or no demand.
    fn run(
        &mut self,
        attempts: &mut Attempts,
        plan: &mut Plan,
        series: &mut Series,
        plain: (&Chain, &Setback),
    ) -> Outcome {
        let (programs, mut last) = (attempts.programs, None);
        while self.spent < series.limit {
            let rewrites = self.rewrites(programs, plan, series.reach);
            let Ok(chain) = Chain::new(programs, self.functions, &rewrites) else { break };
            let size: usize = chain.ends().code.iter().map(|code| code.insts.len()).sum();
            let mut failure = None;
            if !rewrites.is_empty() {
                match (attempts.close)(&chain) {
                    Ok(closed) => return Outcome::Proved(closed),
                    Err(it) => failure = Some(it),
                }
            }
            let (chain, setback) = match &mut failure {
                None => plain,
                Some((_, Some(setback))) => {
                    if setback.is_final() {
                        break;
                    }
                    if (attempts.interrupt)(&chain, setback) {
                        return Outcome::Interrupted;
                    }
                    self.spent += setback.halt.spent + REWRITE_COST * size;
                    (&chain, &**setback)
                }
                Some((_, None)) => return Outcome::Failed(failure),
            };
            let site =
                calls::Halted { programs, functions: self.functions, pair: chain.ends(), setback };
            let demand = plan.meet(&site, series.habit, attempts.zeal);
            if series.is_settled && self.settled.expansions != <[Expansion; 2]>::default() {
                last = failure;
            }
            let Some(is_sure) = demand else { break };
            series.is_settled &= is_sure;
            if series.is_settled {
                self.settled = plan.clone();
            }
        }
        Outcome::Failed(last)
    }

    /// The rewrites that `plan` comes to, with the regions within `reach` made private.
    fn rewrites(&self, programs: &Programs, plan: &Plan, reach: Reach) -> Vec<Rewrite> {
        let reshapings = self.reshapings(programs, plan, reach);
        let changes =
            Side::BOTH.into_iter().zip(reshapings).filter(|(_, it)| *it != Reshaping::default());
        changes.map(|(side, reshaping)| Rewrite::Reshape(side, reshaping)).collect()
    }

    fn reshapings(&self, programs: &Programs, plan: &Plan, reach: Reach) -> [Reshaping; 2] {
        let mut reshapings = plan
            .expansions
            .clone()
            .map(|expansion| Reshaping { expansion, ..Reshaping::default() });
        let Some(code) = self.reshaped(programs, &reshapings) else { return reshapings };
        reshapings
            .iter_mut()
            .zip(regions::private(&code, reach))
            .for_each(|(it, regions)| it.regions = regions);
        if let Reach::Paired(number) = reach
            && let Some(code) = self.reshaped(programs, &reshapings)
            && let Some(pairing) = regions::pairings(&code).into_iter().nth(number)
        {
            reshapings.iter_mut().zip(pairing).for_each(|(it, reserved)| it.reserved = reserved);
        }
        reshapings
    }

    /// The other ways to treat the allocations that may help, the likeliest first.
    fn wider_reaches(&self, attempts: &Attempts, plan: &Plan) -> Vec<Reach> {
        let unread = self.reshapings(attempts.programs, plan, Reach::Unread);
        let Some(code) = self.reshaped(attempts.programs, &unread) else { return Vec::new() };
        let mut reaches = Vec::new();
        if attempts.zeal == Zeal::Exhaustive || !regions::allocate_alike(&code) {
            let mut all =
                Vec::from(Reach::ALL.map(|it| (it, self.reshapings(attempts.programs, plan, it))));
            all.dedup_by(|later, earlier| later.1 == earlier.1);
            reaches.extend(all.into_iter().skip(1).map(|(reach, _)| reach));
        }
        if attempts.zeal == Zeal::Exhaustive {
            reaches.splice(0..0, (0..regions::pairings(&code).len()).map(Reach::Paired));
        }
        reaches
    }

    /// The code of each side, if any function allocates.
    fn reshaped(&self, programs: &Programs, reshapings: &[Reshaping; 2]) -> Option<[Code; 2]> {
        programs.summaries.iter().find(|it| it.effects.reshapes)?;
        let [before, after] = Side::BOTH.map(|side| {
            reshapings[side.index()].apply(programs, side, self.functions[side.index()])
        });
        Some([before?, after?])
    }
}

/// One run of demands, each met in the same manner.
struct Series {
    habit: Habit,
    reach: Reach,
    /// The planner's work at which it ends.
    limit: usize,
    /// Whether no demand so far has been in doubt.
    is_settled: bool,
}
