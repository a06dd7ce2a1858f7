//! Rearrangements that bring a pattern into view.

use super::distance::Neighbours;
use crate::hints::shape::{factors, product, spliced, sum, terms};
use crate::{Arena, Expr, Node};

/// The products equal to `run` by a law of KAT that puts two actions of a pattern side by side.
pub(super) fn by_laws(arena: &mut Arena, run: &[Expr], neighbours: &Neighbours) -> Vec<Expr> {
    let solid: Vec<usize> =
        (0..run.len()).filter(|&at| arena.as_guard(run[at]).is_none()).collect();
    let mut found = Vec::new();
    for pair in solid.windows(2) {
        let joint = &run[pair[0]..=pair[1]];
        if neighbours.straddle(arena, run[pair[0]], run[pair[1]]) {
            for opened in open_joint(arena, joint) {
                found.push(product(arena, &spliced(run, pair[0]..pair[1] + 1, &[opened])));
            }
        }
    }
    for &at in &solid {
        match arena.node(run[at]) {
            Node::Star(body) if neighbours.straddle(arena, body, body) => {
                for turned in turn_star(arena, body) {
                    found.push(product(arena, &spliced(run, at..at + 1, &[turned])));
                }
            }
            _ => {}
        }
    }
    found
}

/// Distributes over a sum, or unfolds a star, at either end of `joint`.
fn open_joint(arena: &mut Arena, joint: &[Expr]) -> Vec<Expr> {
    let mut found = Vec::new();
    for at in [0, joint.len() - 1] {
        let factor = joint[at];
        let choices = match arena.node(factor) {
            Node::Sum(..) => terms(arena, factor),
            Node::Star(body) if at == 0 => vec![Expr::ONE, product(arena, &[factor, body])],
            Node::Star(body) => vec![Expr::ONE, product(arena, &[body, factor])],
            _ => continue,
        };
        let spread =
            choices.into_iter().map(|it| product(arena, &spliced(joint, at..at + 1, &[it])));
        let spread: Vec<Expr> = spread.collect();
        found.push(sum(arena, &spread));
    }
    found
}

/// Forms of `body*` in which the end of one round stands next to the start of another.
fn turn_star(arena: &mut Arena, body: Expr) -> Vec<Expr> {
    let (run, choices) = (factors(arena, body), terms(arena, body));
    let mut found = Vec::new();
    // (x;y)* = 1 + x;(y;x)*;y
    for cut in 1..run.len() {
        let (head, tail) = run.split_at(cut);
        let turned = product(arena, &[tail, head].concat());
        let rounds = arena.star(turned);
        let some = product(arena, &[head, &[rounds], tail].concat());
        found.push(sum(arena, &[Expr::ONE, some]));
    }
    // (x + y)* = x*;(y;x*)*
    for at in (0..choices.len()).filter(|_| choices.len() > 1) {
        let others = sum(arena, &spliced(&choices, at..at + 1, &[]));
        let inner = arena.star(choices[at]);
        let round = product(arena, &[others, inner]);
        let rounds = arena.star(round);
        found.push(product(arena, &[inner, rounds]));
    }
    // x* = (x;x)*;(1 + x)
    let twice = product(arena, &[body, body]);
    let (rounds, odd) = (arena.star(twice), sum(arena, &[Expr::ONE, body]));
    found.push(product(arena, &[rounds, odd]));
    found
}

/// `run` without one of its tests or stars, or without one term of one of its sums.
pub(super) fn without_a_part(arena: &mut Arena, run: &[Expr]) -> Vec<Expr> {
    let mut found = Vec::new();
    for (at, &factor) in run.iter().enumerate() {
        let choices = terms(arena, factor);
        let lesser = match arena.node(factor) {
            Node::Guard(_) | Node::Star(_) => vec![Expr::ONE],
            Node::Sum(..) => (0..choices.len())
                .map(|it| sum(arena, &spliced(&choices, it..it + 1, &[])))
                .collect(),
            _ => continue,
        };
        found.extend(lesser.into_iter().map(|it| product(arena, &spliced(run, at..at + 1, &[it]))));
    }
    found
}

/// The stretches of `run` that are about as long as `pattern` and have no other actions, each after
/// `run` with `hole` in its place.
pub(super) fn stretches(
    arena: &mut Arena,
    run: &[Expr],
    pattern: Expr,
    hole: Expr,
) -> Vec<(Expr, Expr)> {
    let (actions, longest) = (arena.actions_in([pattern]), factors(arena, pattern).len() + 1);
    let is_within =
        |&factor: &Expr| arena.actions_in([factor]).iter().all(|it| actions.contains(it));
    let within: Vec<bool> = run.iter().map(is_within).collect();
    let mut found = Vec::new();
    for start in 0..run.len() {
        for end in (start + 1..=run.len()).take(longest).take_while(|&end| within[end - 1]) {
            let stretch = product(arena, &run[start..end]);
            if stretch != pattern && arena.as_guard(stretch).is_none() {
                found.push((product(arena, &spliced(run, start..end, &[hole])), stretch));
            }
        }
    }
    found
}

/// A pattern that is matched while overlooking tests, and actions that are sometimes no-ops.
pub(super) struct Loose<'a> {
    pub(super) pattern: &'a [Expr],
    pub(super) idle: &'a [Expr],
    pub(super) hole: Expr,
}

impl Loose<'_> {
    /// Contexts which, with the pattern in the hole, may equal `run` under the hypotheses.
    pub(super) fn contexts(&self, arena: &mut Arena, run: &[Expr]) -> Vec<Expr> {
        let is_test = |factor: &&Expr| arena.as_guard(**factor).is_some();
        let opening = self.pattern.iter().take_while(is_test).count();
        let mut found = Vec::new();
        for start in 0..run.len() {
            let Some((length, tests)) = self.align(arena, &run[start..]) else { continue };
            if start.checked_sub(opening).is_some_and(|at| run[at..].starts_with(self.pattern)) {
                continue;
            }
            let (region, hole) = (start..start + length, [self.hole]);
            let mut fillings = vec![[&tests[..], &hole].concat(), [&hole, &tests[..]].concat()];
            fillings.dedup();
            for filling in fillings {
                found.push(product(arena, &spliced(run, region.clone(), &filling)));
            }
        }
        found
    }

    /// How much of `run` the pattern's actions cover from its start, and the tests in between.
    fn align(&self, arena: &Arena, run: &[Expr]) -> Option<(usize, Vec<Expr>)> {
        let is_test = |factor: &Expr| arena.as_guard(*factor).is_some();
        let (mut covered, mut tests) = (0, Vec::new());
        for wanted in self.pattern.iter().filter(|factor| !is_test(factor)) {
            let is_passed = |it: &&Expr| *it != wanted && (is_test(it) || self.idle.contains(it));
            let gap =
                if covered == 0 { 0 } else { run[covered..].iter().take_while(is_passed).count() };
            if run.get(covered + gap) == Some(wanted) {
                tests.extend(run[covered..covered + gap].iter().filter(|factor| is_test(factor)));
                covered += gap + 1;
            } else if !self.idle.contains(wanted) {
                return None;
            }
        }
        (covered > 0).then_some((covered, tests))
    }
}
