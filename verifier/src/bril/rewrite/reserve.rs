//! Lets an allocation take a region of its own, whatever was allocated before it. This is trusted.
//!
//! Regions are otherwise numbered in the order in which they are made, so two sides that allocate in
//! different orders would never have equal pointers. A program cannot tell which region it got, so
//! any will do that nothing else has. Each call of the function has its own reserved regions, and the
//! side condition is that it takes none of them twice.

use std::collections::BTreeMap;

use katval_ir::bril::{Literal, Op};

use super::splice::Splice;
use crate::symbolic::code::{Code, Inst, Pc};
use crate::symbolic::term::Operator;

/// Gives the `alloc` at each of these places the reserved region with that number.
pub(super) fn apply(code: &Code, names: &BTreeMap<Pc, u32>) -> Option<Code> {
    let (mut out, mut is_taken) = (Splice::new(code), BTreeMap::new());
    for &name in names.values() {
        is_taken.entry(name).or_insert_with(|| {
            let register = out.register("(taken)");
            out.set(register, Literal::Bool(false));
            register
        });
    }
    out.finish(|out, pc, inst| {
        match (inst, names.get(&pc)) {
            (&Inst::Compute { op: Op::Alloc, dest, ty, ref args }, Some(name)) => {
                out.note(format!(
                    "`{}` gets reserved region {name}, whenever it is allocated",
                    out.name(dest?)
                ));
                out.guarantee_that(is_taken[name], Literal::Bool(false));
                out.set(is_taken[name], Literal::Bool(true));
                let region = out.apply(Operator::Reserved(*name, ty?), &[]);
                out.emit(Inst::Compute {
                    op: Op::Alloc,
                    dest,
                    ty,
                    args: [*args.first()?, region][..].into(),
                });
            }
            _ => out.keep(pc),
        }
        Some(())
    })
}
