//! Expressions up to associativity: their normal form, and the places where a pattern occurs.
//!
//! These functions recurse, and unfold sharing. They are for expressions that pass [`fits`].

use rustc_hash::FxHashMap;

use crate::{Arena, Expr, Node, Side};

/// The most leaves that an expression under hints may have, counting shared parts each time.
pub(super) const MAX_LEAVES: usize = 50_000;
/// How deeply its products, sums and stars may nest in one another.
pub(super) const MAX_DEPTH: usize = 200;

/// Whether `root` has at most `most_leaves` leaves and is shallow enough to recurse over.
pub(super) fn fits(arena: &Arena, root: Expr, most_leaves: usize) -> bool {
    let mut measures = FxHashMap::<Expr, (usize, usize)>::default();
    arena.subexprs([root]).into_iter().all(|expr| {
        let node = arena.node(expr);
        let (mut leaves, mut depth) = (0, 0);
        for part in node.parts().into_iter().flatten() {
            let same = std::mem::discriminant(&arena.node(part)) == std::mem::discriminant(&node);
            leaves += measures[&part].0;
            depth = depth.max(measures[&part].1 + usize::from(!same));
        }
        measures.insert(expr, (leaves.max(1), depth));
        leaves <= most_leaves && depth <= MAX_DEPTH
    })
}

fn operands(root: Expr, unit: Expr, split: impl Fn(Expr) -> Option<[Expr; 2]>) -> Vec<Expr> {
    let (mut found, mut pending) = (Vec::new(), vec![root]);
    while let Some(expr) = pending.pop() {
        match split(expr) {
            Some([first, second]) => pending.extend([second, first]),
            None => found.extend((expr != unit).then_some(expr)),
        }
    }
    found
}

/// The factors of `expr`, however they are grouped. `1` has none.
pub(super) fn factors(arena: &Arena, expr: Expr) -> Vec<Expr> {
    operands(expr, Expr::ONE, |part| match arena.node(part) {
        Node::Seq(x, y) => Some([x, y]),
        _ => None,
    })
}

/// The terms of `expr`, however they are grouped. `0` has none.
pub(super) fn terms(arena: &Arena, expr: Expr) -> Vec<Expr> {
    operands(expr, Expr::ZERO, |part| match arena.node(part) {
        Node::Sum(x, y) => Some([x, y]),
        _ => None,
    })
}

/// The product of normal `parts`, in normal form.
pub(super) fn product(arena: &mut Arena, parts: &[Expr]) -> Expr {
    let flat: Vec<Expr> = parts.iter().flat_map(|&part| factors(arena, part)).collect();
    arena.seq_all(flat)
}

/// The sum of normal `parts`, in normal form.
pub(super) fn sum(arena: &mut Arena, parts: &[Expr]) -> Expr {
    let mut flat: Vec<Expr> = parts.iter().flat_map(|&part| terms(arena, part)).collect();
    flat.dedup();
    arena.sum_all(flat)
}

/// `expr` with every product and sum grouped to the right.
pub(super) fn normal(arena: &mut Arena, expr: Expr) -> Expr {
    let each = |arena: &mut Arena, parts: Vec<Expr>| -> Vec<Expr> {
        parts.into_iter().map(|part| normal(arena, part)).collect()
    };
    match arena.node(expr) {
        Node::Seq(..) => {
            let parts = each(arena, factors(arena, expr));
            product(arena, &parts)
        }
        Node::Sum(..) => {
            let parts = each(arena, terms(arena, expr));
            sum(arena, &parts)
        }
        Node::Star(body) => {
            let body = normal(arena, body);
            arena.star(body)
        }
        _ => expr,
    }
}

/// `items` in the order in which something that travels `toward` one end meets them, or back.
pub(super) fn facing(toward: Side, mut items: Vec<Expr>) -> Vec<Expr> {
    if toward == Side::Left {
        items.reverse();
    }
    items
}

/// Which occurrences of a pattern to take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pick {
    /// Left to right, leaving out those that overlap one taken.
    All,
    Only(usize),
    Nothing,
}

/// `expr` with `hole` for the picked occurrences of `pattern`, and how many it saw. Both are normal.
///
/// A product occurs as neighbouring factors, a sum as any of the terms of a sum, and `1` in every
/// gap of a product.
pub(super) fn carve(
    arena: &mut Arena,
    expr: Expr,
    pattern: Expr,
    pick: Pick,
    hole: Expr,
) -> (Expr, usize) {
    let (run, choices) = (factors(arena, pattern), terms(arena, pattern));
    let mut carver = Carver { arena, run, choices, pick, hole, seen: 0 };
    (carver.in_product(expr), carver.seen)
}

/// How often `pattern` occurs in `expr`.
pub(super) fn count(arena: &mut Arena, expr: Expr, pattern: Expr) -> usize {
    carve(arena, expr, pattern, Pick::Nothing, Expr::ONE).1
}

struct Carver<'a> {
    arena: &'a mut Arena,
    /// The pattern as factors, and as terms.
    run: Vec<Expr>,
    choices: Vec<Expr>,
    pick: Pick,
    hole: Expr,
    seen: usize,
}

impl Carver<'_> {
    /// Counts an occurrence, and says whether it is picked.
    fn take(&mut self) -> bool {
        self.seen += 1;
        self.pick == Pick::All || self.pick == Pick::Only(self.seen - 1)
    }

    fn in_product(&mut self, expr: Expr) -> Expr {
        let all = factors(self.arena, expr);
        let (mut rest, mut kept) = (&all[..], Vec::new());
        loop {
            if self.choices.len() < 2 && rest.starts_with(&self.run) && self.take() {
                kept.push(self.hole);
                rest = &rest[self.run.len()..];
                if !self.run.is_empty() {
                    continue;
                }
            }
            let Some((&factor, later)) = rest.split_first() else { break };
            kept.push(self.in_factor(factor));
            rest = later;
        }
        product(self.arena, &kept)
    }

    fn in_factor(&mut self, factor: Expr) -> Expr {
        match self.arena.node(factor) {
            Node::Star(body) => {
                let body = self.in_product(body);
                self.arena.star(body)
            }
            Node::Sum(..) => self.in_sum(factor),
            _ => factor,
        }
    }

    fn in_sum(&mut self, expr: Expr) -> Expr {
        let all = terms(self.arena, expr);
        let occurs = self.choices.len() >= 2 && self.choices.iter().all(|term| all.contains(term));
        let taken = occurs && self.take();
        let mut hole = Some(self.hole);
        let mut kept = Vec::new();
        for term in all {
            if taken && self.choices.contains(&term) {
                kept.extend(hole.take());
            } else {
                kept.push(self.in_product(term));
            }
        }
        sum(self.arena, &kept)
    }
}

/// A function from the factors of a product to replacements for it, each with a label.
pub(super) type Change<'a, T> = dyn FnMut(&mut Arena, &[Expr]) -> Vec<(Expr, T)> + 'a;

/// Every expression that comes of letting `change` replace one product in the normal `expr`.
pub(super) fn variants<T>(arena: &mut Arena, expr: Expr, change: &mut Change<T>) -> Vec<(Expr, T)> {
    let outer = factors(arena, expr);
    let mut found = change(arena, &outer);
    for (position, &factor) in outer.iter().enumerate() {
        let mut inside = Vec::new();
        match arena.node(factor) {
            Node::Star(body) => {
                let bodies = variants(arena, body, change).into_iter();
                inside.extend(bodies.map(|(body, label)| (arena.star(body), label)));
            }
            Node::Sum(..) => {
                let choices = terms(arena, factor);
                for (index, &term) in choices.iter().enumerate() {
                    for (term, label) in variants(arena, term, change) {
                        inside.push((
                            sum(arena, &spliced(&choices, index..index + 1, &[term])),
                            label,
                        ));
                    }
                }
            }
            _ => {}
        }
        for (factor, label) in inside {
            found
                .push((product(arena, &spliced(&outer, position..position + 1, &[factor])), label));
        }
    }
    found
}

/// How many items two lists have in common at their start, and then at their end.
pub(super) fn common_ends([first, second]: &[Vec<Expr>; 2]) -> (usize, usize) {
    let start = first.iter().zip(second).take_while(|(x, y)| x == y).count();
    let backward = first[start..].iter().rev().zip(second[start..].iter().rev());
    (start, backward.take_while(|(x, y)| x == y).count())
}

/// `items` with `new` in place of those in `range`.
pub(super) fn spliced(items: &[Expr], range: std::ops::Range<usize>, new: &[Expr]) -> Vec<Expr> {
    [&items[..range.start], new, &items[range.end..]].concat()
}
