//! Checks that a plan is well formed, as far as that shows without running it.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use katval_ir::bril::Op;

use super::expr::is_plain;
use super::plan::{Order, Plan, Region, Variable, Visit};
use crate::lockstep::check::pair::Pair;
use crate::symbolic::code::{Code, Inst, Reg};

/// How many statements a region may have. Every two of them are compared.
pub(crate) const MAX_STATEMENTS: usize = 64;
/// How many loops may lie around a statement.
pub(crate) const MAX_DEPTH: usize = 8;

impl Plan {
    /// Whether the context is a function with the parameters of `original`, and has a jump for
    /// each region.
    pub(super) fn has_context(&self, pair: &Pair, original: &Code) -> bool {
        let Code { insts, names, params, .. } = &self.context;
        let mut holes = BTreeSet::new();
        insts.iter().all(|inst| fits(inst, pair, names.len(), insts.len()))
            && matches!(
                insts.last(),
                Some(Inst::Jump(_) | Inst::Branch(..) | Inst::Return(_) | Inst::Fail)
            )
            && params.iter().map(|it| it.1).eq(original.params.iter().map(|it| it.1))
            && params.iter().all(|&(register, _)| names.is_valid(register))
            && (self.regions.iter()).all(|&(hole, _)| {
                matches!(insts.get(hole), Some(Inst::Jump(_))) && holes.insert(hole)
            })
    }
}

/// Whether `inst` names only registers, places and functions that exist, and may stand in a plan.
fn fits(inst: &Inst, pair: &Pair, registers: usize, places: usize) -> bool {
    let (written, read) = inst.operands();
    read.iter().chain(&written).all(|register| register.index() < registers)
        && inst.targets().iter().all(|&target| target < places)
        && match *inst {
            Inst::Apply { operator, .. } => is_plain(operator),
            // An `alloc` with a second operand chooses its region, which a pointer may already be into.
            Inst::Compute { op: Op::Alloc, ref args, .. } => args.len() == 1,
            // Both versions are read as calling the functions of `before`. A call under a contract is
            // of another function on each side, so it would have no one meaning here.
            Inst::Call { callee, .. } => {
                pair.callees.get(callee).is_some_and(|it| !it.needs_contract)
                    && pair.contracts.iter().all(|it| !it.functions.contains(&callee))
            }
            _ => true,
        }
}

impl Region {
    /// `registers` is how many the context has.
    pub(super) fn is_well_formed(&self, pair: &Pair, registers: usize) -> bool {
        let mut insts = self.statements.iter().flat_map(|statement| {
            statement.body.insts.iter().map(|inst| (inst, statement.body.insts.len()))
        });
        self.statements.len() <= MAX_STATEMENTS
            && insts.all(|(inst, size)| {
                // A statement runs to its end, and takes no register's value away.
                fits(inst, pair, registers, size + 1)
                    && !matches!(
                        inst,
                        Inst::Return(_) | Inst::Fail | Inst::Undef(_) | Inst::Clear(_)
                    )
            })
            && self.orders.iter().all(|order| self.is_tree(order))
            && self.has_distinct_roles(registers)
            && self.variables.iter().all(|variable| self.has_one_scope(variable))
    }

    /// Whether each statement is at one leaf, and each loop is at one place and has a statement.
    fn is_tree(&self, order: &Order) -> bool {
        let (mut opened, mut previous) = (BTreeSet::new(), None);
        for visit in &order.visits {
            let Some(statement) = self.statements.get(visit.statement) else { return false };
            let kept = previous.replace(visit).map_or(0, |it| visit.common_depth(it));
            let mut new = visit.levels[kept..].iter().map(|level| level.number);
            if visit.levels.len() > MAX_DEPTH
                || !new.all(|number| number < order.loops.len() && opened.insert(number))
                || visit.ranges.len() != statement.axes.len()
                || !fixes_each_axis(visit)
            {
                return false;
            }
        }
        opened.len() == order.loops.len()
            && order.visits.len() == self.statements.len()
            && (0..self.statements.len()).all(|statement| order.find(statement).is_some())
    }

    /// Whether no register has two roles, and statements write no input, axis or counter.
    fn has_distinct_roles(&self, registers: usize) -> bool {
        let axes = self.statements.iter().flat_map(|it| &it.axes).map(|&(axis, _)| axis);
        let counters = self.orders.iter().flat_map(|it| &it.loops).map(|it| it.counter);
        let inputs = self.inputs.iter().map(|&(input, _)| input);
        let fixed: Vec<Reg> = inputs.chain(counters).chain(axes.collect::<BTreeSet<_>>()).collect();
        let variables = self.variables.iter().map(|it| &it.register);
        let mut seen = BTreeSet::new();
        (fixed.iter().chain(variables).chain(&self.outputs))
            .all(|register| register.index() < registers && seen.insert(register))
            && self.statements.iter().all(|statement| {
                let axes: BTreeSet<Reg> = statement.axes.iter().map(|&(axis, _)| axis).collect();
                axes.len() == statement.axes.len()
                    && statement.writes().all(|it| !fixed.contains(&it))
            })
    }

    /// Whether two instances share the copy of a private variable in one order just if they do in
    /// the other. They do if the loops around its scope fix the same axes in both orders, and do so
    /// in the same way for every statement that mentions it.
    pub(crate) fn has_one_scope(&self, variable: &Variable) -> bool {
        let Some(depths) = variable.private else { return true };
        let fixed = [0, 1].map(|at| {
            let visits = self.orders[at].visits.iter();
            let mut visits =
                visits.filter(|it| self.statements[it.statement].mentions(variable.register));
            let first = visits.next()?;
            let outer = first.levels.get(..depths[at])?;
            let axes = fixed_axes(first, depths[at])?;
            let agrees = |visit: &Visit| {
                let registers =
                    |visit: &Visit, axis: usize| self.statements[visit.statement].axes[axis];
                visit.levels.starts_with(outer)
                    && axes.iter().all(|&axis| {
                        visit.ranges[axis] == first.ranges[axis]
                            && registers(visit, axis) == registers(first, axis)
                    })
            };
            (!outer.is_empty() && visits.all(agrees)).then_some(axes)
        });
        fixed[0].is_some() && fixed[0] == fixed[1]
    }
}

/// Whether each axis has levels, of which the last and no other cuts it into points.
fn fixes_each_axis(visit: &Visit) -> bool {
    let mut is_fixed = vec![false; visit.ranges.len()];
    visit.levels.iter().all(|level| {
        is_fixed.get_mut(level.axis).is_some_and(|it| !std::mem::replace(it, level.to.is_none()))
    }) && !is_fixed.contains(&false)
}

/// The axes that the first `depth` levels fix, unless they leave one cut only in part.
pub(super) fn fixed_axes(visit: &Visit, depth: usize) -> Option<BTreeSet<usize>> {
    let (outer, inner) = visit.levels.split_at_checked(depth)?;
    let axes: BTreeSet<usize> = outer.iter().map(|level| level.axis).collect();
    inner.iter().all(|level| !axes.contains(&level.axis)).then_some(axes)
}
