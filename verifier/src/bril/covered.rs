//! Loop-free facts about runs of instructions, for the hypotheses of fixtures. This is trusted.

use cranelift_entity::EntityRef;
use katval_ir::bril::{Instr, Op, Param, Var};

use crate::symbolic::code::{Code, Inst, Reg, Regs};
use crate::symbolic::facts::Facts;
use crate::symbolic::machine::{Needs, Thread};
use crate::symbolic::term::{Term, Terms};

/// How many cases may be looked at.
const CASES: usize = 2_000;

/// A step of a run. The run completes if no instruction fails and every assumption is true.
#[derive(Clone, Debug)]
pub(crate) enum Item {
    Instr(Instr),
    Assume(Var, bool),
}

/// What a run does, in terms of the state that it starts from.
struct Effect {
    /// It completes just when all of these hold.
    conditions: Vec<Term>,
    /// How many values each line has.
    lines: Vec<usize>,
    /// What is printed, then the heap and the variables.
    values: Vec<Term>,
}

/// Whether, from every state in which `variables` have values, if `run` completes then so does one
/// of `others`, with the same output, heap and `variables`. A "no" means only "not shown".
pub(crate) fn is_covered(variables: &[Param], run: &[Item], others: &[Vec<Item>]) -> bool {
    let mut terms = Terms::new(true);
    let Some(run) = effect(&mut terms, variables, run) else { return false };
    let others: Vec<Effect> =
        others.iter().filter_map(|it| effect(&mut terms, variables, it)).collect();
    let mut facts = Facts::default();
    if !run.conditions.iter().all(|&condition| narrow(&mut terms, &mut facts, condition)) {
        return true;
    }
    // Each case is some states, and the first of the other runs that is left to try on them.
    let mut cases = vec![(facts, 0)];
    for _ in 0..CASES {
        let Some((mut facts, next)) = cases.pop() else { return true };
        let Some(other) = others.get(next) else { return false };
        let may_complete = other.conditions.iter().all(|&condition| {
            let (mut failing, opposite) = (facts.clone(), terms.not(condition));
            if narrow(&mut terms, &mut failing, opposite) {
                cases.push((failing, next + 1));
            }
            narrow(&mut terms, &mut facts, condition)
        });
        let mut values = run.values.iter().zip(&other.values);
        if may_complete
            && !(run.lines == other.lines && values.all(|(&x, &y)| facts.equal(&mut terms, x, y)))
        {
            cases.push((facts, next + 1));
        }
    }
    false
}

/// Adds `condition` to `facts`, unless they show that it is false.
fn narrow(terms: &mut Terms, facts: &mut Facts, condition: Term) -> bool {
    let opposite = terms.not(condition);
    let is_possible = !facts.implies(terms, opposite);
    facts.assume(terms, condition);
    is_possible
}

/// None if the run has a call or an instruction for SSA.
fn effect(terms: &mut Terms, variables: &[Param], run: &[Item]) -> Option<Effect> {
    let register = |var: Var| Reg::new(var.index());
    let params = variables
        .iter()
        .map(|it| (register(it.var), crate::symbolic::term::Sort::Value(it.ty)))
        .collect();
    let mut thread = Thread::start(terms, &Code { params, ..Code::default() });
    let (mut needs, mut conditions, mut lines, mut values) = (Needs::new(), vec![], vec![], vec![]);
    for item in run {
        let (op, dest, ty, args) = match item {
            Item::Instr(it) => (&it.op, it.dest.map(register), it.ty, &it.args),
            &Item::Assume(var, value) => {
                let condition = thread.read(&[register(var)], &mut needs)?[0];
                conditions.push(terms.is(condition, value));
                continue;
            }
        };
        let args: Regs = args.iter().copied().map(register).collect();
        match op {
            Op::Nop => {}
            Op::Id => {
                let copy = Inst::Copy { dest: dest?, source: *args.first()? };
                thread.step(terms, &[], &copy, &mut needs)?;
            }
            Op::Print => {
                lines.push(args.len());
                values.extend(thread.read(&args, &mut needs)?);
            }
            _ => thread.step(
                terms,
                &[],
                &Inst::Compute { op: op.clone(), dest, ty, args },
                &mut needs,
            )?,
        }
        conditions.extend(needs.drain(..).map(|(condition, _)| condition));
    }
    let registers: Vec<Reg> = variables.iter().map(|it| register(it.var)).collect();
    values.extend([thread.shape, thread.cells]);
    values.extend(thread.read(&registers, &mut needs)?);
    conditions.extend(needs.into_iter().map(|(condition, _)| condition));
    Some(Effect { conditions, lines, values })
}
