//! `simplify-cfg`: merges blocks, and lays them out or copies short ones so that few jumps run.
//!
//! A branch names both its targets, so only unconditional edges cost anything, and of those into
//! one block a single one can be free.

use katval_ir::analysis::{BlockMap, Loops, reverse_postorder};
use katval_ir::bril::{Function, Op};
use katval_ir::{BlockId, Cfg, Edge, Exit, flow};

use crate::Context;
use crate::graph::frequency::frequencies;
use crate::graph::loops::exits;
use crate::graph::tidy::tidy;
use crate::graph::{find_loops, prefer_falling};

/// The most instructions, exits included, that are copied to save a jump.
const MAX_COPY: usize = 12;

pub(crate) fn run(function: &mut Function, _: &Context) -> bool {
    // A shadow may have only one `get`, and a function with a result no bare return.
    simplify(&mut function.cfg, |instr| instr.op != Op::Get, function.returns.is_none());
    true
}

pub(crate) fn run_flow(program: &mut flow::Program) {
    simplify(&mut program.cfg, |_| true, true);
}

fn simplify<I: Clone, C: Clone>(
    cfg: &mut Cfg<I, C>,
    can_copy: impl Fn(&I) -> bool,
    can_return: bool,
) {
    join_ends(cfg);
    tidy(cfg);
    copy_jump_targets(cfg, can_copy);
    join_ends(cfg);
    tidy(cfg);
    lay_out(cfg, can_return);
}

/// Sends every way of ending without a value through one block, which can be written last.
fn join_ends<I, C>(cfg: &mut Cfg<I, C>) {
    let ends = |block: &BlockId| matches!(cfg[*block].exit(), Exit::End | Exit::Return(None));
    let ends: Vec<BlockId> = cfg.layout().iter().copied().filter(ends).collect();
    let end = cfg.add_block(None);
    for block in ends {
        cfg.set_fall(block, end);
    }
}

/// For each block, the predecessor that is best written just before it: the busiest.
fn fallers<I, C>(cfg: &Cfg<I, C>, loops: &Loops) -> BlockMap<Option<BlockId>> {
    let frequency = frequencies(cfg, loops);
    let mut faller = BlockMap::new(cfg, None);
    for block in reverse_postorder(cfg) {
        let target = cfg.target(block, Edge::Always).filter(|&to| to != cfg.entry() && to != block);
        if let Some(target) = target
            && faller[target].is_none_or(|other| frequency[other] <= frequency[block])
        {
            faller[target] = Some(block);
        }
    }
    faller
}

/// Replaces a jump with a copy of the code from its target to the next branch or return.
fn copy_jump_targets<I: Clone, C: Clone>(cfg: &mut Cfg<I, C>, can_copy: impl Fn(&I) -> bool) {
    let loops = find_loops(cfg);
    let faller = fallers(cfg, &loops);
    for block in reverse_postorder(cfg).into_iter().rev() {
        let target = cfg.target(block, Edge::Always).filter(|&to| faller[to] != Some(block));
        let path = target.and_then(|to| short_path(cfg, &loops, to)).unwrap_or_default();
        if path.iter().flat_map(|&step| &cfg[step].instrs).all(&can_copy) {
            for step in path {
                let instrs = cfg[step].instrs.clone();
                cfg[block].instrs.extend(instrs);
                cfg.copy_exit(block, step);
            }
        }
    }
}

/// The blocks from `start` to a branch or return, if they are short and a copy of them would
/// neither peel a loop nor give it a second way in.
fn short_path<I, C>(cfg: &Cfg<I, C>, loops: &Loops, start: BlockId) -> Option<Vec<BlockId>> {
    let (mut path, mut size) = (Vec::new(), 0);
    for block in std::iter::successors(Some(start), |&block| cfg.target(block, Edge::Always)) {
        size += cfg[block].instrs.len() + 1;
        let spoils_loop = loops.headed_by(block).is_some_and(|headed| {
            let exits = |block| exits(cfg, loops, headed, block);
            !exits(block) || headed.latches.contains(&block)
        });
        if size > MAX_COPY || spoils_loop || matches!(cfg[block].exit(), Exit::End) {
            return None;
        }
        path.push(block);
    }
    Some(path)
}

/// Writes each block after its faller, and the end of the function last.
fn lay_out<I, C>(cfg: &mut Cfg<I, C>, can_return: bool) {
    let faller = fallers(cfg, &find_loops(cfg));
    let is_end = |cfg: &Cfg<I, C>, block: BlockId| matches!(cfg[block].exit(), Exit::End);
    let mut placed = BlockMap::new(cfg, false);
    let mut chains = Vec::new();
    let order = reverse_postorder(cfg);
    // The second round picks up the endless cycles in which every block is fallen into.
    for &first in order.iter().filter(|&&block| faller[block].is_none()).chain(&order) {
        let next =
            |&block: &_| cfg.target(block, Edge::Always).filter(|&to| faller[to] == Some(block));
        let chain = std::iter::successors(Some(first), next);
        let unplaced = chain.take_while(|&block| !std::mem::replace(&mut placed[block], true));
        chains.push(unplaced.collect::<Vec<_>>());
    }
    chains.sort_by_key(|chain| chain.last().is_some_and(|&block| is_end(cfg, block)));
    cfg.set_layout(chains.concat());

    for block in order {
        prefer_falling(cfg, block);
        let jumps_to_end = cfg.target(block, Edge::Always).is_some_and(|to| {
            faller[to] != Some(block) && is_end(cfg, to) && cfg[to].instrs.is_empty()
        });
        if can_return && jumps_to_end {
            cfg.set_return(block, None);
        }
    }
}
