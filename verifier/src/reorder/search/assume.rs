//! Chooses what a region assumes. Lockstep must prove each assumption, so the fewer the better.

use katval_kat::Limits;

use super::draft::Drafter;
use super::values::{Source, symbols};
use crate::lockstep::check::pair::Pair;
use crate::reorder::check::Findings;
use crate::reorder::check::expr::Expr;
use crate::reorder::check::plan::Region;
use crate::symbolic::facts::Facts;
use crate::symbolic::term::{Operator, Term};

/// How many facts are tried, the latest. Finding which are needed takes a check for each.
const MAX_FACTS: usize = 12;

/// What came of checking a region.
pub(super) struct Settled {
    /// Whether it passes, with the assumptions that it has now.
    pub(super) passes: bool,
    /// If it does not pass with only what is known, the region with that and what was found.
    pub(super) doubt: Option<(Region, Findings)>,
}

impl Drafter<'_, '_> {
    /// Gives `region` its inputs and assumptions.
    pub(super) fn settle(&mut self, pair: &Pair, region: &mut Region, limits: &Limits) -> Settled {
        let ([known, hoped], facts) = (self.separations(), self.facts());
        region.inputs = self.inputs.clone().into_iter().collect();
        let check = |region: &mut Region, more: &[Expr]| {
            region.assumptions = [&known[..], more].concat();
            Findings::new(pair, &self.context.names, region, limits)
        };
        let passes = |findings: &Option<Findings>| {
            findings.as_ref().is_some_and(|it| it.missing().is_none())
        };
        let (mut more, mut findings) = (Vec::new(), check(region, &[]));
        if !passes(&findings) && !facts.is_empty() {
            findings = check(region, &facts);
            more = facts;
        }
        let mut doubt = None;
        if !passes(&findings) {
            doubt = findings.map(|findings| (region.clone(), findings));
            more.extend(hoped.iter().cloned());
            if hoped.is_empty() || !passes(&check(region, &more)) {
                return Settled { passes: false, doubt };
            }
        }
        for at in (0..more.len()).rev() {
            let dropped = more.remove(at);
            if more.is_empty() || !passes(&check(region, &more)) {
                more.insert(at, dropped);
            }
        }
        region.assumptions = [known, more].concat();
        Settled { passes: true, doubt }
    }

    /// That two of the inputs point into different regions: first where an `alloc` shows it, and
    /// then where lockstep may know it from a caller.
    fn separations(&mut self) -> [Vec<Expr>; 2] {
        let atoms = &self.context.study.values.atoms;
        let mut pointers = Vec::new();
        for (&symbol, atom) in
            atoms.iter().filter(|it| self.solver.terms.sort(*it.0).pointer().is_some())
        {
            let holder =
                self.hoisted.get(&symbol).copied().or(self.context.existing_holder(symbol));
            pointers.extend(holder.and_then(|it| Some((it, *self.inputs.get(&it)?, atom.source))));
        }
        let mut found = [Vec::new(), Vec::new()];
        for (at, &(new, sort, source)) in pointers.iter().enumerate() {
            for &(old, _, old_source) in pointers[..at].iter().filter(|it| it.1 == sort) {
                let regions =
                    [old, new].map(|it| Expr::Apply(Operator::Region, vec![Expr::Register(it)]));
                let same = Expr::Apply(Operator::Same, regions.into());
                let is_known = source == Source::Alloc
                    && matches!(old_source, Source::Alloc | Source::Param(_));
                found[usize::from(!is_known)].push(Expr::Apply(Operator::Not, vec![same]));
            }
        }
        found
    }

    /// The comparisons of inputs that are known where the region starts, the oldest first.
    fn facts(&mut self) -> Vec<Expr> {
        let (study, mut known) = (self.context.study, Facts::default());
        for fact in study.facts(self.solver, self.pcs.start) {
            known.assume(&self.solver.terms, fact);
        }
        for pointer in self.hoisted.keys() {
            let is_positive =
                self.solver.terms.less(Term::ZERO, study.values.atoms[pointer].operands[0]);
            known.assume(&self.solver.terms, is_positive);
        }
        let terms = &mut self.solver.terms;
        let is_input = |symbol| {
            self.context.existing_holder(symbol).is_some_and(|it| self.inputs.contains_key(&it))
        };
        let facts = known.iter().filter(|&(fact, _)| {
            matches!(terms.view(fact).0, Operator::Less | Operator::Same)
                && symbols(terms, fact).into_iter().any(is_input)
        });
        let facts: Vec<_> = facts.collect();
        let latest = facts[facts.len().saturating_sub(MAX_FACTS)..].iter();
        let latest: Vec<Term> = latest.map(|&(fact, value)| terms.is(fact, value)).collect();
        latest.into_iter().filter_map(|fact| self.express(fact, &[])).collect()
    }
}
