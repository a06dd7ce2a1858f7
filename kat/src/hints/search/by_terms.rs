//! Proves an inclusion one term of the smaller side at a time, each as a lemma.

use super::by_hints;
use crate::hints::prover::Prover;
use crate::hints::shape::{factors, product, spliced, sum, terms};
use crate::hints::{Hint, Law, Lemma, Tactic};
use crate::{Arena, Equation, Expr, Relation, Side};

/// Hints that prove the normal `goal`, as it stands or by induction, with lemmas added to `lemmas`.
pub(super) fn by_terms(
    prover: &mut Prover,
    goal: Equation,
    budget: usize,
    lemmas: &mut Vec<Lemma>,
) -> Option<Vec<Hint>> {
    let side = match goal.relation {
        Relation::AtMost => Side::Left,
        Relation::AtLeast => Side::Right,
        Relation::Equal => return None,
    };
    [None, Some(Side::Left), Some(Side::Right)].into_iter().find_map(|end| {
        let mut hints =
            Vec::from_iter(end.map(|end| Hint { side, tactic: Tactic::Induction(end) }));
        let goal = hints.iter().try_fold(goal, |goal, &hint| prover.after_hint(goal, hint))?;
        let (smaller, larger) = goal.inclusions().next()?;
        let terms = distributed(prover.arena, smaller);
        let mut open: Vec<_> = terms.iter().map(|&term| Equation::at_most(term, larger)).collect();
        open.retain(|&claim| prover.settle(claim).is_err());
        // A single open term is no easier alone.
        if open.len() < 2 {
            return None;
        }
        let proof = |&claim: &Equation| by_hints(prover, claim, budget / open.len(), 1);
        let proofs: Vec<_> = open.iter().map(proof).collect::<Option<_>>()?;
        hints.push(Hint { side, tactic: Tactic::Via(sum(prover.arena, &terms)) });
        for (claim, proof) in open.into_iter().zip(proofs) {
            let law = Law::Lemma(lemmas.len());
            hints.push(Hint { side, tactic: Tactic::Rewrite { law, reverse: false, at: None } });
            lemmas.push(Lemma { name: format!("term{}", lemmas.len() + 1), claim, hints: proof });
        }
        Some(hints)
    })
}

/// The terms of `expr`, each multiplied out over the first of its factors that is a sum.
fn distributed(arena: &mut Arena, expr: Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    for term in terms(arena, expr) {
        let run = factors(arena, term);
        let Some(at) = run.iter().position(|&factor| terms(arena, factor).len() > 1) else {
            found.push(term);
            continue;
        };
        for choice in terms(arena, run[at]) {
            found.push(product(arena, &spliced(&run, at..at + 1, &[choice])));
        }
    }
    found
}
