//! Decides which call a failed attempt is to be blamed on, and what is to become of that call.

use std::collections::{BTreeMap, BTreeSet};

use katval_ir::bril::{Function, Literal};

use super::recursion;
use crate::bril::Side;
use crate::bril::callees::{Callees, called_by};
use crate::bril::programs::Programs;
use crate::bril::rewrite::{Expansion, Induction, MAX_DEPTH, Tail};
use crate::lockstep::check::pair::Pair;
use crate::lockstep::search::{Setback, Zeal, count_loops};
use crate::symbolic::code::{Code, Inst, Pc};

/// How often a function may be unfolded within itself. Calls with constant arguments go deeper.
const MAX_RECURSION: usize = 6;
/// How many instructions may be added by unfolding calls that no attempt has halted at, on top of
/// twice as many as the two functions have.
const MAX_WHOLESALE: usize = 20_000;

/// What is done with a call that could be treated in several ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Habit {
    /// What the other side's calls and loops suggest that the optimiser did.
    Likeliest,
    /// It is folded if it can be.
    Folding,
    /// It becomes a jump if it can, and is never folded.
    Looping,
    /// Its recursion is shown to end with a constant result, if it can be.
    Settling,
    /// The same, with no claim about the result.
    Ending,
    Unfolding,
}

/// How many of the calls have been unfolded without being blamed.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Wholesale {
    #[default]
    None,
    /// Those that no run waits at, so that an attempt cannot halt there, and those that the other
    /// side has nothing to match with.
    Unmatched,
    /// All that are not recursive, in case the proof needs to know what a callee does.
    All,
}

/// The expansion of each side so far.
#[derive(Clone, Default)]
pub(super) struct Plan {
    pub(super) expansions: [Expansion; 2],
    wholesale: Wholesale,
    /// The habits that would have met some demand in another way.
    other_habits: BTreeSet<Habit>,
}

/// A failed attempt on the code that a plan gave.
pub(super) struct Halted<'a, 'p> {
    pub(super) programs: &'a Programs<'p>,
    pub(super) functions: [&'a Function; 2],
    pub(super) pair: &'a Pair,
    pub(super) setback: &'a Setback,
}

/// A call that is left in the code of one side.
#[derive(Clone, Copy)]
struct Call {
    side: Side,
    pc: Pc,
    callee: usize,
}

impl Plan {
    pub(super) fn other_habits(&self) -> impl Iterator<Item = Habit> {
        self.other_habits.iter().copied()
    }

    /// Changes the plan so that an attempt may get further, and says whether the change was surely
    /// needed. `None` if there is nothing to try.
    pub(super) fn meet(&mut self, halted: &Halted, habit: Habit, zeal: Zeal) -> Option<bool> {
        let waiting = Side::BOTH.map(|side| halted.next_call(side));
        let blamed = match waiting {
            [Some(old), Some(new)] if halted.leads_to(new, old) && !halted.leads_to(old, new) => {
                Some(new)
            }
            [old, new] => old.or(new),
        };
        let is_sure = blamed.is_some_and(|call| halted.is_surely_unmatched(call, waiting));
        // A weak strategy fails for many reasons, so it is only followed where calls are missing.
        if zeal == Zeal::Brief && !halted.calls_differ() {
            return None;
        }
        if self.wholesale == Wholesale::None {
            self.wholesale = Wholesale::Unmatched;
            if self.unfold_wholesale(halted, habit) {
                return Some(halted.calls_differ());
            }
        }
        if let Some(call) = blamed.filter(|_| is_sure || zeal > Zeal::Brief)
            && self.treat(halted, call, habit).is_some()
        {
            self.unfold_wholesale(halted, habit);
            return Some(is_sure);
        }
        if zeal == Zeal::Exhaustive && self.wholesale < Wholesale::All {
            self.wholesale = Wholesale::All;
            return self.unfold_wholesale(halted, habit).then_some(false);
        }
        None
    }

    /// Unfolds the calls that [`Plan::wholesale`] names, and says whether there were any.
    fn unfold_wholesale(&mut self, halted: &Halted, habit: Habit) -> bool {
        let (programs, earlier) = (halted.programs, self.expansions.clone());
        let mut room =
            MAX_WHOLESALE + halted.functions.iter().flat_map(|it| it.instrs()).count() * 2;
        // A contract may pair a function with a copy of it that has another name.
        let may_be_renamed = programs.linkage.is_some()
            && programs.callees.values().any(|it| it.functions[0].is_none());
        for side in Side::BOTH {
            let other =
                programs.callees.get_index_of(&*halted.functions[side.other().index()].name);
            let matchable = reachable(&programs.callees, side.other(), other);
            let mut is_wanted = BTreeMap::new();
            let mut wants = |callee: usize| {
                *is_wanted.entry(callee).or_insert_with(|| {
                    let summary = &programs.summaries[callee];
                    let may_fold = summary.effects.is_pure() && summary.effects.may_loop;
                    let is_kept = may_be_renamed || (may_fold && habit == Habit::Folding);
                    let is_unmatched = !matchable.contains(&callee) && !is_kept;
                    self.other_habits.extend((is_unmatched && may_fold).then_some(Habit::Folding));
                    (summary.is_quiet() || is_unmatched || self.wholesale == Wholesale::All)
                        && !reachable(&programs.callees, side, Some(callee)).contains(&callee)
                })
            };
            let mut pending =
                vec![(&mut self.expansions[side.index()], halted.functions[side.index()], 0)];
            while let Some((expansion, function, depth)) = pending.pop() {
                let Some(code) = programs.lower(function, side) else { continue };
                let mut callees = BTreeMap::new();
                for (pc, callee) in
                    calls(&code).filter(|(pc, _)| !expansion.folded.contains_key(pc))
                {
                    let Some(body) = programs.callees[callee].functions[side.index()] else {
                        continue;
                    };
                    let size = 2 * body.instrs().count() + body.cfg.layout().len();
                    if !expansion.unfolded.contains_key(&pc)
                        && depth < MAX_DEPTH
                        && size < room
                        && wants(callee)
                    {
                        room -= size;
                        expansion.unfolded.insert(pc, Expansion::default());
                    }
                    callees.insert(pc, body);
                }
                let inner = expansion.unfolded.iter_mut();
                pending
                    .extend(inner.filter_map(|(pc, it)| Some((it, *callees.get(pc)?, depth + 1))));
            }
        }
        self.expansions != earlier
    }

    /// Folds or unfolds `call`, or makes it a jump.
    fn treat(&mut self, halted: &Halted, call: Call, habit: Habit) -> Option<()> {
        let (mine, theirs) =
            (&halted.pair.code[call.side.index()], &halted.pair.code[call.side.other().index()]);
        let origin = mine.origins.get(&call.pc).cloned().unwrap_or(vec![call.pc]);
        let (&site, way) = origin.split_last()?;
        let expansion = &self.expansions[call.side.index()];
        let frames = halted.frames(call.side, way)?;
        let literals = halted.literal_args(call);

        let is_matched = calls(theirs).any(|(_, callee)| callee == call.callee);
        let has_more_loops = count_loops(theirs) > count_loops(mine);
        let changed = |way: &[Pc], change: &dyn Fn(&mut Expansion)| {
            let mut changed = expansion.clone();
            change(way.iter().try_fold(&mut changed, |it, pc| it.unfolded.get_mut(pc))?);
            let code =
                changed.apply(halted.programs, call.side, halted.functions[call.side.index()])?;
            code.origins.values().all(|it| *it != origin).then_some(changed)
        };
        let folded = literals
            .as_ref()
            .filter(|_| !is_matched && habit <= Habit::Folding)
            .and_then(|literals| changed(way, &|it| _ = it.folded.insert(site, literals.clone())));
        let looped = frames
            .iter()
            .rposition(|&it| it == call.callee)
            .filter(|_| habit <= Habit::Looping)
            .and_then(|depth| {
                Tail::all().find_map(|tail| changed(&way[..depth], &|it| it.tail = Some(tail)))
            });
        let by_induction = |keeps_result: bool| {
            let depth = frames.iter().rposition(|&it| it == call.callee).filter(|_| !is_matched)?;
            let function = halted.programs.callees[call.callee].functions[0]?;
            let guess =
                recursion::guess(&halted.programs.lower(function, Side::Before)?, call.callee)?;
            let result = if keeps_result { Some(guess.result?) } else { None };
            changed(&way[..depth], &|it| it.induction = Some(Induction { result, ..guess }))
        };
        let recursion = frames.iter().filter(|&&it| it == call.callee).count();
        let unfolded = changed(way, &|it| _ = it.unfolded.insert(site, Expansion::default()))
            .filter(|_| recursion < MAX_RECURSION || literals.is_some());

        let likeliest = match () {
            () if folded.is_some() && !has_more_loops => Habit::Folding,
            () if looped.is_some() && !is_matched => Habit::Looping,
            () if literals.is_none() && !has_more_loops => Habit::Settling,
            () => Habit::Unfolding,
        };
        let chosen = if habit == Habit::Likeliest { likeliest } else { habit };
        let ways = [
            (Habit::Folding, folded),
            (Habit::Looping, looped),
            (Habit::Settling, by_induction(true)),
            (Habit::Ending, by_induction(false)),
            (Habit::Unfolding, unfolded),
        ];
        let mut ways: Vec<_> =
            ways.into_iter().filter_map(|(habit, it)| Some((habit, it?))).collect();
        let (_, expansion) = ways.remove(ways.iter().position(|&(it, _)| it >= chosen)?);
        self.other_habits.extend(ways.into_iter().map(|(habit, _)| habit));
        self.expansions[call.side.index()] = expansion;
        Some(())
    }
}

impl Halted<'_, '_> {
    /// The call that `side` is at, or comes to before any branch or print.
    fn next_call(&self, side: Side) -> Option<Call> {
        let (code, mut pc) = (&self.pair.code[side.index()], self.setback.halt.pcs[side.index()]);
        for _ in 0..code.insts.len() {
            pc = match *code.insts.get(pc)? {
                Inst::Call { callee, .. } => return Some(Call { side, pc, callee }),
                Inst::Jump(target) => target,
                Inst::Branch(..) | Inst::Print(_) | Inst::Return(_) | Inst::Fail => break,
                _ => pc + 1,
            };
        }
        None
    }

    /// Whether a stronger strategy would halt at `call` too. It might show two calls to have equal
    /// arguments, or show that the case cannot arise, which is likelier than that a call was added.
    fn is_surely_unmatched(&self, call: Call, waiting: [Option<Call>; 2]) -> bool {
        match call.side {
            Side::Before => waiting[1].is_none_or(|other| other.callee != call.callee),
            Side::After => calls(&self.pair.code[0]).all(|(_, callee)| callee != call.callee),
        }
    }

    /// Whether the two sides have different numbers of calls to some function.
    fn calls_differ(&self) -> bool {
        let [old, new] = self.pair.code.each_ref().map(|code| {
            let mut callees: Vec<usize> = calls(code).map(|(_, callee)| callee).collect();
            callees.sort_unstable();
            callees
        });
        old != new
    }

    /// Whether the callee of `outer` calls that of `inner`, in either program.
    fn leads_to(&self, outer: Call, inner: Call) -> bool {
        let reaches = |side| {
            reachable(&self.programs.callees, side, Some(outer.callee)).contains(&inner.callee)
        };
        Side::BOTH.into_iter().any(reaches)
    }

    /// The function, and those that the unfolded calls of `way` go through.
    fn frames(&self, side: Side, way: &[Pc]) -> Option<Vec<usize>> {
        let callees = &self.programs.callees;
        let mut frames = vec![callees.get_index_of(&*self.functions[side.index()].name)?];
        for &pc in way {
            let code =
                self.programs.lower(callees[*frames.last()?].functions[side.index()]?, side)?;
            frames.push(calls(&code).find(|&(at, _)| at == pc)?.1);
        }
        Some(frames)
    }

    /// The arguments of `call`, if the attempt halted at it and knew them all.
    fn literal_args(&self, call: Call) -> Option<Vec<Literal>> {
        let thread = &self.setback.halt.gap.as_ref()?.1.threads[call.side.index()];
        let (_, args) = self.pair.code[call.side.index()]
            .insts
            .get(call.pc)
            .filter(|_| thread.pc == call.pc)?
            .operands();
        args.iter().map(|&arg| self.setback.terms.literal(thread.slot(arg)?.value?)).collect()
    }
}

/// The place and the callee of each call.
pub(super) fn calls(code: &Code) -> impl Iterator<Item = (Pc, usize)> {
    code.insts.iter().enumerate().filter_map(|(pc, inst)| match *inst {
        Inst::Call { callee, .. } => Some((pc, callee)),
        _ => None,
    })
}

/// The functions of `side` that one or more calls lead to from `root`.
pub(super) fn reachable(callees: &Callees, side: Side, root: Option<usize>) -> BTreeSet<usize> {
    let (mut pending, mut found) = (Vec::from_iter(root), BTreeSet::new());
    while let Some(caller) = pending.pop() {
        let names = callees[caller].functions[side.index()].into_iter().flat_map(called_by);
        pending.extend(
            names.filter_map(|name| callees.get_index_of(name)).filter(|&it| found.insert(it)),
        );
    }
    found
}

/// How many instructions the two functions have, with all that they call.
pub(super) fn size_with_callees(programs: &Programs, functions: [&Function; 2]) -> usize {
    let bodies = Side::BOTH.into_iter().flat_map(|side| {
        let root = programs.callees.get_index_of(&*functions[side.index()].name);
        let mut called = reachable(&programs.callees, side, root);
        called.extend(root);
        called.into_iter().filter_map(move |it| programs.callees[it].functions[side.index()])
    });
    bodies.flat_map(Function::instrs).count()
}
