//! Finds the hints that a proof can do without.

use super::prover::Prover;
use super::{Hint, Place, Script};
use crate::Equation;

/// The effort, in units of [`Prover::work`], after which the remaining hints pass for needed.
const BUDGET: usize = 200_000;

impl Prover<'_> {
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

    fn spare_among(&mut self, claim: Equation, hints: &[Hint], end: usize) -> Vec<usize> {
        let (mut kept, mut spare) = (hints.to_vec(), Vec::new());
        let mut goals = Vec::from_iter(self.normal_equation(claim).filter(|_| !hints.is_empty()));
        for (position, &hint) in hints.iter().enumerate().take(hints.len().saturating_sub(1)) {
            let next = goals.get(position).and_then(|&goal| self.after_hint(goal, hint));
            goals.extend(next);
        }
        for (position, &goal) in goals.iter().enumerate().rev() {
            if self.work > end {
                break;
            }
            if self.follow(goal, &kept[position + 1..], None, &mut Vec::new()).is_ok() {
                kept.remove(position);
                spare.insert(0, position);
            }
        }
        spare
    }
}
