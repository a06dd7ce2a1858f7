//! Finds the *counted* loops: those whose test depends on one variable, the counter, whose next value
//! depends on nothing else that the loop changes.

use katval_ir::bril::Arith;
use rustc_hash::FxHashMap;

use super::edit::{destination, is_total, successors};
use super::study::Study;
use super::values::{Atom, replaced, symbols};
use crate::reorder::check::control::{Control, Partition, Trend};
use crate::reorder::check::plan::Origin;
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Inst, Pc};
use crate::symbolic::term::{Operator, Sort, Term};

pub(super) struct Counted {
    pub(super) top: Pc,
    /// The jump back to the top.
    pub(super) latch: Pc,
    /// The branches that leave it.
    pub(super) exits: Vec<Pc>,
    /// As for a loop that tests at its top, whether or not this one does.
    pub(super) control: Control,
    pub(super) is_rotated: bool,
    pub(super) trend: Option<Trend>,
    /// The first value that fails the test, if the counter moves by one and gets there.
    pub(super) stop: Option<Term>,
    /// The least value of the counter and one more than the greatest, if it takes all in between.
    pub(super) range: Option<[Term; 2]>,
    pub(super) origin: Origin,
}

impl Study {
    /// Also writes the other induction variables of each in terms of its counter.
    pub(super) fn find_counted(&mut self, solver: &mut Solver) {
        // Outer loops come first, since inner ones use what is known of them. But a counter that an
        // inner loop moves on can be found only once that loop has been.
        let loops: Vec<(Pc, Pc)> = self.loops.clone().into_iter().collect();
        for &(top, latch) in loops.iter().chain(loops.iter().rev()) {
            if !self.counted.contains_key(&top)
                && let Some(mut found) = self.counted_loop(solver, top, latch)
            {
                self.measure(solver, &mut found);
                let closed_forms = self.closed_forms(solver, &found);
                if !closed_forms.is_empty() {
                    self.values.replace(&mut solver.terms, closed_forms);
                }
                self.counted.insert(top, found);
            }
        }
    }

    /// What is known at `pc`, with the direction in which each loop around it has moved.
    pub(super) fn facts(&self, solver: &mut Solver, pc: Pc) -> Vec<Term> {
        let mut facts = self.values.facts(pc);
        // That an earlier loop has ended cannot be assumed of an order in which it comes later.
        let has_ended = |symbol| {
            let latch = self.values.atoms.get(&symbol).and_then(|atom| self.loops.get(&atom.pc));
            latch.is_some_and(|&latch| latch < pc)
        };
        facts.retain(|&fact| !symbols(&solver.terms, fact).into_iter().any(has_ended));
        for around in self.counted.range(..pc).map(|(_, it)| it).filter(|it| pc < it.latch) {
            let Control { counter, first, test, .. } = around.control;
            let has_gone_back = around.trend.map(|trend| trend.precedes(solver, counter, first));
            facts.extend((!facts.contains(&test)).then_some(test));
            facts.extend(has_gone_back.map(|it| solver.terms.not(it)));
        }
        facts.reverse();
        facts
    }

    fn counted_loop(&self, solver: &mut Solver, top: Pc, latch: Pc) -> Option<Counted> {
        let insts = &self.code.insts;
        let leaves = |pc: &Pc| insts[*pc].targets().iter().any(|to| !(top..=latch).contains(to));
        let exits: Vec<Pc> = (top..latch).filter(leaves).collect();
        let (mut test, mut after) = (Term::TRUE, None);
        for &exit in &exits {
            let Inst::Branch(_, [yes, no]) = insts[exit] else { return None };
            let outside = destination(insts, yes.max(no), &[]);
            (yes.min(no) == exit + 1 && *after.get_or_insert(outside) == outside).then_some(())?;
            let goes_on = solver.terms.is(self.values.condition(&self.code, exit)?, yes < no);
            test = solver.terms.apply(Operator::And, &[test, goes_on])?;
        }
        let (last, after) = (*exits.last()?, after?);
        let [counter] = self.own_symbols(solver, test, top)[..] else { return None };
        let atom = self.values.atoms.get(&counter).filter(|atom| atom.pc == top)?;
        let inner = self
            .counted
            .range(top..latch)
            .filter_map(|(_, it)| Some((it.control.counter, it.stop.filter(|_| !it.is_rotated)?)));
        let next = replaced(&mut solver.terms, self.values.at(latch, atom.register)?, inner)?;
        (self.own_symbols(solver, next, top) == [counter]).then_some(())?;
        let mut control = Control { counter, first: atom.operands[0], test, next };

        let is_spare = |pc: Pc| {
            let written = insts[pc].operands().0.filter(|_| is_total(&insts[pc]));
            exits.contains(&pc)
                || insts[pc] == Inst::Jump(pc + 1)
                || written.is_some_and(|it| !self.live[after].contains(it))
        };
        let is_at_bottom = self.tests_last(top, latch, &exits);
        let is_rotated = is_at_bottom || !(top..last).all(is_spare);
        if is_rotated {
            // The test says whether the next value of the counter runs.
            is_at_bottom.then_some(())?;
            control.test = test_of_next(solver, &control)?;
        }
        let condition = insts[last].operands().1.first().map(|&it| self.code.names[it].clone());
        let origin = Origin {
            label: self.code.labels.get(&(top + 1)).cloned(),
            condition,
            span: self.code.spans[last],
        };
        Some(Counted {
            top,
            latch,
            exits,
            control,
            is_rotated,
            trend: None,
            stop: None,
            range: None,
            origin,
        })
    }

    /// Whether every way round the loop ends in one of `exits`, after which it only copies. Jump
    /// threading leaves a test at the end of each arm.
    fn tests_last(&self, top: Pc, latch: Pc, exits: &[Pc]) -> bool {
        let insts = &self.code.insts;
        // For each place, whether it is reached before an exit, and whether it is reached after one.
        let mut reached = vec![[false; 2]; latch + 1 - top];
        reached[0][0] = true;
        for pc in top..latch {
            let [untested, tested] = reached[pc - top];
            if tested && !matches!(insts[pc], Inst::Jump(_) | Inst::Copy { .. } | Inst::Move { .. })
            {
                return false;
            }
            let is_exit = exits.contains(&pc);
            for next in successors(insts, pc).into_iter().filter(|it| (pc..=latch).contains(it)) {
                reached[next - top][0] |= untested && !is_exit;
                reached[next - top][1] |= tested || is_exit;
            }
        }
        !reached[latch - top][0]
    }

    /// The symbols of `term` that are made from `top` on.
    fn own_symbols(&self, solver: &Solver, term: Term, top: Pc) -> Vec<Term> {
        let mut found = symbols(&solver.terms, term);
        found.retain(|symbol| self.values.atoms.get(symbol).is_none_or(|atom| atom.pc >= top));
        found
    }

    /// Finds the trend and the range.
    fn measure(&self, solver: &mut Solver, found: &mut Counted) {
        let (outside, control) = (self.facts(solver, found.top - 1), &mut found.control);
        let rises =
            control.step(solver).filter(|step| [1, -1].contains(step)).map(|step| step == 1);
        let stop = rises.and_then(|rises| stop(solver, control.test, control.counter, rises));
        let is_inequality =
            solver.terms.view(solver.terms.polarity(control.test).0).0 == Operator::Same;
        if let (Some(rises), Some(stop), true) = (rises, stop, is_inequality) {
            // `i != n` is `i < n` if the counter does not start past `n`.
            let trend = if rises { Trend::Rises } else { Trend::Falls };
            let starts_past = trend.precedes(solver, stop, control.first);
            if solver.excludes(&outside, starts_past) {
                control.test = trend.precedes(solver, control.counter, stop);
            }
        }
        found.trend = control.trend(solver, &outside);
        let (Some(rises), Some(stop), Some(_)) = (rises, stop, found.trend) else { return };
        found.stop = Some(stop);
        let whole = if rises {
            [control.first, stop]
        } else {
            [stop, control.first].map(|it| solver.plus(it, 1))
        };
        let part = [control.counter, solver.plus(control.counter, 1)];
        let inside = [control.facts(solver, &outside, found.trend), outside.clone()].concat();
        let claim = Partition { whole, clipped: [false; 2], part, descends: !rises };
        found.range = control.partitions(solver, [&outside, &inside], &claim).map(|()| whole);
    }

    /// The integers and pointers that move by a fixed amount in each iteration, in terms of the
    /// counter. One that is used after the loop is left as it is, to be treated as a sum.
    fn closed_forms(&self, solver: &mut Solver, found: &Counted) -> FxHashMap<Term, Term> {
        let Control { counter, first, .. } = found.control;
        let Some(step) = found.control.step(solver) else { return FxHashMap::default() };
        let after = found.exits.iter().flat_map(|&exit| self.code.insts[exit].targets()).max();
        let phis = self.values.atoms.iter().filter(|(symbol, atom)| {
            atom.pc == found.top
                && **symbol != counter
                && after.is_some_and(|&it| !self.live[it].contains(atom.register))
        });
        let closed_form = |(&symbol, atom): (&Term, &Atom)| {
            let values = [atom.operands[0], symbol, self.values.at(found.latch, atom.register)?];
            let terms = &mut solver.terms;
            let (region, [start, old, new]) = match values.map(|it| terms.parts(it)) {
                [Some((region, start)), Some((r, old)), Some((s, new))] if r == s => {
                    (Some(region), [start, old, new])
                }
                _ if values.iter().all(|&it| terms.sort(it) == Sort::INT) => (None, values),
                _ => return None,
            };
            let (stride, terms) = (solver.minus(new, old), &mut solver.terms);
            let slope = match terms.as_int(stride) {
                _ if [1, -1].contains(&step) => terms.scale(stride, step),
                Some(stride) if stride.checked_rem(step) == Some(0) => terms.int(stride / step),
                _ => return None,
            };
            let distance = terms.sub(counter, first);
            let moved = terms.mul(distance, slope);
            let value = terms.add(start, moved);
            let value =
                region.map_or(Some(value), |it| terms.apply(Operator::Pointer, &[it, value]))?;
            self.own_symbols(solver, slope, found.top).is_empty().then_some((symbol, value))
        };
        phis.filter_map(closed_form).collect()
    }
}

/// The test of `control` as a condition on the next value of the counter.
fn test_of_next(solver: &mut Solver, control: &Control) -> Option<Term> {
    let Control { counter, test, next, .. } = *control;
    if let Some(step) = control.step(solver) {
        let previous = solver.plus(counter, step.wrapping_neg());
        return solver.replace(test, counter, previous);
    }
    let placeholder = solver.fresh("next", solver.terms.sort(counter));
    let test = replaced(&mut solver.terms, test, [(next, placeholder)])?;
    (!symbols(&solver.terms, test).contains(&counter)).then_some(())?;
    solver.replace(test, placeholder, counter)
}

/// The first value that fails `test`, of a counter that rises or falls by one.
fn stop(solver: &mut Solver, test: Term, counter: Term, rises: bool) -> Option<Term> {
    if let (Operator::And, &[x, y]) = solver.terms.view(test) {
        let stops = [
            comparison_stop(solver, x, counter, rises)?,
            comparison_stop(solver, y, counter, rises)?,
        ];
        return solver
            .terms
            .apply(Operator::Scalar(if rises { Arith::Smin } else { Arith::Smax }), &stops);
    }
    comparison_stop(solver, test, counter, rises)
}

fn comparison_stop(solver: &mut Solver, test: Term, counter: Term, rises: bool) -> Option<Term> {
    let (comparison, holds) = solver.terms.polarity(test);
    let (operator @ (Operator::Less | Operator::Same), &[x, y]) = solver.terms.view(comparison)
    else {
        return None;
    };
    (solver.terms.sort(x) == Sort::INT).then_some(())?;
    let is_left = symbols(&solver.terms, x).contains(&counter);
    let (moving, bound) = if is_left { (x, y) } else { (y, x) };
    let offset = solver.minus(moving, counter);
    let bound = solver.minus(bound, offset);
    (!symbols(&solver.terms, bound).contains(&counter)).then_some(())?;
    match (operator, holds) {
        (Operator::Same, false) => Some(bound),
        (Operator::Less, true) if is_left == rises => Some(bound),
        (Operator::Less, false) if is_left != rises => {
            Some(solver.plus(bound, if rises { 1 } else { -1 }))
        }
        _ => None,
    }
}
