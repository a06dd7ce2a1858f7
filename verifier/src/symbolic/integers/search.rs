//! Splits a system into cases until each is contradictory, or one seems to have a solution.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Signed;

use super::Stop;
use super::elimination::Guess;
use super::polynomial::Polynomial;
use super::system::{Case, Choice, System};

/// How many splits deep a case may be.
const MAX_DEPTH: usize = 48;
/// How deep unknowns are changed, which can go round in circles, before they are split on instead.
const MAX_SHRINKING_DEPTH: usize = 16;
/// A range of up to this width is split until it is a single value, and so an equation.
const NARROW: u32 = 24;

/// `Ok` if some case of `system` is not refuted.
pub(super) fn explore(mut system: System, depth: usize) -> Result<(), Stop> {
    system.simplify()?;
    // This is only a short cut, so its polynomials may grow too large without harm.
    if system.try_fractions() == Err(Stop::Infeasible) {
        return Err(Stop::Infeasible);
    }
    let guess = system.eliminate_all()?;
    if guess.squeezed.is_some()
        && depth < MAX_SHRINKING_DEPTH
        && system.narrowest().is_none()
        && system.shrink_a_row()?
    {
        return explore(system, depth + 1);
    }
    let Some(choice) = system.next_choice(&guess)?.filter(|_| depth < MAX_DEPTH) else {
        return Ok(());
    };
    for case in choice {
        system.spend(system.bounds.len() + 4 * (system.rows.len() + system.choices.len()))?;
        let mut narrower = system.clone();
        let assumed = case.into_iter().try_for_each(|it| narrower.require_nonnegative(it));
        match assumed.and_then(|()| explore(narrower, depth + 1)) {
            Err(Stop::Infeasible) => {}
            other => return other,
        }
    }
    Err(Stop::Infeasible)
}

/// That `polynomial` is at most `middle`, or above it.
fn cut(polynomial: &Polynomial, middle: BigInt) -> Choice {
    let room = &Polynomial::constant(middle) - polynomial;
    vec![vec![room.clone()], vec![room.opposite()]]
}

impl System<'_> {
    /// Draws the conclusions that need no cases.
    fn simplify(&mut self) -> Result<(), Stop> {
        loop {
            self.propagate()?;
            let mut has_changed = self.prune_choices()?;
            while self.solve_once()?.is_some() {
                has_changed = true;
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// What to split on. `None` if `guess` is a solution, or nothing is likely to rule it out.
    fn next_choice(&mut self, Guess { values, squeezed }: &Guess) -> Result<Option<Choice>, Stop> {
        let holds = |case: &Case| case.iter().all(|it| !it.evaluate(values).is_negative());
        if let Some(at) = self.choices.iter().rposition(|choice| !choice.iter().any(holds)) {
            return Ok(Some(self.choices.remove(at)));
        }
        if self.rows.iter().all(|(key, row)| row.range.contains(&key.evaluate(values))) {
            return Ok(None);
        }
        let around = squeezed.and_then(|unknown| {
            let (value, bounds) = (&values[usize::from(unknown)], self.bounds_of(unknown));
            let is_inside = bounds.low <= *value && *value < bounds.high;
            is_inside.then(|| cut(&Polynomial::unknown(unknown), value.clone()))
        });
        match self.choices.pop().or_else(|| self.narrowest()) {
            None => Ok(self.signs()?.or(around)),
            choice => Ok(choice),
        }
    }

    /// The two halves of the narrowest range that is not yet a single value.
    fn narrowest(&self) -> Option<Choice> {
        let rows = self.rows.iter().rev().map(|(key, row)| (key.clone(), &row.range));
        let is_used = |&unknown: &_| self.rows.keys().any(|key| key.degree_in(unknown) > 0);
        let unknowns = self.unknowns().rev().filter(is_used);
        let all = unknowns.map(|it| (Polynomial::unknown(it), self.bounds_of(it))).chain(rows);
        let narrow = all.filter(|(_, range)| !range.is_point() && range.width() <= NARROW.into());
        let (polynomial, range) = narrow.min_by_key(|(_, range)| range.width())?;
        Some(cut(&polynomial, (&range.low + &range.high).div_floor(&2.into())))
    }

    /// The three signs of a factor whose sign is open, since nothing is known of its products until
    /// then. The factors of `qd - pd + d` are `d` and `q - p + 1`.
    fn signs(&self) -> Result<Option<Choice>, Stop> {
        for key in self.rows.keys().rev() {
            let products = key.monomials().filter(|it| it.is_product());
            let mut unknowns: Vec<_> = products.flat_map(|it| it.factors().to_vec()).collect();
            unknowns.sort_unstable();
            unknowns.dedup();
            for factor in unknowns.into_iter().map(|unknown| key.cofactor(unknown)) {
                let range = self.range(&factor)?;
                if factor.degree() == 1 && range.low.is_negative() && range.high.is_positive() {
                    let negated = -&factor;
                    let [negative, positive] = [&factor, &negated].map(|it| vec![it.opposite()]);
                    return Ok(Some(vec![vec![factor, negated], positive, negative]));
                }
            }
        }
        Ok(None)
    }
}
