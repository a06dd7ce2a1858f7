//! What expressions mean: their partial derivatives, and the atoms and steps that premises allow.
//!
//! Think of a guarded string with no run of a premise's `z` inside it, in which each marker is true
//! just where no run of its expression follows. Every atom and step of it is allowed here.

use std::collections::BTreeMap;

use batsat::Lit;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Fault;
use crate::limits::{Bounded, Budget};
use crate::solver::Solver;
use crate::walk::post_order;
use crate::{Action, Arena, Equation, Expr, Guard, GuardNode, Node};

pub(super) struct Semantics<'a> {
    pub(super) arena: &'a mut Arena,
    pub(super) budget: &'a Budget,
    accepting: FxHashMap<Expr, Guard>,
    possible: Guard,
    /// An action never leads from an atom of the first guard to one of the second.
    forbidden: FxHashMap<Action, Vec<(Guard, Guard)>>,
}

impl<'a> Semantics<'a> {
    pub(super) fn new(
        arena: &'a mut Arena,
        claim: Equation,
        premises: &[Equation],
        markers: &[(Guard, Expr)],
        budget: &'a Budget,
    ) -> Result<Self, Fault> {
        let zero = |premise: &Equation| Some((Guard::TRUE, premise.claimed_empty()?));
        let banned: Option<Vec<_>> = premises.iter().map(zero).collect();
        let mut banned = banned.ok_or(Fault::Invalid("a premise is not of the form z = 0"))?;
        banned.extend(markers);
        if !markers.is_empty() {
            budget.spend(arena.size())?;
            let exprs = banned.iter().map(|&(_, expr)| expr).chain(claim.sides());
            let mut taken: FxHashSet<_> = arena.tests_in(exprs).into_iter().collect();
            let mut is_new =
                |a| matches!(arena.guard_node(a), GuardNode::Test(t) if taken.insert(t));
            Fault::unless(markers.iter().all(|&(a, _)| is_new(a)), "a marker is not a new test")?;
        }
        let marker_of: FxHashMap<Expr, Guard> = markers.iter().map(|&(a, x)| (x, a)).collect();
        let (accepting, forbidden) = Default::default();
        let mut this = Semantics { arena, budget, accepting, possible: Guard::TRUE, forbidden };
        for (marked, expr) in banned {
            let accepting = this.accepting(expr)?;
            let impossible = this.arena.and(marked, accepting);
            this.possible = this.without(this.possible, impossible);
            for (action, guard, rest) in this.moves(expr)? {
                let after = match marker_of.get(&rest) {
                    Some(&marker) => this.arena.not(marker),
                    None => this.accepting(rest)?,
                };
                let before = this.arena.and(marked, guard);
                this.forbidden.entry(action).or_default().push((before, after));
            }
        }
        Ok(this)
    }

    /// Counts `steps`, and the growth of the arena since it had `size`.
    pub(super) fn charge(&self, steps: usize, size: usize) -> Bounded<()> {
        self.budget.spend(steps)?;
        self.budget.keep_nodes(self.arena.size() - size)
    }

    /// `a & !b`
    pub(super) fn without(&mut self, a: Guard, b: Guard) -> Guard {
        let not_b = self.arena.not(b);
        if a == b { Guard::FALSE } else { self.arena.and(a, not_b) }
    }

    /// The atoms that are runs of `expr`: the paper's ε.
    pub(super) fn accepting(&mut self, expr: Expr) -> Bounded<Guard> {
        let unknown = |x| {
            if self.accepting.contains_key(&x) { [None; 2] } else { self.arena.node(x).parts() }
        };
        for part in post_order([expr], unknown) {
            self.budget.spend(1)?;
            let guard = match self.arena.node(part) {
                Node::Zero | Node::Action(_) => Guard::FALSE,
                Node::One | Node::Star(_) => Guard::TRUE,
                Node::Guard(guard) => guard,
                Node::Seq(x, y) => self.arena.and(self.accepting[&x], self.accepting[&y]),
                Node::Sum(x, y) => self.arena.or(self.accepting[&x], self.accepting[&y]),
            };
            self.accepting.insert(part, guard);
        }
        Ok(self.accepting[&expr])
    }

    /// Each action that can come first in `expr`, on which atoms, and what then remains: δ′.
    pub(super) fn moves(&mut self, expr: Expr) -> Bounded<Vec<(Action, Guard, Expr)>> {
        let mut moves = Vec::new();
        // The first action is to come from `part`, which `rest` follows.
        let mut open = BTreeMap::from([((expr, Expr::ONE), Guard::TRUE)]);
        while let Some(((part, rest), guard)) = open.pop_last() {
            let size = self.arena.size();
            let inner = match self.arena.node(part) {
                Node::Zero | Node::One | Node::Guard(_) => vec![],
                Node::Action(action) => {
                    moves.push((action, guard, rest));
                    vec![]
                }
                Node::Sum(x, y) => vec![(x, rest, guard), (y, rest, guard)],
                Node::Star(x) => vec![(x, self.arena.seq(part, rest), guard)],
                Node::Seq(x, y) => {
                    let skipped = self.accepting(x)?;
                    vec![
                        (x, self.arena.seq(y, rest), guard),
                        (y, rest, self.arena.and(guard, skipped)),
                    ]
                }
            };
            for (part, rest, guard) in inner.into_iter().filter(|inner| inner.2 != Guard::FALSE) {
                let known = open.entry((part, rest)).or_insert(Guard::FALSE);
                *known = self.arena.or(*known, guard);
            }
            self.charge(4, size)?;
        }
        Ok(moves)
    }

    /// Whether some allowed atom satisfies `guard`.
    pub(super) fn is_possible(&mut self, guard: Guard) -> Bounded<bool> {
        self.budget.spend(1)?;
        match self.arena.and(guard, self.possible) {
            Guard::FALSE => Ok(false),
            Guard::TRUE => Ok(true),
            guard => {
                let mut solver = Solver::new(self.budget);
                let literals = self.encode(&mut solver, [guard])?;
                solver.is_satisfiable(&[literals[&guard]])
            }
        }
    }

    /// Whether every allowed atom that satisfies `a` satisfies `b`.
    pub(super) fn implies(&mut self, a: Guard, b: Guard) -> Bounded<bool> {
        let counterexamples = self.without(a, b);
        Ok(!self.is_possible(counterexamples)?)
    }

    /// Whether every allowed step by `action` from an atom of `pre` ends in one of `post`.
    pub(super) fn leads_to(&mut self, pre: Guard, action: Action, post: Guard) -> Bounded<bool> {
        if post == Guard::TRUE {
            return Ok(true);
        }
        let (start, end) = (self.arena.and(self.possible, pre), self.without(self.possible, post));
        let forbidden = self.forbidden.get(&action).map_or(&[][..], Vec::as_slice);
        self.budget.spend(forbidden.len())?;
        let mut solver = Solver::new(self.budget);
        let before = self.encode(&mut solver, forbidden.iter().map(|x| x.0).chain([start]))?;
        let after = self.encode(&mut solver, forbidden.iter().map(|x| x.1).chain([end]))?;
        for (a, b) in forbidden {
            solver.require_any(&[!before[a], !after[b]]);
        }
        Ok(!solver.is_satisfiable(&[before[&start], after[&end]])?)
    }

    /// The values of `guards` on one atom, about which nothing else is known.
    fn encode(
        &self,
        solver: &mut Solver,
        guards: impl IntoIterator<Item = Guard>,
    ) -> Bounded<FxHashMap<Guard, Lit>> {
        let mut literals = FxHashMap::<Guard, Lit>::default();
        let truth = solver.fresh();
        solver.require_any(&[truth]);
        for guard in self.arena.subguards(guards) {
            self.budget.spend(4)?;
            let literal = match self.arena.guard_node(guard) {
                GuardNode::False => !truth,
                GuardNode::True => truth,
                GuardNode::Test(_) => solver.fresh(),
                GuardNode::Not(a) => !literals[&a],
                GuardNode::And(a, b) => solver.and(literals[&a], literals[&b]),
                GuardNode::Or(a, b) => !solver.and(!literals[&a], !literals[&b]),
            };
            literals.insert(guard, literal);
        }
        Ok(literals)
    }
}
