//! Gives each variable one register, whatever names, copies and SSA a program uses for it.

use cranelift_entity::PrimaryMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::edit::{RegSet, remove_dead, successors};
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// How often the copies are gone over. Removing one can make it safe to remove an earlier one.
const PASSES: usize = 3;

/// Removes dead code, splits registers into webs, and coalesces those that are copied.
pub(super) fn tidy(code: &mut Code) {
    let live = remove_dead(&mut code.insts, &RegSet::default());
    split_into_webs(code, &live);
    let mut live = remove_dead(&mut code.insts, &RegSet::default());
    for pc in std::iter::repeat_n(0..code.insts.len(), PASSES).flatten() {
        if let Inst::Copy { dest, source }
        | Inst::Move { dest, source }
        | Inst::Pass { dest, source } = code.insts[pc]
            && (dest == source || !interfere(code, &live, [dest, source]))
        {
            code.insts[pc] = Inst::Jump(pc + 1);
            merge(code, &mut live, [dest, source]);
        }
    }
}

/// A *web* is a set of writes of one register, with the reads that they reach.
fn split_into_webs(code: &mut Code, live: &[RegSet]) {
    // A node for the write at each place, and one for each register that is live where a block starts.
    let size = code.insts.len();
    let starts = code.insts.iter().flat_map(Inst::targets).copied().chain([0]);
    let mut nodes: FxHashMap<(Pc, Reg), usize> = FxHashMap::default();
    let params = code.params.iter().map(|&(register, _)| (0, register));
    for key in starts.flat_map(|pc| live[pc].iter().map(move |it| (pc, it))).chain(params) {
        let node = size + nodes.len();
        nodes.entry(key).or_insert(node);
    }
    let (mut webs, mut current) = (UnionFind::new(size + nodes.len()), FxHashMap::default());
    let mut reads = Vec::new();
    for (pc, inst) in code.insts.iter().enumerate() {
        let here = |register| Some((register, *nodes.get(&(pc, register))?));
        current.extend(live[pc].iter().map_while(here));
        let (written, read) = inst.operands();
        reads.push(
            read.iter().map(|&it| (it, current.get(&it).map_or(pc, |&it| it))).collect::<Vec<_>>(),
        );
        current.extend(written.map(|register| (register, pc)));
        for next in successors(&code.insts, pc) {
            let there = |register| Some((register, *nodes.get(&(next, register))?));
            for (register, node) in live[next].iter().map_while(there) {
                current.get(&register).inspect(|&&known| _ = webs.union(known, node));
            }
        }
    }

    let (old_names, mut registers) =
        (std::mem::replace(&mut code.names, PrimaryMap::new()), FxHashMap::default());
    let mut register = |node: usize, old: Reg| {
        *registers
            .entry((webs.find_mut(node), old))
            .or_insert_with(|| code.names.push(old_names[old].clone()))
    };
    code.params.iter_mut().for_each(|(param, _)| *param = register(nodes[&(0, *param)], *param));
    for ((pc, inst), reads) in code.insts.iter_mut().enumerate().zip(reads) {
        let written = inst.operands().0.map(|old| register(pc, old));
        let reads: Vec<_> =
            reads.into_iter().map(|(old, node)| (old, register(node, old))).collect();
        inst.renumber(|old| reads.iter().find(|it| it.0 == old).map_or(old, |it| it.1), |pc| pc);
        written.inspect(|&written| set_destination(inst, written));
    }
}

fn set_destination(inst: &mut Inst, register: Reg) {
    match inst {
        Inst::Copy { dest, .. }
        | Inst::Move { dest, .. }
        | Inst::Pass { dest, .. }
        | Inst::Undef(dest)
        | Inst::Clear(dest)
        | Inst::Apply { dest, .. } => *dest = register,
        Inst::Compute { dest, .. } | Inst::Call { dest, .. } => *dest = Some(register),
        _ => {}
    }
}

/// Whether one of two registers is written, other than by a copy of the other, while that is live.
fn interfere(code: &Code, live: &[RegSet], [x, y]: [Reg; 2]) -> bool {
    let is_set = |it| live[0].contains(it) || code.params.iter().any(|&(param, _)| param == it);
    let clobbers = |(pc, inst): (Pc, &Inst)| {
        let (written, read) = inst.operands();
        let other = if written == Some(x) { y } else { x };
        let is_copy = matches!(inst, Inst::Copy { .. } | Inst::Move { .. } | Inst::Pass { .. });
        (written == Some(x) || written == Some(y))
            && live[pc + 1].contains(other)
            && !(is_copy && read == [other])
    };
    (is_set(x) && is_set(y)) || code.insts.iter().enumerate().any(clobbers)
}

/// Makes two registers one, which keeps the shorter name, since passes lengthen names.
fn merge(code: &mut Code, live: &mut [RegSet], mut pair: [Reg; 2]) {
    pair.sort_by_key(|&register| code.names[register].len());
    let [kept, lost] = pair;
    let renamed = |register| if register == lost { kept } else { register };
    code.insts.iter_mut().for_each(|inst| inst.renumber(renamed, |pc| pc));
    code.params.iter_mut().for_each(|(param, _)| *param = renamed(*param));
    for set in live.iter_mut().filter(|set| set.contains(lost)) {
        set.set(lost, false);
        set.set(kept, true);
    }
}
