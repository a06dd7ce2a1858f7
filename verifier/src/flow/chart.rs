//! Turns flow programs into graphs over letters, and those into KAT expressions.

use katval_ir::flow::{self, Cond, Effect};
use katval_ir::{BlockId, Exit};
use katval_kat::{Abbreviations, Action, Arena, Expr, Guard, Limit, Limits, Node};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::letters::{Change, Letters, Meaning};
use super::terms::Term;
use crate::eliminate;

/// A flow program over letters. It starts with its first block.
pub(crate) struct Chart(pub(super) Vec<Block>);

pub(super) struct Block {
    /// Each is a product of actions.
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

    pub(crate) fn expression(&self, arena: &mut Arena, limits: &Limits) -> Result<Expr, Limit> {
        // Block `n` runs from node `2n` to node `2n + 1`.
        let start = |block: usize| NodeIndex::<u32>::new(2 * block);
        let (mut edges, mut exits) = (Vec::new(), Vec::new());
        for (number, block) in self.0.iter().enumerate() {
            let end = NodeIndex::new(2 * number + 1);
            edges.push((start(number), end, arena.seq_all(block.statements.iter().copied())));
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

/// Letters for flow's syntax. A new letter is called `name`, or else by its text.
impl Letters {
    /// The product of the letters for `run`.
    pub(crate) fn run(
        &mut self,
        arena: &mut Arena,
        names: &Abbreviations,
        run: &[Effect],
        name: &str,
    ) -> Expr {
        let name = (run.len() == 1).then_some(name);
        let factors: Vec<Expr> = run.iter().map(|it| self.effect(arena, names, it, name)).collect();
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
