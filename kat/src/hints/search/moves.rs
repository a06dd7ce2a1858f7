//! The changes that the search tries on one side of a goal.

use super::distance::{Neighbours, outline};
use super::expose::{Loose, by_laws, stretches, without_a_part};
use crate::hints::ledger::fill;
use crate::hints::prover::Prover;
use crate::hints::shape::{Pick, carve, count, factors, fits, normal, variants};
use crate::hints::tactics::Subject;
use crate::hints::{Law, Tactic};
use crate::{Arena, Equation, Expr, Node, Relation, Side, is_eliminable};

/// Tactics that turn an expression into `result`.
pub(super) struct Move {
    pub(super) tactics: Vec<Tactic>,
    pub(super) result: Expr,
    pub(super) cost: usize,
    /// A claim that the move depends on, and that has not been tried yet.
    pub(super) proviso: Option<Equation>,
}

impl Move {
    fn plain(tactic: Tactic, result: Expr, cost: usize) -> Move {
        Move { tactics: vec![tactic], result, cost, proviso: None }
    }
}

/// A hypothesis that cannot be eliminated, in one direction and in normal form.
struct Rewrite {
    hypothesis: usize,
    reverse: bool,
    normal: Equation,
}

impl Rewrite {
    fn tactic(&self, at: Option<usize>) -> Tactic {
        Tactic::Rewrite { law: Law::Hypothesis(self.hypothesis), reverse: self.reverse, at }
    }
}

/// What the hypotheses offer to a side that may change by one relation.
pub(super) struct Repertoire {
    rewrites: Vec<Rewrite>,
    /// What starts one side of a hypothesis and ends the other, and so may be carried along.
    movers: Vec<Expr>,
    /// The actions that a hypothesis makes no-ops where some test holds.
    idle: Vec<Expr>,
    neighbours: Neighbours,
}

impl Repertoire {
    pub(super) fn new(prover: &mut Prover, relation: Relation) -> Repertoire {
        let (rewrites, movers, idle, neighbours) = Default::default();
        let mut all = Repertoire { rewrites, movers, idle, neighbours };
        for (hypothesis, reverse, _, normal) in prover.laws(relation) {
            if !normal.sides().iter().all(|&side| fits(prover.arena, side, super::MAX_LEAVES)) {
                continue;
            }
            let [from, to] = normal.sides().map(|side| factors(prover.arena, side));
            let is_test = |factor: &Expr| prover.arena.as_guard(*factor).is_some();
            if to.iter().all(is_test) && normal.right != Expr::ZERO {
                let actions: Vec<Expr> = from.iter().copied().filter(|it| !is_test(it)).collect();
                all.idle.extend(actions.first().filter(|_| actions.len() == 1));
            }
            if is_eliminable(prover.arena, normal) {
                continue;
            }
            for (first, second) in [(&from, &to), (&to, &from)] {
                let borders = (1..=first.len()).map(|length| &first[..length]);
                for border in borders.filter(|border| second.ends_with(border)) {
                    all.movers.push(prover.arena.seq_all(border.iter().copied()));
                }
            }
            all.neighbours.add(prover.arena, normal.left);
            all.rewrites.push(Rewrite { hypothesis, reverse, normal });
        }
        all.movers.sort_unstable();
        all.movers.dedup();
        all
    }

    pub(super) fn moves(&self, prover: &mut Prover, subject: Subject) -> Vec<Move> {
        let mut moves = Vec::new();
        for rewrite in &self.rewrites {
            if prover.is_spent() {
                return moves;
            }
            exact_rewrites(prover, subject, rewrite, &mut moves);
            self.loose_rewrites(prover, subject, rewrite, &mut moves);
            rewrites_by_inclusion(prover, subject, rewrite, &mut moves);
        }
        for mover in self.movers_in(prover, subject.expr) {
            journeys(prover, subject, mover, &mut moves);
        }
        let exposed = replacements(prover.arena, subject.expr, |arena, run| {
            by_laws(arena, run, &self.neighbours)
        });
        moves.extend(exposed.into_iter().map(|it| Move::plain(Tactic::Via(it), it, 3)));
        moves
    }

    /// The movers, the stars and sums made of them, and every action that may have a meaning.
    fn movers_in(&self, prover: &Prover, expr: Expr) -> Vec<Expr> {
        let mut movers = self.movers.clone();
        for part in prover.arena.subexprs([expr]) {
            let moves = match prover.arena.node(part) {
                Node::Action(_) => prover.semantics.is_some() && !movers.contains(&part),
                Node::Star(_) => prover.arena.subexprs([part]).iter().all(|&inner| {
                    !matches!(prover.arena.node(inner), Node::Action(_)) || movers.contains(&inner)
                }),
                _ => false,
            };
            movers.extend(moves.then_some(part));
        }
        movers
    }

    fn loose_rewrites(
        &self,
        prover: &mut Prover,
        subject: Subject,
        rewrite: &Rewrite,
        moves: &mut Vec<Move>,
    ) {
        let pattern = factors(prover.arena, rewrite.normal.left);
        let loose = Loose { pattern: &pattern, idle: &self.idle, hole: prover.hole_expr() };
        for context in
            replacements(prover.arena, subject.expr, |arena, run| loose.contexts(arena, run))
        {
            if prover.is_spent() {
                return;
            }
            moves.extend(rewrite_in(prover, subject, rewrite, context));
        }
    }
}

/// Goes from the subject to `context` around the pattern of `rewrite`, and rewrites there.
fn rewrite_in(
    prover: &mut Prover,
    subject: Subject,
    rewrite: &Rewrite,
    context: Expr,
) -> Option<Move> {
    let ([from, to], hole) = (rewrite.normal.sides(), prover.hole_expr());
    let (middle, result) = (filled(prover, context, from), filled(prover, context, to));
    let count = count(prover.arena, middle, from);
    let at = (0..count).find(|&at| {
        let (carved, _) = carve(prover.arena, middle, from, Pick::Only(at), hole);
        filled(prover, carved, to) == result
    })?;
    Some(Move {
        tactics: vec![Tactic::Via(middle), rewrite.tactic((count > 1).then_some(at))],
        result,
        cost: 3,
        proviso: Some(Equation::new(subject.expr, subject.relation, middle)),
    })
}

/// Matches a pattern that has stars or sums by its runs, and not by its spelling. On the smaller side
/// of a goal, `q*;p*` thus matches `q;p*`.
fn rewrites_by_inclusion(
    prover: &mut Prover,
    subject: Subject,
    rewrite: &Rewrite,
    moves: &mut Vec<Move>,
) {
    let ([from, to], hole) = (rewrite.normal.sides(), prover.hole_expr());
    let pattern = factors(prover.arena, from);
    if !pattern.iter().any(|&it| matches!(prover.arena.node(it), Node::Star(_) | Node::Sum(..))) {
        return;
    }
    let candidates =
        variants(prover.arena, subject.expr, &mut |arena, run| stretches(arena, run, from, hole));
    for (context, stretch) in candidates {
        prover.work += 10;
        if prover.is_spent() {
            return;
        }
        let mut is_related =
            |it| prover.settle(Equation::new(stretch, subject.relation, it)).is_ok();
        // If the stretch is related to the result already, the hypothesis adds nothing.
        if is_related(from) && !is_related(to) {
            moves.extend(rewrite_in(prover, subject, rewrite, context));
        }
    }
}

/// Drops the branches, loops and tests that the hypotheses make idle, since they get in the way.
pub(super) fn pruned(prover: &mut Prover, mut expr: Expr) -> Move {
    let end = prover.work + prover.allowance.saturating_sub(prover.work) / 4;
    // A pass goes on from the part that it dropped last. That can make an earlier part idle, or move
    // one forward, so passes are repeated until one drops nothing.
    let (mut needed, mut at_start_of_pass) = (0, expr);
    while prover.work < end {
        let lesser = replacements(prover.arena, expr, without_a_part);
        prover.work += lesser.len() * lesser.len();
        let is_idle =
            |&it: &Expr| prover.work < end && prover.settle(Equation::equal(expr, it)).is_ok();
        match lesser.iter().skip(needed).position(is_idle) {
            Some(skipped) => {
                needed += skipped;
                expr = lesser[needed];
            }
            None if expr == at_start_of_pass => break,
            None => (needed, at_start_of_pass) = (0, expr),
        }
    }
    Move::plain(Tactic::Via(expr), expr, 2)
}

/// The [`variants`] of `expr`, for a `change` that has no labels to give.
fn replacements(
    arena: &mut Arena,
    expr: Expr,
    change: impl Fn(&mut Arena, &[Expr]) -> Vec<Expr>,
) -> Vec<Expr> {
    let unlabelled = &mut |arena: &mut Arena, run: &[Expr]| {
        change(arena, run).into_iter().map(|it| (it, ())).collect()
    };
    variants(arena, expr, unlabelled).into_iter().map(|(it, ())| it).collect()
}

fn filled(prover: &mut Prover, context: Expr, filling: Expr) -> Expr {
    let whole = fill(prover.arena, context, prover.hole, filling);
    prover.work += outline(prover.arena, whole).len();
    normal(prover.arena, whole)
}

fn exact_rewrites(prover: &mut Prover, subject: Subject, rewrite: &Rewrite, moves: &mut Vec<Move>) {
    let ([from, to], hole) = (rewrite.normal.sides(), prover.hole_expr());
    let count = count(prover.arena, subject.expr, from);
    let all = (count == 1 || (count > 1 && from != Expr::ONE)).then_some(None);
    for at in all.into_iter().chain((0..count).filter(|_| count > 1).map(Some)) {
        if prover.is_spent() {
            return;
        }
        let (context, _) =
            carve(prover.arena, subject.expr, from, at.map_or(Pick::All, Pick::Only), hole);
        let cost = if from == Expr::ONE { 5 } else { 2 };
        moves.push(Move::plain(rewrite.tactic(at), filled(prover, context, to), cost));
    }
}

/// Each occurrence of `mover` goes one factor or all the way in each direction, or absorbs.
fn journeys(prover: &mut Prover, subject: Subject, mover: Expr, moves: &mut Vec<Move>) {
    let count = count(prover.arena, subject.expr, mover);
    let size = outline(prover.arena, subject.expr).len();
    for at in (0..count).map(|at| (count > 1).then_some(at)) {
        prover.work += size;
        if prover.is_spent() {
            return;
        }
        for toward in [Side::Left, Side::Right] {
            for across in [None, Some(1)] {
                let Ok(change) = prover.shift(subject, (mover, at), toward, across) else { break };
                let tactic = Tactic::Move { mover, toward, at, across };
                moves.push(Move::plain(tactic, change.reading.right, 2));
            }
        }
        if let Ok(change) = prover.absorb(subject, mover, at) {
            moves.push(Move::plain(Tactic::Absorb { mover, at }, change.reading.right, 2));
        }
    }
}
