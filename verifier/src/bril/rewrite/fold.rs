//! Replaces a call whose arguments are constants by its result. This is trusted.
//!
//! Such a call has only one run, which the interpreter makes. If that run returns a scalar, prints
//! nothing and frees all that it allocated, then the result is all that the caller can see of it.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use katval_ir::bril::{Cell, Interpreter, Limits, Literal, Outcome};

use super::splice::Splice;
use crate::bril::Side;
use crate::bril::programs::Programs;
use crate::symbolic::code::{Code, Inst, Pc};

/// Instructions that the folded calls of one function may run, in all.
const MAX_STEPS: u64 = 10_000_000;
/// What a call is allowed at first.
const FIRST_STEPS: u64 = 1000;

/// Runs the functions of one side.
pub(super) struct Folder<'f, 'p> {
    pub(super) programs: &'f Programs<'p>,
    pub(super) side: Side,
    interpreter: OnceCell<Interpreter<'p>>,
    steps_left: u64,
}

impl<'f, 'p> Folder<'f, 'p> {
    pub(super) fn new(programs: &'f Programs<'p>, side: Side) -> Self {
        Folder { programs, side, interpreter: OnceCell::new(), steps_left: MAX_STEPS }
    }

    /// Folds the `calls` of `code`, on the side condition that they have those arguments.
    pub(super) fn fold(&mut self, code: &Code, calls: &BTreeMap<Pc, Vec<Literal>>) -> Option<Code> {
        Splice::new(code).finish(|out, pc, inst| {
            match (inst, calls.get(&pc)) {
                (&Inst::Call { callee, dest, ref args }, Some(literals)) => {
                    let result =
                        self.run(callee, literals).filter(|_| args.len() == literals.len())?;
                    args.iter().zip(literals).for_each(|(&arg, &it)| out.guarantee_that(arg, it));
                    let words: Vec<String> = literals.iter().map(|it| it.to_argument()).collect();
                    let name = &self.programs.summaries[callee].name;
                    out.note(format!(
                        "@{name}({}) is run, and its result stands for the call",
                        words.join(", ")
                    ));
                    if let Some(dest) = dest {
                        out.set(dest, result?);
                    }
                }
                _ => out.keep(pc),
            }
            Some(())
        })
    }

    /// What the call returns, if that is all that it does.
    fn run(&mut self, callee: usize, args: &[Literal]) -> Option<Option<Literal>> {
        let (programs, side) = (self.programs, self.side.index());
        let function = programs.callees[callee].functions[side]?;
        // IEEE leaves the bits of a computed NaN open, so one run does not show what they are.
        if programs.nans_differ {
            return None;
        }
        let interpreter = self.interpreter.get_or_init(|| Interpreter::new(programs.both[side]));
        let (mut limits, mut printed) = (Limits::default(), String::new());
        (limits.steps, limits.output) = (FIRST_STEPS, 1);
        // A run does not report the time that it spent clearing memory, so it pays for all that it
        // was allowed. Doubling the allowance keeps that near to what it needed.
        let returned = loop {
            self.steps_left = self.steps_left.checked_sub(limits.steps)?;
            match interpreter.run(&function.name, args, &limits, &mut printed).outcome {
                Outcome::Returned(returned) => break returned,
                Outcome::Limit(_) if printed.is_empty() => limits.steps *= 2,
                _ => return None,
            }
        };
        match returned.value {
            _ if returned.leaked > 0 || !printed.is_empty() => None,
            None => Some(None),
            Some(Cell::Scalar(result)) => Some(Some(result)),
            Some(_) => None,
        }
    }
}
