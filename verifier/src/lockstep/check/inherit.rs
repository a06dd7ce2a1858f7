//! What each invariant says of registers, when it is written as a difference from an earlier one.
//!
//! A node with a [`Base`] *inherits* that node's claims about registers, other than those that it
//! drops or lists itself. An inherited claim is checked on every way in, like a listed one. But no
//! inherited claim may mention a symbol that gets a new value on the way in, so it reads the same on
//! both ends of the edge, and there is nothing to show where the register holds that very slot.

use super::schedule::{Base, Node};
use crate::symbolic::machine::Thread;
use crate::symbolic::state::{Slots, State};
use crate::symbolic::term::Term;

/// All the claims of each node about the registers of each side. `None` if a base does not come
/// before its node, or may mention one of the node's symbols.
pub(super) fn all_slots(nodes: &[Node]) -> Option<Vec<[Slots; 2]>> {
    // For each node, its claims and a term that is no less than any in them.
    let (mut all, mut bounds) = (Vec::<[Slots; 2]>::new(), Vec::new());
    for Node { invariant, base, .. } in nodes {
        let (mut slots, mut bound) = (<[Slots; 2]>::default(), Term::FALSE);
        if let Some(Base { node, dropped }) = base {
            (slots, bound) = (all.get(*node)?.clone(), bounds[*node]);
            // A term is greater than its operands, so it cannot contain a symbol greater than it.
            invariant.symbols.iter().all(|&symbol| symbol > bound).then_some(())?;
            for (slots, dropped) in slots.iter_mut().zip(dropped) {
                dropped.iter().for_each(|&register| slots.set(register, None));
            }
        }
        for (slots, state) in slots.iter_mut().zip(&invariant.states) {
            for &(register, slot) in &state.slots {
                slots.insert(register, slot);
                bound = [slot.assigned, slot.proper]
                    .into_iter()
                    .chain(slot.value)
                    .fold(bound, Term::max);
            }
        }
        all.push(slots);
        bounds.push(bound);
    }
    Some(all)
}

/// Adds to `state`, which has a node's listed claims about one side, the inherited ones that
/// `thread` does not plainly meet. `all` has both kinds.
pub(super) fn add_unmet(state: &mut State, all: &Slots, thread: &Thread) {
    let mut unmet = all.changes_from(thread.slots());
    // In a list that is out of order a search may miss, which only leaves more to be shown.
    unmet.retain(|(register, _)| state.slots.binary_search_by_key(register, |it| it.0).is_err());
    state.slots.append(&mut unmet);
}
