//! Advice for two programs that differ only through a *scratch* variable: a flag or a temporary.
//!
//! Their author seldom means such a variable to be observed. But its final value counts, and opaque
//! letters can touch it. Each remedy is tried, and the one is advised that leaves no witness.

use katval_ir::Name;
use katval_ir::flow::{Effect, Term};
use katval_kat::{Abbreviations, Arena, Equation, Expr, Limits};
use rustc_hash::FxHashSet;

use super::refute;
use crate::letters::Letters;
use crate::symbolic::code::Reg;

/// Lines that say how to hide the scratch variables, if the refuted `goal` then seems to hold.
pub(crate) fn advice_on_scratch(
    letters: &mut Letters,
    arena: &mut Arena,
    goal: Equation,
    limits: &Limits,
) -> Vec<String> {
    let scratch = scratch_variables(letters, arena, goal);
    if scratch.is_empty() {
        return Vec::new();
    }
    let names: Vec<Name> = scratch.iter().map(|&it| letters.names[it].clone()).collect();
    let clear = |name: &Name| Effect::Assign(name.clone(), Term::Apply("0".into(), Vec::new()));
    let clearing: Vec<Effect> = names.iter().map(clear).collect();
    let last = letters.effects(arena, &Abbreviations::new(), &clearing, None);
    let cleared =
        Equation::new(arena.seq(goal.left, last), goal.relation, arena.seq(goal.right, last));

    let declared = letters.locals.clone();
    let remedy =
        [(false, true), (true, false), (true, true)].into_iter().find(|&(hides, clears)| {
            letters.locals.extend(scratch.iter().filter(|_| hides));
            let goal = if clears { cleared } else { goal };
            let witness = refute(letters, arena, goal, [Expr::ZERO; 2], limits);
            letters.locals.clone_from(&declared);
            witness.is_none()
        });
    let Some((hides, clears)) = remedy else { return Vec::new() };

    let mut lines = vec![format!("the sides seem to differ only through `{}`", names.join("`, `"))];
    if hides {
        let locals =
            letters.variables.keys().filter(|it| declared.contains(it) || scratch.contains(it));
        let locals: Vec<&str> = locals.map(|&it| &*letters.names[it]).collect();
        lines.push(format!(
            "opaque actions and tests may read and write every variable: declare `locals = {locals:?}`"
        ));
    }
    if clears {
        let statements = clearing.iter().map(Effect::to_string).collect::<Vec<_>>().join("; ");
        lines.push(format!(
            "every final value counts, even that of one of the `locals`: end both sides with `{statements}`"
        ));
    }
    lines
}

/// The flags that a side assigns, and the variables that one side assigns and reads, and that the
/// other never mentions.
fn scratch_variables(letters: &Letters, arena: &Arena, goal: Equation) -> Vec<Reg> {
    let [left, right] = goal.sides().map(|side| {
        let (mut written, mut read) = (FxHashSet::<Reg>::default(), FxHashSet::<Reg>::default());
        for (dest, args) in letters.written_code(arena, &[side]).iter().map(|it| it.operands()) {
            written.extend(dest);
            read.extend(args);
        }
        (written, read)
    });
    let is_scratch = |variable: &Reg| {
        [(&left, &right), (&right, &left)].iter().any(
            |((written, read), (other_written, other_read))| {
                let is_shared = other_written.contains(variable) || other_read.contains(variable);
                let is_temporary = read.contains(variable) && !is_shared;
                written.contains(variable) && (is_temporary || letters.flags.contains(variable))
            },
        )
    };
    letters.variables.keys().copied().filter(is_scratch).collect()
}
