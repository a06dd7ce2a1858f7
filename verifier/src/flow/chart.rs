//! Turns flow programs into graphs over letters, and those into KAT expressions.

use katval_ir::flow::{self, Cond, Effect};
use katval_ir::{BlockId, Exit};
use katval_kat::{Abbreviations, Action, Arena, Expr, Guard, Limit, Limits};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::letters::{Change, Letters, Meaning};
use super::terms::Term;
use crate::eliminate;

/// A flow program over letters. It starts with its first block.
pub(crate) struct Chart(pub(super) Vec<Block>);

pub(super) struct Block {
    pub(super) actions: Vec<Action>,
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
            let mut actions = Vec::new();
            for statement in &cfg[id].instrs {
                let expr = letters.effect(arena, names, &statement.effect, None);
                actions.extend(run_of(arena, expr));
            }
            let mut targets = cfg.successors(id).map(|(_, target)| numbers[&target]);
            let next = match (cfg[id].exit(), targets.next(), targets.next()) {
                (Exit::Branch(cond), Some(yes), Some(no)) => {
                    Next::Branch(letters.condition(arena, names, cond, None), yes, no)
                }
                (_, target, _) => target.map_or(Next::Halt, Next::Goto),
            };
            Block { actions, next }
        };
        Chart(cfg.layout().iter().map(block).collect())
    }

    pub(crate) fn expression(&self, arena: &mut Arena, limits: &Limits) -> Result<Expr, Limit> {
        // Block `n` runs from node `2n` to node `2n + 1`.
        let start = |block: usize| NodeIndex::<u32>::new(2 * block);
        let (mut edges, mut exits) = (Vec::new(), Vec::new());
        for (number, block) in self.0.iter().enumerate() {
            let end = NodeIndex::new(2 * number + 1);
            let run: Vec<Expr> = block.actions.iter().map(|&it| arena.perform(it)).collect();
            edges.push((start(number), end, arena.seq_all(run)));
            match block.next {
                Next::Halt => exits.push(end),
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

/// The actions of a product that is grouped to the right and has nothing else in it.
fn run_of(arena: &Arena, product: Expr) -> Vec<Action> {
    let (mut actions, mut rest) = (Vec::new(), product);
    while let katval_kat::Node::Seq(first, later) = arena.node(rest) {
        actions.extend(arena.actions_in([first]));
        rest = later;
    }
    actions.extend(arena.actions_in([rest]));
    actions
}

/// Letters for flow's syntax. A new letter is called `name`, or else by its text.
impl Letters {
    /// The product of the letters for `run`, grouped to the right.
    pub(crate) fn run(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        run: &[Effect],
        name: &str,
    ) -> Expr {
        let name = (run.len() == 1).then_some(name);
        let mut factors = Vec::new();
        for effect in run {
            let expr = self.effect(arena, names, effect, name);
            factors.extend(run_of(arena, expr).into_iter().map(|action| arena.perform(action)));
        }
        arena.seq_all(factors)
    }

    fn effect(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        effect: &Effect,
        name: Option<&str>,
    ) -> Expr {
        let text = effect.to_string();
        let Effect::Assign(variable, value) = effect else {
            let named = names.get(&text).filter(|&it| arena.as_guard(it).is_none());
            return named.unwrap_or_else(|| arena.action(&text));
        };
        let change = Change::Assign(vec![(self.slot(variable), self.term(value))]);
        let action = self.action(arena, Meaning { unless: None, change }, name.unwrap_or(&text));
        arena.perform(action)
    }

    pub(crate) fn condition(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        cond: &Cond,
        name: Option<&str>,
    ) -> Guard {
        let mut fold = |parts: &[Cond], unit, join: fn(&mut Arena, Guard, Guard) -> Guard| {
            let parts: Vec<_> =
                parts.iter().map(|it| self.condition(arena, names, it, None)).collect();
            parts.into_iter().rfold(unit, |rest, part| join(arena, part, rest))
        };
        match cond {
            Cond::Const(true) => Guard::TRUE,
            Cond::Const(false) => Guard::FALSE,
            Cond::And(parts) => fold(parts, Guard::TRUE, Arena::and),
            Cond::Or(parts) => fold(parts, Guard::FALSE, Arena::or),
            Cond::Not(inner) => {
                let inner = self.condition(arena, names, inner, None);
                arena.not(inner)
            }
            Cond::Predicate(predicate, args) => {
                let args: Vec<Term> = args.iter().map(|arg| self.term(arg)).collect();
                let question = self.predicate(predicate, &args);
                let test = self.test(arena, question, name.unwrap_or(&cond.to_string()));
                arena.primitive(test)
            }
            Cond::Opaque(text) => {
                let named = names.get(text).and_then(|it| arena.as_guard(it));
                named.unwrap_or_else(|| arena.test(text))
            }
        }
    }

    fn term(&mut self, term: &flow::Term) -> Term {
        match term {
            flow::Term::Var(variable) => self.variable(variable),
            flow::Term::Apply(function, args) => {
                let args: Vec<Term> = args.iter().map(|arg| self.term(arg)).collect();
                self.function(function, &args)
            }
        }
    }
}
