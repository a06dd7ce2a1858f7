//! Turns leaves into statements that can stand anywhere.
//!
//! Whatever a leaf reads that follows from the counters and the inputs, it now computes for itself.
//! That undoes hoisting and strength reduction, which tie code to the order of its loops. The other
//! registers that pass between leaves, or out of the region, are *shared*.

use super::draft::Drafter;
use super::edit::{RegSet, compact, has_effect, read_first, remove_dead};
use super::outline::{Kind, Leaf};
use crate::reorder::check::expr::Expr;
use crate::reorder::check::plan::Statement;
use crate::symbolic::code::{Code, Inst, Reg};
use crate::symbolic::term::Sort;

/// A leaf that does something of use, and its statement.
pub(super) struct Part<'s> {
    pub(super) leaf: Leaf<'s>,
    pub(super) statement: Statement,
    /// The shared registers that it reads.
    pub(super) variables: Vec<(Reg, Sort)>,
}

impl Part<'_> {
    /// Whether the two may have to keep their order.
    pub(super) fn depends_on(&self, other: &Part) -> bool {
        let affects = |x: &Part, y: &Part| x.statement.writes().any(|it| y.statement.mentions(it));
        let has_effects = |part: &Part| part.statement.body.insts.iter().any(has_effect);
        affects(self, other) || affects(other, self) || (has_effects(self) && has_effects(other))
    }
}

impl Drafter<'_, '_> {
    /// The parts, in order, and the shared registers.
    pub(super) fn parts<'l>(&mut self, leaves: Vec<Leaf<'l>>) -> Option<(Vec<Part<'l>>, RegSet)> {
        let study = self.context.study;
        let insts = leaves.iter().flat_map(|leaf| &study.code.insts[leaf.item.pcs.clone()]);
        let written: RegSet = insts.filter_map(|inst| inst.operands().0).collect();
        let mut shared: RegSet =
            written.iter().filter(|&it| study.live[self.pcs.end].contains(it)).collect();
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for leaf in &leaves {
                for register in self.needed(leaf, &shared).iter().flat_map(|(_, read)| read.iter())
                {
                    if written.contains(register)
                        && !shared.contains(register)
                        && self.recipe(leaf, register).is_none()
                    {
                        shared.set(register, true);
                        has_grown = true;
                    }
                }
            }
        }
        let mut parts = Vec::new();
        for leaf in leaves {
            if let Some((insts, read)) = self.needed(&leaf, &shared) {
                parts.push(self.part(leaf, insts, &read, &written)?);
            }
        }
        Some((parts, shared))
    }

    /// The instructions of `leaf` that are of use, if any, and the registers that they read first.
    fn needed(&self, leaf: &Leaf, shared: &RegSet) -> Option<(Vec<Inst>, RegSet)> {
        let pcs = leaf.item.pcs.clone();
        let mut insts = self.context.study.code.insts[pcs.clone()].to_vec();
        for (pc, inst) in pcs.clone().zip(&mut insts) {
            // The exits of the loop around the leaf are now the business of the order.
            if inst.targets().iter().any(|&to| to > pcs.end) {
                *inst = Inst::Jump(pc + 1);
            }
            inst.renumber(|register| register, |pc| pc - pcs.start);
        }
        remove_dead(&mut insts, shared);
        let is_idle = insts.iter().all(|inst| !inst.targets().is_empty());
        let read = read_first(&insts);
        (!is_idle || matches!(leaf.item.kind, Kind::Opaque)).then_some((insts, read))
    }

    /// How `leaf` can compute what `register` holds at its start.
    fn recipe(&mut self, leaf: &Leaf, register: Reg) -> Option<Expr> {
        let value = self.context.study.values.at(leaf.item.pcs.start, register)?;
        self.express(value, &self.axes_of(leaf))
    }

    fn part<'l>(
        &mut self,
        leaf: Leaf<'l>,
        insts: Vec<Inst>,
        read: &RegSet,
        written: &RegSet,
    ) -> Option<Part<'l>> {
        let (study, pcs, axes) = (self.context.study, leaf.item.pcs.clone(), self.axes_of(&leaf));
        let (mut body, mut guards, span) =
            (Code::default(), Vec::new(), study.code.spans[pcs.start]);
        for &guard in &leaf.item.guards {
            let guard = self.express(guard, &axes)?;
            let holds = self.emit(&guard, &mut body);
            guards.push((body.insts.len(), holds));
            body.push(Inst::Fail, span);
        }
        let (mut renamed, mut variables) = (Vec::new(), Vec::new());
        for register in read.iter() {
            let sort = self.solver.terms.sort(study.values.at(pcs.start, register)?);
            match self.recipe(&leaf, register).map(|recipe| self.emit(&recipe, &mut body)) {
                Some(source) if insts.iter().any(|inst| inst.operands().0 == Some(register)) => {
                    body.push(Inst::Copy { dest: register, source }, span);
                }
                Some(source) => renamed.push((register, source)),
                None if written.contains(register) => variables.push((register, sort)),
                None => _ = self.inputs.insert(register, sort),
            }
        }
        let start = body.insts.len();
        for (mut inst, pc) in insts.into_iter().zip(pcs) {
            let rename =
                |register| renamed.iter().find(|it| it.0 == register).map_or(register, |it| it.1);
            inst.renumber(rename, |pc| start + pc);
            body.push(inst, study.code.spans[pc]);
        }
        for (pc, holds) in guards {
            body.insts[pc] = Inst::Branch(holds, [pc + 1, body.insts.len()]);
        }
        compact(&mut body, &mut []);
        let axes =
            axes.into_iter().map(|(counter, it)| (it, self.solver.terms.sort(counter))).collect();
        Some(Part { leaf, statement: Statement { axes, body }, variables })
    }
}
