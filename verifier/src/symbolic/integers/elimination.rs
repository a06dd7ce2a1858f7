//! Eliminates the unknowns of a system's rows one by one, with each product as one more unknown.
//!
//! This is Fourier-Motzkin elimination, but equations are solved in integers and each new row is
//! rounded. If no contradiction shows, going back over the steps suggests a solution.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::Stop;
use super::interval::Interval;
use super::polynomial::{Monomial, Polynomial, Unknown};
use super::system::{Row, System};

/// How many rows one elimination may make. Leaving out the rest can only lose a refutation.
const MAX_NEW_ROWS: usize = 128;

/// Values for the unknowns that may well be a solution. They only guide the search.
pub(super) struct Guess {
    pub(super) values: Vec<BigInt>,
    /// An unknown for which there was room only between its value and the next integer.
    pub(super) squeezed: Option<Unknown>,
}

/// A polynomial that is at least zero, and the coefficient in it of the unknown to be eliminated.
type Side = (Polynomial, BigInt);

enum Step {
    Substituted(Polynomial),
    Eliminated(Vec<Side>),
}

impl System<'_> {
    pub(super) fn eliminate_all(&self) -> Result<Guess, Stop> {
        let (mut linear, mut steps) = (self.linearised()?, Vec::new());
        loop {
            if let Some((unknown, value)) = linear.solve_once()? {
                steps.push((unknown, Step::Substituted(value)));
            } else if let Some(unknown) = linear.easiest_unknown()? {
                steps.push((unknown, Step::Eliminated(linear.eliminate(unknown)?)));
            } else {
                return Ok(linear.guess(&steps, self.bounds.len()));
            }
        }
    }

    /// The rows and the lemmas about their products, with a new unknown for each product. A square
    /// has the parity of its root.
    fn linearised(&self) -> Result<Self, Stop> {
        let (mut linear, products) = (self.unconstrained(), self.products());
        let mut names = BTreeMap::new();
        for &product in &products {
            let unknown = linear.fresh(self.part_range(&(product, BigInt::one())))?;
            names.insert(product, Monomial::of(unknown));
            if let &[root, other] = product.factors()
                && root == other
            {
                linear.require_even(&Polynomial::unknown(unknown) - &Polynomial::unknown(root))?;
            }
        }
        let renamed = |polynomial: &Polynomial| -> Polynomial {
            let parts = polynomial.parts().iter().cloned();
            parts.map(|(it, factor)| (names.get(&it).copied().unwrap_or(it), factor)).collect()
        };
        for (key, row) in &self.rows {
            linear.require(renamed(key), row.range.clone())?;
        }
        for lemma in self.product_lemmas(&products)? {
            linear.require_nonnegative(renamed(&lemma))?;
        }
        if !products.is_empty() {
            linear.propagate()?;
        }
        Ok(linear)
    }

    fn require_even(&mut self, polynomial: Polynomial) -> Result<(), Stop> {
        let two = BigInt::from(2);
        let half = self.fresh(self.loose_range(&polynomial).floored(&two))?;
        self.require(&polynomial - &Polynomial::unknown(half).scaled(&two), Interval::point(0))
    }

    /// The unknown whose elimination makes the fewest rows, preferring those for which it loses
    /// nothing: the ones that have the coefficient 1 in all their lower or all their upper bounds.
    fn easiest_unknown(&self) -> Result<Option<Unknown>, Stop> {
        self.spend(self.rows.len())?;
        // For the lower and the upper bounds: how many there are, and the longest coefficient.
        let mut tallies = BTreeMap::<Monomial, [(usize, u64); 2]>::new();
        for (key, row) in &self.rows {
            for (monomial, coefficient) in key.parts() {
                let tally = tallies.entry(*monomial).or_insert([(1, 1); 2]);
                for end in (0..2).filter(|&end| row.binds[end]) {
                    let (count, bits) = &mut tally[end ^ usize::from(coefficient.is_negative())];
                    (*count, *bits) = (*count + 1, coefficient.bits().max(*bits));
                }
            }
        }
        let cost = |[lower, upper]: [(usize, u64); 2]| (lower.1.min(upper.1), lower.0 * upper.0);
        let easiest = tallies.into_iter().min_by_key(|&(_, tally)| cost(tally));
        Ok(easiest.and_then(|(monomial, _)| monomial.as_unknown()))
    }

    /// Replaces all that bounds `unknown` by its consequences for the others, and returns it.
    fn eliminate(&mut self, unknown: Unknown) -> Result<Vec<Side>, Stop> {
        let own = Row { range: self.bounds_of(unknown).clone(), binds: [true; 2] };
        let rows = self.rows.extract_if(.., |key, _| key.degree_in(unknown) > 0);
        let rows = rows.chain([(Polynomial::unknown(unknown), own)]);
        let sides = rows.flat_map(|(key, row)| row.sides(&key)).filter_map(|side| {
            let coefficient = side.cofactor(unknown).as_constant()?;
            Some((side, coefficient))
        });
        let mut sides: Vec<Side> = sides.collect();
        sides.sort_by_key(|(side, _)| side.parts().len());
        self.is_gone[usize::from(unknown)] = true;
        let (lower, upper): (Vec<_>, Vec<_>) = sides.iter().partition(|it| it.1.is_positive());
        let pairs = lower.iter().flat_map(|below| upper.iter().map(move |above| (below, above)));
        for (below, above) in pairs.take(MAX_NEW_ROWS) {
            self.require_nonnegative(&above.0.scaled(&below.1) - &below.0.scaled(&above.1))?;
        }
        Ok(sides)
    }

    /// Gives each unknown, the last to go first, the value nearest to zero that is left for it.
    /// The `original` unknowns are those below that number.
    fn guess(&self, steps: &[(Unknown, Step)], original: usize) -> Guess {
        let mut values: Vec<BigInt> = self.bounds.iter().map(|it| it.smallest()).collect();
        let mut squeezed = None;
        for (unknown, step) in steps.iter().rev() {
            let at = usize::from(*unknown);
            match step {
                Step::Substituted(value) => values[at] = value.evaluate(&values),
                Step::Eliminated(sides) => {
                    values[at] = BigInt::zero();
                    let mut room = self.bounds[at].clone();
                    for (side, coefficient) in sides {
                        let slack = side.evaluate(&values).div_floor(&coefficient.abs());
                        match coefficient.is_positive() {
                            true => room.low = room.low.max(-slack),
                            false => room.high = room.high.min(slack),
                        }
                    }
                    squeezed = squeezed.or((room.is_empty() && at < original).then_some(*unknown));
                    values[at] = room.smallest();
                }
            }
        }
        Guess { values, squeezed }
    }
}
