//! A view of a function in SSA form, which leaves the function as it is.
//!
//! Each parameter, merge (phi), instruction and exit is a [`Value`]. They are numbered along the
//! dominator tree, so a value is also a place, and comes after the values that dominate it.

use std::ops::{Index, Range};

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use katval_ir::analysis::{BlockMap, Dominators};
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};
use katval_ir::{BlockId, Edge};
use smallvec::SmallVec;

use super::phis::place_phis;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Value(u32);
entity_impl!(Value);

/// What a variable holds before it is first written.
pub(crate) const UNSET: Value = Value(0);

#[derive(Clone, PartialEq)]
pub(crate) enum Def {
    Unset,
    Param,
    /// Its operands are in the order of [`Ssa::entries`].
    Phi,
    Instr(Op),
    Exit,
}

pub(crate) struct Node {
    pub(crate) def: Def,
    pub(crate) block: BlockId,
    pub(crate) var: Option<Var>,
    /// As declared, or as is plain from the operation.
    pub(crate) ty: Option<Type>,
    pub(crate) operands: SmallVec<[Value; 2]>,
    pub(crate) users: SmallVec<[Value; 2]>,
}

pub(crate) struct Ssa {
    pub(crate) dominators: Dominators,
    nodes: PrimaryMap<Value, Node>,
    /// From a block's first instruction to its exit, which is left out.
    instrs: BlockMap<Range<usize>>,
    entries: BlockMap<Vec<(Edge, BlockId)>>,
    /// For each variable, the places after which it holds something else, and what.
    history: SecondaryMap<Var, Vec<(Value, Value)>>,
    write_count: SecondaryMap<Var, usize>,
}

impl Ssa {
    /// The view of a function whose entry has no predecessor.
    pub(crate) fn new(function: &Function) -> Ssa {
        let cfg = &function.cfg;
        let dominators = Dominators::new(cfg);
        let phis = place_phis(function, &dominators);
        let order = dominators.preorder().to_vec();
        let mut entries = BlockMap::new(cfg, Vec::new());
        for &block in &order {
            cfg.successors(block).for_each(|(edge, to)| entries[to].push((edge, block)));
        }
        let (nodes, history, write_count) = Default::default();
        let instrs = BlockMap::new(cfg, 0..0);
        let mut ssa = Ssa { dominators, nodes, instrs, entries, history, write_count };
        ssa.push(Def::Unset, cfg.entry(), None, None, &[]);
        for param in &function.params {
            ssa.push(Def::Param, cfg.entry(), Some(param.var), Some(param.ty), &[]);
        }
        let mut open = Vec::new();
        for block in order {
            while let Some(done) = open.pop_if(|&mut it| !ssa.dominators.dominates(it, block)) {
                ssa.undo_writes(done);
            }
            ssa.push_block(function, block, &phis[block]);
            open.push(block);
        }
        ssa.link();
        ssa
    }

    fn push_block(&mut self, function: &Function, block: BlockId, phis: &[Var]) {
        let body = &function.cfg[block];
        for &var in phis {
            self.push(Def::Phi, block, Some(var), None, &[]);
        }
        self.instrs[block] = self.nodes.len()..self.nodes.len() + body.instrs.len();
        for instr in &body.instrs {
            self.push(Def::Instr(instr.op.clone()), block, instr.dest, instr.ty, &instr.args);
        }
        self.push(Def::Exit, block, None, None, body.exit_operand().copied().as_slice());
    }

    fn push(&mut self, def: Def, block: BlockId, var: Option<Var>, ty: Option<Type>, args: &[Var]) {
        let place = self.nodes.next_key();
        let operands = args.iter().map(|&arg| self.value_of(arg, place)).collect();
        self.nodes.push(Node { def, block, var, ty, operands, users: SmallVec::new() });
        if let Some(var) = var {
            self.history[var].push((place, place));
            self.write_count[var] += 1;
        }
    }

    /// Notes that the values from here on lie outside the dominance of `block`.
    fn undo_writes(&mut self, block: BlockId) {
        let last = Value::new(self.nodes.len() - 1);
        for write in self.instrs(block).rev().chain(self.phis(block)).collect::<Vec<_>>() {
            if let Some(var) = self[write].var {
                let previous = self.value_of(var, write);
                self.history[var].push((last, previous));
            }
        }
    }

    /// Fills in the operands of phis, the users of every value, and undeclared types.
    fn link(&mut self) {
        for value in self.values() {
            if let Node { def: Def::Phi, var: Some(var), block, .. } = self[value] {
                let ends = self.entries(block).iter().map(|&(_, from)| self.exit(from));
                self.nodes[value].operands = ends.map(|end| self.value_of(var, end)).collect();
            }
            for operand in self[value].operands.clone() {
                self.nodes[operand].users.push(value);
            }
            let node = &self[value];
            let inferred = match node.def {
                Def::Instr(Op::Const(literal)) => Some(literal.ty()),
                Def::Instr(Op::Arith(op)) => Some(op.result()),
                Def::Instr(Op::Id | Op::PtrAdd) => {
                    node.operands.first().and_then(|&it| self[it].ty)
                }
                Def::Instr(Op::Select) => node.operands.iter().skip(1).find_map(|&it| self[it].ty),
                Def::Phi => node.operands.iter().find_map(|&operand| self[operand].ty),
                _ => None,
            };
            self.nodes[value].ty = node.ty.or(inferred);
        }
    }

    pub(crate) fn values(&self) -> impl DoubleEndedIterator<Item = Value> + use<> {
        self.nodes.keys()
    }

    /// The instructions of `block`.
    pub(crate) fn instrs(&self, block: BlockId) -> impl DoubleEndedIterator<Item = Value> + use<> {
        self.instrs[block].clone().map(Value::new)
    }

    /// The place of the first instruction of `block`, or of its exit if it has none.
    pub(crate) fn start(&self, block: BlockId) -> Value {
        Value::new(self.instrs[block].start)
    }

    pub(crate) fn exit(&self, block: BlockId) -> Value {
        Value::new(self.instrs[block].end)
    }

    pub(crate) fn phis(&self, block: BlockId) -> impl Iterator<Item = Value> {
        let earlier = (0..self.instrs[block].start).rev().map(Value::new);
        earlier.take_while(|&value| self[value].def == Def::Phi)
    }

    /// The edges into `block` from reachable blocks.
    pub(crate) fn entries(&self, block: BlockId) -> &[(Edge, BlockId)] {
        &self.entries[block]
    }

    pub(crate) fn op(&self, value: Value) -> Option<&Op> {
        if let Def::Instr(op) = &self[value].def { Some(op) } else { None }
    }

    pub(crate) fn arith(&self, value: Value) -> Option<(Arith, &[Value])> {
        let &Op::Arith(op) = self.op(value)? else { return None };
        Some((op, &self[value].operands))
    }

    pub(crate) fn literal(&self, value: Value) -> Option<Literal> {
        if let &Op::Const(literal) = self.op(value)? { Some(literal) } else { None }
    }

    /// Whether every path to `below` runs `above` first.
    pub(crate) fn dominates(&self, above: Value, below: Value) -> bool {
        above < below && self.dominators.dominates(self[above].block, self[below].block)
    }

    /// What `var` holds just before `place`.
    pub(crate) fn value_of(&self, var: Var, place: Value) -> Value {
        let history = &self.history[var];
        let earlier = &history[..history.partition_point(|&(after, _)| after < place)];
        earlier.last().map_or(UNSET, |&(_, value)| value)
    }

    /// The variable that `value` was written to, if it still holds it just before `place`.
    pub(crate) fn holder(&self, value: Value, place: Value) -> Option<Var> {
        self[value].var.filter(|&var| self.value_of(var, place) == value)
    }

    /// Whether `value` is the only write of its variable, and dominates every read.
    pub(crate) fn is_sole_write(&self, value: Value) -> bool {
        self[value].var.is_some_and(|var| self.write_count[var] == 1)
    }

    /// `roots` and all the values that `next` leads to from them.
    pub(crate) fn closure<More: IntoIterator<Item = Value>>(
        &self,
        is_root: impl Fn(Value) -> bool,
        next: impl Fn(Value) -> More,
    ) -> EntitySet<Value> {
        let mut found = EntitySet::new();
        let mut pending: Vec<Value> = self.values().filter(|&value| is_root(value)).collect();
        while let Some(value) = pending.pop() {
            if found.insert(value) {
                pending.extend(next(value));
            }
        }
        found
    }

    /// Every value but the phis that nothing reads.
    pub(crate) fn live(&self) -> EntitySet<Value> {
        self.closure(|it| self[it].def != Def::Phi, |it| self[it].operands.iter().copied())
    }

    /// The values that may be missing or `undef`, so that a new read of them could fail.
    pub(crate) fn maybe_undefined(&self) -> EntitySet<Value> {
        let copies =
            |user: &Value| matches!(self[*user].def, Def::Phi | Def::Instr(Op::Id | Op::Select));
        self.closure(
            |value| matches!(self[value].def, Def::Unset | Def::Instr(Op::Undef | Op::Get)),
            |value| self[value].users.iter().copied().filter(copies),
        )
    }

    /// The instruction behind `value`, so long as none has been added, moved or removed.
    pub(crate) fn instr_mut<'f>(&self, function: &'f mut Function, value: Value) -> &'f mut Instr {
        let block = self[value].block;
        &mut function.cfg[block].instrs[value.index() - self.instrs[block].start]
    }

    /// The variables that the instruction or exit `value` reads, in the order of its operands.
    pub(crate) fn args_mut<'f>(&self, function: &'f mut Function, value: Value) -> &'f mut [Var] {
        match self[value].def {
            Def::Instr(_) => &mut self.instr_mut(function, value).args,
            Def::Exit => {
                let operand = function.cfg[self[value].block].exit_operand_mut();
                operand.map(std::slice::from_mut).unwrap_or_default()
            }
            _ => &mut [],
        }
    }

    /// Makes the instruction behind `value` compute its result in another way.
    pub(crate) fn replace(&self, function: &mut Function, value: Value, op: Op, args: &[Var]) {
        let instr = self.instr_mut(function, value);
        (instr.op, instr.args) = (op, args.into());
    }

    /// Moves each instruction to its `home`, or removes it if it has none, and says whether any
    /// left its block. Instructions that end up together keep their order of dominance.
    pub(crate) fn rehome(
        &self,
        function: &mut Function,
        home: impl Fn(Value) -> Option<BlockId>,
    ) -> bool {
        let mut all = Vec::new();
        for &block in self.dominators.preorder() {
            all.extend(self.instrs(block).zip(std::mem::take(&mut function.cfg[block].instrs)));
        }
        let mut changed = false;
        for (value, instr) in all {
            changed |= home(value) != Some(self[value].block);
            if let Some(block) = home(value) {
                function.cfg[block].instrs.push(instr);
            }
        }
        changed
    }

    /// Removes the instructions that are not `wanted`, and says whether there were any.
    pub(crate) fn retain(&self, function: &mut Function, wanted: impl Fn(Value) -> bool) -> bool {
        self.rehome(function, |value| wanted(value).then_some(self[value].block))
    }
}

impl Index<Value> for Ssa {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value]
    }
}
