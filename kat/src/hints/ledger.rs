//! The record of what has been established, from which the steps that a proof needs are taken.

use std::collections::BTreeSet;

use crate::prove::Candidate;
use crate::{Action, Arena, Equation, Expr, Hypothesis, Relation, Rule, Step};

/// The position of a statement in the [`Ledger`]. The hypotheses come first.
pub(super) type Fact = usize;

enum Origin {
    Declared,
    /// Checked against the meaning of its letters.
    Checked,
    Derived(Rule),
}

/// Statements and their reasons. Nothing is checked here: that is done to the [`Candidate`].
pub(super) struct Ledger(Vec<(Equation, Origin)>);

impl Ledger {
    pub(super) fn new(hypotheses: &[Hypothesis]) -> Ledger {
        Ledger(hypotheses.iter().map(|it| (it.equation, Origin::Declared)).collect())
    }

    pub(super) fn claim(&self, fact: Fact) -> Equation {
        self.0[fact].0
    }

    pub(super) fn add_checked(&mut self, claim: Equation) -> Fact {
        self.0.push((claim, Origin::Checked));
        self.0.len() - 1
    }

    pub(super) fn add(&mut self, claim: Equation, rule: Rule) -> Fact {
        self.0.push((claim, Origin::Derived(rule)));
        self.0.len() - 1
    }

    /// Adds a law of KAT, such as one that regroups or distributes.
    pub(super) fn add_law(&mut self, claim: Equation) -> Fact {
        self.add(claim, Rule::Decide(Vec::new()))
    }

    /// Adds `claim`, from whose left side `links` lead to its right.
    pub(super) fn add_chain(&mut self, claim: Equation, links: &[Fact]) -> Fact {
        let moves = |&link: &Fact| self.claim(link).left != self.claim(link).right;
        match links.iter().copied().filter(moves).collect::<Vec<_>>()[..] {
            [] => self.add_law(claim),
            [link] if self.claim(link) == claim && matches!(self.0[link].1, Origin::Derived(_)) => {
                link
            }
            ref links => self.add(claim, Rule::Chain(links.to_vec())),
        }
    }

    /// `fact`, and all that it rests on.
    pub(super) fn support(&self, fact: Fact) -> BTreeSet<Fact> {
        let (mut support, mut pending) = (BTreeSet::new(), vec![fact]);
        while let Some(fact) = pending.pop() {
            if let (true, Origin::Derived(rule)) = (support.insert(fact), &self.0[fact].1) {
                pending.extend(rule.clone().facts_mut().into_iter().map(|fact| *fact));
            }
        }
        support
    }

    /// The steps that lead to `goal`, and the checked facts that they use.
    pub(super) fn candidate(&self, goal: Fact) -> Candidate {
        let support = self.support(goal);
        let declared = self.0.iter().take_while(|it| matches!(it.1, Origin::Declared)).count();
        let mut numbers: Vec<usize> = (0..self.0.len()).collect();
        let (mut facts, mut steps) = (Vec::new(), Vec::new());
        for &fact in support.iter().filter(|&&fact| matches!(self.0[fact].1, Origin::Checked)) {
            numbers[fact] = declared + facts.len();
            facts.push(self.claim(fact));
        }
        for &fact in &support {
            if let (claim, Origin::Derived(rule)) = &self.0[fact] {
                let mut rule = rule.clone();
                rule.facts_mut().into_iter().for_each(|cited| *cited = numbers[*cited]);
                numbers[fact] = declared + facts.len() + steps.len();
                steps.push(Step { claim: *claim, rule });
            }
        }
        Candidate { facts, steps, spare: Vec::new() }
    }
}

/// A fact, read in one of its two directions.
#[derive(Clone, Copy)]
pub(super) struct Directed {
    pub(super) fact: Fact,
    pub(super) reading: Equation,
}

impl Directed {
    /// Whether replacing the left side by the right gives `old relation new`.
    pub(super) fn serves(self, relation: Relation) -> bool {
        self.reading.relation == Relation::Equal || self.reading.relation == relation
    }
}

/// A calculation: an expression that is changed step by step.
pub(super) struct Calculation {
    claim: Equation,
    links: Vec<Fact>,
}

impl Calculation {
    pub(super) fn new(start: Expr) -> Calculation {
        Calculation { claim: Equation::equal(start, start), links: Vec::new() }
    }

    /// Goes on to `next`, which the laws of KAT make equal.
    pub(super) fn regroup(&mut self, ledger: &mut Ledger, next: Expr) {
        if next != self.claim.right {
            self.links.push(ledger.add_law(Equation::equal(self.claim.right, next)));
            self.claim.right = next;
        }
    }

    /// Regroups to `context` around the left side of `law`, and puts its right side there instead.
    pub(super) fn apply(
        &mut self,
        arena: &mut Arena,
        ledger: &mut Ledger,
        law: Directed,
        (context, hole): (Expr, Action),
    ) {
        let mut around = |it: Equation| {
            let [left, right] = it.sides().map(|side| fill(arena, context, hole, side));
            Equation::new(left, it.relation, right)
        };
        let (reading, claim) = (around(law.reading), around(ledger.claim(law.fact)));
        self.regroup(ledger, reading.left);
        self.links.push(ledger.add(claim, Rule::Rewrite { fact: law.fact, context, hole }));
        self.claim.right = reading.right;
        if reading.relation != Relation::Equal {
            self.claim.relation = reading.relation;
        }
    }

    /// Regroups to `end`, and records the relation of the start to it.
    pub(super) fn finish(mut self, ledger: &mut Ledger, end: Expr) -> Directed {
        self.regroup(ledger, end);
        Directed { fact: ledger.add_chain(self.claim, &self.links), reading: self.claim }
    }
}

/// `context` with `filling` in its holes.
pub(super) fn fill(arena: &mut Arena, context: Expr, hole: Action, filling: Expr) -> Expr {
    arena.substitute(context, |action| (action == hole).then_some(filling))
}
