//! The blocks and edges that a run went through, worked out from the branches that it took.

use std::collections::HashSet;

use katval_ir::bril::{Function, Op, Program};
use katval_ir::{BlockId, Edge, Name, Span};
use katval_verifier::bril::{Ending, Run};

#[derive(Default)]
pub(super) struct Path {
    pub(super) blocks: HashSet<(Name, BlockId)>,
    pub(super) edges: HashSet<(Name, BlockId, Edge)>,
}

impl Path {
    pub(super) fn of(run: &Run, program: &Program, start: &str) -> Path {
        let taken: HashSet<_> = run.branches.iter().cloned().collect();
        let cut_short = matches!(run.ending, Ending::Failed(_) | Ending::Stopped);
        let entry = |name: &str| program.function(name).map(|it| (it, it.cfg.entry()));
        let mut path = Path::default();
        let mut pending: Vec<_> = entry(start).into_iter().collect();
        while let Some((function, block)) = pending.pop() {
            let name = || function.name.clone();
            if !path.blocks.insert((name(), block)) {
                continue;
            }
            let instrs = &function.cfg[block].instrs;
            let last = instrs.iter().position(|instr| cut_short && instr.span == run.place);
            for instr in &instrs[..last.unwrap_or(instrs.len())] {
                if let Op::Call(callee) = &instr.op {
                    pending.extend(entry(callee));
                }
            }
            for (edge, next) in function.cfg.successors(block) {
                let followed = match edge {
                    Edge::Always => last.is_none(),
                    _ => taken.contains(&(name(), block, edge == Edge::True)),
                };
                if followed {
                    path.edges.insert((name(), block, edge));
                    pending.push((function, next));
                }
            }
        }
        path
    }
}

/// The function that `span` lies in.
pub(super) fn function_at(program: &Program, span: Span) -> Option<&Function> {
    program.functions.iter().filter(|_| !span.is_empty()).find(|function| {
        let exits = function.cfg.layout().iter().map(|&block| function.cfg[block].exit_span);
        function
            .instrs()
            .map(|instr| instr.span)
            .chain(exits)
            .chain([function.span])
            .any(|it| it == span)
    })
}
