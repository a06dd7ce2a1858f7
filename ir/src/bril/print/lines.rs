//! Flattens a graph into the labels and instructions that both formats write.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::bril::{Arith, Function, Instr, Literal, Op, Type, literal};
use crate::{BlockId, Edge, Exit, Name};

/// How NaN constants are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nans {
    /// For other tools: the usual one as `NaN`, and any other as a bit cast of an integer.
    Portable,
    /// Each as one constant that gives its bits, which only katval reads.
    Exact,
}

pub(super) enum Line {
    Label(Name),
    Instr(Spelled),
}

/// An instruction with its names looked up.
#[derive(Default)]
pub(super) struct Spelled {
    pub(super) opcode: &'static str,
    pub(super) dest: Option<Name>,
    pub(super) ty: Option<Type>,
    pub(super) func: Option<Name>,
    pub(super) args: SmallVec<[Name; 2]>,
    pub(super) labels: SmallVec<[Name; 2]>,
    pub(super) value: Option<Literal>,
}

impl Spelled {
    pub(super) fn of(instr: &Instr, function: &Function) -> Spelled {
        let name = |var| function.vars[var].clone();
        let mut spelled = Spelled {
            opcode: instr.op.name(),
            dest: instr.dest.map(name),
            ty: instr.ty,
            args: instr.args.iter().copied().map(name).collect(),
            ..Spelled::default()
        };
        match &instr.op {
            Op::Const(value) => spelled.value = Some(*value),
            Op::Call(callee) => spelled.func = Some(callee.clone()),
            Op::Set(shadow) => spelled.args.insert(0, name(*shadow)),
            Op::Phi(labels) => spelled.labels = labels.iter().cloned().collect(),
            _ => {}
        }
        if let Some(Literal::Float(_)) = spelled.value {
            // A number with no type would be read back as an integer.
            spelled.ty.get_or_insert(Type::FLOAT);
        }
        spelled
    }
}

/// Hands out names that nothing else has.
pub(super) struct Namer {
    taken: FxHashSet<Name>,
    made: usize,
}

impl Namer {
    pub(super) fn avoiding(taken: impl IntoIterator<Item = Name>) -> Namer {
        Namer { taken: taken.into_iter().collect(), made: 0 }
    }

    pub(super) fn fresh(&mut self, stem: &str) -> Name {
        loop {
            self.made += 1;
            let name = Name::from(format!("{stem}.{}", self.made));
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

/// The body of `function`, in written order.
pub(super) fn lines(function: &Function, nans: Nans) -> Vec<Line> {
    let cfg = &function.cfg;
    let layout = cfg.layout();
    let mut namer = label_namer(function);
    let labels = block_labels(function, &mut namer);
    let mut var_namer = None;
    let mut end_label = None;
    let mut lines = Vec::new();
    for (index, &block) in layout.iter().enumerate() {
        lines.extend(labels.get(&block).cloned().map(Line::Label));
        for instr in &cfg[block].instrs {
            let mut spelled = Spelled::of(instr, function);
            if nans == Nans::Portable
                && let Some(bits) = spelled.value.and_then(unusual_nan)
            {
                let names = function.vars.iter().map(|var| function.vars[var].clone());
                let holder = var_namer.get_or_insert_with(|| Namer::avoiding(names)).fresh("bits");
                lines.push(Line::Instr(via_bit_cast(&mut spelled, bits, holder)));
            }
            lines.push(Line::Instr(spelled));
        }
        let next = layout.get(index + 1).copied();
        let mut targets: SmallVec<_> =
            cfg.successors(block).filter_map(|(_, to)| labels.get(&to).cloned()).collect();
        let mut onward = None;
        let opcode = match cfg[block].exit() {
            Exit::Guard(_) => {
                let abort = targets.pop();
                onward = targets.pop().filter(|_| cfg.target(block, Edge::True) != next);
                targets.extend(abort);
                "guard"
            }
            Exit::Fall if cfg.target(block, Edge::Always) == next => continue,
            Exit::End if next.is_none() => continue,
            // A bare `ret` would be ill-typed here.
            Exit::End if function.returns.is_some() => {
                targets.push(end_label.get_or_insert_with(|| namer.fresh("end")).clone());
                "jmp"
            }
            Exit::Fall | Exit::Jump => "jmp",
            Exit::Branch(_) => "br",
            Exit::Return(_) | Exit::End => "ret",
        };
        let args =
            cfg[block].exit_operand().iter().map(|&&var| function.vars[var].clone()).collect();
        lines.push(Line::Instr(Spelled { opcode, args, labels: targets, ..Spelled::default() }));
        let jump =
            |label| Spelled { opcode: "jmp", labels: smallvec![label], ..Spelled::default() };
        lines.extend(onward.map(jump).map(Line::Instr));
    }
    lines.extend(end_label.map(Line::Label));
    lines
}

/// The label that each block has when `function` is written down. A `phi` goes by these, so that a
/// function means the same in memory and on paper.
pub(in crate::bril) fn written_labels(function: &Function) -> FxHashMap<BlockId, Name> {
    block_labels(function, &mut label_namer(function))
}

fn label_namer(function: &Function) -> Namer {
    let cfg = &function.cfg;
    let in_phis = function.instrs().flat_map(|instr| match &instr.op {
        Op::Phi(labels) => &labels[..],
        _ => &[],
    });
    let on_blocks = cfg.layout().iter().flat_map(|&block| &cfg[block].label);
    Namer::avoiding(on_blocks.chain(in_phis).cloned())
}

/// A distinct label for each block that has one or is jumped to.
fn block_labels(function: &Function, namer: &mut Namer) -> FxHashMap<BlockId, Name> {
    let cfg = &function.cfg;
    let mut used = FxHashSet::default();
    let mut labels = FxHashMap::default();
    let mut previous = None;
    for &block in cfg.layout() {
        let falls = |(edge, from): (Edge, BlockId)| {
            Some(from) == previous
                && matches!(
                    (cfg[from].exit(), edge),
                    (Exit::Fall, _) | (Exit::Guard(_), Edge::True)
                )
        };
        let label = match &cfg[block].label {
            Some(label) if used.insert(label) => Some(label.clone()),
            Some(repeated) => Some(namer.fresh(repeated)),
            None => (!cfg.predecessors(block).all(falls)).then(|| namer.fresh("b")),
        };
        labels.extend(label.map(|label| (block, label)));
        previous = Some(block);
    }
    labels
}

/// The bits of a NaN that `nan` does not spell.
fn unusual_nan(value: Literal) -> Option<u64> {
    match value {
        Literal::Float(bits) if f64::from_bits(bits).is_nan() && value != literal::NAN => {
            Some(bits)
        }
        _ => None,
    }
}

/// Turns `constant` into a bit cast of `holder`, and returns the instruction that fills `holder`.
fn via_bit_cast(constant: &mut Spelled, bits: u64, holder: Name) -> Spelled {
    constant.opcode = Arith::BitsToFloat.name();
    constant.value = None;
    constant.args = smallvec![holder.clone()];
    let value = Some(Literal::Int(bits.cast_signed()));
    Spelled {
        opcode: "const",
        dest: Some(holder),
        ty: Some(Type::INT),
        value,
        ..Spelled::default()
    }
}
