//! What regions that are apart have to do with each other, which is nothing: a call leaves alone those
//! that it cannot reach, and changes to different ones may be made in any order.

use super::{Operands, Operator, Sort, Term, Terms};

/// How many changes of each heap are compared. Matching them takes quadratic time.
const MAX_CHANGES: usize = 32;

impl Terms {
    /// If `heap` is the shape or the cells after a call that cannot touch `region`, what they were
    /// before it. Bril has no globals, so a callee only has the regions that its arguments point into,
    /// those that it can load pointers to, and those that it makes.
    pub(super) fn before_harmless_call(&mut self, heap: Term, region: Term) -> Option<Term> {
        let (Operator::Call(..), &[shape, cells, ref args @ ..]) = self.view(heap) else {
            return None;
        };
        let (Sort::Shape, Sort::Cells, Sort::Region(ty)) =
            (self.sort(shape), self.sort(cells), self.sort(region))
        else {
            return None;
        };
        for arg in Operands::from_slice(args) {
            let Some(pointer) = self.sort(arg).pointer() else { continue };
            let mut loadable = std::iter::successors(pointer.pointee(), |it| it.pointee());
            let (own, _) = self.parts(arg)?;
            if loadable.any(|it| it == ty) || !self.are_other_regions(own, region) {
                return None;
            }
        }
        let first_made = self.apply(Operator::NewRegion(ty), &[shape])?;
        let is_older = self.is_reserved(region) || self.is_made_after(first_made, region);
        is_older.then_some(if self.sort(heap) == Sort::Shape { shape } else { cells })
    }

    pub(super) fn is_reserved(&self, region: Term) -> bool {
        matches!(self.view(region).0, Operator::Reserved(..))
    }

    /// Whether `reserved` is a reserved region, and `other` is surely not that one.
    pub(super) fn is_reserved_from(&self, reserved: Term, other: Term) -> bool {
        self.is_reserved(reserved)
            && match self.view(other) {
                (Operator::Reserved(..) | Operator::NewRegion(_), _) => other != reserved,
                (Operator::Region, &[pointer]) => {
                    matches!(self.view(pointer).0, Operator::Input(..))
                }
                _ => false,
            }
    }

    /// Whether two shapes, or two versions of the cells, come of the same changes in orders that
    /// differ only where changes commute.
    pub(super) fn are_reorderings(&mut self, x: Term, y: Term) -> bool {
        let [mut mine, mut theirs] = [x, y].map(|heap| self.changes(heap));
        let Some(base) = mine.iter().position(|it| theirs.contains(it)) else { return false };
        if theirs.get(base) != Some(&mine[base]) {
            return false;
        }
        mine.truncate(base);
        theirs.truncate(base);
        mine.into_iter().all(|latest| {
            let change = |heap| (self.view(heap).0, &self.view(heap).1[1..]);
            let Some(at) = theirs.iter().position(|&it| change(it) == change(latest)) else {
                return false;
            };
            theirs.remove(at);
            theirs[..at].iter().all(|&later| self.commute(latest, later))
        })
    }

    /// `heap`, and what it was before each of its latest changes.
    fn changes(&self, heap: Term) -> Vec<Term> {
        use Operator::{Allocate, Forget, Release, Store};
        let earlier = |&heap: &Term| match self.view(heap) {
            (Allocate | Release | Store | Forget, operands) => Some(operands[0]),
            _ => None,
        };
        std::iter::successors(Some(heap), earlier).take(MAX_CHANGES).collect()
    }

    /// Whether the latest changes of two heaps commute.
    fn commute(&mut self, x: Term, y: Term) -> bool {
        let [(first, p), (second, q)] =
            [x, y].map(|heap| (self.view(heap).0, self.view(heap).1[1]));
        let [r, s] = [p, q].map(|place| self.parts(place).map_or(place, |(region, _)| region));
        match (first, second) {
            (Operator::Release, Operator::Release) | (Operator::Forget, Operator::Forget) => true,
            (Operator::Store, Operator::Store) => self.are_apart(p, q),
            _ => self.are_other_regions(r, s),
        }
    }
}
