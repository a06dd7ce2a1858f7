//! Pointers and the heap: loads over stores, and bounds over allocations.

use super::{Operands, Operator, Sort, Term, Terms};

/// How far back through the history of the heap one question looks.
const HISTORY: usize = 256;

impl Terms {
    /// The region and offset of a pointer.
    pub(crate) fn parts(&mut self, pointer: Term) -> Option<(Term, Term)> {
        if let (Operator::Pointer, &[region, offset]) = self.view(pointer) {
            return Some((region, offset));
        }
        let region = Sort::Region(self.sort(pointer).pointer()?);
        let region = self.intern(Operator::Region, &[pointer], region);
        Some((region, self.intern(Operator::Offset, &[pointer], Sort::INT)))
    }

    /// Whether two pointers differ whatever their symbols stand for.
    pub(crate) fn are_apart(&mut self, p: Term, q: Term) -> bool {
        let (Some((r, i)), Some((s, j))) = (self.parts(p), self.parts(q)) else { return false };
        self.are_other_regions(r, s) || self.same(i, j) == Term::FALSE
    }

    /// Whether two regions differ whatever their symbols stand for.
    pub(crate) fn are_other_regions(&self, r: Term, s: Term) -> bool {
        self.sort(r) != self.sort(s)
            || self.is_reserved_from(r, s)
            || self.is_reserved_from(s, r)
            || self.is_made_after(r.max(s), r.min(s))
            || self.is_made_after(r.min(s), r.max(s))
    }

    pub(super) fn is_made_after(&self, new: Term, old: Term) -> bool {
        let (Operator::NewRegion(_), &[mut shape]) = self.view(new) else { return false };
        let earlier = match self.view(old) {
            (Operator::NewRegion(_), &[earlier]) => earlier,
            (Operator::Region, &[pointer]) => {
                return matches!(self.view(pointer).0, Operator::Input(..));
            }
            _ => return false,
        };
        let ((origin, made_earlier), mut made) = (self.tally(earlier), 0);
        for _ in 0..HISTORY {
            let (root, since) = self.tally(shape);
            made += since;
            match self.view(root) {
                _ if root <= origin => return root == origin && made > made_earlier,
                // A call may raise the count, and cannot lower it.
                (Operator::Call(..), &[previous, ..]) if self.sort(previous) == Sort::Shape => {
                    shape = previous;
                }
                _ => break,
            }
        }
        false
    }

    /// The shape that `shape` was made from by `alloc` and `free` alone, and how much higher its
    /// count is than that one's.
    fn tally(&self, shape: Term) -> (Term, usize) {
        self.tallies.get(&shape).copied().unwrap_or((shape, 0))
    }

    /// Any operator that is not scalar, on operands of the right sorts.
    pub(super) fn memory(
        &mut self,
        operator: Operator,
        operands: &[Term],
        sort: Sort,
    ) -> Option<Term> {
        Some(match (operator, operands) {
            (Operator::Region, &[pointer]) => self.parts(pointer)?.0,
            (Operator::Offset, &[pointer]) => self.parts(pointer)?.1,
            (Operator::Pointer, &[region, offset]) => {
                match (self.view(region), self.view(offset)) {
                    ((Operator::Region, &[p]), (Operator::Offset, &[q])) if p == q => p,
                    _ => self.intern(operator, operands, sort),
                }
            }
            (Operator::Patch, &[base, other, ref places @ ..])
                if self.agree_outside(other, base, places) =>
            {
                other
            }
            (Operator::Allocate | Operator::Release, &[earlier, ..]) => {
                let (shape, (root, made)) =
                    (self.intern(operator, operands, sort), self.tally(earlier));
                self.tallies
                    .insert(shape, (root, made + usize::from(operator == Operator::Allocate)));
                shape
            }
            (Operator::InBounds, &[shape, pointer]) => self.in_bounds(shape, pointer)?,
            (Operator::Load | Operator::Written, &[cells, pointer]) => {
                let cells = self.last_change(cells, pointer)?;
                match (operator, self.view(cells)) {
                    (Operator::Load, (Operator::Store, &[_, at, value])) if at == pointer => value,
                    (_, (Operator::Store, &[_, at, _])) if at == pointer => Term::TRUE,
                    _ => self.intern(operator, &[cells, pointer], sort),
                }
            }
            _ => self.intern(operator, operands, sort),
        })
    }

    /// The cells before the latest change to `cells`, and the pointers and regions that it touched.
    pub(crate) fn changed_places(&self, cells: Term) -> Option<(Term, &[Term])> {
        match self.view(cells) {
            (Operator::Store | Operator::Forget, operands) => Some((operands[0], &operands[1..2])),
            (Operator::Patch, operands) => Some((operands[0], &operands[2..])),
            _ => None,
        }
    }

    /// `cells` without the latest changes that cannot have touched `pointer`.
    fn last_change(&mut self, mut cells: Term, pointer: Term) -> Option<Term> {
        let (region, _) = self.parts(pointer)?;
        for _ in 0..HISTORY {
            if let Some(earlier) = self.before_harmless_call(cells, region) {
                cells = earlier;
                continue;
            }
            let Some((earlier, places)) = self.changed_places(cells) else { break };
            let is_elsewhere =
                Operands::from_slice(places).into_iter().all(|place| match self.sort(place) {
                    Sort::Region(_) => self.are_other_regions(place, region),
                    _ => self.are_apart(place, pointer),
                });
            if !is_elsewhere {
                break;
            }
            cells = earlier;
        }
        Some(cells)
    }

    /// Whether two versions of the cells are equal, except perhaps at `places`.
    pub(super) fn agree_outside(&mut self, mut x: Term, mut y: Term, places: &[Term]) -> bool {
        let mut exempt = places.to_vec();
        for _ in 0..HISTORY {
            if x == y {
                return true;
            } else if let Some(earlier) = self.before_change_within(x, &exempt) {
                x = earlier;
            } else if let Some(earlier) = self.before_change_within(y, &exempt) {
                y = earlier;
            } else if let (Some((under_x, changed)), Some((under_y, _))) =
                (self.changed_places(x), self.changed_places(y))
                && let ((operator, [_, change @ ..]), (other, [_, other_change @ ..])) =
                    (self.view(x), self.view(y))
                && (operator, change) == (other, other_change)
            {
                // Both made the same change, which hides whatever was there.
                exempt.extend(changed);
                (x, y) = (under_x, under_y);
            } else {
                break;
            }
        }
        false
    }

    /// `cells` before their latest change, if that touched only `places`.
    fn before_change_within(&mut self, cells: Term, places: &[Term]) -> Option<Term> {
        let (earlier, changed) = self.changed_places(cells)?;
        let is_within = Operands::from_slice(changed).into_iter().all(|place| {
            places.contains(&place)
                || self.parts(place).is_some_and(|(region, _)| places.contains(&region))
        });
        is_within.then_some(earlier)
    }

    fn in_bounds(&mut self, mut shape: Term, pointer: Term) -> Option<Term> {
        let (region, offset) = self.parts(pointer)?;
        for _ in 0..HISTORY {
            match self.view(shape) {
                (Operator::Allocate, &[_, made, size]) if made == region => {
                    let (low, high) = (self.at_most(Term::ZERO, offset), self.less(offset, size));
                    return Some(self.and(low, high));
                }
                (Operator::Release, &[_, freed]) if freed == region => return Some(Term::FALSE),
                (Operator::Allocate | Operator::Release, &[earlier, other, ..])
                    if self.are_other_regions(other, region) =>
                {
                    shape = earlier;
                }
                _ => match self.before_harmless_call(shape, region) {
                    Some(earlier) => shape = earlier,
                    None => break,
                },
            }
        }
        Some(self.intern(Operator::InBounds, &[shape, pointer], Sort::BOOL))
    }
}
