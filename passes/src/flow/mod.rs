//! The passes on flow programs, where every variable is part of the result and an opaque action
//! may read and write anything.

mod dead;
mod equalities;
mod motion;

use katval_ir::Name;
use katval_ir::flow::{Cond, Effect, Term};

pub(crate) use self::dead::{dce, remove_decided_branches};
pub(crate) use self::equalities::{copy_prop, cse, simplify};
pub(crate) use self::motion::{licm, schedule};

fn mentions(term: &Term, var: &Name) -> bool {
    let mut found = false;
    term.for_each_var(&mut |name| found |= name == var);
    found
}

fn reads(effect: &Effect, var: &Name) -> bool {
    if let Effect::Assign(_, term) = effect { mentions(term, var) } else { true }
}

fn writes(effect: &Effect, var: &Name) -> bool {
    if let Effect::Assign(dest, _) = effect { dest == var } else { true }
}

/// Whether `effect` may change the value of `term`.
fn changes(effect: &Effect, term: &Term) -> bool {
    let mut found = false;
    term.for_each_var(&mut |name| found |= writes(effect, name));
    found
}

/// Whether some test of `condition` is opaque, or has an argument that is `affected`.
fn depends(condition: &Cond, affected: impl Fn(&Term) -> bool) -> bool {
    let mut found = false;
    condition.for_each_test(&mut |test| {
        found |=
            if let Cond::Predicate(_, args) = test { args.iter().any(&affected) } else { true };
    });
    found
}
