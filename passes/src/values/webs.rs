//! Gives unrelated uses of one variable different names, so that a reused name blocks nothing.

use cranelift_entity::{EntityRef, SecondaryMap};
use katval_ir::bril::{Function, Op, Var};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::coalesce::coalesce;
use super::ssa::{Def, Ssa, UNSET};
use crate::draft::retain;

/// Runs `pass` with a variable for each web (writes that reach a common read), and then restores
/// the old names where it can.
pub(crate) fn separately(
    function: &mut Function,
    pass: impl FnOnce(&mut Function) -> bool,
) -> bool {
    lower_shadows(function);
    let renamed = split(function);
    let changed = pass(function);
    if changed {
        coalesce(function, &renamed);
    }
    changed
}

/// Turns `set` and `get` into copies, which may be renamed and duplicated.
pub(crate) fn lower_shadows(function: &mut Function) {
    let gets = function.instrs().filter(|instr| instr.op == Op::Get);
    let gets: Vec<_> = gets.filter_map(|instr| Some((instr.dest?, instr.ty))).collect();
    let shadows: FxHashMap<_, _> =
        gets.into_iter().map(|(var, ty)| (var, (sibling(function, var), ty))).collect();
    function.cfg.remove_unreachable();
    retain(function, |instr| !matches!(instr.op, Op::Set(var) if !shadows.contains_key(&var)));
    for block in function.cfg.layout().to_vec() {
        for instr in &mut function.cfg[block].instrs {
            match (&instr.op, instr.dest) {
                (Op::Set(var), _) => {
                    let (shadow, ty) = shadows[var];
                    (instr.op, instr.dest, instr.ty) = (Op::Id, Some(shadow), ty);
                }
                (Op::Get, Some(var)) => {
                    (instr.op, instr.args) = (Op::Id, smallvec![shadows[&var].0])
                }
                _ => {}
            }
        }
    }
}

/// A new variable named after `var`.
pub(crate) fn sibling(function: &mut Function, var: Var) -> Var {
    let name = function.vars[var].clone();
    let numbered = name.rsplit_once('.').filter(|(_, suffix)| suffix.parse::<u32>().is_ok());
    function.vars.fresh(numbered.map_or(&name, |(stem, _)| stem))
}

/// Renames every web but the first of each variable. Returns the old and new name of each.
fn split(function: &mut Function) -> Vec<(Var, Var)> {
    let ssa = Ssa::new(function);
    let live = ssa.live();
    let mut webs = UnionFind::<usize>::new(ssa.values().count());
    for phi in live.iter().filter(|&value| ssa[value].def == Def::Phi) {
        for operand in ssa[phi].operands.iter().filter(|&&operand| operand != UNSET) {
            webs.union(phi.index(), operand.index());
        }
    }

    let mut names = FxHashMap::default();
    let mut is_taken = SecondaryMap::<Var, bool>::new();
    let mut renamed = Vec::new();
    for (value, old) in live.iter().filter_map(|value| Some((value, ssa[value].var?))) {
        names.entry(webs.find_mut(value.index())).or_insert_with(|| {
            if !std::mem::replace(&mut is_taken[old], true) {
                return old;
            }
            let new = sibling(function, old);
            renamed.push((old, new));
            new
        });
    }

    for value in ssa.values() {
        if ssa.op(value).is_some() {
            ssa.instr_mut(function, value).dest = names.get(&webs.find(value.index())).copied();
        }
        for (arg, operand) in ssa.args_mut(function, value).iter_mut().zip(&ssa[value].operands) {
            *arg = names.get(&webs.find(operand.index())).copied().unwrap_or(*arg);
        }
    }
    renamed
}
