//! Constraints on integer unknowns: the *bounds* of each, *rows* that bound polynomials in them,
//! and *choices* between cases.

use std::cell::Cell;
use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::Stop;
use super::interval::Interval;
use super::polynomial::{Monomial, Polynomial, Unknown};

/// Rows with longer coefficients are dropped, which can only lose a refutation.
const MAX_BITS: u64 = 640;
/// How often the bounds are narrowed by each row. They can go on shrinking by one for ever.
const PROPAGATION_PASSES: usize = 3;

/// Polynomials that are all at least zero.
pub(super) type Case = Vec<Polynomial>;
/// Cases of which at least one holds.
pub(super) type Choice = Vec<Case>;

#[derive(Clone)]
pub(super) struct Row {
    pub(super) range: Interval,
    /// Whether its lower and its upper end said more than the bounds, when it was last narrowed.
    pub(super) binds: [bool; 2],
}

#[derive(Clone)]
pub(super) struct System<'b> {
    /// By the number of the unknown. There is no unknown 0.
    pub(super) bounds: Vec<Interval>,
    /// Whether each unknown has been eliminated.
    pub(super) is_gone: Vec<bool>,
    /// The keys are primitive, as [`Polynomial::normalised`] makes them.
    pub(super) rows: BTreeMap<Polynomial, Row>,
    pub(super) choices: Vec<Choice>,
    budget: &'b Cell<usize>,
}

impl Row {
    /// The ends that bind, as polynomials that are at least zero.
    pub(super) fn sides(&self, key: &Polynomial) -> impl Iterator<Item = Polynomial> + use<> {
        let low = self.binds[0].then(|| key - &Polynomial::constant(self.range.low.clone()));
        let high = self.binds[1].then(|| &Polynomial::constant(self.range.high.clone()) - key);
        low.into_iter().chain(high)
    }
}

impl<'b> System<'b> {
    pub(super) fn new(budget: &'b Cell<usize>) -> Self {
        let (bounds, is_gone) = (vec![Interval::point(0)], vec![true]);
        System { bounds, is_gone, rows: BTreeMap::new(), choices: Vec::new(), budget }
    }

    /// The same unknowns, with no constraint but their bounds.
    pub(super) fn unconstrained(&self) -> Self {
        let (bounds, is_gone) = (self.bounds.clone(), self.is_gone.clone());
        System { bounds, is_gone, ..System::new(self.budget) }
    }

    pub(super) fn spend(&self, steps: usize) -> Result<(), Stop> {
        self.budget.set(self.budget.get().saturating_sub(steps));
        if self.budget.get() == 0 { Err(Stop::GaveUp) } else { Ok(()) }
    }

    pub(super) fn fresh(&mut self, bounds: Interval) -> Result<Unknown, Stop> {
        let unknown = self.bounds.len().try_into().map_err(|_| Stop::GaveUp)?;
        self.bounds.push(bounds);
        self.is_gone.push(false);
        Ok(unknown)
    }

    pub(super) fn unknowns(&self) -> impl DoubleEndedIterator<Item = Unknown> {
        let numbered = self.is_gone.iter().enumerate();
        numbered.filter(|(_, is_gone)| !**is_gone).filter_map(|(at, _)| at.try_into().ok())
    }

    pub(super) fn bounds_of(&self, unknown: Unknown) -> &Interval {
        &self.bounds[usize::from(unknown)]
    }

    /// The range of a multiple of a monomial, by the bounds alone.
    pub(super) fn part_range(&self, (monomial, coefficient): &(Monomial, BigInt)) -> Interval {
        let Some((&first, rest)) = monomial.factors().split_first() else {
            return Interval::point(coefficient.clone());
        };
        let first = self.bounds_of(first).scaled(coefficient);
        rest.iter().fold(first, |product, &it| product.times(self.bounds_of(it)))
    }

    /// The range of `polynomial`, by the bounds alone.
    pub(super) fn loose_range(&self, polynomial: &Polynomial) -> Interval {
        let parts = polynomial.parts().iter();
        parts.fold(Interval::point(0), |sum, part| sum.plus(&self.part_range(part)))
    }

    /// The range of `polynomial`, by the bounds and by its own row.
    pub(super) fn range(&self, polynomial: &Polynomial) -> Result<Interval, Stop> {
        self.spend(2 * polynomial.parts().len())?;
        let (key, factor, constant) = polynomial.clone().normalised();
        let mut range = self.loose_range(&key);
        if let Some(row) = self.rows.get(&key) {
            range = range.meet(row.range.clone());
        }
        if range.is_empty() {
            return Err(Stop::Infeasible);
        }
        Ok(range.scaled(&factor).shifted(&constant))
    }

    /// Requires `polynomial` to be in `range`. Its common factor is divided out, and the range
    /// rounded inwards, which is where it matters that the unknowns are integers.
    pub(super) fn require(&mut self, polynomial: Polynomial, range: Interval) -> Result<(), Stop> {
        self.spend(2 + 3 * polynomial.parts().len())?;
        let (key, factor, constant) = polynomial.normalised();
        let mut range = range.shifted(&-constant);
        if !factor.is_one() {
            range = range.divided(&factor);
        }
        let loose = self.loose_range(&key);
        if let Some(row) = self.rows.remove(&key) {
            range = range.meet(row.range);
        }
        let binds = [range.low > loose.low, range.high < loose.high];
        let range = range.meet(loose);
        match key.parts() {
            _ if range.is_empty() => return Err(Stop::Infeasible),
            [(monomial, _)] if let Some(unknown) = monomial.as_unknown() => {
                self.bounds[usize::from(unknown)] = range;
            }
            parts if binds == [false; 2] || parts.iter().any(|it| it.1.bits() > MAX_BITS) => {}
            _ => drop(self.rows.insert(key, Row { range, binds })),
        }
        Ok(())
    }

    pub(super) fn require_nonnegative(&mut self, polynomial: Polynomial) -> Result<(), Stop> {
        let high = self.loose_range(&polynomial).high;
        self.require(polynomial, Interval::new(0, high))
    }

    /// Narrows the bounds of each unknown by what each row leaves for it.
    pub(super) fn propagate(&mut self) -> Result<(), Stop> {
        for _ in 0..PROPAGATION_PASSES {
            let mut is_narrowed = false;
            for (key, row) in &self.rows {
                self.spend(3 * key.parts().len())?;
                let ranges: Vec<_> = key.parts().iter().map(|it| self.part_range(it)).collect();
                let total = ranges.iter().fold(Interval::point(0), Interval::plus);
                let [below, above] = [&total.high - &row.range.low, &row.range.high - &total.low];
                if below.is_negative() || above.is_negative() {
                    return Err(Stop::Infeasible);
                }
                for ((monomial, coefficient), own) in key.parts().iter().zip(ranges) {
                    let room = Interval::new(&own.high - &below, &own.low + &above);
                    if let Some(unknown) = monomial.as_unknown()
                        && (room.low > own.low || room.high < own.high)
                    {
                        let bounds = room.meet(own).divided(coefficient);
                        if bounds.is_empty() {
                            return Err(Stop::Infeasible);
                        }
                        (self.bounds[usize::from(unknown)], is_narrowed) = (bounds, true);
                    }
                }
            }
            if !is_narrowed {
                break;
            }
        }
        Ok(())
    }

    /// Drops the cases that cannot hold and the choices that must, and takes each case that is the
    /// last of its choice. Says whether it took any.
    pub(super) fn prune_choices(&mut self) -> Result<bool, Stop> {
        let mut has_chosen = false;
        for choice in std::mem::take(&mut self.choices) {
            let mut open = Choice::new();
            for case in choice {
                open.extend(self.pruned(case)?);
            }
            match &mut open[..] {
                [] => return Err(Stop::Infeasible),
                cases if cases.iter().any(Case::is_empty) => {}
                [case] => {
                    case.drain(..).try_for_each(|it| self.require_nonnegative(it))?;
                    has_chosen = true;
                }
                _ => self.choices.push(open),
            }
        }
        Ok(has_chosen)
    }

    /// What is in doubt of `case`, or `None` if it cannot hold.
    fn pruned(&self, case: Case) -> Result<Option<Case>, Stop> {
        let mut doubtful = Case::new();
        for polynomial in case {
            let range = self.range(&polynomial)?;
            if range.high.is_negative() {
                return Ok(None);
            }
            doubtful.extend(range.low.is_negative().then_some(polynomial));
        }
        Ok(Some(doubtful))
    }
}
