//! Lays code out so that its structure shows in the places of its instructions.
//!
//! Each loop becomes an interval, which ends in the only jump that goes back. Each way out of a
//! branch starts with a jump, which is its own unless several leave one loop for one place. Paths
//! meet only at jumps: the code starts with one, and a loop has one at its top and one just before.

use std::collections::BTreeMap;

use katval_ir::analysis::{Dominators, Loops};
use katval_ir::{BlockId, Cfg};
use smallvec::SmallVec;

use super::edit::{like, successors};
use crate::symbolic::code::{Code, Inst, Pc};

/// The code, and the top and last place of each loop. `None` if a loop has several entries.
pub(super) fn lay_out(code: &Code) -> Option<(Code, BTreeMap<Pc, Pc>)> {
    let graph = Graph::new(code);
    let order = graph.order();
    let mut ranks = vec![0; graph.edges.len()];
    order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
    let (mut ways_in, mut is_top) = (vec![0; ranks.len()], vec![false; ranks.len()]);
    ways_in[0] = 2;
    for (from, &to) in
        order.iter().flat_map(|&from| graph.edges[from].iter().map(move |to| (from, to)))
    {
        ways_in[to] += 1;
        is_top[to] |= ranks[to] <= ranks[from];
    }

    let mut new = like(code);
    let (mut starts, mut jumps) = (vec![0; ranks.len()], Vec::new());
    for (rank, &node) in order.iter().enumerate() {
        let span = code.spans[graph.source(node)];
        starts[node] = new.insts.len();
        for _ in 0..usize::from(ways_in[node] > 1) + usize::from(is_top[node]) {
            new.push(Inst::Jump(new.insts.len() + 1), span);
        }
        new.labels.extend(code.labels.get(&node).map(|label| (new.insts.len(), label.clone())));
        let inst = code.insts.get(node).cloned().unwrap_or(Inst::Jump(0));
        let has_targets = !inst.targets().is_empty();
        new.push(inst, span);
        let falls_elsewhere = graph.edges[node].iter().any(|&to| ranks[to] != rank + 1);
        if !has_targets && falls_elsewhere {
            new.push(Inst::Jump(0), span);
        }
        jumps.extend((has_targets || falls_elsewhere).then_some((new.insts.len() - 1, node)));
    }

    let mut loops = BTreeMap::new();
    for &(pc, node) in jumps.iter().rev() {
        let mut place = |to: usize| match ranks[to] <= ranks[node] {
            true if *loops.entry(starts[to] + 1).or_insert(pc) == pc => starts[to] + 1,
            true => loops[&(starts[to] + 1)],
            false => starts[to],
        };
        match (&mut new.insts[pc], &graph.edges[node][..]) {
            (Inst::Jump(target), &[to]) => *target = place(to),
            (Inst::Branch(_, targets), &[yes, no]) => *targets = [place(yes), place(no)],
            _ => return None,
        }
    }
    let is_sealed = |(&top, &last): (&Pc, &Pc)| {
        let outside = jumps.iter().map(|&(pc, _)| pc).filter(|pc| !(top..=last).contains(pc));
        outside.flat_map(|pc| new.insts[pc].targets()).all(|to| !(top..=last).contains(to))
    };
    loops.iter().all(is_sealed).then_some((new, loops))
}

/// A node for each instruction, and after those one for each way out of a branch.
struct Graph {
    /// The successors of each node.
    edges: Vec<SmallVec<[usize; 2]>>,
    /// The branch of each node after the instructions.
    branches: Vec<Pc>,
    /// The ways out of the loop that each instruction heads.
    exits: BTreeMap<Pc, Vec<usize>>,
}

impl Graph {
    fn new(code: &Code) -> Graph {
        let mut edges: Vec<_> =
            (0..code.insts.len()).map(|pc| successors(&code.insts, pc)).collect();
        let mut cfg = Cfg::<(), ()>::default();
        edges.iter().skip(1).for_each(|_| _ = cfg.add_block(None));
        for (pc, next) in edges.iter().enumerate() {
            match next[..] {
                [to] => cfg.set_jump(BlockId::new(pc), BlockId::new(to)),
                [yes, no] => {
                    cfg.set_branch(BlockId::new(pc), (), BlockId::new(yes), BlockId::new(no))
                }
                _ => {}
            }
        }
        let loops = Loops::new(&cfg, &Dominators::new(&cfg));
        let (mut branches, mut exits) = (Vec::new(), BTreeMap::<_, Vec<usize>>::new());
        for (pc, inst) in
            code.insts.iter().enumerate().filter(|(_, it)| matches!(it, Inst::Branch(..)))
        {
            for (way, &to) in inst.targets().iter().enumerate() {
                if let Some(around) = loops.around(BlockId::new(pc))
                    && !loops.contains(around, BlockId::new(to))
                {
                    let known = exits.entry(around.header.index()).or_default();
                    if let Some(&shared) = known.iter().find(|&&exit| edges[exit][0] == to) {
                        edges[pc][way] = shared;
                        continue;
                    }
                    known.push(edges.len());
                }
                branches.push(pc);
                edges[pc][way] = edges.len();
                edges.push(SmallVec::from_slice(&[to]));
            }
        }
        Graph { edges, branches, exits }
    }

    /// The instruction that `node` comes from.
    fn source(&self, node: usize) -> Pc {
        node.checked_sub(self.edges.len() - self.branches.len())
            .map_or(node, |it| self.branches[it])
    }

    /// Reverse postorder, with the ways out of a loop followed from its top so that they come last.
    fn order(&self) -> Vec<usize> {
        let (mut seen, mut path, mut order) = (vec![false; self.edges.len()], vec![0], Vec::new());
        while let Some(&node) = path.last() {
            seen[node] = true;
            let exits = self.exits.get(&node).into_iter().flatten();
            match exits.chain(self.edges[node].iter().rev()).copied().find(|&to| !seen[to]) {
                Some(next) => path.push(next),
                None => order.extend(path.pop()),
            }
        }
        order.reverse();
        order
    }
}
