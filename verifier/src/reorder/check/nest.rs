//! Checks that the loops around a statement run each of its instances once, and that both orders
//! run the same instances.

use katval_ir::Name;

use super::Checker;
use super::control::{Control, Partition, Trend};
use super::expr::{Expr, Scope};
use super::form::fixed_axes;
use super::plan::{Loop, Range, Statement, Visit};
use crate::symbolic::term::{Sort, Term, Terms};

/// A loop, as it is known from inside.
#[derive(Clone)]
pub(super) struct Entered {
    control: Control,
    trend: Option<Trend>,
    /// The inputs, and the counters of this loop and those around it.
    scope: Scope,
    /// What holds in each of its iterations.
    facts: Vec<Term>,
}

/// A [`Level`](super::plan::Level) that has been checked, in terms of the counters.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) number: usize,
    pub(super) axis: usize,
    pub(super) kind: Kind,
    /// `None` if the loop is not known to end.
    pub(super) trend: Option<Trend>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Into these intervals, the greatest first if the flag is set.
    Parts([Term; 2], bool),
    /// Into these points, likewise.
    Points(Term, bool),
    /// The axis is a sequence, whose loop has this constant step, if any.
    Sequence(Option<i64>),
}

impl Checker<'_> {
    /// The cuts of `visit`, which belongs to the order `version`.
    pub(super) fn cuts(&mut self, version: usize, visit: &Visit) -> Option<Vec<Cut>> {
        let statement = &self.region.statements[visit.statement];
        // What is left of each axis, and what is known besides the facts of the loops.
        let mut rest: Vec<Option<[Term; 2]>> = vec![None; statement.axes.len()];
        let (mut fixed, mut known) = (self.inputs.clone(), Vec::new());
        let (mut outer, mut cuts): (Option<Entered>, _) = (None, Vec::new());
        for level in &visit.levels {
            let entered = self.enter(version, level.number, outer.as_ref())?;
            let outside = outer.as_ref().map_or(&self.assumptions, |it| &it.facts);
            let [outside, inside] = [outside, &entered.facts].map(|it| [it, &known[..]].concat());
            let (solver, (register, sort)) = (&mut self.solver, statement.axes[level.axis]);
            let from = level.from.value_as(sort, &mut solver.terms, &entered.scope)?;
            let kind = if let Some(range) = &visit.ranges[level.axis] {
                (sort == Sort::INT && entered.trend.is_some()).then_some(())?;
                let to = match &level.to {
                    Some(to) => to.value_as(sort, &mut solver.terms, &entered.scope)?,
                    None => solver.plus(from, 1),
                };
                let (part, descends) = ([from, to], level.descends);
                let (whole, clipped) = match rest[level.axis].replace(part) {
                    Some(whole) => (whole, [false; 2]),
                    None => (range.value(&mut solver.terms, &fixed)?, range.clipped),
                };
                let claim = Partition { whole, clipped, part, descends };
                entered.control.partitions(solver, [&outside, &inside], &claim)?;
                known.push(solver.terms.at_most(from, to));
                if level.to.is_some() {
                    Kind::Parts(part, descends)
                } else {
                    // Outside its range nothing runs, so what the inner loops cover is immaterial.
                    let bounds = range.value(&mut solver.terms, &fixed)?;
                    known.extend(solver.within(from, bounds));
                    Kind::Points(from, descends)
                }
            } else {
                (from == entered.control.counter && level.to.is_none()).then_some(())?;
                Kind::Sequence(entered.control.step(solver))
            };
            fixed.extend(level.to.is_none().then_some((register, from)));
            cuts.push(Cut { number: level.number, axis: level.axis, kind, trend: entered.trend });
            outer = Some(entered);
        }
        Some(cuts)
    }

    fn enter(&mut self, version: usize, number: usize, outer: Option<&Entered>) -> Option<Entered> {
        if let Some(known) = self.entered.get(&(version, number)) {
            return Some(known.clone());
        }
        let entered = &self.region.orders[version].loops[number];
        let (mut scope, mut facts) = match outer {
            Some(outer) => (outer.scope.clone(), outer.facts.clone()),
            None => (self.inputs.clone(), self.assumptions.clone()),
        };
        let first = entered.first.value(&mut self.solver.terms, &scope)?;
        let name: Name = self.names[entered.counter].clone();
        let counter = self.solver.fresh(name, self.solver.terms.sort(first));
        let control = self.control(entered, &mut scope, counter)?;
        let trend = control.trend(&mut self.solver, &facts);
        facts.extend(control.facts(&mut self.solver, &facts, trend));
        let entered = Entered { control, trend, scope, facts };
        Some(self.entered.entry((version, number)).or_insert(entered).clone())
    }

    /// Adds the counter to `scope`, as the symbol `counter`.
    fn control(&mut self, of: &Loop, scope: &mut Scope, counter: Term) -> Option<Control> {
        let terms = &mut self.solver.terms;
        let first = of.first.value_as(terms.sort(counter), terms, scope)?;
        scope.insert(of.counter, counter);
        let test = of.test.value_as(Sort::BOOL, terms, scope)?;
        let next = of.next.value_as(terms.sort(counter), terms, scope)?;
        Some(Control { counter, first, test, next })
    }

    /// What is known of the `axes` of an instance of a statement. `None` unless both orders run the
    /// same instances.
    pub(super) fn domain(&mut self, number: usize, axes: &[Term]) -> Option<Vec<Term>> {
        let region = self.region;
        let visits = [region.orders[0].find(number)?.1, region.orders[1].find(number)?.1];
        let (scope, mut ranged) = (self.scope(&region.statements[number], axes), [vec![], vec![]]);
        let mut facts = Vec::new();
        for (axis, &value) in axes.iter().enumerate() {
            if visits.iter().all(|visit| visit.ranges[axis].is_none()) {
                facts.extend(self.sequence(visits, axis, value)?);
                continue;
            }
            for (visit, ranged) in visits.iter().zip(&mut ranged) {
                let bounds = visit.ranges[axis].as_ref()?.value(&mut self.solver.terms, &scope)?;
                ranged.extend(self.solver.within(value, bounds));
            }
        }
        let mut implies = |from: usize| {
            let premises = [&self.assumptions[..], &ranged[from]].concat();
            self.solver.all_follow(&premises, &ranged[1 - from])
        };
        (ranged[0] == ranged[1] || (implies(0) && implies(1))).then_some(())?;
        facts.extend(&ranged[0]);
        Some(facts)
    }

    /// What is known of the `value` of an axis that is a sequence, if both orders give it the same.
    fn sequence(&mut self, visits: [&Visit; 2], axis: usize, value: Term) -> Option<Vec<Term>> {
        let (region, statement) = (self.region, visits[0].statement);
        let [earlier, later] = [0, 1].map(|version| {
            let depth = visits[version].levels.iter().position(|level| level.axis == axis)?;
            let of = &region.orders[version].loops[visits[version].levels[depth].number];
            let control = self.control(of, &mut self.inputs.clone(), value)?;
            Some((control, self.nests[statement][version][depth].trend, depth))
        });
        let ((control, trend, depth), (other, other_trend, other_depth)) = (earlier?, later?);
        // A loop that may never end must be started in one order just if it is in the other.
        let outer = fixed_axes(visits[0], depth);
        let starts_alike = outer.is_some()
            && outer == fixed_axes(visits[1], other_depth)
            && visits[0].ranges == visits[1].ranges
            && visits[0].ranges.iter().flatten().all(|range| range.clipped == [false; 2]);
        ((control, trend) == (other, other_trend) && (starts_alike || trend.is_some()))
            .then_some(())?;
        Some(control.facts(&mut self.solver, &self.assumptions, trend))
    }

    /// The inputs, and these values for the axes of `statement`.
    pub(super) fn scope(&self, statement: &Statement, axes: &[Term]) -> Scope {
        let axes =
            statement.axes.iter().zip(axes).map(|(&(register, _), &value)| (register, value));
        self.inputs.iter().map(|(&register, &value)| (register, value)).chain(axes).collect()
    }
}

impl Range {
    pub(super) fn value(&self, terms: &mut Terms, scope: &Scope) -> Option<[Term; 2]> {
        let mut value = |bound: &Expr| bound.value_as(Sort::INT, terms, scope);
        Some([value(&self.bounds[0])?, value(&self.bounds[1])?])
    }
}
