//! Replaces calls by the bodies of their callees. This is trusted.
//!
//! It keeps everything that a run does, errors included, so it may be applied to either side. A call
//! becomes a jump to a copy of the callee at the end of the code, which has registers of its own.
//! Certificates depend on the order in which the copies and their registers are added.

use cranelift_entity::EntityRef;
use katval_ir::Name;
use serde::{Deserialize, Serialize};

use super::MAX_SIZE;
use crate::bril::Side;
use crate::bril::programs::Programs;
use crate::symbolic::code::{Code, Inst, Pc, Reg};

/// Which calls to unfold, by the names of their callees.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Unfolding {
    pub(crate) callees: Vec<Name>,
    /// How many calls deep to go.
    pub(crate) depth: usize,
}

impl Unfolding {
    /// Unfolds the calls in `code`, which belongs to `side`. `None` if that gets too large.
    pub(in crate::bril) fn apply(
        &self,
        code: &mut Code,
        programs: &Programs,
        side: Side,
    ) -> Option<()> {
        // For each instruction, how many unfolded calls it is inside.
        let mut depths = vec![0; code.insts.len()];
        let mut pc = 0;
        while let Some(&depth) = depths.get(pc) {
            if let Inst::Call { callee, .. } = code.insts[pc]
                && let Some(function) = programs.callees[callee].functions[side.index()]
                && depth < self.depth
                && self.callees.contains(&function.name)
            {
                replace_call(code, pc, &function.name, programs.lower(function, side)?)?;
                depths.resize(code.insts.len(), depth + 1);
            }
            pc += 1;
        }
        Some(())
    }
}

/// Puts a copy of `body` in place of the call at `site`. By the type check, a call that can run has an
/// argument for each parameter, and a destination for any result.
pub(super) fn replace_call(code: &mut Code, site: Pc, callee: &Name, body: Code) -> Option<()> {
    let Inst::Call { dest, args, .. } = code.insts[site].clone() else { return None };
    let (start, first_register) = (code.insts.len(), code.names.len());
    let renamed = |register: Reg| Reg::new(first_register + register.index());
    let result = |inst: &Inst| match inst {
        Inst::Return(values) => dest.zip(values.first().copied().map(renamed)),
        _ => None,
    };
    // Where each instruction goes. A return that passes a result becomes two.
    let lengths = body.insts.iter().map(|inst| 1 + usize::from(result(inst).is_some()));
    let moved: Vec<Pc> =
        lengths.scan(start, |pc, length| Some(std::mem::replace(pc, *pc + length))).collect();

    code.names.extend(body.names.values().cloned());
    code.labels.extend(body.labels.into_iter().map(|(pc, label)| (moved[pc], label)));
    code.guaranteed.extend(body.guaranteed.into_iter().map(|pc| moved[pc]));
    code.notes.push(format!("a call of @{callee} is unfolded"));
    code.notes.extend(body.notes);
    code.origins.remove(&site);
    code.origins.extend(body.origins.into_iter().map(|(pc, origin)| (moved[pc], origin)));
    for (mut inst, span) in body.insts.into_iter().zip(body.spans) {
        if let Some((dest, source)) = result(&inst) {
            code.push(Inst::Pass { dest, source }, span);
        }
        match inst {
            Inst::Return(_) => inst = Inst::Jump(site + 1),
            _ => inst.renumber(renamed, |pc| moved[pc]),
        }
        code.push(inst, span);
    }

    // Each time the call is made, its variables start with no values, apart from the parameters.
    let (entry, span) = (code.insts.len(), code.spans[site]);
    body.names.keys().for_each(|register| code.push(Inst::Clear(renamed(register)), span));
    for (&(param, _), &source) in body.params.iter().zip(&args) {
        code.push(Inst::Pass { dest: renamed(param), source }, span);
    }
    code.push(Inst::Jump(start), span);
    code.insts[site] = Inst::Jump(entry);
    (code.insts.len() <= MAX_SIZE).then_some(())
}
