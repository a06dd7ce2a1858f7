//! Turns flow programs into graphs over letters, and those into KAT expressions.

use katval_ir::flow;
use katval_ir::{BlockId, Exit};
use katval_kat::{Abbreviations, Action, Arena, Expr, Guard, Limit, Limits, Node};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::eliminate;
use crate::letters::Letters;

/// A flow program over letters. It starts with its first block.
#[derive(Clone)]
pub(crate) struct Chart(pub(super) Vec<Block>);

#[derive(Clone)]
pub(super) struct Block {
    /// In a chart that is lowered or has its flags removed, each is a product of actions.
    pub(super) statements: Vec<Expr>,
    pub(super) next: Next,
}

#[derive(Clone, Copy)]
pub(super) enum Next {
    Halt,
    Goto(usize),
    Branch(Guard, usize, usize),
}

impl Chart {
    /// `names` are the user's names for assignments, runs of them and conditions.
    pub(crate) fn new(
        program: &flow::Program,
        letters: &mut Letters,
        arena: &mut Arena,
        names: &Abbreviations,
    ) -> Chart {
        let cfg = &program.cfg;
        let numbers: FxHashMap<BlockId, usize> = cfg.layout().iter().copied().zip(0..).collect();
        let block = |&id: &BlockId| {
            let statements = cfg[id].instrs.iter();
            let statements =
                statements.map(|it| letters.effect(arena, names, &it.effect, None)).collect();
            let mut targets = cfg.successors(id).map(|(_, target)| numbers[&target]);
            let next = match (cfg[id].exit(), targets.next(), targets.next()) {
                (Exit::Branch(cond), Some(yes), Some(no)) => {
                    Next::Branch(letters.condition(arena, names, cond, None), yes, no)
                }
                (_, target, _) => target.map_or(Next::Halt, Next::Goto),
            };
            Block { statements, next }
        };
        Chart(cfg.layout().iter().map(block).collect())
    }

    /// The program that runs this one where `guard` holds, and otherwise does nothing.
    pub(crate) fn under(&self, guard: Guard) -> Chart {
        if guard == Guard::TRUE {
            return self.clone();
        }
        let bare = |next| Block { statements: Vec::new(), next };
        let mut blocks = vec![bare(Next::Branch(guard, 1, self.0.len() + 1))];
        blocks.extend(self.0.iter().map(|Block { statements, next }| Block {
            statements: statements.clone(),
            next: match *next {
                Next::Halt => Next::Halt,
                Next::Goto(target) => Next::Goto(target + 1),
                Next::Branch(test, yes, no) => Next::Branch(test, yes + 1, no + 1),
            },
        }));
        blocks.push(bare(Next::Halt));
        Chart(blocks)
    }

    /// The runs that end.
    pub(crate) fn expression(&self, arena: &mut Arena, limits: &Limits) -> Result<Expr, Limit> {
        self.paths_to(arena, |block| matches!(self.0[block].next, Next::Halt), limits)
    }

    /// The runs that get as far as an `assert` that fails. This must be the chart of `program`.
    pub(crate) fn failures(
        &self,
        program: &flow::Program,
        arena: &mut Arena,
        limits: &Limits,
    ) -> Result<Expr, Limit> {
        // A failed `assert` is read as a block that jumps to itself. One that is written so has a label.
        let is_failure = |block: usize| {
            let written = &program.cfg[program.cfg.layout()[block]];
            matches!(self.0[block].next, Next::Goto(target) if target == block)
                && written.label.is_none()
                && written.instrs.is_empty()
        };
        match (0..self.0.len()).any(is_failure) {
            true => self.paths_to(arena, is_failure, limits),
            false => Ok(Expr::ZERO),
        }
    }

    /// The runs up to the end of a block that `is_last`.
    fn paths_to(
        &self,
        arena: &mut Arena,
        is_last: impl Fn(usize) -> bool,
        limits: &Limits,
    ) -> Result<Expr, Limit> {
        // Block `n` runs from node `2n` to node `2n + 1`.
        let start = |block: usize| NodeIndex::<u32>::new(2 * block);
        let (mut edges, mut exits) = (Vec::new(), Vec::new());
        for (number, block) in self.0.iter().enumerate() {
            let end = NodeIndex::new(2 * number + 1);
            edges.push((start(number), end, arena.seq_all(block.statements.iter().copied())));
            exits.extend(is_last(number).then_some(end));
            match block.next {
                Next::Halt => {}
                Next::Goto(target) => edges.push((end, start(target), Expr::ONE)),
                Next::Branch(guard, yes, no) => {
                    let otherwise = arena.not(guard);
                    edges.push((end, start(yes), arena.guard(guard)));
                    edges.push((end, start(no), arena.guard(otherwise)));
                }
            }
        }
        eliminate(arena, &DiGraph::<(), Expr>::from_edges(edges), start(0), exits, limits)
    }
}

/// The actions of a product that has nothing else in it, in order.
pub(super) fn run_of(arena: &Arena, product: Expr) -> impl Iterator<Item = Action> {
    let mut pending = vec![product];
    std::iter::from_fn(move || {
        loop {
            match arena.node(pending.pop()?) {
                Node::Action(action) => return Some(action),
                Node::Seq(first, rest) => pending.extend([rest, first]),
                _ => {}
            }
        }
    })
}
