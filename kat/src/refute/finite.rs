//! Evaluates expressions in a finite relational model, straight from the definitions.
//!
//! It knows nothing of derivatives, so it is an independent check on every refutation. Only the
//! rows of a relation that are asked for get computed, which keeps long runs of large programs cheap.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use crate::limits::{Bounded, Budget};
use crate::memo::{Memo, Pause};
use crate::{Action, Arena, Equation, Expr, Guard, GuardNode, Node, Side, Test};

/// A relational model on the states `0..states`.
#[derive(Clone, Default)]
pub(super) struct Structure {
    pub(super) states: usize,
    pub(super) holding: BTreeSet<(Test, usize)>,
    pub(super) steps: BTreeSet<(Action, usize, usize)>,
}

impl Structure {
    pub(super) fn successors(&self, action: Action, from: usize) -> impl Iterator<Item = usize> {
        self.steps.range((action, from, 0)..=(action, from, usize::MAX)).map(|step| step.2)
    }
}

/// The states that one state is related to, in order.
type Row = SmallVec<[usize; 2]>;

/// The states found so far, and how many states have had their rows added.
type Progress = (IndexSet<usize, FxBuildHasher>, usize);

pub(super) struct Evaluator<'a> {
    arena: &'a Arena,
    model: &'a Structure,
    budget: &'a Budget,
    truths: Memo<(Guard, usize), bool>,
    rows: Memo<(Expr, usize), Row>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(arena: &'a Arena, model: &'a Structure, budget: &'a Budget) -> Self {
        Evaluator { arena, model, budget, truths: Memo::default(), rows: Memo::default() }
    }

    /// The states that `expr` relates `from` to.
    pub(super) fn row(&mut self, expr: Expr, from: usize) -> Bounded<Row> {
        let mut rows = std::mem::take(&mut self.rows);
        let row = rows.compute((expr, from), self.budget, |rows, (expr, from), progress| {
            let mut row = self.unsorted_row(rows, expr, from, progress)?;
            row.sort_unstable();
            row.dedup();
            self.budget.spend(row.len())?;
            self.budget.keep(size_of_val(&row[..]))?;
            Ok(row)
        });
        self.rows = rows;
        row
    }

    fn unsorted_row(
        &mut self,
        rows: &Memo<(Expr, usize), Row>,
        expr: Expr,
        from: usize,
        (found, done): &mut Progress,
    ) -> Result<Row, Pause<(Expr, usize)>> {
        let (middle, last) = match self.arena.node(expr) {
            Node::Zero => return Ok(Row::new()),
            Node::One => return Ok(smallvec![from]),
            Node::Guard(a) => {
                return Ok(self.holds(a, from)?.then_some(from).into_iter().collect());
            }
            Node::Action(action) => return Ok(self.model.successors(action, from).collect()),
            Node::Sum(x, y) => {
                return Ok(rows
                    .need((x, from))?
                    .into_iter()
                    .chain(rows.need((y, from))?)
                    .collect());
            }
            Node::Seq(x, y) => (Some(rows.need((x, from))?), y),
            Node::Star(x) => {
                found.insert(from);
                (None, x)
            }
        };
        // A product goes on from the states in the middle, and a star from all that it has found.
        while let Some(&via) = middle.as_ref().map_or(found.get_index(*done), |row| row.get(*done))
        {
            let row = rows.need((last, via))?;
            self.budget.spend(row.len())?;
            found.extend(row);
            *done += 1;
        }
        Ok(found.iter().copied().collect())
    }

    fn holds(&mut self, guard: Guard, state: usize) -> Bounded<bool> {
        self.truths.compute((guard, state), self.budget, |truths, (guard, _), (): &mut ()| {
            let part = |a| truths.need((a, state));
            Ok(match self.arena.guard_node(guard) {
                GuardNode::False => false,
                GuardNode::True => true,
                GuardNode::Test(test) => self.model.holding.contains(&(test, state)),
                GuardNode::Not(a) => !part(a)?,
                GuardNode::And(a, b) => part(a)? && part(b)?,
                GuardNode::Or(a, b) => part(a)? || part(b)?,
            })
        })
    }

    /// Whether `goal` fails because `side` relates the states of `pair` and the other does not.
    pub(super) fn breaks(
        &mut self,
        goal: Equation,
        side: Side,
        pair: (usize, usize),
    ) -> Bounded<bool> {
        let [own, other] = if side == Side::Left { goal.sides() } else { goal.flipped().sides() };
        Ok(goal.inclusions().any(|inclusion| inclusion == (own, other))
            && self.row(own, pair.0)?.contains(&pair.1)
            && !self.row(other, pair.0)?.contains(&pair.1))
    }

    pub(super) fn satisfies(&mut self, equations: &[Equation]) -> Bounded<bool> {
        for (smaller, larger) in equations.iter().flat_map(|equation| equation.inclusions()) {
            for from in 0..self.model.states {
                let (smaller, larger) = (self.row(smaller, from)?, self.row(larger, from)?);
                self.budget.spend(1 + smaller.len())?;
                if smaller.iter().any(|to| larger.binary_search(to).is_err()) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
