//! The type check, which the prover trusts. It sees functions whose control flow has been lowered.
//!
//! It works out which types can reach each use of a variable ([`flow`]), and holds that against
//! what the use needs ([`uses`]). The first round lets every assignment reach every use of its name.
//! Only if that fails does a second round follow the control flow, and only for the names involved.
//! Some of what then still fails can be rewritten so that it passes ([`repair`]).

mod flow;
mod repair;
mod uses;

use rustc_hash::{FxHashMap, FxHashSet};

use self::flow::Place;
pub(super) use self::repair::repair;
use self::uses::{Checker, Misfit};
use super::lower::lower_control;
use super::{Function, Program};
use crate::Error;

pub(super) type Signatures<'p> = FxHashMap<&'p str, &'p Function>;

impl Program {
    /// Checks that no run meets a type or arity error. [`Program::lowered`] is more forgiving.
    ///
    /// In a program that passes, every operand that holds a value has the type that its operation
    /// needs, every result has its declared type, calls and returns agree with signatures, callees
    /// exist, and no two functions or parameters share a name. Unreachable code need only have the
    /// right number of operands for each opcode. Reading a variable that has no value, using an
    /// `undef`, misusing `phi` or speculation, and running off the end of a function that returns a
    /// value remain run-time errors.
    pub fn check_types(&self) -> Result<(), Error> {
        let signatures = self.signatures()?;
        self.functions.iter().try_for_each(|function| {
            let function = lower_control(function, &mut Vec::new())?;
            let first = misfits(&function, &signatures)?.into_iter().next();
            first.map_or(Ok(()), |misfit| Err(misfit.error))
        })
    }

    /// The functions by name, unless something is wrong that needs no analysis to see.
    pub(super) fn signatures(&self) -> Result<Signatures<'_>, Error> {
        let mut signatures = Signatures::default();
        for function in &self.functions {
            if signatures.insert(&function.name, function).is_some() {
                let message = format!("function `@{}` is defined twice", function.name);
                return Err(Error::new(message, function.span));
            }
            let mut params = FxHashSet::default();
            if let Some(param) = function.params.iter().find(|param| !params.insert(param.var)) {
                let message = format!("parameter `{}` is declared twice", function.vars[param.var]);
                return Err(Error::new(message, function.span));
            }
            for instr in function.instrs() {
                instr.check_shape().map_err(|message| Error::new(message, instr.span))?;
            }
        }
        Ok(signatures)
    }
}

/// What does not fit in `function`, in written order, or an error that no flow excuses.
fn misfits(function: &Function, signatures: &Signatures<'_>) -> Result<Vec<Misfit>, Error> {
    let by_name = Checker::run(function, signatures, &[])?;
    let suspects: Vec<Place> = by_name.iter().flat_map(|misfit| misfit.places.clone()).collect();
    if suspects.is_empty() { Ok(by_name) } else { Checker::run(function, signatures, &suspects) }
}
