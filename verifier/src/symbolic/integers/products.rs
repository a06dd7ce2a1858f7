//! What is known of products: two polynomials that are at least zero have such a product.
//!
//! From `q - p - 1 >= 0` and `d - 1 >= 0` comes `qd - pd >= d + q - p - 1`, which is how two
//! quotients by a variable are shown equal. Only products that need no new monomial are made.

use std::collections::BTreeSet;

use super::Stop;
use super::polynomial::{Monomial, Polynomial};
use super::system::{Row, System};

const MAX_PRODUCTS: usize = 48;
/// A bound with more bits says little more than that its unknown fits in a word.
const MAX_BOUND_BITS: u64 = 60;

impl System<'_> {
    /// The monomials of the rows that are products.
    pub(super) fn products(&self) -> BTreeSet<Monomial> {
        self.rows.keys().flat_map(Polynomial::monomials).filter(|it| it.is_product()).collect()
    }

    /// Polynomials that are at least zero, and have no product other than `products`.
    pub(super) fn product_lemmas(
        &self,
        products: &BTreeSet<Monomial>,
    ) -> Result<Vec<Polynomial>, Stop> {
        let mut factors = BTreeSet::new();
        for product in products {
            for &unknown in product.factors() {
                factors.extend([Monomial::of(unknown)].into_iter().chain(product.without(unknown)));
            }
        }
        let rows =
            self.rows.iter().filter(|(key, _)| key.monomials().all(|it| factors.contains(&it)));
        let mut sides: Vec<Polynomial> = rows.flat_map(|(key, row)| row.sides(key)).collect();
        for &factor in &factors {
            let part = (factor, 1.into());
            let range = self.part_range(&part);
            let binds = [&range.low, &range.high].map(|end| end.bits() <= MAX_BOUND_BITS);
            sides.extend(Row { range, binds }.sides(&Polynomial::from_iter([part])));
        }
        self.spend(sides.len() * sides.len() / 4)?;
        let is_known = |it: Monomial| !it.is_product() || products.contains(&it);
        let pairs =
            sides.iter().enumerate().flat_map(|(at, x)| sides[at..].iter().map(move |y| (x, y)));
        let pairs = pairs.filter(|(x, y)| {
            x.monomials().all(|x| y.monomials().all(|y| x.times(y).is_some_and(is_known)))
        });
        pairs.take(MAX_PRODUCTS).map(|(x, y)| x.times(y)).collect()
    }
}
