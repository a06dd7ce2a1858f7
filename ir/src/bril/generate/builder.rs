//! The function being generated, and the variables that are sure to have a value in it.

use fastrand::Rng;

use super::Features;
use super::calls::{Purpose, Signature};
use super::regions::Private;
use crate::BlockId;
use crate::bril::{Arith, Function, Instr, Literal, Op, Param, Type, Var};

/// How many of the latest variables, and of the earliest, operands are drawn from.
const WINDOW: usize = 8;

/// What a variable is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Any statement may overwrite it.
    Scratch,
    /// Only the statement that made it writes it.
    Fixed,
    /// A fixed integer that is a valid index into every array.
    Index,
    /// A pointer to the first cell of an array.
    Array,
    /// A pointer to some cell of an array.
    Cell,
}

#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) var: Var,
    pub(super) ty: Type,
    pub(super) role: Role,
}

pub(super) struct Builder<'a> {
    pub(super) rng: Rng,
    pub(super) features: Features,
    pub(super) function: Function,
    pub(super) signature: &'a Signature,
    pub(super) callees: &'a [Signature],
    /// The variables that have a value on every path to the current block.
    pub(super) scope: Vec<Local>,
    /// The arrays to free before returning.
    pub(super) owned: Vec<Var>,
    /// The allocations that only [`Builder::private_access`] may use.
    pub(super) private: Vec<Private>,
    /// The pointer to return, in a function that returns one.
    pub(super) result: Option<Var>,
    /// For each loop around the current block, where `continue` and `break` go.
    pub(super) loops: Vec<[BlockId; 2]>,
    pub(super) max_loop_depth: usize,
    /// Computations made so far, which may be made again.
    pub(super) computed: Vec<(Arith, Vec<Var>)>,
    /// The number of instructions so far, exits included.
    pub(super) emitted: usize,
    pub(super) block: BlockId,
    layout: Vec<BlockId>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        rng: Rng,
        features: Features,
        signature: &'a Signature,
        callees: &'a [Signature],
        max_loop_depth: usize,
    ) -> Self {
        let mut function = Function::new(signature.name.clone());
        function.returns = signature.returns;
        let mut scope = Vec::new();
        for (index, &ty) in signature.params.iter().enumerate() {
            let var = function.vars.intern(&format!("a{index}"));
            function.params.push(Param { var, ty });
            let scalar = if index == 0 { Role::Fixed } else { Role::Scratch };
            scope.push(Local { var, ty, role: ty.pointee().map_or(scalar, |_| Role::Array) });
        }
        let block = function.cfg.entry();
        Builder {
            rng,
            features,
            function,
            signature,
            callees,
            scope,
            owned: Vec::new(),
            private: Vec::new(),
            result: None,
            loops: Vec::new(),
            max_loop_depth: if signature.pure { 0 } else { max_loop_depth },
            computed: Vec::new(),
            emitted: 0,
            block,
            layout: vec![block],
        }
    }

    /// Generates a body of about `size` instructions.
    pub(super) fn finish(mut self, size: usize) -> Function {
        self.serve_purpose();
        if self.features.memory && !self.signature.pure {
            for _ in 0..self.rng.usize(..=(size / 20).min(2)) {
                self.allocate();
            }
        }
        self.statements(size.saturating_sub(self.emitted).max(1), 0);
        if self.signature.purpose == Purpose::Main {
            self.call_featured();
        }
        self.leave();
        self.into_function()
    }

    /// The function, whose last block has just returned.
    pub(super) fn into_function(mut self) -> Function {
        if self.function.returns.is_none() && self.rng.bool() {
            self.function.cfg.set_end(self.block);
        }
        self.function.cfg.set_layout(self.layout);
        self.function
    }

    pub(super) fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }

    pub(super) fn among<T: Copy, const N: usize>(&mut self, options: [T; N]) -> T {
        options[self.rng.usize(..N)]
    }

    /// A random variable in scope that is `wanted`. Early ones are invariant in most loops.
    pub(super) fn find(&mut self, wanted: impl Fn(&Local) -> bool) -> Option<Local> {
        let (early, late) = self.scope.split_at(self.scope.len().min(2 * WINDOW));
        let near = early.iter().chain(&late[late.len().saturating_sub(4 * WINDOW)..]);
        let found: Vec<Local> = near.copied().filter(wanted).collect();
        let from = if self.rng.bool() { found.len().saturating_sub(WINDOW / 2) } else { 0 };
        self.rng.choice(&found[from..]).copied()
    }

    pub(super) fn fresh(&mut self, stem: &str) -> Var {
        let number = self.function.vars.iter().len();
        self.function.vars.intern(&format!("{stem}{number}"))
    }

    pub(super) fn declare(&mut self, var: Var, ty: Type, role: Role) {
        self.scope.push(Local { var, ty, role });
    }

    pub(super) fn emit(&mut self, instr: Instr) {
        self.emitted += 1;
        self.function.cfg[self.block].instrs.push(instr);
    }

    /// Computes into a new variable that no other statement knows of.
    pub(super) fn temporary(&mut self, ty: Type, op: Op, args: &[Var]) -> Var {
        let dest = self.fresh("t");
        self.emit(Instr::value(dest, ty, op, args));
        dest
    }

    pub(super) fn arith(&mut self, op: Arith, args: &[Var]) -> Var {
        self.temporary(op.result(), Op::Arith(op), args)
    }

    pub(super) fn constant(&mut self, value: Literal) -> Var {
        self.temporary(value.ty(), Op::Const(value), &[])
    }

    pub(super) fn int(&mut self, value: i64) -> Var {
        self.constant(Literal::Int(value))
    }

    /// Computes into a scratch variable, old or new.
    pub(super) fn assign(&mut self, ty: Type, op: Op, args: &[Var]) {
        let old = self.find(|local| local.ty == ty && local.role == Role::Scratch);
        let dest = match old.filter(|_| self.rng.bool()) {
            Some(local) => local.var,
            None => {
                let var = self.fresh("v");
                self.declare(var, ty, Role::Scratch);
                var
            }
        };
        self.emit(Instr::value(dest, ty, op, args));
    }

    pub(super) fn blocks<const N: usize>(&mut self) -> [BlockId; N] {
        [(); N].map(|()| self.function.cfg.add_block(None))
    }

    /// Goes on in `block`, which is written next.
    pub(super) fn enter(&mut self, block: BlockId) {
        self.layout.push(block);
        self.block = block;
    }

    /// Ends the current block by going to `target`, and goes on in `next`.
    pub(super) fn go(&mut self, target: BlockId, next: BlockId) {
        self.emitted += usize::from(target != next);
        self.function.cfg.set_fall(self.block, target);
        self.enter(next);
    }

    /// Ends the current block with a branch, and goes on in `next`.
    pub(super) fn branch(&mut self, condition: Var, [yes, no]: [BlockId; 2], next: BlockId) {
        self.emitted += 1;
        self.function.cfg.set_branch(self.block, condition, yes, no);
        self.enter(next);
    }

    /// Runs `body`, and then forgets the variables that it declared.
    pub(super) fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let (variables, computations) = (self.scope.len(), self.computed.len());
        body(self);
        self.scope.truncate(variables);
        self.computed.truncate(computations);
    }

    /// Runs `body` only when `condition` is `outcome`.
    pub(super) fn when(&mut self, condition: Var, outcome: bool, body: impl FnOnce(&mut Self)) {
        let [inside, after] = self.blocks();
        self.branch(condition, if outcome { [inside, after] } else { [after, inside] }, inside);
        self.scoped(body);
        self.go(after, after);
    }
}
