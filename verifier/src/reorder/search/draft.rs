//! Turns a change into a region of a plan.

use std::collections::BTreeMap;
use std::ops::Range;

use katval_ir::bril::Op;
use rustc_hash::FxHashMap;

use super::changes::Change;
use super::context::Context;
use super::floating::place_all;
use super::outline::{Leaf, leaves};
use super::placement::Placement;
use super::statements::Part;
use super::values::{replaced, symbols};
use crate::reorder::check::expr::{Expr, is_plain};
use crate::reorder::check::form::MAX_STATEMENTS;
use crate::reorder::check::plan::{self, Level, Loop, Order, Region, Variable, Visit};
use crate::reorder::check::solver::Solver;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::term::{Operator, Sort, Term};

/// How many operators and registers an expression may have.
const MAX_EXPRESSION: usize = 48;

/// A region, and where it goes.
pub(super) struct Draft {
    /// The code of the source that it replaces.
    pub(super) pcs: Range<Pc>,
    /// Instructions that the context runs just before it.
    pub(super) prelude: Vec<Inst>,
    /// Its first order is the source's.
    pub(super) region: Region,
}

pub(super) struct Drafter<'a, 's> {
    pub(super) solver: &'a mut Solver,
    pub(super) context: &'a mut Context<'s>,
    pub(super) pcs: Range<Pc>,
    pub(super) inputs: BTreeMap<Reg, Sort>,
    /// The allocations that have been moved into the prelude, each with its register.
    pub(super) hoisted: BTreeMap<Term, Reg>,
    /// The register of each axis, by the counter of its loop in the source.
    pub(super) axes: FxHashMap<Term, Reg>,
}

impl<'a, 's> Drafter<'a, 's> {
    pub(super) fn new(
        solver: &'a mut Solver,
        context: &'a mut Context<'s>,
        pcs: Range<Pc>,
    ) -> Self {
        let (inputs, hoisted, axes) = Default::default();
        Drafter { solver, context, pcs, inputs, hoisted, axes }
    }

    /// The region has no assumptions yet, and no list of its inputs.
    pub(super) fn draft(&mut self, change: &Change) -> Option<Draft> {
        let (mut leaves, mut prelude) = (leaves(change.items), Vec::new());
        leaves.retain(|leaf| self.hoist(leaf, &mut prelude).is_none());
        for counter in leaves.iter().flat_map(|leaf| &leaf.loops).map(|it| it.control.counter) {
            if !self.axes.contains_key(&counter) {
                let register = self.register_like(counter);
                self.axes.insert(counter, register);
            }
        }
        let (parts, shared) =
            self.parts(leaves).filter(|(parts, _)| parts.len() <= MAX_STATEMENTS)?;
        let mut placed = Vec::new();
        for part in &parts {
            let placement = change.placements.get(&part.leaf.item.pcs.start);
            placed.push(if let Some(it) = placement {
                Some(self.within(change, it)?)
            } else {
                None
            });
        }
        let placed = place_all(self.solver, &parts, placed)?;
        let own: Vec<Placement> = parts.iter().map(|part| Placement::own(&part.leaf)).collect();
        let orders = [self.order(&parts, &own)?, self.order(&parts, &placed)?];

        let mut read = BTreeMap::new();
        parts.iter().for_each(|part| read.extend(part.variables.iter().copied()));
        let outputs = shared.iter().filter(|register| !read.contains_key(register)).collect();
        let statements = parts.iter().map(|part| part.statement.clone()).collect();
        let (inputs, assumptions, variables) = Default::default();
        let mut region = Region { inputs, assumptions, variables, outputs, statements, orders };
        for (register, sort) in read {
            let variable =
                self.variable(&region, &parts, &placed, Variable { register, sort, private: None });
            if variable.private.is_none()
                && !self.context.study.live[self.pcs.start].contains(register)
            {
                prelude.push(Inst::Apply {
                    operator: Operator::Input(0, sort),
                    dest: register,
                    args: Default::default(),
                });
            }
            region.variables.push(variable);
        }
        Some(Draft { pcs: self.pcs.clone(), prelude, region })
    }

    /// Moves `leaf` into the prelude if it is an `alloc`, so that its region is an input.
    fn hoist(&mut self, leaf: &Leaf, prelude: &mut Vec<Inst>) -> Option<()> {
        let (study, pc) = (self.context.study, leaf.item.pcs.start);
        let [Inst::Compute { op: Op::Alloc, dest: Some(dest), ty, ref args }] =
            study.code.insts[leaf.item.pcs.clone()]
        else {
            return None;
        };
        (args.len() == 1
            && leaf.loops.is_empty()
            && leaf.item.guards.is_empty()
            && self.context.is_written_once(dest))
        .then_some(())?;
        let (size, pointer) =
            (self.express(study.values.at(pc, *args.first()?)?, &[])?, study.values.result(pc)?);
        let mut code = Code::default();
        let size = self.emit(&size, &mut code);
        prelude.extend(code.insts);
        prelude.push(Inst::Compute {
            op: Op::Alloc,
            dest: Some(dest),
            ty,
            args: [size][..].into(),
        });
        self.hoisted.insert(pointer, dest);
        Some(())
    }

    /// `placement` as seen from inside the loops that the change leaves alone.
    fn within(&mut self, change: &Change, placement: &Placement) -> Option<Placement> {
        let (depth, mut counters) = (change.outer.len(), Vec::new());
        for &(ours, hop) in &change.outer {
            // The hop says that `ours = shift + theirs` or `ours = shift - theirs`.
            let theirs = hop.control.counter;
            counters.push((theirs, ours));
            if hop.from != theirs {
                let shift = self.solver.replace(hop.from, theirs, Term::ZERO)?;
                let terms = &mut self.solver.terms;
                let sign = if terms.sub(hop.from, shift) == theirs { 1 } else { -1 };
                let moved = terms.sub(ours, shift);
                counters.last_mut()?.1 = terms.scale(moved, sign);
            }
        }
        let mut inner = Placement {
            slots: placement.slots[depth..].to_vec(),
            hops: placement.hops[depth..].to_vec(),
            ranges: placement.ranges[depth..].to_vec(),
        };
        for hop in &mut inner.hops {
            hop.axis -= depth;
            for term in hop.terms() {
                *term = replaced(&mut self.solver.terms, *term, counters.clone())?;
            }
        }
        Some(inner)
    }

    /// The tree in which each part has its placement. Those in one slot keep their order.
    fn order(&mut self, parts: &[Part], placements: &[Placement]) -> Option<Order> {
        let mut sorted: Vec<_> = placements.iter().enumerate().collect();
        sorted.sort_by_key(|(_, placement)| &placement.slots);
        // The counter and the number of each open loop.
        let (mut order, mut open) = (Order::default(), Vec::<(Term, usize)>::new());
        for (statement, Placement { hops, ranges, .. }) in sorted {
            open.truncate(
                open.iter().zip(hops).take_while(|(it, hop)| it.0 == hop.control.counter).count(),
            );
            let (mut counters, mut levels) = (Vec::new(), Vec::new());
            for (depth, hop) in hops.iter().enumerate() {
                if depth == open.len() {
                    let (first, counter) = (
                        self.express(hop.control.first, &counters)?,
                        self.register_like(hop.control.counter),
                    );
                    let inside = [&counters[..], &[(hop.control.counter, counter)]].concat();
                    let [test, next] =
                        [hop.control.test, hop.control.next].map(|it| self.express(it, &inside));
                    open.push((hop.control.counter, order.loops.len()));
                    order.loops.push(Loop {
                        counter,
                        first,
                        test: test?,
                        next: next?,
                        is_rotated: hop.is_rotated,
                        origin: hop.origin.clone(),
                    });
                }
                let number = open[depth].1;
                counters.push((hop.control.counter, order.loops[number].counter));
                let to =
                    if let Some(to) = hop.to { Some(self.express(to, &counters)?) } else { None };
                levels.push(Level {
                    number,
                    axis: hop.axis,
                    from: self.express(hop.from, &counters)?,
                    to,
                    descends: hop.descends,
                });
            }
            let (axes, mut visit) = (
                self.axes_of(&parts[statement].leaf),
                Visit { statement, ranges: Vec::new(), levels },
            );
            for range in ranges {
                let Some(([low, high], clipped)) = *range else {
                    visit.ranges.push(None);
                    continue;
                };
                let bounds = [self.express(low, &axes)?, self.express(high, &axes)?];
                visit.ranges.push(Some(plan::Range { bounds, clipped }));
            }
            order.visits.push(visit);
        }
        Some(order)
    }

    /// Makes `variable` private to the innermost loop that it can be private to, if any.
    fn variable(
        &self,
        region: &Region,
        parts: &[Part],
        placed: &[Placement],
        variable: Variable,
    ) -> Variable {
        let Some(user) = parts.iter().position(|it| it.statement.mentions(variable.register))
        else {
            return variable;
        };
        let loops = parts[user].leaf.loops.iter().enumerate().rev();
        let scopes =
            loops.filter(|(_, it)| !self.context.study.live[it.top].contains(variable.register));
        let mut options = scopes.map(|(axis, _)| {
            let depth = placed[user].hops.iter().filter(|hop| hop.axis <= axis).count();
            Variable { private: Some([axis + 1, depth]), ..variable }
        });
        let is_needed_later = self.context.study.live[self.pcs.end].contains(variable.register);
        options.find(|it| !is_needed_later && region.has_one_scope(it)).unwrap_or(variable)
    }

    /// The counter of each loop around `leaf`, with the register of its axis.
    pub(super) fn axes_of(&self, leaf: &Leaf) -> Vec<(Term, Reg)> {
        leaf.loops.iter().map(|it| (it.control.counter, self.axes[&it.control.counter])).collect()
    }

    fn register_like(&mut self, symbol: Term) -> Reg {
        let name = self.solver.name(symbol);
        self.context.names.push(name)
    }

    /// `term` in terms of these `counters` and of inputs, which it adds.
    pub(super) fn express(&mut self, term: Term, counters: &[(Term, Reg)]) -> Option<Expr> {
        (size(self.solver, term) <= MAX_EXPRESSION).then_some(())?;
        let (mut registers, mut inputs) = (counters.to_vec(), Vec::new());
        for symbol in symbols(&self.solver.terms, term) {
            if counters.iter().all(|it| it.0 != symbol) {
                let hoisted = self.hoisted.get(&symbol).copied();
                inputs.push((
                    symbol,
                    hoisted.or_else(|| self.context.holder(symbol, self.pcs.start))?,
                ));
            }
        }
        registers.extend(&inputs);
        let expr = Expr::of(&self.solver.terms, term, &|symbol| {
            registers.iter().find(|it| it.0 == symbol).map(|it| it.1)
        })?;
        self.inputs.extend(
            inputs.into_iter().map(|(symbol, register)| (register, self.solver.terms.sort(symbol))),
        );
        Some(expr)
    }

    /// Adds the instructions of `expr` to `code`, whose registers are the context's.
    pub(super) fn emit(&mut self, expr: &Expr, code: &mut Code) -> Reg {
        std::mem::swap(&mut code.names, &mut self.context.names);
        let register = expr.emit(code, self.context.study.code.spans[self.pcs.start]);
        std::mem::swap(&mut code.names, &mut self.context.names);
        register
    }
}

/// The size of `term` as a tree. It is too large if it has an operator that a plan may not apply.
fn size(solver: &Solver, term: Term) -> usize {
    let (mut pending, mut size) = (vec![term], 0);
    while size <= MAX_EXPRESSION
        && let Some(term) = pending.pop()
    {
        let (operator, operands) = solver.terms.view(term);
        size += if is_plain(operator) || matches!(operator, Operator::Symbol(..)) {
            1
        } else {
            MAX_EXPRESSION + 1
        };
        pending.extend(operands);
    }
    size
}
