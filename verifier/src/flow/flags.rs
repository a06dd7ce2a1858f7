//! Moves what is known of flag variables into the control flow. This is trusted.
//!
//! A *flag* is a variable that some condition compares with a numeral. Goto elimination adds such
//! variables, and KAT cannot see through them. So an assignment of a numeral to a flag is delayed:
//! each block is copied for each set of assignments that are still *pending* on the way in, and a
//! test that they decide disappears. A pending assignment is made just before something reads its
//! variable, and at the end, and is dropped if the variable is overwritten first. The new program
//! therefore ends in the same state as the old. The idea is that of CF-GKAT (Zhang et al., 2025).

use std::collections::BTreeMap;

use indexmap::IndexSet;
use katval_kat::{Action, Arena, Expr, Guard, GuardNode, Test};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::chart::{Block, Chart, Next, run_of};
use crate::letters::Letters;
use crate::symbolic::code::{Inst, Reg};
use crate::symbolic::term::{Operator, Term};

/// How many copies of blocks may be made, and how many blocks may be passed in making them.
const MAX_COPIES: usize = 20_000;
const MAX_VISITS: usize = 2_000_000;

/// The delayed assignment to each flag that has one.
type Pending = BTreeMap<Reg, Action>;

/// A program that equals `chart`. `None` if it gets too large.
pub(crate) fn without_flags(
    letters: &mut Letters,
    arena: &mut Arena,
    chart: &Chart,
) -> Option<Chart> {
    let mut copier = Copier { letters, arena, chart, copies: IndexSet::default(), visits: 0 };
    copier.number(0, Pending::new())?;
    let mut blocks = Vec::new();
    while let Some((block, pending)) = copier.copies.get_index(blocks.len()).cloned() {
        (blocks.len() < MAX_COPIES).then_some(())?;
        blocks.push(copier.copy(block, pending)?);
    }
    Some(Chart(blocks))
}

/// Whether a letter of `exprs` reads or writes a flag.
pub(crate) fn mentions_flags(letters: &mut Letters, arena: &Arena, exprs: &[Expr]) -> bool {
    let mut code = Vec::new();
    for action in arena.actions_in(exprs.iter().copied()) {
        code.extend_from_slice(&letters.action_code(action));
    }
    for test in arena.tests_in(exprs.iter().copied()) {
        code.extend(letters.test_code(test, letters.answer).unwrap_or_default());
    }
    let mut operands = code.iter().map(Inst::operands);
    operands.any(|(dest, args)| args.iter().chain(&dest).any(|it| letters.flags.contains(it)))
}

struct Copier<'a> {
    letters: &'a mut Letters,
    arena: &'a mut Arena,
    chart: &'a Chart,
    /// For each new block, the old one that it starts at and what is pending there.
    copies: IndexSet<(usize, Pending), FxBuildHasher>,
    visits: usize,
}

impl Copier<'_> {
    fn copy(&mut self, block: usize, mut pending: Pending) -> Option<Block> {
        let (actions, next) = self.simplify(block, &mut pending)?;
        let next = match next {
            Next::Halt => Next::Halt,
            Next::Goto(target) => Next::Goto(self.number(target, pending)?),
            Next::Branch(guard, yes, no) => {
                Next::Branch(guard, self.number(yes, pending.clone())?, self.number(no, pending)?)
            }
        };
        let statements = actions.into_iter().map(|it| self.arena.perform(it)).collect();
        Some(Block { statements, next })
    }

    /// The number of the copy that runs from `block`. Blocks that would be left empty are passed by,
    /// so that a dispatch on a flag leaves nothing behind.
    fn number(&mut self, mut block: usize, mut pending: Pending) -> Option<usize> {
        let mut passed = FxHashSet::default();
        while passed.insert(block) {
            let mut later = pending.clone();
            match self.simplify(block, &mut later)? {
                (actions, Next::Goto(target)) if actions.is_empty() => {
                    (block, pending) = (target, later)
                }
                _ => break,
            }
        }
        Some(self.copies.insert_full((block, pending)).0)
    }

    /// What is left of the statements and the exit of `block`. The exit leads to old blocks.
    fn simplify(&mut self, block: usize, pending: &mut Pending) -> Option<(Vec<Action>, Next)> {
        self.visits = Some(self.visits + 1).filter(|&visits| visits <= MAX_VISITS)?;
        let (old, mut actions) = (&self.chart.0[block], Vec::new());
        let run: Vec<Action> =
            old.statements.iter().flat_map(|&it| run_of(self.arena, it)).collect();
        run.into_iter().for_each(|action| self.perform(action, pending, &mut actions));
        let next = match old.next {
            Next::Halt => {
                actions.extend(std::mem::take(pending).into_values());
                Next::Halt
            }
            Next::Goto(target) => Next::Goto(target),
            Next::Branch(guard, yes, no) => match self.guard(guard, pending, &mut actions)? {
                Guard::TRUE => Next::Goto(yes),
                Guard::FALSE => Next::Goto(no),
                open => Next::Branch(open, yes, no),
            },
        };
        Some((actions, next))
    }

    /// Delays `action`, or adds it to `actions` after the pending assignments that it reads.
    fn perform(&mut self, action: Action, pending: &mut Pending, actions: &mut Vec<Action>) {
        let code = self.letters.action_code(action);
        if let [Inst::Apply { operator: Operator::Numeral(_), dest, .. }] = *code
            && self.letters.flags.contains(&dest)
        {
            pending.insert(dest, action);
            return;
        }
        settle(&code, pending, actions);
        code.iter().filter_map(|inst| inst.operands().0).for_each(|dest| _ = pending.remove(&dest));
        actions.push(action);
    }

    /// `root` without the tests that the pending assignments decide.
    fn guard(
        &mut self,
        root: Guard,
        pending: &mut Pending,
        actions: &mut Vec<Action>,
    ) -> Option<Guard> {
        let mut new = FxHashMap::<Guard, Guard>::default();
        for guard in self.arena.subguards([root]) {
            let simpler = match self.arena.guard_node(guard) {
                GuardNode::False | GuardNode::True => guard,
                GuardNode::Not(a) => self.arena.not(new[&a]),
                GuardNode::And(a, b) => self.arena.and(new[&a], new[&b]),
                GuardNode::Or(a, b) => self.arena.or(new[&a], new[&b]),
                GuardNode::Test(test) => match self.ask(test, pending)? {
                    Term::TRUE => Guard::TRUE,
                    Term::FALSE => Guard::FALSE,
                    _ => guard,
                },
            };
            new.insert(guard, simpler);
        }
        for part in self.arena.subguards([new[&root]]) {
            if let GuardNode::Test(test) = self.arena.guard_node(part) {
                settle(&self.letters.test_code(test, self.letters.answer)?, pending, actions);
            }
        }
        Some(new[&root])
    }

    /// What `test` asks of any state, once the pending assignments are made.
    fn ask(&mut self, test: Test, pending: &Pending) -> Option<Term> {
        let mut state = self.letters.start();
        pending.values().try_for_each(|&it| self.letters.perform(it, &mut state).map(drop))?;
        self.letters.ask(test, &state)
    }
}

/// Adds to `actions` the pending assignments to the variables that `code` reads.
fn settle(code: &[Inst], pending: &mut Pending, actions: &mut Vec<Action>) {
    let reads = code.iter().flat_map(|inst| inst.operands().1);
    actions.extend(reads.filter_map(|variable| pending.remove(variable)));
}
