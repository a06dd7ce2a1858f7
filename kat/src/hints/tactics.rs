//! What each tactic does to one side of a goal.

use super::Law;
use super::carry::Journey;
use super::failure::Snag;
use super::ledger::{Calculation, Directed, fill};
use super::prover::Prover;
use super::shape::{Pick, carve, facing, factors, product, spliced, variants};
use crate::{Equation, Expr, Relation, Side};

/// One side of a goal, in normal form, and how it may relate to what replaces it.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub(super) expr: Expr,
    pub(super) relation: Relation,
}

/// The relation of the subject to its new normal form.
pub(super) type Changed = Result<Directed, Snag>;

impl Prover<'_> {
    pub(super) fn rewrite(
        &mut self,
        subject: Subject,
        law: Law,
        reverse: bool,
        at: Option<usize>,
    ) -> Changed {
        let law = self.cite(law)?;
        let law = if reverse { Directed { reading: law.reading.flipped(), ..law } } else { law };
        if !law.serves(subject.relation) {
            return Err(Snag::Unsound { law: law.reading, needed: subject.relation });
        }
        let [pattern, result] = self.normal_equation(law.reading).ok_or(Snag::TooLarge)?.sides();
        let (pick, hole) = (at.map_or(Pick::All, Pick::Only), self.hole_expr());
        let (context, seen) = carve(self.arena, subject.expr, pattern, pick, hole);
        if seen <= at.unwrap_or(0) {
            return Err(Snag::Absent { pattern, at, result: Some(result) });
        }
        self.replace(subject, law, context)
    }

    fn cite(&mut self, law: Law) -> Changed {
        let (hypotheses, lemmas) = self.known.split_at(self.declared);
        let fact = match law {
            Law::Hypothesis(position) => hypotheses.get(position).ok_or(Snag::NoSuchLaw)?.fact,
            Law::Lemma(position) => lemmas.get(position).ok_or(Snag::NoSuchLaw)?.fact,
            Law::Stated(claim) => self.settle(claim).map_err(|gap| Snag::Unproved(claim, gap))?,
        };
        Ok(Directed { fact, reading: self.ledger.claim(fact) })
    }

    /// Applies `law` in the holes of `context`, which is the subject with its left side taken out.
    fn replace(&mut self, subject: Subject, law: Directed, context: Expr) -> Changed {
        let result = fill(self.arena, context, self.hole, law.reading.right);
        let result = self.normal_expr(result).ok_or(Snag::TooLarge)?;
        let mut calculation = Calculation::new(subject.expr);
        calculation.apply(self.arena, &mut self.ledger, law, (context, self.hole));
        Ok(calculation.finish(&mut self.ledger, result))
    }

    pub(super) fn via(&mut self, subject: Subject, next: Expr) -> Changed {
        let next = self.normal_expr(next).ok_or(Snag::TooLarge)?;
        let reading = Equation::new(subject.expr, subject.relation, next);
        let fact = self.settle(reading).map_err(|gap| Snag::Unproved(reading, gap))?;
        Ok(Directed { fact, reading })
    }

    pub(super) fn shift(
        &mut self,
        subject: Subject,
        (mover, at): (Expr, Option<usize>),
        toward: Side,
        across: Option<usize>,
    ) -> Changed {
        let (mover, context, ahead) = self.locate(subject, mover, at, toward)?;
        let allowed = &ahead[..across.map_or(ahead.len(), |count| count.min(ahead.len()))];
        let crossing = self.carry(Journey { mover, toward, relation: subject.relation }, allowed);
        let crossed = crossing.as_ref().map_or(0, |it| it.crossed);
        let Some(crossing) = crossing.filter(|_| across.is_none_or(|count| count == crossed))
        else {
            return Err(Snag::Blocked { mover, toward, obstacle: ahead.get(crossed).copied() });
        };
        let context = self.widen(context, toward, crossed);
        self.replace(subject, crossing.law, context)
    }

    pub(super) fn absorb(&mut self, subject: Subject, mover: Expr, at: Option<usize>) -> Changed {
        let (mover, context, ahead) = self.locate(subject, mover, at, Side::Left)?;
        let journey = Journey { mover, toward: Side::Left, relation: subject.relation };
        let stopped =
            |crossed: usize| Snag::NothingAbsorbed { mover, obstacle: ahead.get(crossed).copied() };
        let out = self.carry(journey, &ahead).ok_or(stopped(0))?;
        let way_back = facing(Side::Left, out.behind);
        if way_back.iter().rev().eq(&ahead[..out.crossed]) {
            return Err(stopped(out.crossed));
        }
        let context = self.widen(context, Side::Left, out.crossed);
        if way_back.is_empty() {
            return self.replace(subject, out.law, context);
        }
        let back = self.carry(Journey { toward: Side::Right, ..journey }, &way_back);
        let returned = back.as_ref().map_or(0, |it| it.crossed);
        let back = back.filter(|_| returned == way_back.len());
        let back =
            back.ok_or(Snag::NoWayBack { mover, obstacle: way_back.get(returned).copied() })?;
        let mut round_trip = Calculation::new(out.law.reading.left);
        let hole = (self.hole_expr(), self.hole);
        round_trip.apply(self.arena, &mut self.ledger, out.law, hole);
        round_trip.apply(self.arena, &mut self.ledger, back.law, hole);
        let law = round_trip.finish(&mut self.ledger, back.law.reading.right);
        self.replace(subject, law, context)
    }

    /// The normal form of `mover`, the subject with a hole for it, and the factors that it faces.
    fn locate(
        &mut self,
        subject: Subject,
        mover: Expr,
        at: Option<usize>,
        toward: Side,
    ) -> Result<(Expr, Expr, Vec<Expr>), Snag> {
        let (mover, hole) = (self.normal_expr(mover).ok_or(Snag::TooLarge)?, self.hole_expr());
        let pick = Pick::Only(at.unwrap_or(0));
        let (context, seen) = carve(self.arena, subject.expr, mover, pick, hole);
        if seen <= at.unwrap_or(0) {
            return Err(Snag::Absent { pattern: mover, at, result: None });
        }
        if at.is_none() && seen > 1 {
            return Err(Snag::Ambiguous(mover));
        }
        let mut ahead = Vec::new();
        variants::<()>(self.arena, context, &mut |_, run| {
            let beyond = facing(toward, run.to_vec()).into_iter().skip_while(|&it| it != hole);
            ahead.extend(beyond.skip(1));
            Vec::new()
        });
        Ok((mover, context, ahead))
    }

    /// `context` with its hole grown over the next `count` factors.
    fn widen(&mut self, context: Expr, toward: Side, count: usize) -> Expr {
        let hole = self.hole_expr();
        let widened = variants(self.arena, context, &mut |arena, run| {
            let met = facing(toward, run.to_vec());
            let Some(position) = met.iter().position(|&it| it == hole) else { return Vec::new() };
            let kept = spliced(&met, position + 1..position + 1 + count, &[]);
            vec![(product(arena, &facing(toward, kept)), ())]
        });
        widened.first().map_or(context, |&(widened, ())| widened)
    }

    /// The star at one `end` of `expr`, and the product of the other factors.
    pub(super) fn split_star(&mut self, expr: Expr, end: Side) -> Option<(Expr, Expr)> {
        let mut rest = factors(self.arena, expr);
        let star = match end {
            Side::Left if !rest.is_empty() => rest.remove(0),
            _ => rest.pop()?,
        };
        let crate::Node::Star(body) = self.arena.node(star) else { return None };
        Some((body, product(self.arena, &rest)))
    }
}
