//! The rules that change the structure of one side's code before it is run beside the other.
//! This is trusted.
//!
//! | rule | makes | file |
//! | --- | --- | --- |
//! | Unfolding | a call into a copy of its callee | [`unfold`] |
//! | Folding | a call with constant arguments into its result | [`fold`] |
//! | Tail calls | a recursion into a loop | [`tail`] |
//! | Induction | a recursion that ends into its result | [`induction`] |
//! | Private regions | an allocation into variables | [`private`] |
//! | Reserved regions | an allocation independent of those before it | [`reserve`] |
//!
//! A rule does no analysis to find out whether it applies. Where it has a side condition, it emits
//! an instruction that fails unless the condition holds, and marks it as
//! [guaranteed](Code::guaranteed), so that the lockstep proof has to show that it never does.

mod fold;
mod induction;
mod private;
mod reserve;
mod splice;
mod tail;
mod unfold;

use std::collections::BTreeMap;

use katval_ir::bril::{Function, Literal};
use serde::{Deserialize, Serialize};

use self::fold::Folder;
pub(crate) use self::induction::Induction;
pub(crate) use self::private::{Region, Storage};
pub(crate) use self::tail::Tail;
pub(crate) use self::unfold::Unfolding;
use super::Side;
use super::programs::Programs;
use crate::symbolic::code::{Code, Inst, Pc};

/// Instructions that rewriting may lead to.
const MAX_SIZE: usize = 1_000_000;
/// How many calls deep an [`Expansion`] may go, which bounds the recursion here.
pub(crate) const MAX_DEPTH: usize = 40;

/// All that is done to one side.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reshaping {
    pub(crate) expansion: Expansion,
    /// The regions that become private, by the places of the expanded code.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) regions: Vec<Region>,
    /// The allocations that then take reserved regions, by their places in that code.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) reserved: BTreeMap<Pc, u32>,
}

/// What becomes of the calls of a function, or of one copy of it. A call is named by its place in
/// the function as it is lowered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Expansion {
    /// Calls that always have these arguments.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) folded: BTreeMap<Pc, Vec<Literal>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) unfolded: BTreeMap<Pc, Expansion>,
    /// Which of the calls that are then left become jumps to the function's start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tail: Option<Tail>,
    /// Why the recursion that is then left ends. Only calls of `before` have terms for their results.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) induction: Option<Induction>,
}

impl Reshaping {
    /// The new code of `function`, which belongs to `side`. `None` if a rule does not apply, or the
    /// code gets too large.
    pub(super) fn apply(
        &self,
        programs: &Programs,
        side: Side,
        function: &Function,
    ) -> Option<Code> {
        let mut code = self.expansion.apply(programs, side, function)?;
        if !self.regions.is_empty() {
            code = private::apply(&code, side, &self.regions)?;
        }
        if self.reserved.is_empty() { Some(code) } else { reserve::apply(&code, &self.reserved) }
    }
}

impl Expansion {
    /// The expanded code of `function`, with the [origin](Code::origins) of each call that is left.
    pub(super) fn apply(
        &self,
        programs: &Programs,
        side: Side,
        function: &Function,
    ) -> Option<Code> {
        self.expand(&mut Folder::new(programs, side), function, 0)
    }

    fn expand(&self, folder: &mut Folder, function: &Function, depth: usize) -> Option<Code> {
        let Folder { programs, side, .. } = *folder;
        let mut code = programs.lower(function, side).filter(|_| depth <= MAX_DEPTH)?;
        let calls = code.insts.iter().enumerate().filter(|(_, it)| matches!(it, Inst::Call { .. }));
        code.origins = calls.map(|(pc, _)| (pc, vec![pc])).collect();
        if !self.folded.is_empty() {
            code = folder.fold(&code, &self.folded)?;
        }
        for (pc, origin) in code.origins.clone() {
            let Some(inner) = self.unfolded.get(&origin[0]) else { continue };
            let Inst::Call { callee, .. } = code.insts[pc] else { return None };
            let callee = programs.callees[callee].functions[side.index()]?;
            let mut body = inner.expand(folder, callee, depth + 1)?;
            body.origins.values_mut().for_each(|it| it.insert(0, origin[0]));
            unfold::replace_call(&mut code, pc, &callee.name, body)?;
        }
        let own = programs.callees.get_index_of(&*function.name)?;
        match (self.tail, self.induction) {
            (None, None) => Some(code),
            (Some(tail), None) => tail.apply(&code, &function.name, own),
            (None, Some(it)) if side == Side::Before => {
                it.apply(&code, &programs.summaries[own], own)
            }
            _ => None,
        }
    }
}
