//! Checks a proof in Hoare logic that an expression has no run.
//!
//! Each triple must follow, by the rule of its operator, from triples about its operands. So all
//! are true, by induction on expressions.

use rustc_hash::FxHashMap;

use super::Fault;
use super::semantics::Semantics;
use crate::{Equation, Expr, Guard, Node};

pub(super) fn check(
    semantics: &mut Semantics,
    claim: Equation,
    triples: &[(Guard, Expr, Guard)],
) -> Result<(), Fault> {
    let table: FxHashMap<_, _> = triples.iter().map(|&(pre, x, post)| ((pre, x), post)).collect();
    let after = |pre, x| match pre {
        Guard::FALSE => Ok(Guard::FALSE),
        _ => table.get(&(pre, x)).copied().ok_or(Fault::Invalid("a Hoare triple is missing")),
    };
    let empty =
        claim.claimed_empty().ok_or(Fault::Invalid("the claim is not of the form x = 0"))?;
    Fault::unless(after(Guard::TRUE, empty)? == Guard::FALSE, "the triples leave out the claim")?;
    for &(pre, expr, post) in triples {
        let valid = match semantics.arena.node(expr) {
            Node::Zero => true,
            Node::One => semantics.implies(pre, post)?,
            Node::Action(action) => semantics.leads_to(pre, action, post)?,
            Node::Guard(guard) => {
                let passing = semantics.arena.and(pre, guard);
                semantics.implies(passing, post)?
            }
            Node::Seq(x, y) => semantics.implies(after(after(pre, x)?, y)?, post)?,
            Node::Sum(x, y) => {
                semantics.implies(after(pre, x)?, post)?
                    && semantics.implies(after(pre, y)?, post)?
            }
            Node::Star(body) => {
                semantics.implies(pre, post)? && semantics.implies(after(post, body)?, post)?
            }
        };
        Fault::unless(valid, "a Hoare triple does not follow by its rule")?;
    }
    Ok(())
}
