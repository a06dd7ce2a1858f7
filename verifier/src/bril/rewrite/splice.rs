//! Rewrites code one instruction at a time, each into any number of others. This is trusted.

use katval_ir::bril::{Literal, Op};
use katval_ir::{Name, Span};

use super::MAX_SIZE;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::machine::Hazard;
use crate::symbolic::term::Operator;

/// New code in the making. It has the registers of the old, and its jumps name places of the old.
/// What is emitted before [`Splice::finish`] runs once, on entry.
pub(super) struct Splice<'c> {
    old: &'c Code,
    new: Code,
    /// The place in the source that new instructions are given.
    span: Span,
}

impl<'c> Splice<'c> {
    pub(super) fn new(old: &'c Code) -> Self {
        let new = Code {
            names: old.names.clone(),
            params: old.params.clone(),
            notes: old.notes.clone(),
            ..Code::default()
        };
        Splice { old, new, span: old.spans.first().copied().unwrap_or_default() }
    }

    /// Calls `replace` for each old instruction, to emit what takes its place.
    pub(super) fn finish(
        mut self,
        mut replace: impl FnMut(&mut Self, Pc, &'c Inst) -> Option<()>,
    ) -> Option<Code> {
        let (old, mut moved) = (self.old, Vec::new());
        for (pc, inst) in old.insts.iter().enumerate() {
            moved.push(self.new.insts.len());
            self.span = old.spans[pc];
            replace(&mut self, pc, inst)?;
            self.has_room()?;
        }
        self.new.insts.iter_mut().for_each(|inst| inst.renumber(|it| it, |pc| moved[pc]));
        self.new.labels =
            old.labels.iter().map(|(&pc, label)| (moved[pc], label.clone())).collect();
        Some(self.new)
    }

    /// `None` once the new code is too large.
    pub(super) fn has_room(&self) -> Option<()> {
        (self.new.insts.len() <= MAX_SIZE).then_some(())
    }

    /// Emits an old instruction as it was.
    pub(super) fn keep(&mut self, pc: Pc) {
        let here = self.new.insts.len();
        self.new.guaranteed.extend(self.old.guaranteed.contains(&pc).then_some(here));
        self.new.origins.extend(self.old.origins.get(&pc).map(|origin| (here, origin.clone())));
        self.emit(self.old.insts[pc].clone());
    }

    pub(super) fn emit(&mut self, inst: Inst) {
        self.new.push(inst, self.span);
    }

    /// Emits an instruction that must be shown never to fail.
    pub(super) fn guarantee(&mut self, inst: Inst) {
        self.new.guaranteed.insert(self.new.insts.len());
        self.emit(inst);
    }

    pub(super) fn note(&mut self, note: String) {
        self.new.notes.push(note);
    }

    pub(super) fn name(&self, register: Reg) -> &Name {
        &self.new.names[register]
    }

    pub(super) fn register(&mut self, name: &str) -> Reg {
        self.new.names.push(name.into())
    }

    /// Emits the application of `operator`, and gives the new register that holds its result.
    pub(super) fn apply(&mut self, operator: Operator, args: &[Reg]) -> Reg {
        let dest = self.register("(temporary)");
        self.emit(Inst::Apply { operator, dest, args: args.into() });
        dest
    }

    pub(super) fn constant(&mut self, literal: Literal) -> Reg {
        self.apply(Operator::Const(literal), &[])
    }

    pub(super) fn set(&mut self, dest: Reg, literal: Literal) {
        let (op, ty) = (Op::Const(literal), Some(literal.ty()));
        self.emit(Inst::Compute { op, dest: Some(dest), ty, args: Default::default() });
    }

    /// Emits the side condition that `register` holds `literal`.
    pub(super) fn guarantee_that(&mut self, register: Reg, literal: Literal) {
        let constant = self.constant(literal);
        let holds = self.apply(Operator::Same, &[register, constant]);
        self.guarantee(Inst::Require(holds, Hazard::SideCondition));
    }
}
