//! The automaton of partial derivatives, with sets of atoms on its moves.
//!
//! A state is an expression: what remains to be run. It is built as `next;rest`, so the states of a
//! program share their tails, and finding one costs no more than the walk to the next action.

use std::collections::BinaryHeap;

use crate::atoms::{Atoms, Set};
use crate::limits::{Bounded, Budget};
use crate::memo::{Memo, Pause};
use crate::{Action, Arena, Expr, Guard, GuardNode, Node};

/// From any of `atoms`, of which there may be none, `action` can be taken, and `target` then remains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Move {
    pub(crate) action: Action,
    pub(crate) atoms: Set,
    pub(crate) target: Expr,
}

pub(crate) struct Automaton<'a, A> {
    pub(crate) arena: &'a mut Arena,
    pub(crate) atoms: A,
    pub(crate) budget: &'a Budget,
    guards: Memo<Guard, Set>,
    accepting: Memo<Expr, Set>,
    /// Parts still to be derived, each with what follows it and the atoms that get to it. An
    /// expression comes before its parts, so all ways to a shared part meet before it is taken.
    front: BinaryHeap<(Expr, Expr, Set)>,
}

impl<'a, A: Atoms> Automaton<'a, A> {
    pub(crate) fn new(arena: &'a mut Arena, atoms: A, budget: &'a Budget) -> Self {
        let (guards, accepting, front) = Default::default();
        Automaton { arena, atoms, budget, guards, accepting, front }
    }

    /// The atoms that satisfy `guard`.
    pub(crate) fn guard(&mut self, guard: Guard) -> Bounded<Set> {
        satisfying(&mut self.guards, self.arena, &mut self.atoms, self.budget, guard)
    }

    /// The atoms on which `expr` can finish with no action: the paper's ε.
    pub(crate) fn accepting(&mut self, expr: Expr) -> Bounded<Set> {
        let Automaton { arena, atoms, budget, guards, accepting, .. } = self;
        if let Some(obvious) = obviously_accepting(arena, expr) {
            return Ok(obvious);
        }
        accepting.compute(expr, budget, |memo, expr, (): &mut ()| {
            let part = |x| obviously_accepting(arena, x).map_or_else(|| memo.need(x), Ok);
            Ok(match arena.node(expr) {
                Node::Guard(guard) => satisfying(guards, arena, atoms, budget, guard)?,
                Node::Sum(x, y) => atoms.or(part(x)?, part(y)?)?,
                Node::Seq(x, y) => match part(x)? {
                    Set::EMPTY => Set::EMPTY,
                    first => atoms.and(first, part(y)?)?,
                },
                Node::Zero | Node::One | Node::Action(_) | Node::Star(_) => part(expr)?,
            })
        })
    }

    /// Fills `moves` with those of `state`, sorted: the paper's δ′, for all atoms at once.
    pub(crate) fn moves(&mut self, state: Expr, moves: &mut Vec<Move>) -> Bounded<()> {
        moves.clear();
        if let Node::Seq(first, target) = self.arena.node(state)
            && let Node::Action(action) = self.arena.node(first)
        {
            moves.push(Move { action, atoms: Set::ALL, target });
            return self.budget.spend(1);
        }
        self.front.clear();
        self.reach(state, Expr::ONE, Set::ALL);
        while let Some((expr, rest, mut atoms)) = self.front.pop() {
            // What is on the front is let go again, but it must fit while it is there.
            self.budget.spend(1)?;
            self.budget.fits((self.front.len() + moves.len()) * 2 * size_of::<Move>())?;
            while let Some(&(_, _, more)) = self.front.peek().filter(|x| (x.0, x.1) == (expr, rest))
            {
                self.front.pop();
                atoms = self.atoms.or(atoms, more)?;
            }
            match self.arena.node(expr) {
                Node::Action(action) => moves.push(Move { action, atoms, target: rest }),
                _ => self.unfold(expr, rest, atoms)?,
            }
        }
        moves.sort_unstable();
        Ok(())
    }

    fn unfold(&mut self, expr: Expr, rest: Expr, atoms: Set) -> Bounded<()> {
        match self.arena.node(expr) {
            Node::Sum(x, y) => {
                self.reach(x, rest, atoms);
                self.reach(y, rest, atoms);
            }
            Node::Seq(x, y) => {
                if self.arena.as_guard(x).is_none() {
                    let after = self.build(|arena| arena.seq(y, rest))?;
                    self.reach(x, after, atoms);
                }
                let skipping = self.accepting(x)?;
                let skipping = self.atoms.and(atoms, skipping)?;
                self.reach(y, rest, skipping);
            }
            Node::Star(x) => {
                let after = self.build(|arena| arena.seq(expr, rest))?;
                self.reach(x, after, atoms);
            }
            Node::Zero | Node::One | Node::Guard(_) | Node::Action(_) => {}
        }
        Ok(())
    }

    fn reach(&mut self, expr: Expr, rest: Expr, atoms: Set) {
        if atoms != Set::EMPTY && self.arena.as_guard(expr).is_none() {
            self.front.push((expr, rest, atoms));
        }
    }

    /// Makes an expression, and charges for the memory.
    pub(crate) fn build(&mut self, make: impl FnOnce(&mut Arena) -> Expr) -> Bounded<Expr> {
        let before = self.arena.size();
        let expr = make(self.arena);
        self.budget.keep_nodes(self.arena.size() - before)?;
        Ok(expr)
    }
}

/// Most states start with an action, and need no entry in a table.
fn obviously_accepting(arena: &Arena, expr: Expr) -> Option<Set> {
    match arena.node(expr) {
        Node::Zero | Node::Action(_) => Some(Set::EMPTY),
        Node::One | Node::Star(_) => Some(Set::ALL),
        Node::Seq(x, y) if [x, y].iter().any(|&x| matches!(arena.node(x), Node::Action(_))) => {
            Some(Set::EMPTY)
        }
        Node::Guard(_) | Node::Seq(..) | Node::Sum(..) => None,
    }
}

fn satisfying(
    memo: &mut Memo<Guard, Set>,
    arena: &Arena,
    atoms: &mut impl Atoms,
    budget: &Budget,
    guard: Guard,
) -> Bounded<Set> {
    memo.compute(guard, budget, |memo, guard, (): &mut ()| -> Result<Set, Pause<Guard>> {
        Ok(match arena.guard_node(guard) {
            GuardNode::False => Set::EMPTY,
            GuardNode::True => Set::ALL,
            GuardNode::Test(test) => atoms.test(test)?,
            GuardNode::Not(a) => !memo.need(a)?,
            GuardNode::And(a, b) => atoms.and(memo.need(a)?, memo.need(b)?)?,
            GuardNode::Or(a, b) => atoms.or(memo.need(a)?, memo.need(b)?)?,
        })
    })
}
