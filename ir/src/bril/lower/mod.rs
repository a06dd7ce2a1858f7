//! Lowers the Bril that people write to the Bril that the prover and the passes know. This is trusted.
//!
//! A lowered program runs exactly as the original does. In particular it fails on the same inputs:
//! an error added to `before` would free `after`, and one removed from `after` would go unseen.
//! Certificates hold the originals and name places in the lowered programs, so the order in which
//! blocks and variables are made is part of their format.

mod control;
mod dead;
mod parallel;

use std::borrow::Cow;

pub(super) use self::control::lower_control;
use super::typecheck::repair;
use super::{Function, Op, Program};
use crate::{Error, Exit};

/// A program without `phi`, speculation or loose types, and what the type check made of it.
#[derive(Clone, Debug)]
pub struct Lowered<'p> {
    program: Cow<'p, Program>,
    warnings: Vec<Error>,
    checked: Result<(), Error>,
}

impl Program {
    /// The program in core Bril with [`Op::Move`], [`Op::Clear`] and [`Op::Trap`]. Its spans are
    /// those of the original. A function that is too large to lower stays as it is, with a warning.
    ///
    /// ```
    /// use katval_ir::bril::Program;
    ///
    /// let program = Program::read("@main(x: float) { y: int = id x; print y; }")?;
    /// let lowered = program.lowered();
    /// assert!(program.check_types().is_err() && lowered.check_types().is_ok());
    /// assert_eq!(lowered.warnings()[0].message, "this `id` gives float, not int");
    /// # Ok::<(), katval_ir::Error>(())
    /// ```
    pub fn lowered(&self) -> Lowered<'_> {
        let (mut program, mut warnings) = (Cow::Borrowed(self), self.leftovers.clone());
        let checked = self.signatures().and_then(|signatures| {
            for (index, function) in self.functions.iter().enumerate() {
                match lower_control(function, &mut warnings) {
                    Ok(mut function) => {
                        repair(&mut function, &signatures, &mut warnings)?;
                        if let Cow::Owned(function) = function {
                            program.to_mut().functions[index] = function;
                        }
                    }
                    Err(too_large) => warnings.push(too_large),
                }
            }
            Ok(())
        });
        warnings.sort_by_key(|warning| warning.span.range().start);
        warnings.dedup_by_key(|warning| warning.span);
        Lowered { program, warnings, checked }
    }
}

impl Lowered<'_> {
    /// The lowered program.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// What is sloppy in the original, in written order.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// [`Program::check_types`], of every function that [is lowered](Function::is_lowered).
    pub fn check_types(&self) -> Result<(), Error> {
        self.checked.clone()
    }
}

impl Function {
    /// Whether the function has no `phi` and no speculation.
    pub fn is_lowered(&self) -> bool {
        !self.has_phi() && !self.speculates()
    }

    pub(super) fn has_phi(&self) -> bool {
        self.instrs().any(|instr| matches!(instr.op, Op::Phi(_)))
    }

    pub(super) fn speculates(&self) -> bool {
        let mut exits = self.cfg.layout().iter().map(|&block| self.cfg[block].exit());
        exits.any(|exit| matches!(exit, Exit::Guard(_)))
            || self.instrs().any(|instr| matches!(instr.op, Op::Speculate | Op::Commit))
    }
}
