//! A function as a flat list of instructions over registers.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::{PrimaryMap, entity_impl};
use katval_ir::bril::{Op, Type};
use katval_ir::{Name, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::machine::Hazard;
use super::term::{Operator, Sort};

/// A variable or a shadow variable, of the function or of an unfolded call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Reg(u32);
entity_impl!(Reg, "r");

/// A place in [`Code::insts`].
pub(crate) type Pc = usize;
pub(crate) type Regs = SmallVec<[Reg; 4]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Inst {
    /// `id`, `set` and `get`, which copy `undef` too.
    Copy {
        dest: Reg,
        source: Reg,
    },
    /// A copy that cannot fail: if the source has no value, then the destination has none.
    Move {
        dest: Reg,
        source: Reg,
    },
    /// An argument or result of an unfolded call, which must not be `undef`.
    Pass {
        dest: Reg,
        source: Reg,
    },
    Undef(Reg),
    /// Takes away the register's value.
    Clear(Reg),
    /// Arithmetic or a use of memory.
    Compute {
        op: Op,
        dest: Option<Reg>,
        ty: Option<Type>,
        args: Regs,
    },
    /// Applies an operator, which cannot fail. Flow has no other way to compute.
    Apply {
        operator: Operator,
        dest: Reg,
        args: Regs,
    },
    /// Fails unless the register holds true.
    Require(Reg, Hazard),
    Print(Regs),
    /// The callee is the number of its [`Summary`](super::callee::Summary).
    Call {
        callee: usize,
        dest: Option<Reg>,
        args: Regs,
    },
    Jump(Pc),
    /// The targets for true and for false.
    Branch(Reg, [Pc; 2]),
    Return(Regs),
    Fail,
}

#[derive(Clone, Default)]
pub(crate) struct Code {
    pub(crate) insts: Vec<Inst>,
    pub(crate) spans: Vec<Span>,
    /// The label of each block that has one, by the place where it starts.
    pub(crate) labels: FxHashMap<Pc, Name>,
    pub(crate) names: PrimaryMap<Reg, Name>,
    pub(crate) params: Vec<(Reg, Sort)>,
    /// The instructions that stand for the side conditions of a rewrite. That one of them does not
    /// fail is never assumed, not even in `before`, and always has to be shown.
    pub(crate) guaranteed: BTreeSet<Pc>,
    /// For each call in rewritten code, its place in its own function, after those of the unfolded
    /// calls that lead there. Only the search reads this.
    pub(crate) origins: BTreeMap<Pc, Vec<Pc>>,
    /// A sentence for each rewrite that made this code, for people.
    pub(crate) notes: Vec<String>,
}

impl Inst {
    /// The register that the instruction writes, and those that it reads.
    pub(crate) fn operands(&self) -> (Option<Reg>, &[Reg]) {
        match self {
            Inst::Copy { dest, source }
            | Inst::Move { dest, source }
            | Inst::Pass { dest, source } => (Some(*dest), std::slice::from_ref(source)),
            Inst::Undef(dest) | Inst::Clear(dest) => (Some(*dest), &[]),
            Inst::Compute { dest, args, .. } | Inst::Call { dest, args, .. } => (*dest, args),
            Inst::Apply { dest, args, .. } => (Some(*dest), args),
            Inst::Print(args) | Inst::Return(args) => (None, args),
            Inst::Branch(condition, _) | Inst::Require(condition, _) => {
                (None, std::slice::from_ref(condition))
            }
            Inst::Jump(_) | Inst::Fail => (None, &[]),
        }
    }

    /// The places that a jump or a branch goes to.
    pub(crate) fn targets(&self) -> &[Pc] {
        match self {
            Inst::Jump(target) => std::slice::from_ref(target),
            Inst::Branch(_, targets) => targets,
            _ => &[],
        }
    }

    /// Replaces each register and each target of a jump.
    pub(crate) fn renumber(&mut self, register: impl Fn(Reg) -> Reg, place: impl Fn(Pc) -> Pc) {
        let rename = |it: &mut Reg| *it = register(*it);
        match self {
            Inst::Copy { dest, source }
            | Inst::Move { dest, source }
            | Inst::Pass { dest, source } => {
                [dest, source].into_iter().for_each(rename);
            }
            Inst::Undef(it) | Inst::Clear(it) | Inst::Require(it, _) => rename(it),
            Inst::Compute { dest, args, .. } | Inst::Call { dest, args, .. } => {
                args.iter_mut().chain(dest).for_each(rename);
            }
            Inst::Apply { dest, args, .. } => args.iter_mut().chain([dest]).for_each(rename),
            Inst::Print(args) | Inst::Return(args) => args.iter_mut().for_each(rename),
            Inst::Branch(condition, targets) => {
                (*condition, *targets) = (register(*condition), targets.map(place));
            }
            Inst::Jump(target) => *target = place(*target),
            Inst::Fail => {}
        }
    }
}

impl Code {
    /// Whether the two are the same instructions over the same names.
    pub(crate) fn is_same_as(&self, other: &Code) -> bool {
        (&self.insts, &self.params, &self.names) == (&other.insts, &other.params, &other.names)
    }

    /// Where control may go from the instruction at `pc`.
    pub(crate) fn successors(&self, pc: Pc) -> SmallVec<[Pc; 2]> {
        match self.insts[pc] {
            Inst::Jump(target) => [target][..].into(),
            Inst::Branch(_, targets) => targets.into(),
            Inst::Return(_) | Inst::Fail => SmallVec::new(),
            _ => [pc + 1][..].into(),
        }
    }

    pub(crate) fn push(&mut self, inst: Inst, span: Span) {
        self.insts.push(inst);
        self.spans.push(span);
    }
}
