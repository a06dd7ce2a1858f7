//! A *walk*: runs both sides from a node until every [`Case`] has reached another node or ended.
//!
//! Each side runs to its next stop, [`align`](super::align) chooses a move, and the move is made.
//! An open branch splits the case in two. A case ends at a node once it has passed a place where
//! paths merge, so no path is followed twice. One strategy walks by [`segments`] instead.

mod segments;

use rustc_hash::FxHashSet;

use super::align::Move;
use super::case::{Case, Stop};
use super::key::NodeKey;
use super::origin::{Origin, contents_on_arrival};
use super::row::{Layout, Row};
use super::{QUERY_COST, Search};
use crate::lockstep::Side;
use crate::lockstep::check::path::{Claims, Debt, Gap, Path};
use crate::lockstep::check::schedule::Step;
use crate::symbolic::code::{Inst, Pc};

/// A case ends at a node after this many splits and effects, or long code would take quadratic
/// time.
const MAX_CASE_LENGTH: usize = 12;
/// How many nodes in a row may carry a debt. Each set of debts has its own nodes, so they multiply.
const MAX_DEBT_AGE: usize = 5;

/// How often a side may pass one decided branch before its loop gets an invariant instead. It is
/// raised to the length of the other side, which may be that loop unrolled.
const MIN_UNROLLING: usize = 64;
/// The same for a strategy that unrolls, where the other side may be only the loop's result.
const FULL_UNROLLING: usize = 2048;

/// The fuel that choosing a move costs, apart from questions to the solver.
const MOVE_COST: usize = 4;
/// The fuel that a gap costs, for the questions that try to show that its case cannot arise.
const GAP_COST: usize = 5 * QUERY_COST;

/// A case that has reached a node.
pub(super) struct Arrival {
    pub(super) key: NodeKey,
    pub(super) layout: Layout,
    pub(super) row: Row,
    /// Whether each side has run an instruction since the last node.
    pub(super) moved: [bool; 2],
    pub(super) debts: Vec<Debt>,
    /// How many nodes in a row have carried debts, this one included.
    pub(super) debt_age: usize,
    /// The index of its [`Step::Enter`] among the steps of the walk.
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

/// The decided branches that one side has passed too often to go on unrolling, by both sides'
/// places.
pub(super) type LongLoops = FxHashSet<([Pc; 2], Side)>;

/// Follows `case` from the `origin` of a node, or else from the start. `first` is the node's move, and
/// `debt_age` is as in [`Arrival`].
pub(super) fn walk(
    search: &mut Search,
    origin: Option<&Origin>,
    case: Case,
    mut first: Option<Move>,
    debt_age: usize,
    long_loops: &mut LongLoops,
) -> Walk {
    let mut walker =
        Walker { search, origin, long_loops, walk: Walk::default(), cases: vec![case], debt_age };
    while let Some(mut case) = walker.cases.pop() {
        if let Err(gap) = walker.finish(&mut case, first.take()) {
            walker.give_up(&case, gap);
        }
    }
    walker.walk
}

struct Walker<'s, 'a> {
    search: &'s mut Search<'a>,
    origin: Option<&'s Origin>,
    long_loops: &'s mut LongLoops,
    walk: Walk,
    cases: Vec<Case>,
    debt_age: usize,
}

impl Walker<'_, '_> {
    /// Follows a case to its end.
    fn finish(&mut self, case: &mut Case, first: Option<Move>) -> Result<(), Gap> {
        if let Some(next) = first.filter(|&next| next != Move::AtHeader) {
            self.make_move(case, next)?;
        }
        if self.search.strategy.follows_segments {
            return self.finish_segment(case);
        }
        while self.search.fuel > 0 && !self.search.is_late() {
            self.search.spend(MOVE_COST);
            while let Some(side) = case.due.pop() {
                self.leave_stop(case, side)?;
            }
            if let Some(join) = self.search.go_to_join(case, &mut self.walk.steps)? {
                return self.arrive(case, join);
            }
            if self.search.strategy.aligns_by_structure
                && self.search.go_to_header(case, &mut self.walk.steps)?
            {
                return self.arrive(case, Move::AtHeader);
            }
            let Some(next) = self.run_to_stops(case)? else {
                return self.return_together(case);
            };
            if self.needs_node(case, next) {
                return self.arrive(case, next);
            }
            self.make_move(case, next)?;
        }
        Ok(())
    }

    fn return_together(&mut self, case: &mut Case) -> Result<(), Gap> {
        let claims = case.path.finish(&mut self.search.terms, self.search.pair)?;
        case.path.prove(&mut self.search.terms, &claims)?;
        self.walk.steps.push(Step::Return);
        Ok(())
    }

    /// Runs both sides to their stops, and says which is to move, unless both are at returns.
    ///
    /// If one side is to move alone, and the other has computed what the first has yet to, then the
    /// other is put back. Its results would otherwise have to be described at each node on the way.
    /// For the same reason, a waiting `after` is put back if it has run up a debt.
    fn run_to_stops(&mut self, case: &mut Case) -> Result<Option<Move>, Gap> {
        let (search, steps) = (&mut *self.search, &mut self.walk.steps);
        let saved = search.strategy.keeps_relations.then(|| (case.clone(), steps.len()));
        let stops = [search.run(case, Side::Before, steps)?, search.run(case, Side::After, steps)?];
        if stops == [Stop::Return; 2] {
            return Ok(None);
        }
        let next = search.choose(case, stops)?;
        if let Move::Alone(side) | Move::Decided(side) = next
            && let Some((saved, steps_before)) = saved
            && !saved.progress(side.other()).is_waiting
            && (case.progress(side.other()).is_ahead()
                || (side == Side::Before && case.path.debts.len() > saved.path.debts.len()))
        {
            *case = saved;
            steps.truncate(steps_before);
            search.run(case, side, steps)?;
        }
        Ok(Some(next))
    }

    fn make_move(&mut self, case: &mut Case, next: Move) -> Result<(), Gap> {
        self.search.note_arms(case, next);
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if next == Move::Effect {
            let claims = case.path.effect(terms, pair)?;
            self.prove_or_go_on(case, &claims)?;
            self.walk.steps.push(Step::Effect);
            case.leave_effect();
            case.length += usize::from(self.search.strategy.keeps_relations);
        } else {
            case.due.extend(Side::BOTH.into_iter().rev().filter(|&side| next.leaves(side)));
        }
        Ok(())
    }

    /// Ends a case that cannot go on, which is no loss if it cannot arise.
    fn give_up(&mut self, case: &Case, gap: Gap) {
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if case.path.is_impossible(terms, pair) {
            self.walk.steps.push(Step::Absurd);
        } else {
            self.walk.note_gap(gap, &case.path);
        }
        self.search.spend(GAP_COST);
    }

    /// Proves that two effects match, or notes the gap and goes on. The gap may come of a wrong
    /// guess at a loop's invariant, which is only refuted if the case gets back to the loop's node.
    fn prove_or_go_on(&mut self, case: &mut Case, claims: &Claims) -> Result<(), Gap> {
        let terms = &mut self.search.terms;
        if let Err(gap) = case.path.prove(terms, claims) {
            let mut at_effect = case.path.clone();
            at_effect.threads.iter_mut().for_each(|thread| thread.pc -= 1);
            if at_effect.facts.contradict(terms) {
                return Err(gap);
            }
            self.walk.note_gap(gap, &at_effect);
            self.search.spend(GAP_COST);
        }
        Ok(())
    }

    /// Takes `side` past its branch, on both ways if that is open, or once round its endless loop.
    fn leave_stop(&mut self, case: &mut Case, side: Side) -> Result<(), Gap> {
        let (pair, search) = (self.search.pair, &mut *self.search);
        if !matches!(case.path.next(pair, side)?, Inst::Branch(..)) {
            search.step(case, side)?;
            self.walk.steps.push(Step::Run(side, 1));
            return Ok(());
        }
        let condition = case.path.condition(&mut search.terms, pair, side)?;
        // The first of two paired branches is seldom decided, so the solver is spared the question.
        let is_paired = !case.due.is_empty() && !search.strategy.solves_paired_branches;
        let known = match is_paired {
            true => case.path.facts.lookup(&search.terms, condition),
            false => search.decide(&mut case.path, condition),
        };
        if let Some(outcome) = known {
            self.walk.steps.push(Step::Take(side, outcome));
            return search.follow(case, side, outcome);
        }
        case.length += 1;
        let mut other = case.clone();
        for (case, outcome) in [(&mut other, false), (case, true)] {
            case.context.note_split(outcome);
            search.follow(case, side, outcome)?;
        }
        self.walk.steps.push(Step::Split(side));
        self.cases.push(other);
        Ok(())
    }

    fn needs_node(&mut self, case: &Case, next: Move) -> bool {
        let Move::Decided(side) = next else {
            return case.passed_merge || case.length >= MAX_CASE_LENGTH;
        };
        let branch = (Side::BOTH.map(|side| case.pc(side)), side);
        let limit = match self.search.strategy.unrolls {
            true => FULL_UNROLLING,
            false => MIN_UNROLLING.max(self.search.pair.code[side.other().index()].insts.len()),
        };
        if case.passes(side) > limit {
            self.long_loops.insert(branch);
        }
        self.long_loops.contains(&branch)
    }

    /// Ends the case at the node for its places. [`export`](super::export) fills in the last step.
    fn arrive(&mut self, case: &mut Case, next: Move) -> Result<(), Gap> {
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
        let key = search.key(case, next);
        let (pcs, path) = (key.pcs, &mut case.path);
        let live = [0, 1].map(|side| search.surveys[side].live(&search.pair.code[side], pcs[side]));
        let layout = Layout { pcs, live };
        let mut row = Row {
            contents: contents_on_arrival(search, self.origin, &layout, path),
            ..Row::default()
        };
        if search.strategy.keeps_facts() {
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
