//! Shows that two accesses never meet, where their offsets may be those of a grid, `i * m + j`.
//!
//! The difference of the offsets is written `m * rows + columns`. If `-m < columns < m`, and the sum
//! does not wrap around, then it is zero only if `rows` and `columns` both are.
//!
//! Small bounds rule out wrapping, and so does this. Let an access be made by every instance of its
//! statement, at an offset that is linear in the axes. The earlier order commits no error, so each
//! such offset lies in `0..2^63`. A step along an axis then moves the offset by just the signed
//! slope, and so any walk within the ranges of the axes sums, as integers, to less than 2^63.

use super::Checker;
use super::instance::Instance;
use super::polynomial::Polynomial;
use super::run::{Access, Place};
use crate::symbolic::term::Term;

/// How many dimensions of a grid are peeled off.
const MAX_DIMENSIONS: usize = 3;
/// Two factors below this have a product below 2^62.
const SMALL: i64 = 1 << 31;

/// An access, and the slope of its offset along each axis if it is linear.
struct Grid<'a> {
    instance: &'a Instance,
    slopes: Vec<Polynomial>,
    /// Whether it is made by every instance, in a region that is the same for all.
    is_certain: bool,
}

/// A difference of offsets, as `stride * rows + columns`.
struct Split<'a> {
    stride: &'a Polynomial,
    rows: &'a Polynomial,
    columns: &'a Polynomial,
}

impl Checker<'_> {
    /// Whether the accesses cannot be to the same place, if `premises` hold and both are made.
    pub(super) fn are_apart(&mut self, premises: &[Term], pair: [(&Instance, &Access); 2]) -> bool {
        let [x, y] = pair.map(|(_, access)| access);
        let (p, q) = match (x.place, y.place) {
            (Place::Cell(p) | Place::Region(p), Place::Cell(q) | Place::Region(q)) => (p, q),
            (Place::Anywhere, _) | (_, Place::Anywhere) | (Place::Count, Place::Count) => {
                return false;
            }
            (Place::Count, _) | (_, Place::Count) => return true,
        };
        let terms = &mut self.solver.terms;
        let (Some((r, i)), Some((s, j))) = (terms.parts(p), terms.parts(q)) else { return false };
        if terms.are_other_regions(r, s) {
            return true;
        }
        let same_region = terms.same(r, s);
        if r != s && self.solver.excludes(&self.assumptions, same_region) {
            return true;
        }
        if [x.place, y.place] != [p, q].map(Place::Cell) {
            return false;
        }
        let [i, j] = [i, j].map(|offset| Polynomial::new(&self.solver.terms, offset));
        let grids = pair.map(|(instance, access)| self.grid(instance, access.place));
        let premises = [premises, &x.conditions, &y.conditions].concat();
        self.is_nonzero(&premises, &i.plus(&j, -1), &grids, MAX_DIMENSIONS)
    }

    /// Whether `instance` surely uses a cell whose offset moves by one with `axis`.
    pub(super) fn sweeps(&mut self, instance: &Instance, axis: usize) -> bool {
        instance.certain.iter().any(|&place| {
            let Grid { slopes, is_certain, .. } = self.grid(instance, place);
            is_certain && slopes[axis].magnitude().0 == Polynomial::constant(1)
        })
    }

    fn grid<'a>(&mut self, instance: &'a Instance, place: Place) -> Grid<'a> {
        let (terms, first_local) = (&mut self.solver.terms, self.first_local);
        let parts = place.pointer().and_then(|pointer| terms.parts(pointer));
        let slopes = parts.and_then(|(_, offset)| {
            Polynomial::new(terms, offset).slopes(terms, &instance.axes, first_local)
        });
        let is_certain = slopes.is_some()
            && instance.certain.contains(&place)
            && parts.is_some_and(|(region, _)| !terms.has_symbol_from(region, first_local));
        Grid { instance, slopes: slopes.unwrap_or_default(), is_certain }
    }

    fn is_nonzero(
        &mut self,
        premises: &[Term],
        sum: &Polynomial,
        grids: &[Grid; 2],
        depth: usize,
    ) -> bool {
        let is_zero = sum.is_zero(&mut self.solver.terms);
        // An equation among the premises is solved, which one in the goal is not.
        if self.solver.excludes(premises, is_zero)
            || self.solver.follows(&[premises, &[is_zero]].concat(), Term::FALSE)
        {
            return true;
        }
        let mut strides = vec![Polynomial::default(), Polynomial::constant(1)];
        for (stride, _) in grids.iter().flat_map(|it| &it.slopes).map(Polynomial::magnitude) {
            strides.extend((depth > 0 && !strides.contains(&stride)).then_some(stride));
        }
        strides[2..].iter().any(|stride| {
            let Some([rows, columns]) = sum.divide(stride) else { return false };
            let terms = &mut self.solver.terms;
            let [width, across] = [stride, &columns].map(|it| it.term(terms));
            let back = Polynomial::default().plus(&columns, -1).term(terms);
            // `columns = i64::MIN` is its own negation, and so satisfies both tests. Then the sum is
            // not zero, since neither rule below lets `stride * rows` be 2^63 in magnitude.
            let is_narrow =
                [terms.less(Term::ZERO, width), terms.less(across, width), terms.less(back, width)];
            let same_column = columns.is_zero(terms);
            let split = Split { stride, rows: &rows, columns: &columns };
            rows != Polynomial::default()
                && self.solver.all_follow(premises, &is_narrow)
                && (self.is_within_grid(premises, &split, grids) || self.is_small(premises, &split))
                && (self.solver.excludes(premises, same_column)
                    || self.is_nonzero(
                        &[premises, &[same_column]].concat(),
                        &rows,
                        grids,
                        depth - 1,
                    ))
        })
    }

    /// Whether `stride * rows` is below 2^62 in magnitude.
    fn is_small(&mut self, premises: &[Term], split: &Split) -> bool {
        let terms = &mut self.solver.terms;
        let [stride, rows] = [split.stride, split.rows].map(|it| it.term(terms));
        let widest = terms.as_int(stride).unwrap_or(SMALL).max(1);
        let most = SMALL * SMALL / widest;
        let [widest, least, most] = [widest, -most, most].map(|it| terms.int(it));
        let claims =
            [terms.at_most(stride, widest), terms.less(least, rows), terms.less(rows, most)];
        self.solver.all_follow_exactly(premises, &claims)
    }

    /// Whether the sum is below 2^64 in magnitude, by a walk within one of `grids`, which sums to at
    /// most 2^63 - 1. Either `stride * rows` is such a walk, and the columns add less than `stride`.
    /// Or rows and columns together are within one step each of such a walk, as in a stencil, and
    /// those two steps add at most `stride + 1`, which is at most 2^63.
    fn is_within_grid(&mut self, premises: &[Term], split: &Split, grids: &[Grid; 2]) -> bool {
        let one = Polynomial::constant(1);
        self.ends
            && grids.iter().zip([1, -1]).any(|(grid, direction)| {
                let mut walks = |stride, steps, slack: &[i64]| {
                    slack.iter().any(|&slack| {
                        let steps = Polynomial::constant(slack).plus(steps, direction);
                        self.stays_in_range(premises, grid, stride, &steps)
                    })
                };
                walks(split.stride, split.rows, &[0])
                    || (walks(split.stride, split.rows, &[1, -1])
                        && walks(&one, split.columns, &[0, 1, -1]))
            })
    }

    /// Whether an axis of `grid` has this stride, and stays in its range if the offset moves back
    /// by `steps` strides along it.
    fn stays_in_range(
        &mut self,
        premises: &[Term],
        grid: &Grid,
        stride: &Polynomial,
        steps: &Polynomial,
    ) -> bool {
        let Some(bounds) = grid.instance.bounds.as_ref().filter(|_| grid.is_certain) else {
            return false;
        };
        grid.slopes.iter().enumerate().any(|(axis, slope)| {
            let (magnitude, sign) = slope.magnitude();
            magnitude == *stride && {
                let start = Polynomial::new(&self.solver.terms, grid.instance.axes[axis]);
                let end = start.plus(steps, -sign).term(&mut self.solver.terms);
                let is_in_range = self.solver.within(end, bounds[axis]);
                self.solver.all_follow(premises, &is_in_range)
            }
        })
    }
}
