//! Checks the steps of a derivation that apply a law of Kleene algebra.

use super::{Fault, Rejection};
use crate::limits::{Bounded, Budget};
use crate::{Action, Arena, Equation, Expr, Node, Relation, Rule, Step};

/// Checks that `steps` lead from `facts` to `goal`.
///
/// `decided` checks a [`Rule::Decide`], given the position of the step, its claim and its premises.
pub(crate) fn check_steps(
    arena: &mut Arena,
    goal: Equation,
    mut facts: Vec<Equation>,
    steps: &[Step],
    budget: &Budget,
    mut decided: impl FnMut(&mut Arena, usize, Equation, &[Equation]) -> Result<(), Fault>,
) -> Result<(), Rejection> {
    for (position, Step { claim, rule }) in steps.iter().enumerate() {
        let fact = |&number: &usize| {
            facts.get(number).copied().ok_or(Fault::Invalid("it uses a fact that is not yet known"))
        };
        let mut check = || {
            let shown = match rule {
                Rule::Decide(premises) => {
                    let premises: Vec<_> = premises.iter().map(fact).collect::<Result<_, _>>()?;
                    return decided(arena, position, *claim, &premises);
                }
                Rule::Rewrite { fact: number, context, hole } => {
                    let fact = fact(number)?;
                    vec![in_context(arena, fact, *context, *hole, budget)?]
                }
                Rule::Chain(links) => {
                    let links: Vec<_> = links.iter().map(fact).collect::<Result<_, _>>()?;
                    Vec::from_iter(chain(claim.left, claim.relation, &links))
                }
                Rule::Induction(number) => {
                    inductions(arena, fact(number)?).into_iter().map(|found| found.claim).collect()
                }
                Rule::Commute(number) => commutations(arena, fact(number)?)
                    .into_iter()
                    .map(|found| found.claim)
                    .collect(),
                Rule::Both(forth, back) => vec![fact(forth)?, fact(back)?],
            };
            Fault::unless(covers(&shown, *claim), "its claim does not follow by its rule")
        };
        check().map_err(|fault| fault.at(Some(position)))?;
        facts.push(*claim);
    }
    Fault::unless(covers(&facts, goal), "no step claims the goal").map_err(|fault| fault.at(None))
}

/// Whether each inclusion that `claim` states is trivial or is stated by one of `facts`.
fn covers(facts: &[Equation], claim: Equation) -> bool {
    let stated = |wanted| facts.iter().flat_map(|fact| fact.inclusions()).any(|x| x == wanted);
    claim.inclusions().all(|(smaller, larger)| smaller == larger || stated((smaller, larger)))
}

/// Every operator is monotone, so a fact holds in any context.
fn in_context(
    arena: &mut Arena,
    fact: Equation,
    context: Expr,
    hole: Action,
    budget: &Budget,
) -> Bounded<Equation> {
    budget.spend(8 * arena.subexprs([context]).len())?;
    let size = arena.size();
    let fill = |side| arena.substitute(context, |action| (action == hole).then_some(side));
    let [left, right] = fact.sides().map(fill);
    budget.keep_nodes(arena.size() - size)?;
    Ok(Equation::new(left, fact.relation, right))
}

/// Where `links` lead from `start`, each by `relation` or by equality.
fn chain(start: Expr, relation: Relation, links: &[Equation]) -> Option<Equation> {
    let end = links.iter().try_fold(start, |here, &link| {
        let next = if link.left == here { link.right } else { link.left };
        covers(&[link], Equation::new(here, relation, next)).then_some(next)
    })?;
    Some(Equation::new(start, relation, end))
}

/// The ways to read `expr` as `x;y`.
fn splits(arena: &Arena, expr: Expr) -> Vec<(Expr, Expr)> {
    let mut splits = vec![(expr, Expr::ONE), (Expr::ONE, expr)];
    if let Node::Seq(x, y) = arena.node(expr) {
        splits.push((x, y));
    }
    splits
}

/// An instance of a law about stars, with its `x`, `y` and `z`.
pub(crate) struct Instance {
    pub(crate) claim: Equation,
    pub(crate) parts: [Expr; 3],
}

/// From `x;y;z <= y`, where `x` or `z` is 1, follows `x*;y;z* <= y`.
pub(crate) fn inductions(arena: &mut Arena, fact: Equation) -> Vec<Instance> {
    let mut found = Vec::new();
    for (smaller, y) in fact.inclusions() {
        for (first, second) in splits(arena, smaller) {
            let left = (second == y).then_some((first, Expr::ONE));
            for (x, z) in left.into_iter().chain((first == y).then_some((Expr::ONE, second))) {
                let factors = [arena.star(x), y, arena.star(z)];
                let claim = Equation::at_most(arena.seq_all(factors), y);
                found.push(Instance { claim, parts: [x, y, z] });
            }
        }
    }
    found
}

/// From `x;y R z;x` follows `x;y* R z*;x`.
pub(crate) fn commutations(arena: &mut Arena, fact: Equation) -> Vec<Instance> {
    let mut found = Vec::new();
    for Equation { left, relation, right } in [fact, fact.flipped()] {
        for (x, y) in splits(arena, left) {
            for (z, _) in splits(arena, right).into_iter().filter(|&(_, last)| last == x) {
                let (ys, zs) = (arena.star(y), arena.star(z));
                let claim = Equation::new(arena.seq(x, ys), relation, arena.seq(zs, x));
                found.push(Instance { claim, parts: [x, y, z] });
            }
        }
    }
    found
}
