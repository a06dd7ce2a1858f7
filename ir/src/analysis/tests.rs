//! The analyses against their definitions, on random graphs.

use super::*;
use crate::bril::{Function, Instr, Op, Type};
use crate::{BlockId, Cfg};

/// Any graph at all, with a few copies among four variables in each block.
fn random_function(seed: u64) -> Function {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut function = Function::new("f".into());
    let vars = ["a", "b", "c", "d"].map(|name| function.vars.intern(name));
    let cfg = &mut function.cfg;
    for _ in 0..rng.usize(..10) {
        cfg.add_block(None);
    }
    let blocks = cfg.layout().to_vec();
    for &block in &blocks {
        let [yes, no] = [(); 2].map(|()| blocks[rng.usize(..blocks.len())]);
        let [dest, source, tested] = [(); 3].map(|()| vars[rng.usize(..4)]);
        cfg[block].instrs.push(Instr::value(dest, Type::BOOL, Op::Id, &[source]));
        match rng.u8(..8) {
            0 => cfg.set_end(block),
            1..4 => cfg.set_jump(block, yes),
            _ => cfg.set_branch(block, tested, yes, no),
        }
    }
    function
}

/// The blocks that paths from `start` arrive at, going on only from those that `pass` allows.
fn reach<I, C>(cfg: &Cfg<I, C>, start: BlockId, pass: impl Fn(BlockId) -> bool) -> Vec<BlockId> {
    let (mut found, mut pending) = (vec![], vec![start]);
    while let Some(block) = pending.pop() {
        if !found.contains(&block) {
            found.push(block);
            pending.extend(cfg.successors(block).map(|(_, to)| to).filter(|_| pass(block)));
        }
    }
    found
}

#[test]
fn dominators_and_frontiers_match_their_definitions() {
    for cfg in (0..500).map(|seed| random_function(seed).cfg) {
        let dominators = Dominators::new(&cfg);
        let frontiers = dominators.frontiers(&cfg);
        let reachable = reach(&cfg, cfg.entry(), |_| true);
        assert_eq!(reverse_postorder(&cfg).len(), reachable.len());
        for &above in &reachable {
            let avoiding = reach(&cfg, cfg.entry(), |block| block != above);
            for &below in &reachable {
                let dominates = above == below || !avoiding.contains(&below);
                assert_eq!(dominators.dominates(above, below), dominates);
                let borders =
                    cfg.predecessors(below).any(|(_, it)| dominators.dominates(above, it));
                let ends = borders && (above == below || !dominates);
                assert_eq!(frontiers[above].contains(&below), ends);
            }
        }
    }
}

#[test]
fn a_loop_is_the_blocks_that_reach_a_latch_without_passing_the_header() {
    for cfg in (0..2000).map(|seed| random_function(seed).cfg) {
        let dominators = Dominators::new(&cfg);
        let loops = Loops::new(&cfg, &dominators);
        for &header in dominators.preorder() {
            let closes = cfg.predecessors(header).any(|(_, it)| dominators.dominates(header, it));
            assert_eq!(loops.headed_by(header).is_some(), closes);
        }
        for found in loops.iter() {
            let depth = loops.iter().filter(|outer| loops.contains(outer, found.header)).count();
            assert_eq!(found.depth, depth);
            for &block in dominators.preorder() {
                let ahead = reach(&cfg, block, |it| it != found.header);
                let returns = |it: &BlockId| *it != found.header && found.latches.contains(it);
                let inside = block == found.header || ahead.iter().any(returns);
                assert_eq!(loops.contains(found, block), inside);
                assert_eq!(loops.blocks(found).any(|it| it == block), inside);
            }
        }
    }
}

#[test]
fn a_variable_is_live_when_a_path_reads_it_before_writing_it() {
    for function in (0..500).map(random_function) {
        let (cfg, liveness) = (&function.cfg, Liveness::new(&function));
        for var in function.vars.iter() {
            let keeps = |block: BlockId| cfg[block].instrs[0].dest != Some(var);
            let reads = |block: BlockId| {
                cfg[block].instrs[0].args[0] == var
                    || keeps(block) && cfg[block].exit_operand() == Some(&var)
            };
            for block in reverse_postorder(cfg) {
                let live = reach(cfg, block, keeps).into_iter().any(reads);
                assert_eq!(liveness.at_start(&function, block).contains(var), live);
            }
        }
    }
}

#[test]
fn a_long_chain_needs_no_stack() {
    let mut cfg = Cfg::<(), ()>::default();
    let mut last = cfg.entry();
    for _ in 0..100_000 {
        let next = cfg.add_block(None);
        cfg.set_fall(last, next);
        last = next;
    }
    cfg.set_jump(last, cfg.entry());
    let loops = Loops::new(&cfg, &Dominators::new(&cfg));
    assert_eq!(loops.around(last).map(|found| found.own_blocks.len()), Some(100_001));
}
