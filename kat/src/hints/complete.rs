//! Lets the search fill the gaps in a script: lemmas and steps that are not proved, and what is left
//! of the goal after the last hint.

use super::failure::{Snag, Stuck};
use super::ledger::Fact;
use super::prover::Prover;
use super::replay::Trace;
use super::{Hint, Law, Lemma, Place, Script, Tactic, Task, search};
use crate::{Equation, decide};

/// The user's script, with what the search has added to it.
pub(super) struct Completion<'a> {
    task: Task<'a>,
    pub(super) script: Script,
    /// For each lemma, its position in the user's script, if it is from there.
    origins: Vec<Option<usize>>,
    /// The user's hints that led nowhere, and that the search did without.
    pub(super) dropped: Vec<Place>,
}

impl<'a> Completion<'a> {
    pub(super) fn new(task: Task<'a>) -> Self {
        let origins = (0..task.script.lemmas.len()).map(Some).collect();
        Completion { task, script: task.script.clone(), origins, dropped: Vec::new() }
    }

    /// Follows the script, and spends up to `budget` on each gap. A failure is placed, and its trace
    /// is given, in the user's script.
    pub(super) fn prove(
        &mut self,
        prover: &mut Prover,
        budget: usize,
        trace: &mut Trace,
    ) -> Result<Fact, Box<Stuck>> {
        let mut last_gap = None;
        loop {
            trace.clear();
            let mut stuck = match prover.replay(self.task.goal, &self.script, trace) {
                Ok(fact) => return Ok(fact),
                Err(stuck) => stuck,
            };
            *trace =
                trace.iter().filter_map(|&(at, goal)| Some((self.origin(at)?, goal))).collect();
            let place = self.origin(stuck.place);
            // New lemmas can change what a `move` does, so filling a gap may fail to get past it.
            let position = place.map(|it| [it.lemma, it.hint].map(|at| at.unwrap_or(usize::MAX)));
            if budget == 0 || position <= last_gap || self.fill(prover, &stuck, budget).is_none() {
                stuck.place = place.unwrap_or(Place { lemma: None, hint: None });
                return Err(stuck);
            }
            last_gap = position;
        }
    }

    /// Where `place` is in the user's script, unless the search put it there.
    pub(super) fn origin(&self, place: Place) -> Option<Place> {
        let lemma = place.lemma.map_or(Some(None), |at| self.origins[at].map(Some))?;
        let given = self.task.script;
        let hints = lemma.map_or(&given.hints, |at| &given.lemmas[at].hints);
        let origin = Place { lemma, ..place };
        let is_given = place.hint.is_none_or(|at| at < hints.len());
        (is_given && !self.dropped.contains(&origin)).then_some(origin)
    }

    /// Searches for what is missing at `stuck`, where `prover` knows the lemmas before it.
    fn fill(&mut self, prover: &mut Prover, stuck: &Stuck, budget: usize) -> Option<()> {
        let owner = stuck.place.lemma;
        if let Snag::Unproved(claim, _) = stuck.snag {
            let Script { mut lemmas, hints } = self.search(prover, claim, budget)?;
            lemmas.push(Lemma { name: "step".into(), claim, hints });
            self.insert(owner, Script { lemmas, hints: Vec::new() });
            return Some(());
        }
        let Snag::Open(_) = stuck.snag else { return None };
        let found = self.search(prover, stuck.goal, budget).or_else(|| {
            // Hints may lead away from a proof that the search finds without them.
            let claim = owner.map_or(self.task.goal, |at| self.script.lemmas[at].claim);
            let has_hints = !self.hints_of(owner).is_empty();
            let found = has_hints.then(|| self.search(prover, claim, budget))??;
            let hints = std::mem::take(self.hints_of(owner));
            let places = (0..hints.len()).map(|at| Place { lemma: owner, hint: Some(at) });
            let dropped: Vec<Place> = places.filter_map(|place| self.origin(place)).collect();
            self.dropped.extend(dropped);
            Some(found)
        })?;
        self.insert(owner, found);
        Some(())
    }

    /// A script for `claim`, whose laws are numbered as if its lemmas came after those now known.
    fn search(&self, prover: &mut Prover, claim: Equation, budget: usize) -> Option<Script> {
        if budget > super::BRIEF_SEARCH && self.is_false(prover, claim) {
            return None;
        }
        // To the search, the lemmas so far are hypotheses like the others.
        let (declared, known) = (prover.declared, prover.known.len());
        prover.declared = known;
        let found = search::find(prover, claim, budget);
        prover.forget();
        prover.declared = declared;
        let mut found = found?;
        renumber(&mut found, |law| match law {
            Law::Hypothesis(at) if at >= declared => Law::Lemma(at - declared),
            Law::Lemma(at) => Law::Lemma(known - declared + at),
            other => other,
        });
        Some(found)
    }

    /// A counter-model is cheaper than a long search, and makes it needless.
    fn is_false(&self, prover: &mut Prover, claim: Equation) -> bool {
        prover.semantics.is_none()
            && decide(prover.arena, claim, self.task.hypotheses, &self.task.limits).is_refuted()
    }

    fn hints_of(&mut self, lemma: Option<usize>) -> &mut Vec<Hint> {
        lemma.map_or(&mut self.script.hints, |at| &mut self.script.lemmas[at].hints)
    }

    /// Puts the lemmas of `found` before the lemma or goal `owner`, and its hints after the owner's.
    pub(super) fn insert(&mut self, owner: Option<usize>, found: Script) {
        let (start, count) = (owner.unwrap_or(self.script.lemmas.len()), found.lemmas.len());
        renumber(&mut self.script, |law| match law {
            Law::Lemma(at) if at >= start => Law::Lemma(at.saturating_add(count)),
            other => other,
        });
        self.hints_of(owner).extend(found.hints);
        for (at, mut lemma) in (start..).zip(found.lemmas) {
            while self.is_taken(&lemma.name) {
                lemma.name.push('_');
            }
            self.script.lemmas.insert(at, lemma);
            self.origins.insert(at, None);
        }
    }

    fn is_taken(&self, name: &str) -> bool {
        self.script.lemmas.iter().any(|lemma| lemma.name == name)
            || self.task.hypotheses.iter().any(|it| it.name == name)
    }
}

/// Replaces each law that the hints of `script` rewrite with.
pub(super) fn renumber(script: &mut Script, new: impl Fn(Law) -> Law) {
    let lemmas = script.lemmas.iter_mut().flat_map(|lemma| &mut lemma.hints);
    for hint in lemmas.chain(&mut script.hints) {
        if let Tactic::Rewrite { law, .. } = &mut hint.tactic {
            *law = new(*law);
        }
    }
}
