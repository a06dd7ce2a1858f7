//! Finds the hints that a proof can do without.

use super::ledger::Fact;
use super::prover::Prover;
use super::{Hint, Place, Script};
use crate::Equation;

/// The effort, in units of [`Prover::work`], after which the remaining hints pass for needed.
const BUDGET: usize = 200_000;

impl Prover<'_> {
    /// The lemmas that are known, and that `proof` does without.
    pub(super) fn spare_lemmas(&self, proof: Fact) -> Vec<Place> {
        let support = self.ledger.support(proof);
        let lemmas = self.known[self.declared..].iter().enumerate();
        let unused = lemmas.filter(|(_, lemma)| !support.contains(&lemma.fact));
        unused.map(|(at, _)| Place { lemma: Some(at), hint: None }).collect()
    }

    /// Hints of a `script` that was just followed to the end, all of which can be left out together.
    pub(super) fn spare_hints(&mut self, goal: Equation, script: &Script) -> Vec<Place> {
        let (limits, known, end) = (self.limits, self.known.clone(), self.work + BUDGET);
        self.limits = limits.proof_only();
        self.forget();
        let mut spare = Vec::new();
        let lemmas =
            script.lemmas.iter().enumerate().map(|(at, it)| (Some(at), it.claim, &it.hints));
        for (lemma, claim, hints) in lemmas.chain([(None, goal, &script.hints)]) {
            let positions = self.spare_among(claim, hints, end);
            spare.extend(positions.into_iter().map(|hint| Place { lemma, hint: Some(hint) }));
            if let Some(proved) = lemma.and_then(|at| known.get(self.declared + at)) {
                self.learn(proved.fact);
            }
        }
        self.limits = limits;
        spare
    }

    /// Works back from the last hint, leaving out one, or two that undo each other.
    fn spare_among(&mut self, claim: Equation, hints: &[Hint], end: usize) -> Vec<usize> {
        if hints.is_empty() {
            return Vec::new();
        }
        let mut goals = Vec::from_iter(self.normal_equation(claim));
        for (position, &hint) in hints.iter().enumerate() {
            let next = goals.get(position).and_then(|&goal| self.after_hint(goal, hint));
            goals.extend(next);
        }
        let (mut kept, mut spare) = (Vec::<usize>::new(), Vec::new());
        for (position, &goal) in goals.iter().enumerate().take(hints.len()).rev() {
            let is_undone =
                kept.first() == Some(&(position + 1)) && goals.get(position + 2) == Some(&goal);
            let rest: Vec<Hint> =
                kept[usize::from(is_undone)..].iter().map(|&at| hints[at]).collect();
            if self.work < end && self.follow(goal, &rest, None, &mut Vec::new()).is_ok() {
                spare.extend(kept.drain(..usize::from(is_undone)).chain([position]));
            } else {
                kept.insert(0, position);
            }
        }
        spare.sort_unstable();
        spare
    }
}
