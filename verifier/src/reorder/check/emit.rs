//! Gives a plan its meaning, by writing out each of its two versions as code.
//!
//! Certificates name places and registers by their numbers here, so the numbering is part of their
//! format.

use std::collections::BTreeSet;

use katval_ir::Span;

use super::expr::Expr;
use super::plan::{Loop, Order, Plan, Region, Visit};
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::Hazard;
use crate::symbolic::term::Operator;

impl Plan {
    /// The earlier version and the later. The plan must be well formed.
    pub(crate) fn versions(&self) -> [Code; 2] {
        [0, 1].map(|version| {
            let mut code = self.context.clone();
            for &(hole, ref region) in &self.regions {
                let (start, span) = (code.insts.len(), code.spans[hole]);
                let exit = std::mem::replace(&mut code.insts[hole], Inst::Jump(start));
                Emitter { code: &mut code, region, version, span, open: Vec::new() }.region();
                code.push(exit, span);
            }
            code
        })
    }
}

struct Emitter<'a> {
    code: &'a mut Code,
    region: &'a Region,
    version: usize,
    span: Span,
    /// The loops that have been begun and not ended: each with the places of its top and its test.
    open: Vec<(&'a Loop, Pc, Pc)>,
}

impl<'a> Emitter<'a> {
    fn region(&mut self) {
        let region = self.region;
        let shared = region.variables.iter().filter(|it| it.private.is_none());
        let shared: Vec<_> = shared.map(|it| (it.register, it.sort)).collect();
        // Comparing two values fails unless they have one sort, so this checks the declared sorts.
        for &(register, sort) in region.inputs.iter().chain(&shared) {
            self.value(&Expr::Apply(
                Operator::Same,
                vec![Expr::Register(register), Expr::any(sort)],
            ));
        }
        for assumption in &region.assumptions {
            let holds = self.value(assumption);
            self.code.push(Inst::Require(holds, Hazard::SideCondition), self.span);
        }

        let (order, mut previous) = (&region.orders[self.version], None);
        for visit in &order.visits {
            self.close_to(previous.replace(visit).map_or(0, |it| visit.common_depth(it)));
            while let Some(level) = visit.levels.get(self.open.len()) {
                self.begin(order, level.number);
            }
            self.statement(visit);
        }
        self.close_to(0);

        // What these hold depends on the order, so the context must not see it.
        let statements = region.statements.iter();
        let written = statements.flat_map(|it| it.writes().chain(it.axes.iter().map(|it| it.0)));
        let counters = region.orders.iter().flat_map(|it| &it.loops).map(|it| it.counter);
        let variables = region.variables.iter().map(|it| it.register);
        for register in written.chain(counters).chain(variables).collect::<BTreeSet<Reg>>() {
            if !region.outputs.contains(&register) && shared.iter().all(|it| it.0 != register) {
                self.code.push(Inst::Clear(register), self.span);
            }
        }
    }

    fn begin(&mut self, order: &'a Order, number: usize) {
        let (region, begun) = (self.region, &order.loops[number]);
        self.assign(begun.counter, &begun.first);
        let (start, test) = (self.code.insts.len(), self.test(begun));
        let top = if begun.is_rotated { test + 1 } else { start };
        self.code.labels.extend(begun.origin.label.clone().map(|label| (top, label)));
        self.open.push((begun, top, test));

        let depth = self.open.len();
        let inside =
            order.visits.iter().filter(|it| it.levels.iter().any(|it| it.number == number));
        let inside: Vec<_> = inside.map(|visit| &region.statements[visit.statement]).collect();
        for variable in &region.variables {
            if variable.private.is_some_and(|depths| depths[self.version] == depth)
                && inside.iter().any(|statement| statement.mentions(variable.register))
            {
                self.assign(variable.register, &Expr::any(variable.sort));
            }
        }
    }

    /// Ends loops until only `depth` are open.
    fn close_to(&mut self, depth: usize) {
        for (ended, top, test) in self.open.split_off(depth).into_iter().rev() {
            self.assign(ended.counter, &ended.next);
            if ended.is_rotated {
                let again = self.test(ended);
                self.code.insts[again].renumber(|register| register, |_| top);
                self.land(again);
            } else {
                self.code.push(Inst::Jump(top), self.span);
            }
            self.land(test);
        }
    }

    /// Adds a branch on the test of a loop, which is named as it is in the programs.
    fn test(&mut self, of: &Loop) -> Pc {
        let pc = self.branch(&of.test);
        if let (Some(name), Expr::Apply(..)) = (&of.origin.condition, &of.test)
            && let Some((_, newest)) = self.code.names.last_mut()
        {
            *newest = name.clone();
        }
        pc
    }

    fn statement(&mut self, visit: &Visit) {
        let statement = &self.region.statements[visit.statement];
        for level in visit.levels.iter().filter(|level| level.to.is_none()) {
            self.assign(statement.axes[level.axis].0, &level.from);
        }
        let mut guards = Vec::new();
        for (range, &(axis, _)) in visit.ranges.iter().zip(&statement.axes) {
            let Some(range) = range else { continue };
            let [below, within] = (range.bounds.clone())
                .map(|bound| Expr::Apply(Operator::Less, vec![Expr::Register(axis), bound]));
            let tests = [Expr::Apply(Operator::Not, vec![below]), within];
            for (test, _) in tests.iter().zip(range.clipped).filter(|&(_, is_clipped)| is_clipped) {
                guards.push(self.branch(test));
            }
        }
        let start = self.code.insts.len();
        for (mut inst, &span) in statement.body.insts.iter().cloned().zip(&statement.body.spans) {
            inst.renumber(|register| register, |pc| start + pc);
            self.code.push(inst, span);
        }
        guards.into_iter().for_each(|guard| self.land(guard));
    }

    fn value(&mut self, expr: &Expr) -> Reg {
        expr.emit(self.code, self.span)
    }

    fn assign(&mut self, dest: Reg, expr: &Expr) {
        let source = self.value(expr);
        self.code.push(Inst::Copy { dest, source }, self.span);
    }

    /// Adds a branch that goes on if `test` holds, and otherwise to where it is told to [land].
    ///
    /// [land]: Emitter::land
    fn branch(&mut self, test: &Expr) -> Pc {
        let (condition, pc) = (self.value(test), self.code.insts.len());
        self.code.push(Inst::Branch(condition, [pc + 1, pc + 1]), self.span);
        pc
    }

    fn land(&mut self, branch: Pc) {
        let here = self.code.insts.len();
        if let Inst::Branch(_, [_, otherwise]) = &mut self.code.insts[branch] {
            *otherwise = here;
        }
    }
}
