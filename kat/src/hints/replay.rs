//! Follows a script: reduces each goal hint by hint, closes it, and reasons back to the start.

use super::failure::{Snag, Stuck};
use super::ledger::{Calculation, Directed, Fact};
use super::prover::Prover;
use super::shape::{product, sum};
use super::tactics::Subject;
use super::{Hint, Place, Script, Tactic};
use crate::{Equation, Expr, Relation, Rule, Side};

/// Why a goal follows from the one that a hint made of it.
enum Link {
    /// This fact relates the old form of one side to the new.
    Replaced(Side, Fact),
    Induction(Induction),
}

/// The smaller side was `body*;rest` or, at the right end, `rest;body*`.
struct Induction {
    end: Side,
    body: Expr,
    rest: Expr,
    /// The inclusion that the induction proves.
    inclusion: Equation,
    /// The other inclusion, if the goal was an equation.
    converse: Option<Fact>,
}

/// `goal`, written with `side` first.
pub(super) fn from_side(goal: Equation, side: Side) -> Equation {
    if side == Side::Left { goal } else { goal.flipped() }
}

/// The goal after each hint, and before the first.
pub(super) type Trace = Vec<(Place, Equation)>;

impl Prover<'_> {
    /// Proves the lemmas of `script`, and then `goal`.
    pub(super) fn replay(
        &mut self,
        goal: Equation,
        script: &Script,
        trace: &mut Trace,
    ) -> Result<Fact, Box<Stuck>> {
        self.forget();
        for (position, lemma) in script.lemmas.iter().enumerate() {
            let fact = self.follow(lemma.claim, &lemma.hints, Some(position), trace)?;
            self.learn(fact);
        }
        self.follow(goal, &script.hints, None, trace)
    }

    pub(super) fn follow(
        &mut self,
        claim: Equation,
        hints: &[Hint],
        lemma: Option<usize>,
        trace: &mut Trace,
    ) -> Result<Fact, Box<Stuck>> {
        let stuck = |hint, side, goal, snag| {
            Box::new(Stuck { place: Place { lemma, hint }, side, goal, snag })
        };
        let (mut goal, mut links) = (claim, Vec::new());
        if !hints.is_empty() {
            let normal = self.normal_equation(claim);
            goal = normal.ok_or_else(|| stuck(Some(0), Side::Left, claim, Snag::TooLarge))?;
            let left = self.ledger.add_law(Equation::equal(claim.left, goal.left));
            let right = self.ledger.add_law(Equation::equal(claim.right, goal.right));
            links.push((claim, Link::Replaced(Side::Left, left)));
            links.push((Equation { left: goal.left, ..claim }, Link::Replaced(Side::Right, right)));
        }
        trace.push((Place { lemma, hint: None }, goal));
        for (position, &hint) in hints.iter().enumerate() {
            let reduced = self.reduce(goal, hint);
            let reduced = if self.is_late() { Err(Snag::Late) } else { reduced };
            let (next, link) =
                reduced.map_err(|snag| stuck(Some(position), hint.side, goal, snag))?;
            links.push((goal, link));
            trace.push((Place { lemma, hint: Some(position) }, next));
            goal = next;
        }
        let closed =
            self.settle(goal).map_err(|gap| stuck(None, Side::Left, goal, Snag::Open(gap)))?;
        let fact = links.into_iter().rfold(closed, |fact, (goal, link)| match link {
            Link::Replaced(Side::Left, change) => self.ledger.add_chain(goal, &[change, fact]),
            Link::Replaced(Side::Right, change) => self.ledger.add_chain(goal, &[fact, change]),
            Link::Induction(induction) => self.conclude(goal, &induction, fact),
        });
        Ok(self.ledger.add_chain(claim, &[fact]))
    }

    /// The goal that `hint` makes of the normal `goal`.
    pub(super) fn after_hint(&mut self, goal: Equation, hint: Hint) -> Option<Equation> {
        self.reduce(goal, hint).ok().map(|(next, _)| next)
    }

    fn reduce(&mut self, goal: Equation, hint: Hint) -> Result<(Equation, Link), Snag> {
        let turned = from_side(goal, hint.side);
        let subject = Subject { expr: turned.left, relation: turned.relation };
        let change = match hint.tactic {
            Tactic::Rewrite { law, reverse, at } => self.rewrite(subject, law, reverse, at),
            Tactic::Via(next) => self.via(subject, next),
            Tactic::Move { mover, toward, at, across } => {
                self.shift(subject, (mover, at), toward, across)
            }
            Tactic::Absorb { mover, at } => self.absorb(subject, mover, at),
            Tactic::Induction(end) => return self.induct(goal, hint.side, end),
        }?;
        let next = from_side(Equation { left: change.reading.right, ..turned }, hint.side);
        Ok((next, Link::Replaced(hint.side, change.fact)))
    }

    fn induct(&mut self, goal: Equation, side: Side, end: Side) -> Result<(Equation, Link), Snag> {
        let side = match goal.relation {
            Relation::Equal => side,
            Relation::AtMost => Side::Left,
            Relation::AtLeast => Side::Right,
        };
        let [smaller, larger] = from_side(goal, side).sides();
        let (body, rest) = self.split_star(smaller, end).ok_or(Snag::NoStar(smaller, end))?;
        let back = Equation::at_most(larger, smaller);
        let converse = (goal.relation == Relation::Equal).then(|| self.settle(back)).transpose();
        let converse = converse.map_err(|gap| Snag::Unproved(back, gap))?;
        let round = product(self.arena, &at_end(end, body, larger));
        let premise = Equation::at_most(sum(self.arena, &[rest, round]), larger);
        let premise = self.normal_equation(premise).ok_or(Snag::TooLarge)?;
        let inclusion = Equation::at_most(smaller, larger);
        let induction = Induction { end, body, rest, inclusion, converse };
        Ok((from_side(premise, side), Link::Induction(induction)))
    }

    /// From `rest + body;z <= z` to `body*;rest <= body*;z <= z`, or the same at the right end.
    fn conclude(&mut self, goal: Equation, induction: &Induction, premise: Fact) -> Fact {
        let &Induction { end, body, rest, inclusion, converse } = induction;
        let (bound, hole, star) = (inclusion.right, self.hole_expr(), self.arena.star(body));
        let stated = self.ledger.claim(premise);
        let whole = if stated.relation == Relation::AtLeast { stated.right } else { stated.left };
        let mut bounded = |part: Expr| {
            let within = self.ledger.add_law(Equation::at_most(part, whole));
            let reading = Equation::at_most(part, bound);
            Directed { fact: self.ledger.add_chain(reading, &[within, premise]), reading }
        };
        let (base, round) = (bounded(rest), bounded(self.arena.seq_all(at_end(end, body, bound))));
        let reading = Equation::at_most(self.arena.seq_all(at_end(end, star, bound)), bound);
        let rounds =
            Directed { fact: self.ledger.add(reading, Rule::Induction(round.fact)), reading };

        let context = self.arena.seq_all(at_end(end, star, hole));
        let mut calculation = Calculation::new(inclusion.left);
        calculation.apply(self.arena, &mut self.ledger, base, (context, self.hole));
        calculation.apply(self.arena, &mut self.ledger, rounds, (hole, self.hole));
        let proved = calculation.finish(&mut self.ledger, bound).fact;
        match converse {
            Some(back) if goal.left == inclusion.left => {
                self.ledger.add(goal, Rule::Both(proved, back))
            }
            Some(forth) => self.ledger.add(goal, Rule::Both(forth, proved)),
            None => self.ledger.add_chain(goal, &[proved]),
        }
    }
}

/// `outer` at the given `end` of `inner`.
fn at_end(end: Side, outer: Expr, inner: Expr) -> [Expr; 2] {
    if end == Side::Left { [outer, inner] } else { [inner, outer] }
}
