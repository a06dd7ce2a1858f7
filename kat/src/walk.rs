//! Traversals of expressions. Each visits a shared part once, and none recurses.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Action, Arena, Expr, Guard, GuardNode, Node, Test};

impl Node {
    /// The operands, left first.
    pub(crate) fn parts(self) -> [Option<Expr>; 2] {
        match self {
            Node::Seq(x, y) | Node::Sum(x, y) => [Some(x), Some(y)],
            Node::Star(x) => [Some(x), None],
            _ => [None, None],
        }
    }
}

impl GuardNode {
    /// The operands, left first.
    pub(crate) fn parts(self) -> [Option<Guard>; 2] {
        match self {
            GuardNode::And(a, b) | GuardNode::Or(a, b) => [Some(a), Some(b)],
            GuardNode::Not(a) => [Some(a), None],
            _ => [None, None],
        }
    }
}

/// All that is reachable from `roots`, left to right, each after its parts.
pub(crate) fn post_order<T: Copy + Eq + Hash>(
    roots: impl IntoIterator<Item = T>,
    parts: impl Fn(T) -> [Option<T>; 2],
) -> Vec<T> {
    let (mut order, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), Vec::new());
    for root in roots {
        stack.push((root, false));
        while let Some((item, expanded)) = stack.pop() {
            if expanded {
                order.push(item);
            } else if seen.insert(item) {
                stack.push((item, true));
                stack.extend(parts(item).into_iter().rev().flatten().map(|part| (part, false)));
            }
        }
    }
    order
}

impl Arena {
    /// The distinct subexpressions of `roots`, left to right, each after its parts.
    pub fn subexprs(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        post_order(roots, |expr| self.node(expr).parts())
    }

    /// The distinct parts of the guards `roots`, left to right, each after its own parts.
    pub fn subguards(&self, roots: impl IntoIterator<Item = Guard>) -> Vec<Guard> {
        post_order(roots, |guard| self.guard_node(guard).parts())
    }

    /// The actions in `roots`, in order of first appearance.
    pub fn actions_in(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Action> {
        let action = |expr| match self.node(expr) {
            Node::Action(action) => Some(action),
            _ => None,
        };
        self.subexprs(roots).into_iter().filter_map(action).collect()
    }

    /// The primitive tests in `roots`, in order of first appearance.
    pub fn tests_in(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Test> {
        let guards = self.subexprs(roots).into_iter().filter_map(|expr| self.as_guard(expr));
        self.primitives_among(self.subguards(guards))
    }

    /// Those of `guards` that are primitive tests.
    pub(crate) fn primitives_among(&self, guards: Vec<Guard>) -> Vec<Test> {
        let test = |guard| match self.guard_node(guard) {
            GuardNode::Test(test) => Some(test),
            _ => None,
        };
        guards.into_iter().filter_map(test).collect()
    }

    /// `expr` with each action for which `image` has an expression replaced by it, all at once.
    pub fn substitute(&mut self, expr: Expr, image: impl Fn(Action) -> Option<Expr>) -> Expr {
        let mut exprs = [expr];
        self.substitute_all(&mut exprs, image);
        exprs[0]
    }

    /// `guard` with each part for which `image` has a guard replaced by it, the outermost winning.
    pub(crate) fn replace_guards(
        &mut self,
        guard: Guard,
        image: impl Fn(&Arena, Guard) -> Option<Guard>,
    ) -> Guard {
        let mut new = FxHashMap::default();
        for old in self.subguards([guard]) {
            let replaced = image(self, old).unwrap_or_else(|| match self.guard_node(old) {
                GuardNode::Not(a) => self.not(new[&a]),
                GuardNode::And(a, b) => self.and(new[&a], new[&b]),
                GuardNode::Or(a, b) => self.or(new[&a], new[&b]),
                GuardNode::False | GuardNode::True | GuardNode::Test(_) => old,
            });
            new.insert(old, replaced);
        }
        new[&guard]
    }

    /// [`Arena::substitute`] in each of `exprs`, visiting the parts that they share once.
    pub(crate) fn substitute_all(
        &mut self,
        exprs: &mut [Expr],
        image: impl Fn(Action) -> Option<Expr>,
    ) {
        let mut new = FxHashMap::default();
        for old in self.subexprs(exprs.iter().copied()) {
            let replaced = match self.node(old) {
                Node::Action(action) => image(action).unwrap_or(old),
                Node::Seq(x, y) => self.seq(new[&x], new[&y]),
                Node::Sum(x, y) => self.sum(new[&x], new[&y]),
                Node::Star(x) => self.star(new[&x]),
                Node::Zero | Node::One | Node::Guard(_) => old,
            };
            new.insert(old, replaced);
        }
        exprs.iter_mut().for_each(|expr| *expr = new[expr]);
    }
}
