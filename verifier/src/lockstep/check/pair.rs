//! The two functions that a lockstep proof is about.

use std::sync::Arc;

use katval_ir::Name;

use crate::symbolic::callee::Summary;
use crate::symbolic::code::Code;
use crate::symbolic::term::{Axiom, Terms};

/// One function before and after.
#[derive(Clone)]
pub(crate) struct Pair {
    pub(crate) code: [Code; 2],
    /// The functions that the code calls, by their numbers.
    pub(crate) callees: Arc<[Summary]>,
    /// The names of its uninterpreted functions, by their numbers.
    pub(crate) functions: Vec<Name>,
    /// Whether nothing runs after the function returns, so that what the cells hold is lost.
    pub(crate) ends_program: bool,
    /// Whether a program can tell one NaN from another.
    pub(crate) nans_differ: bool,
    /// What is assumed of the uninterpreted functions.
    pub(crate) axioms: Arc<[Axiom]>,
}

impl Pair {
    /// An empty table for the terms of a proof.
    pub(crate) fn terms(&self) -> Terms {
        Terms::new(self.nans_differ).assuming(self.axioms.clone())
    }

    pub(crate) fn is_identical(&self) -> bool {
        self.code[0].is_same_as(&self.code[1])
    }
}
