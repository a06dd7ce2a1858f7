//! Runs both sides from a node until every case has reached another node or ended.

use rustc_hash::FxHashSet;

use super::Search;
use super::align::Mover;
use super::case::{Case, Stop};
use super::columns::{Layout, Row};
use super::key::Key;
use crate::lockstep::Side;
use crate::lockstep::check::path::{Claims, Debt, Gap, Path};
use crate::lockstep::check::schedule::Step;
use crate::symbolic::code::{Inst, Pc};

/// A node is made after this many splits or effects, since each copies all that the path knows.
const MAX_COPIES: usize = 12;
/// How many nodes in a row may carry a debt.
const MAX_DEBT_AGE: usize = 5;

/// How often a side may pass one decided branch before it is taken to be in a loop.
const MIN_UNROLLING: usize = 64;
const FULL_UNROLLING: usize = 2048;

/// A case that has reached a node.
pub(super) struct Arrival {
    pub(super) key: Key,
    pub(super) layout: Layout,
    pub(super) row: Row,
    pub(super) moved: [bool; 2],
    pub(super) debts: Vec<Debt>,
    /// How many nodes in a row have carried debts, this one included.
    pub(super) debt_age: usize,
    /// The place of its [`Step::Enter`], which is yet to be filled in.
    pub(super) step: usize,
}

#[derive(Default)]
pub(super) struct Walk {
    pub(super) steps: Vec<Step>,
    pub(super) arrivals: Vec<Arrival>,
    /// The first thing that could not be shown, and the path on which it was needed.
    pub(super) gap: Option<Box<(Gap, Path)>>,
}

impl Walk {
    fn note_gap(&mut self, gap: Gap, path: &Path) {
        self.gap.get_or_insert_with(|| Box::new((gap, path.clone())));
    }
}

/// The branches at which one side alone was found to go round a loop, though they are decided.
pub(super) type LoneLoops = FxHashSet<([Pc; 2], Side)>;

/// Follows `case` from a node, which was made for the move `first`, and has carried debts so long.
pub(super) fn walk(
    search: &mut Search,
    case: Case,
    mut first: Option<Mover>,
    debt_age: usize,
    loops: &mut LoneLoops,
) -> Walk {
    let mut walker = Walker { search, loops, walk: Walk::default(), cases: vec![case], debt_age };
    while let Some(mut case) = walker.cases.pop() {
        if let Err(gap) = walker.finish(&mut case, first.take()) {
            walker.give_up(&case, gap);
        }
    }
    walker.walk
}

struct Walker<'s, 'a> {
    search: &'s mut Search<'a>,
    loops: &'s mut LoneLoops,
    walk: Walk,
    cases: Vec<Case>,
    debt_age: usize,
}

impl Walker<'_, '_> {
    /// Follows a case to its end.
    fn finish(&mut self, case: &mut Case, first: Option<Mover>) -> Result<(), Gap> {
        if let Some(mover) = first.filter(|&mover| mover != Mover::Undecided) {
            self.make_move(case, mover)?;
        }
        while self.search.fuel > 0 && !self.search.is_late() {
            self.search.spend(4);
            while let Some(side) = case.due.pop() {
                self.leave_stop(case, side)?;
            }
            if self.search.strategy.aligns_by_structure
                && self.search.go_to_header(case, &mut self.walk.steps)?
            {
                return self.arrive(case, Mover::Undecided);
            }
            let Some(mover) = self.run_to_stops(case)? else {
                let claims = case.path.finish(&mut self.search.terms, self.search.pair)?;
                case.path.prove(&mut self.search.terms, &claims)?;
                self.walk.steps.push(Step::Return);
                return Ok(());
            };
            if self.needs_node(case, mover) {
                return self.arrive(case, mover);
            }
            self.make_move(case, mover)?;
        }
        Ok(())
    }

    /// Runs both sides to their stops, and says which is to move, unless both are at returns.
    /// A side that has run ahead of a branch that only the other has is put back where it was.
    fn run_to_stops(&mut self, case: &mut Case) -> Result<Option<Mover>, Gap> {
        let (search, steps) = (&mut *self.search, &mut self.walk.steps);
        let unrun = search.strategy.keeps_relations.then(|| (case.clone(), steps.len()));
        let stops = [search.run(case, Side::Before, steps)?, search.run(case, Side::After, steps)?];
        if stops == [Stop::Return; 2] {
            return Ok(None);
        }
        let mover = search.choose(case, stops)?;
        if let Mover::One(side) | Mover::Decided(side) = mover
            && let Some((unrun, steps_before)) = unrun
            && !unrun.trail(side.other()).is_waiting
            && (case.trail(side.other()).is_ahead()
                || (side == Side::Before && case.path.debts.len() > unrun.path.debts.len()))
        {
            *case = unrun;
            steps.truncate(steps_before);
            search.run(case, side, steps)?;
        }
        Ok(Some(mover))
    }

    fn make_move(&mut self, case: &mut Case, mover: Mover) -> Result<(), Gap> {
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if mover == Mover::Effect {
            let claims = case.path.effect(terms, pair)?;
            self.prove_or_go_on(case, &claims)?;
            self.walk.steps.push(Step::Effect);
            case.leave_effect();
            case.copies += usize::from(self.search.strategy.keeps_relations);
        } else {
            case.due.extend(Side::BOTH.into_iter().rev().filter(|&side| mover.leaves(side)));
        }
        Ok(())
    }

    fn give_up(&mut self, case: &Case, gap: Gap) {
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if case.path.is_impossible(terms, pair) {
            self.walk.steps.push(Step::Absurd);
        } else {
            self.walk.note_gap(gap, &case.path);
        }
        self.search.spend(50);
    }

    /// A wrong guess at a loop's invariant is only mended if the case gets to the loop's end.
    fn prove_or_go_on(&mut self, case: &mut Case, claims: &Claims) -> Result<(), Gap> {
        let terms = &mut self.search.terms;
        if let Err(gap) = case.path.prove(terms, claims) {
            let mut at_effect = case.path.clone();
            at_effect.threads.iter_mut().for_each(|thread| thread.pc -= 1);
            if at_effect.facts.contradict(terms) {
                return Err(gap);
            }
            self.walk.note_gap(gap, &at_effect);
            self.search.spend(50);
        }
        Ok(())
    }

    fn leave_stop(&mut self, case: &mut Case, side: Side) -> Result<(), Gap> {
        let (pair, search) = (self.search.pair, &mut *self.search);
        if !matches!(case.path.next(pair, side)?, Inst::Branch(..)) {
            search.step(case, side)?;
            self.walk.steps.push(Step::Run(side, 1));
            return Ok(());
        }
        let condition = case.path.condition(&mut search.terms, pair, side)?;
        // A branch that the other side is about to follow need not be decided.
        let is_paired = !case.due.is_empty() && !search.strategy.solves_paired_branches;
        let known = match is_paired {
            true => case.path.facts.lookup(&search.terms, condition),
            false => search.decide(&mut case.path, condition),
        };
        if let Some(outcome) = known {
            self.walk.steps.push(Step::Take(side, outcome));
            return search.follow(case, side, outcome);
        }
        case.copies += 1;
        let mut other = case.clone();
        for (case, outcome) in [(&mut other, false), (case, true)] {
            case.route.turn(outcome);
            search.follow(case, side, outcome)?;
        }
        self.walk.steps.push(Step::Split(side));
        self.cases.push(other);
        Ok(())
    }

    fn needs_node(&mut self, case: &Case, mover: Mover) -> bool {
        let Mover::Decided(side) = mover else {
            return case.passed_merge || case.copies >= MAX_COPIES;
        };
        let branch = (Side::BOTH.map(|side| case.pc(side)), side);
        let patience = match self.search.strategy.unrolls {
            true => FULL_UNROLLING,
            false => MIN_UNROLLING.max(self.search.pair.code[side.other().index()].insts.len()),
        };
        if case.passes(side) > patience {
            self.loops.insert(branch);
        }
        self.loops.contains(&branch)
    }

    fn arrive(&mut self, case: &mut Case, mover: Mover) -> Result<(), Gap> {
        let (search, path) = (&mut *self.search, &mut case.path);
        path.debts.retain(|debt| !path.facts.implies(&mut search.terms, debt.condition));
        if let Some(&debt) = path.debts.first()
            && (!search.strategy.keeps_relations || self.debt_age >= MAX_DEBT_AGE)
        {
            if path.facts.contradict(&mut search.terms) {
                return Err(Gap::Debt(debt));
            }
            self.walk.note_gap(Gap::Debt(debt), path);
            path.debts.clear();
        }
        let key = search.key(case, mover);
        let (pcs, path) = (key.pcs, &mut case.path);
        let live = [0, 1].map(|side| search.surveys[side].live(&search.pair.code[side], pcs[side]));
        let layout = Layout { pcs, live };
        let mut row = Row { entries: layout.entries(&mut search.terms, path), ..Row::default() };
        if search.strategy.keeps_relations {
            (row.facts, row.pointers) = (std::mem::take(&mut path.facts), case.pointers.clone());
        }
        self.walk.arrivals.push(Arrival {
            key,
            layout,
            row,
            moved: path.moved,
            debt_age: if path.debts.is_empty() { 0 } else { self.debt_age + 1 },
            debts: std::mem::take(&mut path.debts),
            step: self.walk.steps.len(),
        });
        self.walk.steps.push(Step::Enter(0, Vec::new()));
        Ok(())
    }
}
