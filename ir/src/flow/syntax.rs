//! Flow programs, their statements, terms and conditions.
//!
//! The enums here are closed for good: code that gives them a meaning has no safe default case.

use crate::{Cfg, Name, Span};

/// How deeply the reader lets a term or a condition nest. Statements nest without limit.
pub const MAX_DEPTH: usize = 200;

/// The name of the predicate of two arguments that is written `x == y`.
pub const EQUALS: &str = "==";

/// A value, built from variables by functions about which nothing is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    /// The value of a variable.
    Var(Name),
    /// A total function of its arguments alone. A numeral is a function of none.
    Apply(Name, Vec<Term>),
}

/// What a branch asks. Evaluating it has no effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cond {
    /// `true` or `false`.
    Const(bool),
    /// A bare name: a test that may depend on any variable, and on state that has no name.
    Opaque(Name),
    /// `P(x, f(y))`: a test that depends on its arguments alone. Only [`EQUALS`] has a meaning.
    Predicate(Name, Vec<Term>),
    /// `!a`
    Not(Box<Cond>),
    /// `a & b & ...`
    And(Vec<Cond>),
    /// `a | b | ...`
    Or(Vec<Cond>),
}

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Effect {
    /// A bare name: an action that may read and write anything.
    Opaque(Name),
    /// `x := term`
    Assign(Name, Term),
}

/// A statement that does not transfer control.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    /// What it does.
    pub effect: Effect,
    /// The source text.
    pub span: Span,
}

/// A flow program. Its result is the final value of every variable.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Program {
    /// The body. `halt` is a return without a value.
    pub cfg: Cfg<Statement, Cond>,
}

impl Term {
    /// Calls `visit` on each occurrence of a variable, left to right.
    pub fn for_each_var<'a>(&'a self, visit: &mut impl FnMut(&'a Name)) {
        match self {
            Term::Var(name) => visit(name),
            Term::Apply(_, args) => args.iter().for_each(|arg| arg.for_each_var(visit)),
        }
    }
}

impl Cond {
    /// Calls `visit` on each opaque test and each predicate, left to right.
    pub fn for_each_test<'a>(&'a self, visit: &mut impl FnMut(&'a Cond)) {
        match self {
            Cond::Const(_) => {}
            Cond::Opaque(_) | Cond::Predicate(..) => visit(self),
            Cond::Not(inner) => inner.for_each_test(visit),
            Cond::And(parts) | Cond::Or(parts) => {
                parts.iter().for_each(|part| part.for_each_test(visit));
            }
        }
    }
}

impl Statement {
    /// A statement that has no source text.
    pub fn new(effect: Effect) -> Statement {
        Statement { effect, span: Span::default() }
    }
}

impl Program {
    /// Every statement, in written order.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.cfg.layout().iter().flat_map(|&block| &self.cfg[block].instrs)
    }
}
