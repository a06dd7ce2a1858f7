//! Guesses lemmas, proves those that it can, and searches again with them.

use super::by_cases;
use crate::hints::complete::renumber;
use crate::hints::prover::Prover;
use crate::hints::shape::{count, factors, product, sum, variants};
use crate::hints::{Law, Lemma, Script};
use crate::{Arena, Equation, Expr, Node, Relation, is_eliminable};

/// How many lemmas are tried for one goal.
const MAX_GUESSES: usize = 12;
/// The most factors that are guessed to equal one loop.
const LONGEST_STRETCH: usize = 4;

/// A script for the normal `goal` that opens with guessed lemmas.
pub(super) fn by_lemmas(prover: &mut Prover, goal: Equation, budget: usize) -> Option<Script> {
    let mut guesses = commutations(prover, goal);
    guesses.extend(loop_forms(prover.arena, goal));
    guesses.retain(|guess| guess.sides() != goal.sides());
    guesses.truncate(MAX_GUESSES);

    // While the search lasts, each proved guess counts as a hypothesis.
    let (declared, share) = (prover.declared, budget / 2 / guesses.len().max(1));
    let (mut lemmas, mut positions) = (Vec::new(), Vec::new());
    let adopt = |mut found: Script, lemmas: &mut Vec<Lemma>, positions: &[usize]| {
        renumber(&mut found, |law| match law {
            Law::Hypothesis(at) if at >= declared => Law::Lemma(positions[at - declared]),
            Law::Lemma(at) => Law::Lemma(lemmas.len() + at),
            other => other,
        });
        lemmas.extend(found.lemmas);
        found.hints
    };
    for claim in guesses {
        if prover.settle(claim).is_ok() {
            continue;
        }
        let Some(found) = by_cases(prover, claim, share) else { continue };
        let fact = prover.replay(claim, &found, &mut Vec::new());
        prover.forget();
        let Ok(fact) = fact else { continue };
        prover.learn(fact);
        prover.declared += 1;
        let hints = adopt(found, &mut lemmas, &positions);
        positions.push(lemmas.len());
        lemmas.push(Lemma { name: format!("lemma{}", positions.len()), claim, hints });
    }
    let found = if lemmas.is_empty() { None } else { by_cases(prover, goal, budget / 2) };
    prover.declared = declared;
    prover.forget();
    let hints = adopt(found?, &mut lemmas, &positions);
    Some(Script { lemmas, hints })
}

/// Where a hypothesis bounds `x;y`, that `x` can wait for `y`: first that one `x` can wait for many
/// `y` or many for one, which makes an induction go through, and then that many can wait for many.
fn commutations(prover: &mut Prover, goal: Equation) -> Vec<Equation> {
    let mut pairs: Vec<[Expr; 2]> = Vec::new();
    for (.., law) in prover.laws(Relation::AtMost) {
        let arena = &mut *prover.arena;
        let [x, y] = factors(arena, law.left)[..] else { continue };
        let pair = [x, y].map(|it| body_of(arena, it).unwrap_or(it));
        // What commutes outright needs no lemma, since `move` carries it across stars.
        let is_outright = pair == [x, y] && factors(arena, law.right) == [y, x];
        let is_new = pair[0] != pair[1] && !pairs.contains(&pair);
        let has_test = pair.iter().any(|&it| arena.as_guard(it).is_some());
        if is_new && !is_outright && !has_test && !is_eliminable(arena, law) {
            pairs.push(pair);
        }
    }
    let arena = &mut *prover.arena;
    let loops = loops_in(arena, &goal.sides());
    pairs.retain(|pair| {
        pair.iter().all(|&it| loops.iter().any(|&whole| count(arena, whole, it) > 0))
    });
    let mut swaps = Vec::new();
    for &[x, y] in &pairs {
        let [many_x, many_y] = [x, y].map(|it| arena.star(it));
        let [one_x, one_y] = [x, y].map(|it| sum(arena, &[Expr::ONE, it]));
        let is_stated = prover.known.iter().filter_map(|it| it.normal).any(|law| {
            law.inclusions().any(|(smaller, _)| factors(arena, smaller) == [many_x, many_y])
        });
        if !is_stated {
            swaps.extend([[one_x, many_y], [many_x, one_y], [many_x, many_y]]);
        }
    }
    let swap =
        |[x, y]: [Expr; 2]| Equation::at_most(product(arena, &[x, y]), product(arena, &[y, x]));
    swaps.into_iter().map(swap).collect()
}

/// That a loop of one side, which the other lacks, is a stretch of the other with the same actions.
fn loop_forms(arena: &mut Arena, goal: Equation) -> Vec<Equation> {
    let actions_of = |arena: &Arena, expr| {
        let mut actions = arena.actions_in([expr]);
        actions.sort_unstable();
        actions
    };
    let mut guesses = Vec::new();
    for turned in [goal, goal.flipped()] {
        let mut stretches = Vec::new();
        variants::<()>(arena, turned.right, &mut |arena, run| {
            let windows = (1..=LONGEST_STRETCH).flat_map(|length| run.windows(length));
            stretches.extend(windows.map(|window| product(arena, window)));
            Vec::new()
        });
        for whole in loops_in(arena, &[turned.left]) {
            let actions = actions_of(arena, whole);
            let is_alike =
                |&it: &Expr| actions_of(arena, it) == actions && !loops_in(arena, &[it]).is_empty();
            let Some(stretch) = stretches.iter().copied().find(is_alike) else { continue };
            let guess = Equation::new(whole, turned.relation, stretch);
            let guess = if turned == goal { guess } else { guess.flipped() };
            if count(arena, turned.right, whole) == 0 && !guesses.contains(&guess) {
                guesses.push(guess);
            }
        }
    }
    guesses
}

fn body_of(arena: &Arena, expr: Expr) -> Option<Expr> {
    match arena.node(expr) {
        Node::Star(body) => Some(body),
        _ => None,
    }
}

fn loops_in(arena: &Arena, exprs: &[Expr]) -> Vec<Expr> {
    let mut parts = arena.subexprs(exprs.iter().copied());
    parts.retain(|&part| body_of(arena, part).is_some());
    parts
}
