//! The min-plus and max-plus algebras, whose matrices give shortest and longest paths.

use super::Model;

/// An integer or an infinity. Sums are exact while they fit an `i64`, and saturate beyond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Weight {
    /// Less than any integer.
    MinusInfinity,
    /// An integer.
    Finite(i64),
    /// More than any integer.
    Infinity,
}

impl Weight {
    /// Of two opposite infinities, `no_path` prevails.
    fn plus(self, other: Weight, no_path: Weight) -> Weight {
        match (self, other) {
            (Weight::Finite(x), Weight::Finite(y)) => Weight::Finite(x.saturating_add(y)),
            (Weight::Finite(_), infinite) | (infinite, Weight::Finite(_)) => infinite,
            _ if self == other => self,
            _ => no_path,
        }
    }
}

/// Choice takes the lesser weight and sequence adds. A negative weight repeats to minus infinity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MinPlus;

/// Choice takes the greater weight and sequence adds. A positive weight repeats to infinity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaxPlus;

macro_rules! tropical {
    ($model:ident, best: $best:ident, no_path: $no_path:ident, unbounded: $unbounded:ident) => {
        impl Model for $model {
            type Element = Weight;

            fn zero(&self) -> Weight {
                Weight::$no_path
            }

            fn one(&self) -> Weight {
                Weight::Finite(0)
            }

            fn sum(&self, x: &Weight, y: &Weight) -> Weight {
                *x.$best(y)
            }

            fn product(&self, x: &Weight, y: &Weight) -> Weight {
                x.plus(*y, self.zero())
            }

            fn star(&self, x: &Weight) -> Weight {
                if self.is_at_most(x, &self.one()) { self.one() } else { Weight::$unbounded }
            }
        }
    };
}

tropical!(MinPlus, best: min, no_path: Infinity, unbounded: MinusInfinity);
tropical!(MaxPlus, best: max, no_path: MinusInfinity, unbounded: Infinity);
