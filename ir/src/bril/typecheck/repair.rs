//! Rewrites a loosely typed function into a well-typed one that runs alike, errors included.
//!
//! No run looks at an annotation, except that of a call or an `alloc`, so a wrong one is corrected.
//! A `ret` that lacks its value fails just as running off the end does.
//!
//! A placeholder such as `p: ptr<int> = const 0` puts two types in one variable. A use that needs
//! one of them is made to read a *projection* of the variable: a new variable that is the same as
//! it, except that it has no value while the variable holds another kind. The use then fails for
//! want of a value exactly where it failed on a type.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::flow::{self, Holds, Place};
use super::uses::{Cause, Kind, Misfit};
use super::{Signatures, misfits};
use crate::Error;
use crate::bril::{Arith, Function, Instr, Op, Type, Var};

/// Each round projects the uses that need one kind. A load through a projected pointer can give
/// the next round more to do.
const MAX_ROUNDS: usize = 8;

/// Makes `function` pass the type check, with a warning for each place that did not. On an error,
/// `function` still runs as it did.
pub(in crate::bril) fn repair(
    function: &mut Cow<'_, Function>,
    signatures: &Signatures<'_>,
    warnings: &mut Vec<Error>,
) -> Result<(), Error> {
    let mut found = misfits(function, signatures)?;
    // Later messages would name projections.
    let original: Vec<Error> = found.iter().map(|misfit| misfit.error.clone()).collect();
    let mut rounds = 0..MAX_ROUNDS;
    while let Some(first) = found.iter().find(|it| matches!(it.cause, Cause::Operand { .. })) {
        let kinds = found.iter().filter_map(|misfit| projectable(function, misfit));
        // Until pointers are settled, what is loaded through them is in doubt.
        let kind = kinds.min_by_key(|&kind| kind != Kind::Pointer);
        let Some(kind) = kind.filter(|_| rounds.next().is_some()) else {
            let as_written = original.iter().find(|error| error.span == first.error.span);
            return Err(as_written.unwrap_or(&first.error).clone());
        };
        found.retain(|misfit| projectable(function, misfit) == Some(kind));
        project(function.to_mut(), signatures, &found, kind);
        warnings.extend(found.into_iter().map(|misfit| misfit.error));
        found = misfits(function, signatures)?;
    }
    for Misfit { block, index, cause, error, .. } in found {
        let cfg = &mut function.to_mut().cfg;
        match cause {
            Cause::Annotation(Holds::One(ty)) => cfg[block].instrs[index].ty = Some(ty),
            Cause::Annotation(_) => cfg[block].instrs[index].ty = None,
            _ => cfg.set_end(block),
        }
        warnings.push(error);
    }
    Ok(())
}

/// The kind that a use needs, if several types reach it. A use that only a wrong type reaches is a
/// plain mistake, and stays an error.
fn projectable(function: &Function, misfit: &Misfit) -> Option<Kind> {
    let Cause::Operand { position, needed, found: Holds::Several(..), .. } = misfit.cause else {
        return None;
    };
    // `brili` may skip this operand, so to fail on it in `before` would free `after` wrongly.
    let op = function.cfg[misfit.block].instrs.get(misfit.index).map(|instr| &instr.op);
    let may_be_skipped = position == 1 && matches!(op, Some(Op::Arith(Arith::And | Arith::Or)));
    (!may_be_skipped).then_some(needed)
}

fn is_copy(instr: &Instr) -> bool {
    matches!(instr.op, Op::Id | Op::Move | Op::Set(_) | Op::Get)
}

/// Makes each of `uses` read the projection of its variable on `kind`.
fn project(function: &mut Function, signatures: &Signatures<'_>, uses: &[Misfit], kind: Kind) {
    let operands = uses.iter().filter_map(|misfit| match misfit.cause {
        Cause::Operand { position, var, .. } => Some((misfit, position, Place::Var(var))),
        _ => None,
    });
    let roots: Vec<Place> = operands.clone().map(|(_, _, place)| place).collect();
    let places = flow::with_sources(function.instrs().filter(|it| is_copy(it)), &roots);
    let mut places = Vec::from_iter(places);
    places.sort_unstable();
    let mut projection = |place @ (Place::Var(var) | Place::Shadow(var))| {
        let name = function.vars[var].clone();
        (place, function.vars.fresh(&name))
    };
    let projections: FxHashMap<Place, Var> = places.into_iter().map(&mut projection).collect();

    for (misfit, position, place) in operands {
        let block = &mut function.cfg[misfit.block];
        match block.instrs.get_mut(misfit.index) {
            Some(instr) => instr.args[position] = projections[&place],
            None => block.exit_operand_mut().into_iter().for_each(|it| *it = projections[&place]),
        }
    }
    let update = |place: Place, source: Option<Var>, span| {
        let op = if source.is_some() { Op::Move } else { Op::Clear };
        let dest = Some(*projections.get(&place)?);
        Some(Instr { dest, span, ..Instr::effect(op, source.as_slice()) })
    };
    let is_other = |ty: Type| Kind::of(ty) != kind;
    for block in function.cfg.layout().to_vec() {
        for instr in std::mem::take(&mut function.cfg[block].instrs) {
            let source = match flow::fixed_result(&instr, signatures) {
                Some(ty) if is_other(ty) => None,
                _ if is_copy(&instr) => {
                    flow::sources(&instr).next().and_then(|it| projections.get(&it).copied())
                }
                // If this is of another kind after all, the next check says so.
                _ => instr.dest,
            };
            let update = flow::target(&instr).and_then(|place| update(place, source, instr.span));
            function.cfg[block].instrs.extend([instr].into_iter().chain(update));
        }
    }
    let params = function.params.iter().filter(|param| !is_other(param.ty));
    let updates = params.filter_map(|it| update(Place::Var(it.var), Some(it.var), function.span));
    let entry = function.cfg.add_block_before(function.cfg.entry());
    function.cfg[entry].instrs = updates.collect();
}
