//! Merges variables that never need to hold different values at once.

use cranelift_entity::{EntityRef, SecondaryMap};
use katval_ir::analysis::{Liveness, VarSet, reverse_postorder};
use katval_ir::bril::{Function, Op, Var};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::draft::{retain, types};

/// For each variable, those that are live where it is written, or the other way round.
type Interference = SecondaryMap<Var, FxHashSet<Var>>;

/// Gives the two variables of each wish one name where that is safe, earlier wishes first, and
/// removes the copies of a variable to itself. Says whether there were any.
///
/// The function must have no `set` or `get`, whose variables cannot be renamed.
pub(crate) fn coalesce(function: &mut Function, wishes: &[(Var, Var)]) -> bool {
    if !wishes.is_empty() {
        let names = merge(function, wishes);
        let rename = |var: &mut Var| *var = names.get(var).copied().unwrap_or(*var);
        for block in function.cfg.layout().to_vec() {
            for instr in &mut function.cfg[block].instrs {
                instr.args.iter_mut().chain(&mut instr.dest).for_each(rename);
            }
            function.cfg[block].exit_operand_mut().into_iter().for_each(rename);
        }
    }
    retain(function, |instr| instr.op != Op::Id || instr.dest != instr.args.first().copied())
}

/// The new name of each variable that is wished on: a parameter, or else the oldest of its group.
fn merge(function: &Function, wishes: &[(Var, Var)]) -> FxHashMap<Var, Var> {
    let mut conflicts = conflicts(function, wishes);
    let types = types(function);
    let params: FxHashSet<Var> = function.params.iter().map(|param| param.var).collect();
    let mut groups = UnionFind::<usize>::new(function.vars.iter().len());
    for &(one, other) in wishes {
        let [one, other] = [one, other].map(|var| Var::new(groups.find_mut(var.index())));
        let differ = matches!((types[one], types[other]), (Some(a), Some(b)) if a != b);
        if one == other || differ || conflicts[one].contains(&other) {
            continue;
        }
        groups.union(one.index(), other.index());
        let kept = Var::new(groups.find_mut(one.index()));
        for neighbour in std::mem::take(&mut conflicts[if kept == one { other } else { one }]) {
            conflicts[kept].insert(neighbour);
            conflicts[neighbour].insert(kept);
        }
    }

    let mut members: Vec<Var> = wishes.iter().flat_map(|&(one, other)| [one, other]).collect();
    members.sort_by_key(|var| (!params.contains(var), *var));
    let mut names = FxHashMap::default();
    let named = |var: Var| (var, *names.entry(groups.find(var.index())).or_insert(var));
    members.into_iter().map(named).collect()
}

/// The conflicts among variables that a chain of wishes joins. No others matter.
fn conflicts(function: &Function, wishes: &[(Var, Var)]) -> Interference {
    let mut families = UnionFind::<usize>::new(function.vars.iter().len());
    for (one, other) in wishes {
        families.union(one.index(), other.index());
    }
    let members = wishes.iter().flat_map(|&(one, other)| [one, other]);
    let family = members.map(|var| (var, Some(families.find_mut(var.index())))).collect();
    let mut scan = Scan { family, ..Scan::default() };
    let liveness = Liveness::new(function);
    for block in reverse_postorder(&function.cfg) {
        scan.restart(&liveness.at_exit(block));
        for instr in function.cfg[block].instrs.iter().rev() {
            if let Some(dest) = instr.dest {
                scan.write(dest, instr.args.first().copied().filter(|_| instr.op == Op::Id));
            }
            instr.args.iter().for_each(|&arg| scan.read(arg));
        }
    }
    scan.restart(&liveness.at_start(function, function.cfg.entry()));
    function.params.iter().for_each(|param| scan.read(param.var));
    function.params.iter().for_each(|param| scan.write(param.var, None));
    scan.conflicts
}

/// A walk backwards through a block.
#[derive(Default)]
struct Scan {
    family: SecondaryMap<Var, Option<usize>>,
    live: FxHashMap<usize, SmallVec<[Var; 2]>>,
    conflicts: Interference,
}

impl Scan {
    fn restart(&mut self, live: &VarSet) {
        self.live.clear();
        live.iter().for_each(|var| self.read(var));
    }

    fn read(&mut self, var: Var) {
        let Some(family) = self.family[var] else { return };
        let live = self.live.entry(family).or_default();
        if !live.contains(&var) {
            live.push(var);
        }
    }

    /// A copy does not conflict with its source, which holds the same.
    fn write(&mut self, dest: Var, source: Option<Var>) {
        let Some(family) = self.family[dest] else { return };
        let live = self.live.entry(family).or_default();
        live.retain(|var| *var != dest);
        for &other in live.iter().filter(|&&other| Some(other) != source) {
            self.conflicts[dest].insert(other);
            self.conflicts[other].insert(dest);
        }
    }
}
