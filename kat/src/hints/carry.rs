//! Carries an expression across its neighbours, through sums and stars, building the proof.

use super::ledger::{Calculation, Directed};
use super::prover::Prover;
use super::shape::{facing, factors, product, sum, terms};
use crate::{Equation, Expr, Node, Relation, Rule, Side};

/// What is carried, and where to. Lists of factors are in the order in which it meets them.
#[derive(Clone, Copy)]
pub(super) struct Journey {
    pub(super) mover: Expr,
    pub(super) toward: Side,
    /// How the expression before may relate to the expression after.
    pub(super) relation: Relation,
}

/// The mover got past `crossed` factors, and left `behind` in their place.
pub(super) struct Crossing {
    pub(super) crossed: usize,
    pub(super) behind: Vec<Expr>,
    /// Going right: `mover;crossed` is related to `behind;mover`.
    pub(super) law: Directed,
}

/// The other end.
pub(super) fn opposite(side: Side) -> Side {
    if side == Side::Left { Side::Right } else { Side::Left }
}

impl Prover<'_> {
    /// The product of `parts`, which are in the order of `journey`.
    fn laid_out(&mut self, journey: Journey, parts: &[&[Expr]]) -> Expr {
        product(self.arena, &facing(journey.toward, parts.concat()))
    }

    /// Crosses as many of the factors `ahead` as it can, if that is at least one.
    pub(super) fn carry(&mut self, journey: Journey, ahead: &[Expr]) -> Option<Crossing> {
        let mut hops = Vec::new();
        let mut crossed = 0;
        while let Some(hop) = self.hop(journey, &ahead[crossed..]) {
            crossed += hop.crossed;
            hops.push(hop);
        }
        self.joined(journey, &ahead[..crossed], hops)
    }

    /// The `hops` over `run` as one. Joining by halves keeps the proof near linear in size.
    fn joined(
        &mut self,
        journey: Journey,
        run: &[Expr],
        mut hops: Vec<Crossing>,
    ) -> Option<Crossing> {
        if hops.len() <= 1 {
            return hops.pop();
        }
        let later = hops.split_off(hops.len() / 2);
        let (near, far) = run.split_at(hops.iter().map(|hop| hop.crossed).sum());
        let (first, second) =
            (self.joined(journey, near, hops)?, self.joined(journey, far, later)?);
        let (mover, hole) = ([journey.mover], [self.hole_expr()]);
        let mut calculation = Calculation::new(self.laid_out(journey, &[&mover, run]));
        for (law, parts) in [(first.law, [&hole, far]), (second.law, [&first.behind, &hole])] {
            let context = self.laid_out(journey, &parts);
            calculation.apply(self.arena, &mut self.ledger, law, (context, self.hole));
        }
        self.work += 10 + 2 * run.len();
        let behind = [first.behind, second.behind].concat();
        let end = self.laid_out(journey, &[&behind, &mover]);
        Some(Crossing {
            crossed: run.len(),
            behind,
            law: calculation.finish(&mut self.ledger, end),
        })
    }

    /// Crosses the whole of `expr`, and gives what is left behind.
    fn carry_over(&mut self, journey: Journey, expr: Expr) -> Option<(Expr, Directed)> {
        let ahead = facing(journey.toward, factors(self.arena, expr));
        if ahead.is_empty() {
            let reading = Equation::equal(journey.mover, journey.mover);
            return Some((expr, Directed { fact: self.ledger.add_law(reading), reading }));
        }
        let crossing = self.carry(journey, &ahead).filter(|it| it.crossed == ahead.len())?;
        Some((self.laid_out(journey, &[&crossing.behind]), crossing.law))
    }

    /// Crosses the first factor of `ahead`, or the first few if one law covers them.
    fn hop(&mut self, journey: Journey, ahead: &[Expr]) -> Option<Crossing> {
        let &factor = ahead.first().filter(|_| !self.is_spent())?;
        self.work += 1 + self.known.len();
        if let Some(crossing) = self.hop_by_law(journey, ahead) {
            return Some(crossing);
        }
        let (behind, law) = match self.arena.node(factor) {
            Node::Sum(..) => self.over_sum(journey, factor),
            Node::Star(body) => self.over_star(journey, body),
            _ => self.over_leaf(journey, factor).or_else(|| self.by_swapping(journey, factor)),
        }?;
        let behind = facing(journey.toward, factors(self.arena, behind));
        Some(Crossing { crossed: 1, behind, law })
    }

    /// Uses a known `mover;x = y;mover`, preferring one that leaves `x` as it is.
    fn hop_by_law(&mut self, journey: Journey, ahead: &[Expr]) -> Option<Crossing> {
        let met = |expr| facing(journey.toward, factors(self.arena, expr));
        let mover = met(journey.mover);
        let crossings = self.laws(journey.relation).into_iter().filter_map(|(.., law, normal)| {
            let (from, to) = (met(normal.left), met(normal.right));
            let (over, behind) = (from.strip_prefix(&mover[..])?, to.strip_suffix(&mover[..])?);
            let applies = !over.is_empty() && ahead.starts_with(over);
            applies.then(|| Crossing { crossed: over.len(), behind: behind.to_vec(), law })
        });
        crossings.min_by_key(|it| (it.behind != ahead[..it.crossed], it.behind.len()))
    }

    /// Absorbs an action if the meanings allow, or else commutes with an action or a test.
    fn over_leaf(&mut self, journey: Journey, leaf: Expr) -> Option<(Expr, Directed)> {
        let start = self.laid_out(journey, &[&[journey.mover, leaf]]);
        let is_test = self.arena.as_guard(leaf).is_some();
        let absorbed = Equation::equal(start, journey.mover);
        if let Some(fact) = (!is_test).then(|| self.check(absorbed)).flatten() {
            return Some((Expr::ONE, Directed { fact, reading: absorbed }));
        }
        let end = self.laid_out(journey, &[&[leaf, journey.mover]]);
        let reading = Equation::equal(start, end);
        if start == end {
            return Some((leaf, Directed { fact: self.ledger.add_law(reading), reading }));
        }
        if let Some(fact) = self.check(reading) {
            return Some((leaf, Directed { fact, reading }));
        }
        let reading = Equation::new(start, journey.relation, end);
        Some((leaf, Directed { fact: self.settle(reading).ok()?, reading }))
    }

    /// A compound mover passes an action when the action passes all of the mover unchanged.
    fn by_swapping(&mut self, journey: Journey, leaf: Expr) -> Option<(Expr, Directed)> {
        let is_compound = self.arena.node(journey.mover).parts()[0].is_some();
        let back = Journey { mover: leaf, toward: opposite(journey.toward), ..journey };
        let (behind, law) = is_compound.then(|| self.carry_over(back, journey.mover))??;
        (behind == journey.mover).then_some((leaf, law))
    }

    /// Distributes over the two halves of the terms, and crosses each.
    fn over_sum(&mut self, journey: Journey, factor: Expr) -> Option<(Expr, Directed)> {
        let choices = terms(self.arena, factor);
        let halves: [&[Expr]; 2] = choices.split_at(choices.len() / 2).into();
        let [first, second] = halves.map(|half| sum(self.arena, half));
        let (first, second) = (self.carry_over(journey, first)?, self.carry_over(journey, second)?);
        let mut calculation = Calculation::new(self.laid_out(journey, &[&[journey.mover, factor]]));
        let hole = self.hole_expr();
        let context = self.arena.sum(hole, second.1.reading.left);
        calculation.apply(self.arena, &mut self.ledger, first.1, (context, self.hole));
        let context = self.arena.sum(first.1.reading.right, hole);
        calculation.apply(self.arena, &mut self.ledger, second.1, (context, self.hole));
        let behind = sum(self.arena, &[first.0, second.0]);
        let end = self.laid_out(journey, &[&[behind, journey.mover]]);
        Some((behind, calculation.finish(&mut self.ledger, end)))
    }

    fn over_star(&mut self, journey: Journey, body: Expr) -> Option<(Expr, Directed)> {
        let (behind, law) = self.carry_over(journey, body)?;
        let hole = self.hole_expr();
        let mut pair = |first, second| match journey.toward {
            Side::Right => self.arena.seq(first, second),
            Side::Left => self.arena.seq(second, first),
        };
        let (start, end) = (pair(journey.mover, body), pair(behind, journey.mover));
        let mut calculation = Calculation::new(start);
        calculation.apply(self.arena, &mut self.ledger, law, (hole, self.hole));
        let once = calculation.finish(&mut self.ledger, end);

        let (mover, stars) = (journey.mover, [body, behind].map(|it| self.arena.star(it)));
        let [start, end] = match journey.toward {
            Side::Right => [self.arena.seq(mover, stars[0]), self.arena.seq(stars[1], mover)],
            Side::Left => [self.arena.seq(stars[0], mover), self.arena.seq(mover, stars[1])],
        };
        let reading = Equation::new(start, once.reading.relation, end);
        let claim = if journey.toward == Side::Right { reading } else { reading.flipped() };
        Some((
            stars[1],
            Directed { fact: self.ledger.add(claim, Rule::Commute(once.fact)), reading },
        ))
    }
}
