//! Reduces hypotheses to the form `z = 0`, and to substitutions (the paper's section 4).
//!
//! No shapes are matched. From `x <= y`, where every run of `y` starts in `a` and ends in `b`,
//! follow `[!a];x = 0` and `x;[!b] = 0`. That is sound for any hypothesis, and for shapes (i) to
//! (iv), however they are bracketed or their tests are split, it loses nothing.
//!
//! Shape (v) says what an action does in some atoms: given `[a];p = [c]` and `p;[b] = [d]`,
//! `p` is `[!a];p;[!b] + [c] + [d]`. That is substituted in the goal and in all the `z`.

use std::collections::BTreeMap;

use crate::limits::{Bounded, Budget};
use crate::memo::Memo;
use crate::{Action, Arena, Equation, Expr, Guard, Node, Relation};

/// One end of the runs of an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum End {
    Start,
    Finish,
}

impl End {
    /// `expr`, with `guard` checked at this end.
    pub(crate) fn check(self, arena: &mut Arena, guard: Guard, expr: Expr) -> Expr {
        let check = arena.guard(guard);
        if self == End::Start { arena.seq(check, expr) } else { arena.seq(expr, check) }
    }
}

/// Hypothesis `source` says `smaller <= larger`, and no run of `larger` has `outside` at its `end`.
/// So no run of `smaller` has.
pub(crate) struct Exclusion {
    pub(crate) source: usize,
    pub(crate) smaller: Expr,
    pub(crate) larger: Expr,
    pub(crate) end: End,
    pub(crate) outside: Guard,
}

/// Hypothesis `source` says `restricted = result`, where `restricted` is an action with `guard`
/// checked at its `end`, and `result` has no action.
pub(crate) struct NoOp {
    pub(crate) source: usize,
    pub(crate) restricted: Expr,
    pub(crate) result: Expr,
    pub(crate) end: End,
    pub(crate) guard: Guard,
}

/// What the hypotheses come to.
#[derive(Default)]
pub(crate) struct Consequences {
    pub(crate) exclusions: Vec<Exclusion>,
    pub(crate) no_ops: BTreeMap<Action, Vec<NoOp>>,
}

/// A goal under Hoare hypotheses alone, and the substitution that led to it.
pub(crate) struct Reduced {
    pub(crate) goal: Equation,
    pub(crate) zeros: Vec<Expr>,
    pub(crate) images: BTreeMap<Action, Expr>,
}

impl Consequences {
    pub(crate) fn of(arena: &mut Arena, hypotheses: &[Equation], budget: &Budget) -> Bounded<Self> {
        let mut borders = Borders { arena, budget, memo: Memo::default() };
        let mut found = Consequences::default();
        for (source, &hypothesis) in hypotheses.iter().enumerate() {
            for (smaller, larger) in hypothesis.inclusions() {
                borders.exclude(source, smaller, larger, &mut found.exclusions)?;
            }
            if let Some((action, no_op)) = borders.no_op(source, hypothesis)? {
                found.no_ops.entry(action).or_default().push(no_op);
            }
        }
        Ok(found)
    }

    /// The positions of the hypotheses that have any consequence, in order.
    pub(crate) fn sources(&self) -> Vec<usize> {
        let no_ops = self.no_ops.values().flatten().map(|no_op| no_op.source);
        let mut sources: Vec<_> = self.exclusions.iter().map(|x| x.source).chain(no_ops).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    pub(crate) fn reduce(&self, arena: &mut Arena, goal: Equation) -> Reduced {
        let image = |(&action, no_ops): (_, &Vec<NoOp>)| {
            let mut terms = vec![remainder(arena, action, no_ops)];
            terms.extend(no_ops.iter().map(|no_op| no_op.result));
            (action, arena.sum_all(terms))
        };
        let images: BTreeMap<Action, Expr> = self.no_ops.iter().map(image).collect();
        let zeros = self.exclusions.iter().map(|x| x.end.check(arena, x.outside, x.smaller));
        let mut exprs: Vec<Expr> = goal.sides().into_iter().chain(zeros).collect();
        if !images.is_empty() {
            arena.substitute_all(&mut exprs, |action| images.get(&action).copied());
        }
        let zeros = exprs.split_off(2);
        Reduced { goal: Equation::new(exprs[0], goal.relation, exprs[1]), zeros, images }
    }
}

/// The part of `action` that `no_ops` do not speak of.
pub(crate) fn remainder(arena: &mut Arena, action: Action, no_ops: &[NoOp]) -> Expr {
    let whole = arena.perform(action);
    no_ops.iter().fold(whole, |rest, no_op| {
        let outside = arena.not(no_op.guard);
        no_op.end.check(arena, outside, rest)
    })
}

/// A guard that holds at one end of every run of an expression.
#[derive(Clone, Copy)]
struct Border {
    guard: Guard,
    /// How many times an action is written in the expression, saturating.
    actions: u8,
    /// If the expression is tests, an action and tests: that action.
    lone_action: Option<Action>,
}

struct Borders<'a> {
    arena: &'a mut Arena,
    budget: &'a Budget,
    memo: Memo<(Expr, End), Border>,
}

impl Borders<'_> {
    fn border(&mut self, expr: Expr, end: End) -> Bounded<Border> {
        let arena = &mut *self.arena;
        let plain = |guard, actions| Border { guard, actions, lone_action: None };
        if let Some(guard) = arena.as_guard(expr) {
            return Ok(plain(guard, 0));
        }
        self.memo.compute((expr, end), self.budget, |memo, (expr, _), (): &mut ()| {
            Ok(match arena.node(expr) {
                Node::Zero => plain(Guard::FALSE, 0),
                Node::One => plain(Guard::TRUE, 0),
                Node::Guard(guard) => plain(guard, 0),
                Node::Action(p) => Border { guard: Guard::TRUE, actions: 1, lone_action: Some(p) },
                Node::Star(x) => plain(Guard::TRUE, memo.need((x, end))?.actions),
                Node::Sum(x, y) => {
                    let (x, y) = (memo.need((x, end))?, memo.need((y, end))?);
                    plain(arena.or(x.guard, y.guard), x.actions.saturating_add(y.actions))
                }
                Node::Seq(x, y) => {
                    let (x, y) = (memo.need((x, end))?, memo.need((y, end))?);
                    let (near, far) = if end == End::Start { (x, y) } else { (y, x) };
                    let beyond = if near.actions == 0 { far.guard } else { Guard::TRUE };
                    let actions = x.actions.saturating_add(y.actions);
                    let lone_action = x.lone_action.or(y.lone_action).filter(|_| actions == 1);
                    Border { guard: arena.and(near.guard, beyond), actions, lone_action }
                }
            })
        })
    }

    fn exclude(
        &mut self,
        source: usize,
        smaller: Expr,
        larger: Expr,
        found: &mut Vec<Exclusion>,
    ) -> Bounded<()> {
        if smaller == Expr::ZERO {
            return Ok(());
        }
        for end in [End::Start, End::Finish] {
            let inside = self.border(larger, end)?.guard;
            let says_nothing = inside == Guard::TRUE
                || (inside != Guard::FALSE && inside == self.border(smaller, end)?.guard);
            if !says_nothing {
                let outside = self.arena.not(inside);
                found.push(Exclusion { source, smaller, larger, end, outside });
            }
            if inside == Guard::FALSE {
                break;
            }
        }
        Ok(())
    }

    fn no_op(&mut self, source: usize, hypothesis: Equation) -> Bounded<Option<(Action, NoOp)>> {
        if hypothesis.relation != Relation::Equal || hypothesis.claimed_empty().is_some() {
            return Ok(None);
        }
        for (restricted, result) in hypothesis.inclusions() {
            let start = self.border(restricted, End::Start)?;
            let Some(action) = start.lone_action else { continue };
            let (end, guard) = match self.border(restricted, End::Finish)?.guard {
                _ if self.border(result, End::Start)?.actions > 0 => continue,
                Guard::TRUE => (End::Start, start.guard),
                finish if start.guard == Guard::TRUE => (End::Finish, finish),
                _ => continue,
            };
            return Ok(Some((action, NoOp { source, restricted, result, end, guard })));
        }
        Ok(None)
    }
}
