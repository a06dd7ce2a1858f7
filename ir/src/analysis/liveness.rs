//! Which variables of a Bril function may be read before they are next written.

use cranelift_entity::EntityRef;
use fixedbitset::FixedBitSet;

use super::BlockMap;
use super::dataflow::{Problem, solve};
use crate::BlockId;
use crate::bril::{Function, Instr, Var};

/// A set of variables.
#[derive(Clone, Debug, Default)]
pub struct VarSet(FixedBitSet);

impl VarSet {
    /// Whether `var` is a member.
    pub fn contains(&self, var: Var) -> bool {
        self.0.contains(var.index())
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = Var> {
        self.0.ones().map(Var::new)
    }

    /// Turns the variables live after `instr` into those live before it.
    pub fn step_back(&mut self, instr: &Instr) {
        if let Some(dest) = instr.dest.filter(|&dest| self.contains(dest)) {
            self.0.remove(dest.index());
        }
        instr.args.iter().for_each(|&arg| self.insert(arg));
    }

    fn insert(&mut self, var: Var) {
        self.0.grow_and_insert(var.index());
    }
}

/// The live variables of a function. The shadows of `set` and `get` are not among them.
///
/// It knows nothing of what a `guard` restores, so [lower](crate::bril::Program::lowered) that first.
#[derive(Clone, Debug)]
pub struct Liveness(BlockMap<Option<VarSet>>);

impl Liveness {
    /// The liveness of `function`.
    pub fn new(function: &Function) -> Self {
        Liveness(solve(&function.cfg, &Reads(function)))
    }

    /// The variables live after the last instruction of `block`, its exit's operand included.
    pub fn at_exit(&self, block: BlockId) -> VarSet {
        self.0.get(block).cloned().flatten().unwrap_or_default()
    }

    /// The variables live before the first instruction of `block`.
    pub fn at_start(&self, function: &Function, block: BlockId) -> VarSet {
        let mut live = self.at_exit(block);
        Reads(function).transfer(block, &mut live);
        live
    }
}

struct Reads<'a>(&'a Function);

impl Problem for Reads<'_> {
    type Fact = VarSet;
    const BACKWARD: bool = true;

    fn seed(&self, block: BlockId) -> Option<VarSet> {
        let mut live = VarSet::default();
        self.0.cfg[block].exit_operand().into_iter().for_each(|&var| live.insert(var));
        Some(live)
    }

    fn transfer(&self, block: BlockId, live: &mut VarSet) {
        self.0.cfg[block].instrs.iter().rev().for_each(|instr| live.step_back(instr));
    }

    fn join(&self, live: &mut VarSet, other: &VarSet) -> bool {
        let grows = !other.0.is_subset(&live.0);
        live.0.union_with(&other.0);
        grows
    }
}
