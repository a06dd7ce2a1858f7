//! The state of a proof, and the closing of claims that need no hint.

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::Semantics;
use super::ledger::{Directed, Fact, Ledger};
use super::shape::{MAX_LEAVES, fits, normal};
use crate::{
    Action, Arena, Equation, Expr, GuardedString, Hypothesis, Limit, Limits, Reason, Relation,
    Rule, Side, Verdict, decide,
};

/// Why a claim was not closed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Gap {
    /// Without rewriting, only this side has this run.
    Run(GuardedString, Side),
    Limit(Limit),
    Unexplained,
}

/// A hypothesis or a lemma.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) fact: Fact,
    /// Its statement in normal form, unless it is too large to rewrite with.
    pub(super) normal: Option<Equation>,
}

pub(super) struct Prover<'a> {
    pub(super) arena: &'a mut Arena,
    pub(super) semantics: Option<&'a mut dyn Semantics>,
    pub(super) limits: Limits,
    pub(super) ledger: Ledger,
    /// The hypotheses, then the lemmas proved so far.
    pub(super) known: Vec<Known>,
    /// How many of `known` are hypotheses.
    pub(super) declared: usize,
    /// An action that is nowhere else, which marks places in a context.
    pub(super) hole: Action,
    /// A measure of the effort so far, for budgets.
    pub(super) work: usize,
    /// The effort at which a search gives up.
    pub(super) allowance: usize,
    settled: FxHashMap<Equation, Result<Fact, Gap>>,
    checked: FxHashMap<Equation, Option<Fact>>,
}

impl<'a> Prover<'a> {
    pub(super) fn new(
        arena: &'a mut Arena,
        hypotheses: &[Hypothesis],
        semantics: Option<&'a mut dyn Semantics>,
        mut limits: Limits,
    ) -> Self {
        let mut name = String::from("hole");
        while arena.find_action(&name).is_some() {
            name.push('_');
        }
        limits.model_search_steps = 0;
        let mut prover = Prover {
            hole: arena.action_id(&name),
            arena,
            semantics,
            limits,
            ledger: Ledger::new(hypotheses),
            known: Vec::new(),
            declared: hypotheses.len(),
            work: 0,
            allowance: usize::MAX,
            settled: FxHashMap::default(),
            checked: FxHashMap::default(),
        };
        (0..hypotheses.len()).for_each(|fact| prover.learn(fact));
        prover
    }

    /// Makes `fact` available to all that follows.
    pub(super) fn learn(&mut self, fact: Fact) {
        let normal = self.normal_equation(self.ledger.claim(fact));
        self.known.push(Known { fact, normal });
        self.settled.retain(|_, outcome| outcome.is_ok());
    }

    /// Drops every lemma, and all that was concluded.
    pub(super) fn forget(&mut self) {
        self.known.truncate(self.declared);
        self.settled.clear();
    }

    pub(super) fn is_late(&self) -> bool {
        self.limits.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work >= self.allowance || self.is_late()
    }

    pub(super) fn hole_expr(&mut self) -> Expr {
        self.arena.perform(self.hole)
    }

    pub(super) fn normal_expr(&mut self, expr: Expr) -> Option<Expr> {
        fits(self.arena, expr, MAX_LEAVES).then(|| normal(self.arena, expr))
    }

    pub(super) fn normal_equation(&mut self, it: Equation) -> Option<Equation> {
        Some(Equation::new(self.normal_expr(it.left)?, it.relation, self.normal_expr(it.right)?))
    }

    /// Each known fact in each direction that gives `old relation new`: its position, whether it is
    /// reversed, the fact, and its normal form.
    pub(super) fn laws(&self, relation: Relation) -> Vec<(usize, bool, Directed, Equation)> {
        let mut laws = Vec::new();
        for (position, &Known { fact, normal }) in self.known.iter().enumerate() {
            let (Some(normal), reading) = (normal, self.ledger.claim(fact)) else { continue };
            laws.push((position, false, Directed { fact, reading }, normal));
            let reading = reading.flipped();
            laws.push((position, true, Directed { fact, reading }, normal.flipped()));
        }
        laws.retain(|(_, _, law, _)| law.serves(relation));
        laws
    }

    /// Proves `claim` by the decision procedure, by the meaning of its letters, or by a known fact
    /// that states it.
    pub(super) fn settle(&mut self, claim: Equation) -> Result<Fact, Gap> {
        if let Some(outcome) = self.settled.get(&claim) {
            return outcome.clone();
        }
        let outcome = self
            .decide(claim)
            .or_else(|gap| self.check(claim).or_else(|| self.by_inclusions(claim)).ok_or(gap));
        self.settled.insert(claim, outcome.clone());
        outcome
    }

    /// `claim` as a fact, if it is true of what its letters mean.
    pub(super) fn check(&mut self, claim: Equation) -> Option<Fact> {
        let semantics = self.semantics.as_mut()?;
        *self.checked.entry(claim).or_insert_with(|| {
            self.work += 10;
            semantics.holds(self.arena, claim).then(|| self.ledger.add_checked(claim))
        })
    }

    fn decide(&mut self, claim: Equation) -> Result<Fact, Gap> {
        let mut facts: Vec<Fact> = self.known.iter().map(|known| known.fact).collect();
        let plain = self.decide_from(claim, &facts);
        let Some(semantics) = self.semantics.as_mut().filter(|_| plain.is_err()) else {
            return plain;
        };
        let stated = facts.iter().flat_map(|&fact| self.ledger.claim(fact).sides());
        let exprs: Vec<Expr> = claim.sides().into_iter().chain(stated).collect();
        for conjecture in semantics.conjectures(self.arena, &exprs) {
            facts.extend(self.check(conjecture));
        }
        if facts.len() == self.known.len() { plain } else { self.decide_from(claim, &facts) }
    }

    fn decide_from(&mut self, claim: Equation, facts: &[Fact]) -> Result<Fact, Gap> {
        self.work += 40 + 10 * facts.len() + 4 * self.arena.subexprs(claim.sides()).len();
        let assume = |&fact: &Fact| Hypothesis::new("", self.ledger.claim(fact));
        let hypotheses: Vec<Hypothesis> = facts.iter().map(assume).collect();
        match decide(self.arena, claim, &hypotheses, &self.limits) {
            Verdict::Proved(proof) => {
                let used = proof.used.iter().map(|&position| facts[position]).collect();
                Ok(self.ledger.add(claim, Rule::Decide(used)))
            }
            Verdict::Refuted(evidence) => Err(Gap::Run(evidence.string, evidence.accepted_by)),
            Verdict::Unknown(unknown) => Err(match (unknown.difference, unknown.reason) {
                (Some((string, side)), _) => Gap::Run(string, side),
                (None, Reason::Limit(limit)) => {
                    self.work += 5_000;
                    Gap::Limit(limit)
                }
                (None, _) => Gap::Unexplained,
            }),
        }
    }

    /// Proves `claim` when a known fact states it, or states one half and the other is decided.
    fn by_inclusions(&mut self, claim: Equation) -> Option<Fact> {
        if claim.relation != Relation::Equal {
            return self.stated(claim);
        }
        if let Some(fact) = self.stated(claim) {
            return Some(fact);
        }
        let forth = Equation::at_most(claim.left, claim.right);
        let back = Equation::at_most(claim.right, claim.left);
        let (forth, back) = match (self.stated(forth), self.stated(back)) {
            (Some(forth), Some(back)) => (forth, back),
            (Some(forth), None) => (forth, self.decide(back).ok()?),
            (None, Some(back)) => (self.decide(forth).ok()?, back),
            (None, None) => return None,
        };
        Some(self.ledger.add(claim, Rule::Both(forth, back)))
    }

    fn stated(&mut self, claim: Equation) -> Option<Fact> {
        let mut laws = self.laws(claim.relation).into_iter();
        let wanted = self.normal_equation(claim)?.sides();
        let (_, _, law, _) = laws.find(|(.., normal)| normal.sides() == wanted)?;
        let first = self.ledger.add_law(Equation::equal(claim.left, law.reading.left));
        let last = self.ledger.add_law(Equation::equal(law.reading.right, claim.right));
        Some(self.ledger.add_chain(claim, &[first, law.fact, last]))
    }
}
