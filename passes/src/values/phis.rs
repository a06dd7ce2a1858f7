//! Where the SSA view merges which variables.

use cranelift_entity::{EntitySet, SecondaryMap};
use katval_ir::BlockId;
use katval_ir::analysis::{BlockMap, Dominators};
use katval_ir::bril::{Function, Var};

const MAX_PHIS: usize = 400_000;

/// The variables that merge at each block. Dead merges are kept, so that what a variable holds is
/// known everywhere; only a variable whose one write dominates all its reads goes without.
pub(super) fn place_phis(function: &Function, dominators: &Dominators) -> BlockMap<Vec<Var>> {
    let mut phis = BlockMap::new(&function.cfg, Vec::new());
    merges(function, dominators).for_each(|(block, var)| phis[block].push(var));
    phis
}

/// Whether the SSA view of `function` is small enough to make. It can be quadratic in the depth
/// of nesting.
pub(crate) fn is_tractable(function: &Function) -> bool {
    let at_most = function.cfg.layout().len().saturating_mul(function.vars.iter().len());
    at_most <= MAX_PHIS || merges(function, &Dominators::new(&function.cfg)).nth(MAX_PHIS).is_none()
}

fn merges(
    function: &Function,
    dominators: &Dominators,
) -> impl Iterator<Item = (BlockId, Var)> + use<> {
    let frontiers = dominators.frontiers(&function.cfg);
    let mut last_merged = BlockMap::new(&function.cfg, None);
    merging_writes(function, dominators).into_iter().flat_map(move |(var, mut pending)| {
        let mut found = Vec::new();
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                if last_merged[join].replace(var) != Some(var) {
                    found.push((join, var));
                    pending.push(join);
                }
            }
        }
        found
    })
}

/// The variables that need phis, each with the blocks that write it.
fn merging_writes(function: &Function, dominators: &Dominators) -> Vec<(Var, Vec<BlockId>)> {
    let cfg = &function.cfg;
    let mut written_in: SecondaryMap<Var, Vec<BlockId>> = SecondaryMap::new();
    let mut read_early = EntitySet::new();
    function.params.iter().for_each(|param| written_in[param.var].push(cfg.entry()));
    for &block in dominators.preorder() {
        let instrs = cfg[block].instrs.iter().map(|instr| (&instr.args[..], instr.dest));
        let exit = cfg[block].exit_operand().map(|var| (std::slice::from_ref(var), None));
        for (args, dest) in instrs.chain(exit) {
            for &arg in args {
                if !written_in[arg].first().is_some_and(|&at| dominators.dominates(at, block)) {
                    read_early.insert(arg);
                }
            }
            dest.into_iter().for_each(|dest| written_in[dest].push(block));
        }
    }
    let merging =
        written_in.iter().filter(|&(var, blocks)| blocks.len() > 1 || read_early.contains(var));
    merging.map(|(var, blocks)| (var, blocks.clone())).collect()
}
