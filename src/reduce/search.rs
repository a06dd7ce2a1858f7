//! Greedy reduction: try each edit, keep those that leave a smaller program with the fault, repeat.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use katval_ir::Exit;
use katval_ir::bril::{Literal, Op, Program};

use super::edit::{self, Edit};

/// The most programs that are tried for one reduction.
const MOST_ATTEMPTS: usize = 20_000;

/// The smallest case found from `best`. `attempt` is given a program and the best case so far,
/// and gives the case for that program if it still has the fault.
pub(super) fn shrink<Case>(
    mut best: Case,
    program_of: impl Fn(&Case) -> &Program,
    mut attempt: impl FnMut(&Program, &Case) -> Option<Case>,
) -> Case {
    let mut tried = HashSet::new();
    loop {
        let start = weight(program_of(&best));
        for family in edit::FAMILIES {
            let mut edits: Vec<Edit> = family(program_of(&best));
            let mut next = 0;
            while let Some(edit) = edits.get(next).filter(|_| tried.len() < MOST_ATTEMPTS) {
                let bound = weight(program_of(&best));
                let smaller =
                    edit.results(program_of(&best)).into_iter().filter(|it| weight(it) < bound);
                let mut fresh = smaller.filter(|it| tried.insert(fingerprint(it)));
                match fresh.find_map(|candidate| attempt(&candidate, &best)) {
                    Some(case) => {
                        best = case;
                        edits = family(program_of(&best));
                    }
                    None => next += 1,
                }
            }
        }
        if weight(program_of(&best)) == start {
            return best;
        }
    }
}

fn fingerprint(program: &Program) -> u64 {
    let mut hasher = DefaultHasher::new();
    program.to_text().hash(&mut hasher);
    hasher.finish()
}

/// The instructions that the program's text has, jumps and returns included.
pub(crate) fn instructions(program: &Program) -> usize {
    program.to_text().lines().filter(|line| line.starts_with(' ')).count()
}

/// What reduction makes smaller: first the instructions, then whatever else there is to read.
fn weight(program: &Program) -> (usize, usize) {
    let (mut instrs, mut clutter) = (0, usize::from(program.function("main").is_none()));
    for function in &program.functions {
        let cfg = &function.cfg;
        clutter += 1 + function.params.len() + usize::from(function.returns.is_some());
        for (index, &block) in cfg.layout().iter().enumerate() {
            let next = cfg.layout().get(index + 1).copied();
            let silent = match cfg[block].exit() {
                Exit::Fall => cfg.target(block, katval_ir::Edge::Always) == next,
                Exit::End => next.is_none(),
                _ => false,
            };
            instrs += cfg[block].instrs.len() + usize::from(!silent);
            clutter += usize::from(cfg[block].label.is_some())
                + 3 * cfg[block].exit_operand().iter().len();
        }
        for instr in function.instrs() {
            clutter += 3 * instr.args.len();
            if let Op::Const(value) = instr.op {
                let rank = edit::plain_values(value.ty())
                    .iter()
                    .position(|&plain: &Literal| plain == value);
                clutter += rank.unwrap_or(2);
            }
        }
    }
    (instrs, clutter)
}
