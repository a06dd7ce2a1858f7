//! A guess at how many rewrites lie between two expressions, and which actions can be neighbours.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::hints::shape::{facing, factors, terms};
use crate::{Arena, Expr, Node, Side};

/// The actions of `expr` from left to right, with `0` at each end of a star. Tests and sums, which
/// the decision procedure rearranges at no cost, leave no mark.
pub(super) fn outline(arena: &Arena, expr: Expr) -> Vec<Expr> {
    let (mut marks, mut pending) = (Vec::new(), vec![expr]);
    while let Some(expr) = pending.pop() {
        match arena.node(expr) {
            Node::Action(_) | Node::Zero => marks.push(expr),
            Node::Seq(x, y) | Node::Sum(x, y) => pending.extend([y, x]),
            Node::Star(body) => pending.extend([Expr::ZERO, body, Expr::ZERO]),
            Node::One | Node::Guard(_) => {}
        }
    }
    marks
}

/// Counts the marks that one outline has more of, the pairs in another order, and new neighbours.
pub(super) fn distance(first: &[Expr], second: &[Expr]) -> usize {
    let mut places = FxHashMap::<Expr, Vec<usize>>::default();
    for (position, &mark) in second.iter().enumerate().rev() {
        places.entry(mark).or_default().push(position);
    }
    let (mut matched, mut inversions) = (Vec::new(), 0);
    for position in first.iter().filter_map(|mark| places.get_mut(mark)?.pop()) {
        let rank = matched.partition_point(|&earlier| earlier < position);
        inversions += matched.len() - rank;
        matched.insert(rank, position);
    }
    let mut pairs = FxHashMap::<&[Expr], isize>::default();
    for (outline, sign) in [(first, 1), (second, -1)] {
        outline.windows(2).for_each(|pair| *pairs.entry(pair).or_default() += sign);
    }
    let unmatched = first.len() + second.len() - 2 * matched.len();
    3 * unmatched + 2 * inversions + pairs.values().map(|count| count.unsigned_abs()).sum::<usize>()
}

/// Adds the actions that can stand at one `end` of a run of `expr`, and says whether a run can have
/// no action.
fn outermost(arena: &Arena, expr: Expr, end: Side, found: &mut Vec<Expr>) -> bool {
    match arena.node(expr) {
        Node::Action(_) => {
            found.push(expr);
            false
        }
        Node::Seq(..) => {
            let mut inward = facing(end, factors(arena, expr)).into_iter().rev();
            inward.all(|factor| outermost(arena, factor, end, found))
        }
        Node::Sum(..) => {
            let choices = terms(arena, expr).into_iter();
            choices.filter(|&term| outermost(arena, term, end, found)).count() > 0
        }
        Node::Star(body) => outermost(arena, body, end, found) | true,
        Node::Zero | Node::One | Node::Guard(_) => true,
    }
}

/// The pairs of an action that can end `first` and one that can start `second`.
fn meetings(arena: &Arena, first: Expr, second: Expr) -> Vec<(Expr, Expr)> {
    let (mut lasts, mut firsts) = (Vec::new(), Vec::new());
    outermost(arena, first, Side::Right, &mut lasts);
    outermost(arena, second, Side::Left, &mut firsts);
    lasts.iter().flat_map(|&last| firsts.iter().map(move |&next| (last, next))).collect()
}

/// The pairs of actions that are neighbours in some pattern.
#[derive(Default)]
pub(super) struct Neighbours(FxHashSet<(Expr, Expr)>);

impl Neighbours {
    pub(super) fn add(&mut self, arena: &Arena, pattern: Expr) {
        for term in terms(arena, pattern) {
            let mut run = factors(arena, term);
            run.retain(|&factor| arena.as_guard(factor).is_none());
            for pair in run.windows(2) {
                self.0.extend(meetings(arena, pair[0], pair[1]));
            }
        }
    }

    /// Whether a pattern may lie across the joint of `first;second`.
    pub(super) fn straddle(&self, arena: &Arena, first: Expr, second: Expr) -> bool {
        meetings(arena, first, second).iter().any(|pair| self.0.contains(pair))
    }
}
