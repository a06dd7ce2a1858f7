//! The two functions that a lockstep proof is about.

use std::sync::Arc;

use katval_ir::Name;

use super::contract::Contract;
use crate::symbolic::callee::Summary;
use crate::symbolic::code::{Code, Inst};
use crate::symbolic::term::{Axiom, Terms};

/// One function before and after.
#[derive(Clone)]
pub(crate) struct Pair {
    pub(crate) code: [Code; 2],
    /// The functions that the code calls, by their numbers.
    pub(crate) callees: Arc<[Summary]>,
    /// What calls may be matched under, besides being calls of one function with equal arguments.
    pub(crate) contracts: Arc<[Contract]>,
    /// What is to be proved, unless it is that equal arguments give equal results.
    pub(crate) own_contract: Option<Contract>,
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

    /// The contract for calls of the functions with these numbers.
    pub(crate) fn contract(&self, functions: [usize; 2]) -> Option<&Contract> {
        self.contracts.iter().find(|contract| contract.functions == functions)
    }

    /// Whether the sides are the same code, which leaves nothing to prove.
    pub(crate) fn is_identical(&self) -> bool {
        let is_contracted = |inst: &Inst| matches!(*inst, Inst::Call { callee, .. } if self.callees[callee].needs_contract);
        self.code[0].is_same_as(&self.code[1])
            && self.own_contract.is_none()
            && self.code.iter().all(|code| code.guaranteed.is_empty())
            && !self.code[0].insts.iter().any(is_contracted)
    }
}
