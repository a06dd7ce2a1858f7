//! Removes the assignments and branches of a flow program that make no difference.

use katval_ir::analysis::dataflow::{Problem, solve};
use katval_ir::analysis::{BlockMap, reverse_postorder};
use katval_ir::flow::{Cond, Effect, Program};
use katval_ir::{BlockId, Edge, Name};

use super::{changes, depends, mentions, reads};
use crate::facts::{intersect, last_blocks, remember};
use crate::graph::decide_branch;
use crate::graph::tidy::remove_idle_branches;

pub(crate) fn dce(program: &mut Program) {
    remove_decided_branches(program);
    let problem = Overwritten { program, is_last: last_blocks(&program.cfg) };
    let mut at_exit = solve(&program.cfg, &problem);
    for block in reverse_postorder(&program.cfg) {
        let mut overwritten = at_exit[block].take().unwrap_or_default();
        read_condition(program, block, &mut overwritten);
        let statements = &mut program.cfg[block].instrs;
        statements.reverse();
        statements.retain(|statement| step_back(&statement.effect, &mut overwritten));
        statements.reverse();
    }
    remove_idle_branches(&mut program.cfg);
    program.cfg.remove_unreachable();
}

/// The variables that are sure to be assigned before they are read.
struct Overwritten<'a> {
    program: &'a Program,
    is_last: BlockMap<bool>,
}

impl Problem for Overwritten<'_> {
    type Fact = Vec<Name>;
    const BACKWARD: bool = true;

    fn seed(&self, block: BlockId) -> Option<Vec<Name>> {
        self.is_last[block].then(Vec::new)
    }

    fn transfer(&self, block: BlockId, overwritten: &mut Vec<Name>) {
        read_condition(self.program, block, overwritten);
        for statement in self.program.cfg[block].instrs.iter().rev() {
            step_back(&statement.effect, overwritten);
        }
    }

    fn join(&self, overwritten: &mut Vec<Name>, other: &Vec<Name>) -> bool {
        intersect(overwritten, other)
    }
}

fn read_condition(program: &Program, block: BlockId, overwritten: &mut Vec<Name>) {
    if let Some(condition) = program.cfg[block].exit_operand() {
        overwritten.retain(|var| !depends(condition, |term| mentions(term, var)));
    }
}

/// Moves to before `effect`, and says whether it is needed.
fn step_back(effect: &Effect, overwritten: &mut Vec<Name>) -> bool {
    if let Effect::Assign(var, _) = effect {
        if overwritten.contains(var) {
            return false;
        }
        remember(overwritten, var.clone());
    }
    overwritten.retain(|var| !reads(effect, var));
    true
}

/// Replaces the branches whose outcome is constant or follows from earlier ones.
pub(crate) fn remove_decided_branches(program: &mut Program) {
    let outcomes = Outcomes(program);
    let mut at_start = solve(&program.cfg, &outcomes);
    let decide = |block: BlockId| {
        let mut known = at_start[block].take()?;
        outcomes.transfer(block, &mut known);
        Some((block, evaluate(program.cfg[block].exit_operand()?, &known)?))
    };
    let decided: Vec<_> = reverse_postorder(&program.cfg).into_iter().filter_map(decide).collect();
    for (block, outcome) in decided {
        decide_branch(&mut program.cfg, block, outcome);
    }
    program.cfg.remove_unreachable();
}

/// The conditions whose outcome is known.
struct Outcomes<'a>(&'a Program);

type Known = Vec<(Cond, bool)>;

impl Problem for Outcomes<'_> {
    type Fact = Known;

    fn seed(&self, block: BlockId) -> Option<Known> {
        (block == self.0.cfg.entry()).then(Vec::new)
    }

    fn transfer(&self, block: BlockId, known: &mut Known) {
        for statement in &self.0.cfg[block].instrs {
            known.retain(|fact| !depends(&fact.0, |term| changes(&statement.effect, term)));
        }
    }

    fn join(&self, known: &mut Known, other: &Known) -> bool {
        intersect(known, other)
    }

    fn follow(&self, source: BlockId, edge: Edge, mut known: Known) -> Option<Known> {
        if let Some(condition) = self.0.cfg[source].exit_operand() {
            if evaluate(condition, &known) == Some(edge != Edge::True) {
                return None;
            }
            learn(condition, edge == Edge::True, &mut known);
        }
        Some(known)
    }
}

/// Like [`evaluate`], this recurses no deeper than the reader lets a condition nest.
fn learn(condition: &Cond, outcome: bool, known: &mut Known) {
    match (condition, outcome) {
        (Cond::Not(inner), _) => learn(inner, !outcome, known),
        (Cond::And(parts), true) | (Cond::Or(parts), false) => {
            parts.iter().for_each(|part| learn(part, outcome, known));
        }
        _ => remember(known, (condition.clone(), outcome)),
    }
}

fn evaluate(condition: &Cond, known: &Known) -> Option<bool> {
    let joined = |parts: &[Cond], decisive: bool| {
        let values: Vec<_> = parts.iter().map(|part| evaluate(part, known)).collect();
        let are_all_known = values.iter().all(Option::is_some);
        if values.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            are_all_known.then_some(!decisive)
        }
    };
    let computed = match condition {
        Cond::Const(value) => Some(*value),
        Cond::Not(inner) => evaluate(inner, known).map(|value| !value),
        Cond::And(parts) => joined(parts, false),
        Cond::Or(parts) => joined(parts, true),
        _ => None,
    };
    computed.or_else(|| known.iter().find(|fact| fact.0 == *condition).map(|fact| fact.1))
}
