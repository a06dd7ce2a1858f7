//! Solves path conditions by measurement: sees how each comparison moves when an argument does,
//! and works out the argument at which it turns.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use indexmap::IndexMap;
use katval_ir::bril::{Arguments, Arith, Cell, Literal, Observer};
use katval_ir::{BlockId, Span};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::inputs;
use super::trial::{Patience, Trial};

const MAX_SOLUTIONS: usize = 200;
/// How many cells of arrays are moved, besides the arguments themselves.
const MAX_CELLS: usize = 8;

/// A comparison, by the branch before it and how many comparisons have run since. Code that a pass
/// made has no place in the source to go by.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Site {
    branch: Option<(usize, BlockId, bool)>,
    ordinal: u8,
}

/// Something that a run can reach: a side, a site, and how the operands compared there.
pub(super) type Feature = (usize, Site, Option<Ordering>);

struct Sightings {
    /// The operands the first time and the last.
    operands: [[Literal; 2]; 2],
    /// Whether they were seen less, equal and greater.
    orders: [bool; 3],
}

#[derive(Default)]
pub(super) struct Probe {
    here: Site,
    branches: FxHashSet<Site>,
    comparisons: IndexMap<Site, Sightings, FxBuildHasher>,
}

const ORDERS: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];

impl Observer for Probe {
    fn branch(&mut self, function: usize, block: BlockId, taken: bool) -> ControlFlow<()> {
        self.here = Site { branch: Some((function, block, taken)), ordinal: 0 };
        self.branches.insert(self.here);
        ControlFlow::Continue(())
    }

    fn compare(&mut self, _: Arith, operands: [Literal; 2], _: Span) -> ControlFlow<()> {
        let new = Sightings { operands: [operands; 2], orders: [false; 3] };
        let sightings = self.comparisons.entry(self.here).or_insert(new);
        sightings.operands[1] = operands;
        let order = match operands {
            [Literal::Float(x), Literal::Float(y)] => {
                f64::from_bits(x).total_cmp(&f64::from_bits(y))
            }
            [x, y] => x.cmp(&y),
        };
        sightings.orders[usize::from(order.is_ge()) + usize::from(order.is_gt())] = true;
        self.here.ordinal = self.here.ordinal.saturating_add(1);
        ControlFlow::Continue(())
    }
}

pub(super) fn coverage(probes: &[Probe; 2]) -> Vec<Feature> {
    let mut features = Vec::new();
    for (side, probe) in probes.iter().enumerate() {
        features.extend(probe.branches.iter().map(|&site| (side, site, None)));
        for (&site, sightings) in &probe.comparisons {
            let seen = ORDERS.into_iter().zip(sightings.orders).filter(|&(_, seen)| seen);
            features.extend(seen.map(|(order, _)| (side, site, Some(order))));
        }
    }
    features
}

/// Variations of `args` that should make some comparison of their run come out in a new way.
pub(super) fn solve(
    trial: &mut Trial,
    args: &Arguments,
    probes: &[Probe; 2],
    covered: &FxHashSet<Feature>,
    patience: Patience,
) -> Vec<Arguments> {
    let mut solutions = Vec::new();
    for (position, cell) in inputs::cells(args).enumerate().take(args.values.len() + MAX_CELLS) {
        let Cell::Scalar(value) = cell else { continue };
        let with = |value| inputs::with(args, position, Cell::Scalar(value));
        let Some(nudged) = nudge(value).filter(|_| solutions.len() < MAX_SOLUTIONS) else {
            continue;
        };
        let mut moved = <[Probe; 2]>::default();
        if trial.run(&with(nudged), patience, &mut moved).is_ok() {
            return vec![with(nudged)];
        }
        for (side, (probe, moved)) in probes.iter().zip(&moved).enumerate() {
            for (&site, here) in &probe.comparisons {
                let is_open =
                    ORDERS.iter().any(|&order| !covered.contains(&(side, site, Some(order))));
                let Some(there) = moved.comparisons.get(&site).filter(|_| is_open) else {
                    continue;
                };
                let pairs = here.operands.into_iter().zip(there.operands);
                solutions
                    .extend(pairs.flat_map(|(here, there)| roots(value, here, there)).map(with));
            }
        }
    }
    solutions.truncate(MAX_SOLUTIONS);
    solutions
}

fn nudge(value: Literal) -> Option<Literal> {
    match value {
        Literal::Int(value) => Some(Literal::Int(value.wrapping_add(1))),
        Literal::Float(bits) => Some(Literal::float(f64::from_bits(bits) + 1.0)),
        _ => None,
    }
}

/// The values near which the operands meet, if they are `here` at `value`, `there` one further on,
/// and linear in between.
fn roots(value: Literal, here: [Literal; 2], there: [Literal; 2]) -> Vec<Literal> {
    use Literal::{Float, Int};
    match (value, here, there) {
        (Int(value), [Int(x), Int(y)], [Int(moved_x), Int(moved_y)]) => {
            let gap = y.wrapping_sub(x);
            let slope = gap.wrapping_sub(moved_y.wrapping_sub(moved_x));
            let Some(distance) = gap.checked_div(slope) else { return Vec::new() };
            let near = [0, 1, -1].map(|slack| distance.wrapping_add(slack));
            let distances = near.into_iter().chain(wrapped_quotient(gap, slope));
            distances.map(|distance| Int(value.wrapping_add(distance))).collect()
        }
        (Float(value), [Float(x), Float(y)], [Float(moved_x), Float(moved_y)]) => {
            let [value, x, y, moved_x, moved_y] =
                [value, x, y, moved_x, moved_y].map(f64::from_bits);
            let root = value + (y - x) / ((y - x) - (moved_y - moved_x));
            let near = [root, root + 1.0, root - 1.0].into_iter();
            near.filter(|root| root.is_finite()).map(Literal::float).collect()
        }
        _ => Vec::new(),
    }
}

/// Some `n` for which `n * divisor` wraps round to `dividend`.
fn wrapped_quotient(dividend: i64, divisor: i64) -> Option<i64> {
    let twos = divisor.trailing_zeros();
    let odd = divisor.checked_shr(twos).filter(|_| dividend.trailing_zeros() >= twos)?;
    // Newton's iteration doubles the number of right bits, starting from three.
    let inverse = (0..5)
        .fold(odd, |guess, _| guess.wrapping_mul(2_i64.wrapping_sub(odd.wrapping_mul(guess))));
    Some((dividend >> twos).wrapping_mul(inverse))
}
