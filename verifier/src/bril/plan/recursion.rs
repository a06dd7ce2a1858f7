//! Guesses why a recursion ends, and what it returns.

use katval_ir::bril::Literal;

use crate::bril::rewrite::Induction;
use crate::symbolic::code::{Code, Inst};
use crate::symbolic::machine::{Needs, Thread};
use crate::symbolic::term::{Sort, Terms};

/// The guess for the function with this `code` and the number `own`. Its instructions are run in the
/// order in which they are written, whatever the branches do, which is good enough for a guess.
pub(super) fn guess(code: &Code, own: usize) -> Option<Induction> {
    let mut terms = Terms::new(false);
    let mut thread = Thread::start(&mut terms, code);
    let value = |thread: &Thread, register| thread.slot(register)?.value;
    let entry: Vec<_> =
        code.params.iter().map(|&(it, _)| value(&thread, it)).collect::<Option<_>>()?;
    let (mut progress, mut results) = (None, Vec::<Literal>::new());
    for inst in &code.insts {
        match inst {
            Inst::Call { callee, args, .. } if *callee == own && progress.is_none() => {
                progress =
                    args.iter().zip(&entry).enumerate().find_map(|(argument, (&arg, &old))| {
                        let new = value(&thread, arg)
                            .filter(|&it| it != old && terms.sort(it) == Sort::INT)?;
                        let step = terms.sub(new, old);
                        Some((argument, terms.as_int(step).is_none_or(|step| step < 0)))
                    });
            }
            Inst::Return(values) => {
                results.extend(values.first().and_then(|&it| terms.literal(value(&thread, it)?)))
            }
            _ => _ = thread.step(&mut terms, &[], inst, &mut Needs::new()),
        }
    }
    let (argument, falls) = progress?;
    Some(Induction { argument, falls, result: results.first().copied() })
}
