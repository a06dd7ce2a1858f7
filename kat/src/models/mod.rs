//! Models of Kleene algebra with tests, in which expressions can be evaluated.
//!
//! ```
//! use katval_kat::Arena;
//! use katval_kat::models::{MinPlus, Model, Weight};
//!
//! let mut arena = Arena::new();
//! let route = arena.parse_expr("walk;walk;walk + [open];tram")?;
//! let minutes = |action| Weight::Finite(if arena.action_name(action) == "walk" { 10 } else { 12 });
//! assert_eq!(MinPlus.evaluate(&arena, route, minutes, |_| MinPlus.one()), Weight::Finite(12));
//! assert_eq!(MinPlus.evaluate(&arena, route, minutes, |_| MinPlus.zero()), Weight::Finite(30));
//! # Ok::<(), katval_kat::ParseError>(())
//! ```

mod matrices;
mod relations;
mod traces;
mod tropical;

use std::fmt::Debug;

pub use matrices::{Matrices, Matrix};
pub use relations::Relations;
use rustc_hash::FxHashMap;
pub use traces::{GuardedStrings, Trace, Traces};
pub use tropical::{MaxPlus, MinPlus, Weight};

use crate::{Action, Arena, Expr, GuardNode, Node, Test};

/// A Kleene algebra with tests. The tests are among its elements.
pub trait Model {
    /// What an expression denotes.
    type Element: Clone + Debug + PartialEq;

    /// `0`
    fn zero(&self) -> Self::Element;

    /// `1`
    fn one(&self) -> Self::Element;

    /// `x + y`, which for tests is `a | b`.
    fn sum(&self, x: &Self::Element, y: &Self::Element) -> Self::Element;

    /// `x;y`, which for tests is `a & b`.
    fn product(&self, x: &Self::Element, y: &Self::Element) -> Self::Element;

    /// `x*`
    fn star(&self, x: &Self::Element) -> Self::Element;

    /// `!a`, for a test. By default the only tests are `0` and `1`.
    fn complement(&self, test: &Self::Element) -> Self::Element {
        if *test == self.zero() { self.one() } else { self.zero() }
    }

    /// `x <= y`
    fn is_at_most(&self, x: &Self::Element, y: &Self::Element) -> bool {
        self.sum(x, y) == *y
    }

    /// What `expr` denotes, given what its actions and primitive tests do.
    fn evaluate(
        &self,
        arena: &Arena,
        expr: Expr,
        action: impl Fn(Action) -> Self::Element,
        test: impl Fn(Test) -> Self::Element,
    ) -> Self::Element {
        let parts = arena.subexprs([expr]);
        let mut guards = FxHashMap::default();
        for guard in arena.subguards(parts.iter().filter_map(|&part| arena.as_guard(part))) {
            let value = match arena.guard_node(guard) {
                GuardNode::False => self.zero(),
                GuardNode::True => self.one(),
                GuardNode::Test(primitive) => test(primitive),
                GuardNode::Not(a) => self.complement(&guards[&a]),
                GuardNode::And(a, b) => self.product(&guards[&a], &guards[&b]),
                GuardNode::Or(a, b) => self.sum(&guards[&a], &guards[&b]),
            };
            guards.insert(guard, value);
        }
        let mut values = FxHashMap::default();
        for part in parts {
            let value = match arena.node(part) {
                Node::Zero => self.zero(),
                Node::One => self.one(),
                Node::Action(primitive) => action(primitive),
                Node::Guard(a) => guards[&a].clone(),
                Node::Seq(x, y) => self.product(&values[&x], &values[&y]),
                Node::Sum(x, y) => self.sum(&values[&x], &values[&y]),
                Node::Star(x) => self.star(&values[&x]),
            };
            values.insert(part, value);
        }
        values[&expr].clone()
    }
}

/// `x*` in a finite model: the limit of `1`, `1 + x`, `1 + x + x;x` and so on.
fn star_by_iteration<M: Model>(model: &M, x: &M::Element) -> M::Element {
    let mut so_far = model.one();
    loop {
        let next = model.sum(&so_far, &model.product(&so_far, x));
        if next == so_far {
            return so_far;
        }
        so_far = next;
    }
}
