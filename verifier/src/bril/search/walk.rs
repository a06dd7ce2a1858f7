//! Runs both sides from a node until every case has reached another node or ended.

use std::hash::BuildHasher;

use katval_ir::Span;
use katval_ir::bril::{Arith, Op};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::align::Mover;
use super::columns::{Layout, Row};
use super::survey::operands;
use super::{Effort, Search};
use crate::bril::Side;
use crate::bril::check::code::{Inst, Pc, Reg};
use crate::bril::check::path::{Claims, Debt, Gap, Path};
use crate::bril::check::schedule::Step;
use crate::bril::check::term::{Sort, Term};

/// A node is made after this many splits or effects, since each copies all that the path knows.
const MAX_SPLITS: usize = 12;
/// How many nodes in a row may carry a debt.
const MAX_DEBT_AGE: usize = 5;
const MAX_POINTERS: usize = 16;
/// How often a side may pass one decided branch before it is taken to be in a loop.
const MIN_UNROLLING: usize = 64;
const FULL_UNROLLING: usize = 2048;

/// Cases with the same key share a node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) pcs: [Pc; 2],
    pub(super) mover: Mover,
    pub(super) debts: Vec<Term>,
    /// The way in, at [`Effort::Paths`].
    route: u64,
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

/// Where one side has to wait for the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Branch,
    Effect,
    Return,
    /// The end of a cycle with no branch and no effect.
    Spin,
}

#[derive(Clone)]
pub(super) struct Case {
    pub(super) path: Path,
    /// For each register that holds a constant made by a comparison, what was compared.
    pub(super) compared: FxHashMap<(Side, Reg), [Term; 2]>,
    /// How often each branch has been passed since the last node.
    pub(super) passes: FxHashMap<(Side, Pc), usize>,
    /// Whether each side has run up to a stop, and not left it.
    pub(super) is_waiting: [bool; 2],
    /// The last branch that each side left, or else where it started.
    pub(super) last_stop: [Pc; 2],
    lap: Option<Lap>,
    /// What each side has computed since the last node, and the other has not.
    lead: [FxHashSet<Term>; 2],
    /// What each side has computed since its last branch or effect.
    latest: [Vec<Term>; 2],
    is_following: [bool; 2],
    pointers: Vec<Term>,
    /// The sides that are due to leave their stops, last first.
    due: Vec<Side>,
    passed_merge: bool,
    splits: usize,
    route: u64,
}

impl Case {
    /// Whether `side` has just computed something that only the other side had.
    pub(super) fn is_following(&self, side: Side) -> bool {
        self.is_following[side.index()]
    }

    /// Whether `side` has just computed something, and nothing that the other side has.
    pub(super) fn is_ahead(&self, side: Side) -> bool {
        let (latest, lead) = (&self.latest[side.index()], &self.lead[side.index()]);
        !latest.is_empty() && latest.iter().all(|value| lead.contains(value))
    }

    fn note_result(&mut self, side: Side, value: Term) {
        self.latest[side.index()].push(value);
        if self.lead[side.other().index()].remove(&value) {
            self.is_following[side.index()] = true;
        } else {
            self.lead[side.index()].insert(value);
        }
    }
}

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
    pub(super) gap: Option<(Gap, [Span; 2])>,
}

/// Where a walk starts.
pub(super) struct Origin<'k> {
    pub(super) path: Path,
    /// The node's key, or `None` at the start of the function.
    pub(super) key: Option<&'k Key>,
    pub(super) pointers: Vec<Term>,
    pub(super) debt_age: usize,
}

/// `loops` has the branches at which one side alone was found to go round.
pub(super) fn walk(search: &mut Search, origin: Origin, loops: &mut FxHashSet<Key>) -> Walk {
    let case = Case {
        compared: FxHashMap::default(),
        passes: FxHashMap::default(),
        pointers: origin.pointers,
        is_waiting: [false; 2],
        last_stop: origin.path.threads.each_ref().map(|thread| thread.pc),
        lap: origin.key.and_then(|key| search.lap_from(key)),
        lead: Default::default(),
        is_following: [false; 2],
        latest: Default::default(),
        due: Vec::new(),
        passed_merge: false,
        splits: 0,
        route: FxBuildHasher.hash_one(origin.key.map(|key| key.pcs)),
        path: origin.path,
    };
    let mut walker = Walker {
        search,
        loops,
        walk: Walk::default(),
        cases: vec![case],
        debt_age: origin.debt_age,
    };
    let mut first = origin.key.map(|key| key.mover);
    while let Some(mut case) = walker.cases.pop() {
        if let Err(gap) = walker.finish(&mut case, first.take()) {
            walker.give_up(&case, gap);
        }
    }
    walker.walk
}

struct Walker<'s, 'a> {
    search: &'s mut Search<'a>,
    loops: &'s mut FxHashSet<Key>,
    walk: Walk,
    cases: Vec<Case>,
    debt_age: usize,
}

impl Walker<'_, '_> {
    /// Follows a case to its end. `first` is the move that its node was made for.
    fn finish(&mut self, case: &mut Case, mut first: Option<Mover>) -> Result<(), Gap> {
        let pair = self.search.pair;
        while self.search.fuel > 0 && !self.search.is_late() {
            self.search.spend(4);
            while let Some(side) = case.due.pop() {
                self.leave_stop(case, side)?;
            }
            first = first.filter(|&mover| mover != Mover::Undecided);
            let steps = &mut self.walk.steps;
            if first.is_none()
                && self.search.effort < Effort::Paths
                && self.search.go_to_header(case, steps)?
            {
                return self.arrive(case, Mover::Undecided);
            }
            let unrun = (first.is_none() && self.search.keeps_relations())
                .then(|| (case.clone(), steps.len()));
            let stops = match first {
                Some(Mover::One(_) | Mover::Decided(_)) => [Stop::Branch; 2],
                _ => [
                    self.search.run(case, Side::Before, steps)?,
                    self.search.run(case, Side::After, steps)?,
                ],
            };
            if stops == [Stop::Return; 2] {
                let claims = case.path.finish(&mut self.search.terms, pair)?;
                case.path.prove(&mut self.search.terms, &claims)?;
                self.walk.steps.push(Step::Return);
                return Ok(());
            }
            let mover = match first.take() {
                Some(mover) => mover,
                None => match self.choose(case, stops, unrun)? {
                    mover if self.needs_node(case, mover) => return self.arrive(case, mover),
                    mover => mover,
                },
            };
            if stops == [Stop::Effect; 2] {
                let claims = case.path.effect(&mut self.search.terms, pair)?;
                self.prove_or_go_on(case, &claims)?;
                self.walk.steps.push(Step::Effect);
                (case.is_waiting, case.latest, case.is_following) = Default::default();
                case.splits += usize::from(self.search.keeps_relations());
            } else {
                case.due.extend(Side::BOTH.into_iter().rev().filter(|&side| mover.moves(side)));
            }
        }
        Ok(())
    }

    /// A side that has run ahead of a branch that only the other has is put back to `unrun`.
    fn choose(
        &mut self,
        case: &mut Case,
        stops: [Stop; 2],
        unrun: Option<(Case, usize)>,
    ) -> Result<Mover, Gap> {
        let mover = self.search.choose(case, stops)?;
        if let Mover::One(side) | Mover::Decided(side) = mover
            && let Some((unrun, steps_before)) = unrun
            && !unrun.is_waiting[side.other().index()]
            && case.is_ahead(side.other())
        {
            *case = unrun;
            self.walk.steps.truncate(steps_before);
            self.search.run(case, side, &mut self.walk.steps)?;
        }
        Ok(mover)
    }

    fn give_up(&mut self, case: &Case, gap: Gap) {
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if case.path.is_impossible(terms, pair) {
            self.walk.steps.push(Step::Absurd);
        } else {
            self.walk.gap.get_or_insert((gap, case.path.places(pair)));
        }
        self.search.spend(50);
    }

    /// A wrong guess at a loop's invariant is only mended if the case gets to the loop's end.
    fn prove_or_go_on(&mut self, case: &mut Case, claims: &Claims) -> Result<(), Gap> {
        let (terms, pair) = (&mut self.search.terms, self.search.pair);
        if let Err(gap) = case.path.prove(terms, claims) {
            let mut at_effect = case.path.clone();
            at_effect.threads.iter_mut().for_each(|thread| thread.pc -= 1);
            if at_effect.facts.contradict(terms) {
                return Err(gap);
            }
            self.walk.gap.get_or_insert((gap, at_effect.places(pair)));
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
        let is_paired = !case.due.is_empty() && search.effort < Effort::Counters;
        let known = match is_paired {
            true => case.path.facts.lookup(&search.terms, condition),
            false => search.decide(&mut case.path, condition),
        };
        if let Some(outcome) = known {
            self.walk.steps.push(Step::Take(side, outcome));
            return search.follow(case, side, outcome);
        }
        case.splits += 1;
        let mut other = case.clone();
        for (case, outcome) in [(&mut other, false), (case, true)] {
            case.route = FxBuildHasher.hash_one((case.route, outcome));
            search.follow(case, side, outcome)?;
        }
        self.walk.steps.push(Step::Split(side));
        self.cases.push(other);
        Ok(())
    }

    fn needs_node(&mut self, case: &Case, mover: Mover) -> bool {
        let Mover::Decided(side) = mover else {
            return case.passed_merge || case.splits >= MAX_SPLITS;
        };
        let pcs = case.path.threads.each_ref().map(|thread| thread.pc);
        let key = Key { pcs, mover, debts: Vec::new(), route: 0, lap: None };
        let patience = match self.search.effort {
            Effort::Unrolling => FULL_UNROLLING,
            _ => MIN_UNROLLING.max(self.search.pair.code[side.other().index()].insts.len()),
        };
        if case.passes.get(&(side, pcs[side.index()])).is_some_and(|&passes| passes > patience) {
            self.loops.insert(key.clone());
        }
        self.loops.contains(&key)
    }

    fn arrive(&mut self, case: &mut Case, mover: Mover) -> Result<(), Gap> {
        let (search, path) = (&mut *self.search, &mut case.path);
        path.debts.retain(|debt| !path.facts.implies(&mut search.terms, debt.condition));
        if let Some(&debt) = path.debts.first()
            && (!search.keeps_relations() || self.debt_age >= MAX_DEBT_AGE)
        {
            if path.facts.contradict(&mut search.terms) {
                return Err(Gap::Debt(debt));
            }
            self.walk.gap.get_or_insert((Gap::Debt(debt), path.places(search.pair)));
            path.debts.clear();
        }
        let pcs = path.threads.each_ref().map(|thread| thread.pc);
        let live = [0, 1].map(|side| search.surveys[side].live(&search.pair.code[side], pcs[side]));
        let layout = Layout { pcs, live };
        let mut row = Row { entries: layout.entries(&mut search.terms, path), ..Row::default() };
        if search.keeps_relations() {
            (row.facts, row.pointers) = (std::mem::take(&mut path.facts), case.pointers.clone());
        }
        let debts = path.debts.iter().map(|debt| debt.condition).collect();
        let route = if search.effort == Effort::Paths { case.route } else { 0 };
        self.walk.arrivals.push(Arrival {
            key: Key {
                pcs,
                mover,
                debts,
                route,
                lap: case.lap.filter(|&lap| search.is_within(lap, pcs)),
            },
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

impl Search<'_> {
    fn lap_from(&self, key: &Key) -> Option<Lap> {
        match key.mover {
            Mover::One(side) if self.surveys[side.index()].is_loop_test(key.pcs[side.index()]) => {
                Some(Lap { side, pcs: key.pcs })
            }
            _ => key.lap,
        }
    }

    /// Whether `pcs` is in the body of the loop that `lap` tested, and not at a test or in a loop there.
    fn is_within(&self, Lap { side, pcs: tested }: Lap, pcs: [Pc; 2]) -> bool {
        let (survey, test, pc) =
            (&self.surveys[side.index()], tested[side.index()], pcs[side.index()]);
        pc != test && survey.innermost_loop(pc) == survey.innermost_loop(test)
    }
    /// Runs one side to its next stop, and adds that to `steps`.
    pub(super) fn run(
        &mut self,
        case: &mut Case,
        side: Side,
        steps: &mut Vec<Step>,
    ) -> Result<Stop, Gap> {
        let mut count = 0;
        let stop = self.count_to_stop(case, side, &mut count);
        steps.extend((count > 0).then_some(Step::Run(side, count)));
        case.is_waiting[side.index()] = true;
        stop
    }

    fn count_to_stop(
        &mut self,
        case: &mut Case,
        side: Side,
        count: &mut usize,
    ) -> Result<Stop, Gap> {
        let mut has_gone_round = false;
        loop {
            let spins = self.surveys[side.index()].spins(case.path.threads[side.index()].pc);
            match case.path.next(self.pair, side)? {
                _ if case.path.facts.is_absurd() => return Err(case.path.mismatch()),
                Inst::Branch(..) => return Ok(Stop::Branch),
                _ if case.path.is_at_effect(&mut self.terms, self.pair, side) => {
                    return Ok(Stop::Effect);
                }
                Inst::Return(_) => return Ok(Stop::Return),
                _ if spins && has_gone_round => return Ok(Stop::Spin),
                _ => self.step(case, side)?,
            }
            has_gone_round |= spins;
            *count += 1;
        }
    }

    pub(super) fn step(&mut self, case: &mut Case, side: Side) -> Result<(), Gap> {
        self.spend(1);
        case.is_waiting[side.index()] = false;
        let inst = case.path.next(self.pair, side)?;
        let (dest, args) = operands(inst);
        let value = |path: &Path, register| path.threads[side.index()].slot(register)?.value;
        let [first, second] = [0, 1].map(|at| args.get(at).and_then(|&it| value(&case.path, it)));
        case.path.step(&mut self.terms, self.pair, side)?;
        case.passed_merge |=
            self.surveys[side.index()].is_merge(case.path.threads[side.index()].pc);

        if let (Inst::Compute { op: Op::Load | Op::Store, .. }, Some(pointer)) = (inst, first) {
            case.pointers.retain(|&other| other != pointer);
            case.pointers.insert(0, pointer);
            case.pointers.truncate(MAX_POINTERS);
        }
        if let Inst::Compute { .. } = inst
            && !args.is_empty()
            && self.keeps_relations()
        {
            let cells = case.path.threads[side.index()].cells;
            let result = dest.map_or(Some(cells), |dest| value(&case.path, dest));
            let result = result.filter(|&result| self.terms.sort(result) != Sort::BOOL);
            result.inspect(|&result| case.note_result(side, result));
        }
        if let Some(dest) = dest
            && let Some(Term::FALSE | Term::TRUE) = value(&case.path, dest)
        {
            let compared = match inst {
                Inst::Copy { .. } | Inst::Compute { op: Op::Arith(Arith::Not), .. } => {
                    args.first().and_then(|&source| case.compared.get(&(side, source))).copied()
                }
                _ => first.zip(second).map(|(x, y)| [x.min(y), x.max(y)]),
            };
            case.compared.insert((side, dest), compared.unwrap_or([Term::FALSE; 2]));
        }
        Ok(())
    }

    pub(super) fn follow(&mut self, case: &mut Case, side: Side, outcome: bool) -> Result<(), Gap> {
        case.latest[side.index()].clear();
        case.is_following[side.index()] = false;
        case.last_stop[side.index()] = case.path.threads[side.index()].pc;
        *case.passes.entry((side, case.path.threads[side.index()].pc)).or_default() += 1;
        case.path.follow(&mut self.terms, self.pair, side, outcome)?;
        case.is_waiting[side.index()] = false;
        case.passed_merge |=
            self.surveys[side.index()].is_merge(case.path.threads[side.index()].pc);
        Ok(())
    }
}
