//! Names for expressions, given from outside the text that uses them.

use rustc_hash::FxHashMap;

use crate::Expr;

/// Names that stand for expressions, as if a `let` had defined them.
#[derive(Clone, Debug, Default)]
pub struct Abbreviations {
    bare: FxHashMap<String, Expr>,
    pub(super) quoted: FxHashMap<String, Expr>,
}

impl Abbreviations {
    /// No abbreviations.
    pub fn new() -> Self {
        Abbreviations::default()
    }

    /// Makes `name` stand for `expr`, and returns what it stood for before.
    pub fn define(&mut self, name: impl Into<String>, expr: Expr) -> Option<Expr> {
        self.bare.insert(name.into(), expr)
    }

    /// Makes `name` stand for `expr` where it is written in quotes.
    pub fn define_quoted(&mut self, name: impl Into<String>, expr: Expr) {
        self.quoted.insert(name.into(), expr);
    }

    /// What `name` stands for.
    pub fn get(&self, name: &str) -> Option<Expr> {
        self.bare.get(name).copied()
    }

    /// Each name and what it stands for, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, Expr)> {
        self.bare.iter().map(|(name, &expr)| (name.as_str(), expr))
    }
}
