//! Rewrites the terms of a flow program by the equations `x = term` that earlier assignments
//! still guarantee. Recursion is no deeper than the reader lets terms and conditions nest.

use katval_ir::analysis::dataflow::{Problem, solve};
use katval_ir::analysis::reverse_postorder;
use katval_ir::flow::{Cond, Effect, Program, Term};
use katval_ir::{BlockId, Name};

use super::{changes, mentions, remove_decided_branches, writes};
use crate::facts::{intersect, remember};

type Equations = Vec<(Name, Term)>;

/// What to put for a term, given one equation.
type Rule = fn(term: &Term, var: &Name, value: &Term) -> Option<Term>;

/// Reads a variable in place of the application that it holds.
pub(crate) fn cse(program: &mut Program) {
    rewrite(program, |term, var, value| {
        let is_computed = matches!(term, Term::Apply(_, args) if !args.is_empty());
        (is_computed && term == value).then(|| Term::Var(var.clone()))
    });
}

/// Reads the source of a copy in place of the copy.
pub(crate) fn copy_prop(program: &mut Program) {
    rewrite(program, |term, var, value| {
        (is_var(term, var) && matches!(value, Term::Var(_))).then(|| value.clone())
    });
}

/// Puts constants for the variables that hold them, and removes branches on constants.
pub(crate) fn simplify(program: &mut Program) {
    rewrite(program, |term, var, value| {
        let is_constant = matches!(value, Term::Apply(_, args) if args.is_empty());
        (is_var(term, var) && is_constant).then(|| value.clone())
    });
    remove_decided_branches(program);
}

fn is_var(term: &Term, var: &Name) -> bool {
    matches!(term, Term::Var(name) if name == var)
}

/// Applies `rule` everywhere, and removes the assignments that it leaves with nothing to do.
fn rewrite(program: &mut Program, rule: Rule) {
    let mut at_start = solve(&program.cfg, &Available(program));
    for block in reverse_postorder(&program.cfg) {
        let mut equations = at_start[block].take().unwrap_or_default();
        program.cfg[block].instrs.retain_mut(|statement| {
            let original = statement.effect.clone();
            let mut is_idle = false;
            if let Effect::Assign(var, term) = &mut statement.effect {
                rewrite_term(term, &equations, rule);
                is_idle = is_var(term, var);
            }
            step(&original, &mut equations);
            !is_idle
        });
        if let Some(condition) = program.cfg[block].exit_operand_mut() {
            rewrite_condition(condition, &equations, rule);
        }
    }
}

fn rewrite_term(term: &mut Term, equations: &Equations, rule: Rule) {
    if let Some(better) = equations.iter().find_map(|(var, value)| rule(term, var, value)) {
        *term = better;
    } else if let Term::Apply(_, args) = term {
        args.iter_mut().for_each(|arg| rewrite_term(arg, equations, rule));
    }
}

fn rewrite_condition(condition: &mut Cond, equations: &Equations, rule: Rule) {
    match condition {
        Cond::Predicate(_, args) => {
            args.iter_mut().for_each(|it| rewrite_term(it, equations, rule))
        }
        Cond::Not(inner) => rewrite_condition(inner, equations, rule),
        Cond::And(parts) | Cond::Or(parts) => {
            parts.iter_mut().for_each(|part| rewrite_condition(part, equations, rule));
        }
        _ => {}
    }
}

fn step(effect: &Effect, equations: &mut Equations) {
    equations.retain(|(var, value)| !writes(effect, var) && !changes(effect, value));
    if let Effect::Assign(var, value) = effect
        && !mentions(value, var)
    {
        remember(equations, (var.clone(), value.clone()));
    }
}

struct Available<'a>(&'a Program);

impl Problem for Available<'_> {
    type Fact = Equations;

    fn seed(&self, block: BlockId) -> Option<Equations> {
        (block == self.0.cfg.entry()).then(Vec::new)
    }

    fn transfer(&self, block: BlockId, equations: &mut Equations) {
        self.0.cfg[block].instrs.iter().for_each(|statement| step(&statement.effect, equations));
    }

    fn join(&self, equations: &mut Equations, other: &Equations) -> bool {
        intersect(equations, other)
    }
}
