//! The hash-consed store of names, guards and expressions.

use std::hash::Hash;

use cranelift_entity::{EntityRef, entity_impl};

use crate::interner::Interner;

/// A primitive action, such as `p`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Action(u32);
entity_impl!(Action, "action");

/// A primitive test, such as the `a` of `[a]`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Test(u32);
entity_impl!(Test, "test");

/// A Boolean expression over primitive tests. Its parts have smaller ids than it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guard(u32);
entity_impl!(Guard, "guard");

/// A KAT expression. Its parts have smaller ids than it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(u32);
entity_impl!(Expr, "expr");

impl Guard {
    /// The guard that never holds, in every arena.
    pub const FALSE: Guard = Guard(0);
    /// The guard that always holds, in every arena.
    pub const TRUE: Guard = Guard(1);
}

impl Expr {
    /// The program with no run, in every arena.
    pub const ZERO: Expr = Expr(0);
    /// The program that does nothing, in every arena.
    pub const ONE: Expr = Expr(1);
}

/// The outermost operator of a [`Guard`]. Like [`Node`], it is exhaustive on purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GuardNode {
    /// `0`
    False,
    /// `1`
    True,
    /// `a`
    Test(Test),
    /// `!a`
    Not(Guard),
    /// `a & b`
    And(Guard, Guard),
    /// `a | b`
    Or(Guard, Guard),
}

/// The outermost operator of an [`Expr`].
///
/// This is exhaustive on purpose: code that gives expressions a meaning has no sound way to pass over
/// an operator, so a new one must keep it from compiling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// `0`
    Zero,
    /// `1`
    One,
    /// `p`
    Action(Action),
    /// `[a]`, for a guard that is not a constant.
    Guard(Guard),
    /// `x;y`
    Seq(Expr, Expr),
    /// `x + y`
    Sum(Expr, Expr),
    /// `x*`
    Star(Expr),
}

/// Owns expressions, and stores each once, so that equal ids mean equal syntax.
///
/// The constructors take constant time. They apply the laws of `0` and `1`, idempotence and double
/// negation, and never reorder or reassociate. An id means something only in the arena that made
/// it and in that arena's clones. Actions and tests have separate names, and any string is a name.
#[derive(Clone, Debug)]
pub struct Arena {
    actions: Interner<Box<str>>,
    tests: Interner<Box<str>>,
    guards: Interner<GuardNode>,
    exprs: Interner<Node>,
}

fn intern<T: Hash + Eq, Id: EntityRef>(table: &mut Interner<T>, value: T) -> Id {
    Id::new(table.intern(value))
}

fn intern_name<Id: EntityRef>(table: &mut Interner<Box<str>>, name: &str) -> Id {
    table.find(name).map_or_else(|| intern(table, name.into()), Id::new)
}

impl Default for Arena {
    fn default() -> Self {
        Arena {
            actions: Interner::starting_with([]),
            tests: Interner::starting_with([]),
            guards: Interner::starting_with([GuardNode::False, GuardNode::True]),
            exprs: Interner::starting_with([Node::Zero, Node::One]),
        }
    }
}

/// Names, and looking inside.
impl Arena {
    /// An arena that holds only the constants.
    pub fn new() -> Self {
        Arena::default()
    }

    /// The action called `name`.
    pub fn action_id(&mut self, name: &str) -> Action {
        intern_name(&mut self.actions, name)
    }

    /// The primitive test called `name`.
    pub fn test_id(&mut self, name: &str) -> Test {
        intern_name(&mut self.tests, name)
    }

    /// The action called `name`, if there is one already.
    pub fn find_action(&self, name: &str) -> Option<Action> {
        self.actions.find(name).map(Action::new)
    }

    /// The primitive test called `name`, if there is one already.
    pub fn find_test(&self, name: &str) -> Option<Test> {
        self.tests.find(name).map(Test::new)
    }

    /// The name of `action`.
    pub fn action_name(&self, action: Action) -> &str {
        &self.actions[action.index()]
    }

    /// The name of `test`.
    pub fn test_name(&self, test: Test) -> &str {
        &self.tests[test.index()]
    }

    /// The outermost operator of `expr`.
    pub fn node(&self, expr: Expr) -> Node {
        self.exprs[expr.index()]
    }

    /// The outermost operator of `guard`.
    pub fn guard_node(&self, guard: Guard) -> GuardNode {
        self.guards[guard.index()]
    }

    /// The guard `a`, if `expr` is `[a]`, `0` or `1`.
    pub fn as_guard(&self, expr: Expr) -> Option<Guard> {
        match self.node(expr) {
            Node::Zero => Some(Guard::FALSE),
            Node::One => Some(Guard::TRUE),
            Node::Guard(guard) => Some(guard),
            _ => None,
        }
    }

    /// Makes room for this many more expressions, and as many guards.
    pub(crate) fn reserve(&mut self, more: usize) {
        self.exprs.reserve(more);
        self.guards.reserve(more);
    }

    /// How many expressions and guards are stored.
    pub fn size(&self) -> usize {
        self.exprs.len() + self.guards.len()
    }
}

/// Building guards.
impl Arena {
    /// The guard that is the primitive test called `name`.
    pub fn test(&mut self, name: &str) -> Guard {
        let test = self.test_id(name);
        self.primitive(test)
    }

    /// The guard that is `test`.
    pub fn primitive(&mut self, test: Test) -> Guard {
        intern(&mut self.guards, GuardNode::Test(test))
    }

    /// `!a`
    pub fn not(&mut self, a: Guard) -> Guard {
        match self.guard_node(a) {
            GuardNode::False => Guard::TRUE,
            GuardNode::True => Guard::FALSE,
            GuardNode::Not(inner) => inner,
            _ => intern(&mut self.guards, GuardNode::Not(a)),
        }
    }

    /// `a & b`
    pub fn and(&mut self, a: Guard, b: Guard) -> Guard {
        match (a, b) {
            (Guard::FALSE, _) | (_, Guard::FALSE) => Guard::FALSE,
            (Guard::TRUE, other) | (other, Guard::TRUE) => other,
            _ if a == b => a,
            _ => intern(&mut self.guards, GuardNode::And(a, b)),
        }
    }

    /// `a | b`
    pub fn or(&mut self, a: Guard, b: Guard) -> Guard {
        match (a, b) {
            (Guard::TRUE, _) | (_, Guard::TRUE) => Guard::TRUE,
            (Guard::FALSE, other) | (other, Guard::FALSE) => other,
            _ if a == b => a,
            _ => intern(&mut self.guards, GuardNode::Or(a, b)),
        }
    }
}

/// Building expressions.
impl Arena {
    /// The expression that is the action called `name`.
    pub fn action(&mut self, name: &str) -> Expr {
        let action = self.action_id(name);
        self.perform(action)
    }

    /// The expression that is `action`.
    pub fn perform(&mut self, action: Action) -> Expr {
        intern(&mut self.exprs, Node::Action(action))
    }

    /// `[a]`
    pub fn guard(&mut self, a: Guard) -> Expr {
        match a {
            Guard::FALSE => Expr::ZERO,
            Guard::TRUE => Expr::ONE,
            _ => intern(&mut self.exprs, Node::Guard(a)),
        }
    }

    /// `x;y`
    pub fn seq(&mut self, x: Expr, y: Expr) -> Expr {
        match (x, y) {
            (Expr::ZERO, _) | (_, Expr::ZERO) => Expr::ZERO,
            (Expr::ONE, other) | (other, Expr::ONE) => other,
            _ => intern(&mut self.exprs, Node::Seq(x, y)),
        }
    }

    /// `x + y`
    pub fn sum(&mut self, x: Expr, y: Expr) -> Expr {
        match (x, y) {
            (Expr::ZERO, other) | (other, Expr::ZERO) => other,
            _ if x == y => x,
            _ => intern(&mut self.exprs, Node::Sum(x, y)),
        }
    }

    /// `x*`
    pub fn star(&mut self, x: Expr) -> Expr {
        match self.node(x) {
            Node::Zero | Node::One => Expr::ONE,
            Node::Star(_) => x,
            _ => intern(&mut self.exprs, Node::Star(x)),
        }
    }

    /// `x;y;z`, grouped to the right as the parser groups it.
    pub fn seq_all(
        &mut self,
        factors: impl IntoIterator<Item = Expr, IntoIter: DoubleEndedIterator>,
    ) -> Expr {
        factors.into_iter().rfold(Expr::ONE, |rest, factor| self.seq(factor, rest))
    }

    /// `x + y + z`, grouped to the right as the parser groups it.
    pub fn sum_all(
        &mut self,
        terms: impl IntoIterator<Item = Expr, IntoIter: DoubleEndedIterator>,
    ) -> Expr {
        terms.into_iter().rfold(Expr::ZERO, |rest, term| self.sum(term, rest))
    }

    /// `[a];x`
    pub fn when(&mut self, a: Guard, x: Expr) -> Expr {
        let check = self.guard(a);
        self.seq(check, x)
    }

    /// `[a];x + [!a];y`
    pub fn if_else(&mut self, a: Guard, x: Expr, y: Expr) -> Expr {
        let not_a = self.not(a);
        let (x, y) = (self.when(a, x), self.when(not_a, y));
        self.sum(x, y)
    }

    /// `([a];body)*;[!a]`
    pub fn while_do(&mut self, a: Guard, body: Expr) -> Expr {
        let not_a = self.not(a);
        let (round, exit) = (self.when(a, body), self.guard(not_a));
        let rounds = self.star(round);
        self.seq(rounds, exit)
    }
}
