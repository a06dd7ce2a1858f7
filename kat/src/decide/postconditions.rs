//! Shows that an expression has no run by computing strongest postconditions.
//!
//! A shared part has a derivative for each context that it occurs in, and state elimination can
//! make exponentially many. It has only one postcondition for each precondition, so this takes
//! linear time when hypotheses say which atoms hold at each point of a program.

use super::automaton::Automaton;
use crate::atoms::{Atoms, Set};
use crate::limits::{Bounded, Limit};
use crate::memo::{Memo, Pause};
use crate::{Expr, Node};

/// For an expression and the atoms that it starts in, the atoms that it can end in.
pub(crate) type Postconditions = Memo<(Expr, Set), Set>;

/// Postconditions that show `expr` to have no run; `None` if it has one, or if they grow many.
pub(super) fn show_empty<A: Atoms>(
    automaton: &mut Automaton<A>,
    expr: Expr,
) -> Bounded<Option<Postconditions>> {
    let room = 1_000 + 4 * automaton.arena.size();
    let mut table = Postconditions::default();
    let start = (expr, automaton.atoms.possible());
    let end = table.compute(start, automaton.budget, |table, key, invariant| {
        if table.len() > room {
            return Err(Limit::States.into());
        }
        postcondition(automaton, table, key, invariant)
    });
    match end {
        Ok(Set::EMPTY) => Ok(Some(table)),
        Ok(_) | Err(Limit::States) => Ok(None),
        Err(limit) => Err(limit),
    }
}

fn postcondition<A: Atoms>(
    automaton: &mut Automaton<A>,
    table: &Postconditions,
    (expr, pre): (Expr, Set),
    invariant: &mut Option<Set>,
) -> Result<Set, Pause<(Expr, Set)>> {
    let post = |part, pre| if pre == Set::EMPTY { Ok(pre) } else { table.need((part, pre)) };
    Ok(match automaton.arena.node(expr) {
        _ if pre == Set::EMPTY => Set::EMPTY,
        Node::Zero => Set::EMPTY,
        Node::One => pre,
        Node::Action(action) => automaton.atoms.after(pre, action)?,
        Node::Guard(guard) => {
            let passing = automaton.guard(guard)?;
            automaton.atoms.meet(pre, passing)?
        }
        Node::Seq(x, y) => post(y, post(x, pre)?)?,
        Node::Sum(x, y) => automaton.atoms.or(post(x, pre)?, post(y, pre)?)?,
        Node::Star(body) => loop {
            let so_far = invariant.unwrap_or(pre);
            let next = post(body, so_far)?;
            if automaton.atoms.meet(next, !so_far)? == Set::EMPTY {
                break so_far;
            }
            *invariant = Some(automaton.atoms.or(so_far, next)?);
        },
    })
}
