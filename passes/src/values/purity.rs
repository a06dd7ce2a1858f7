//! Finds the functions that have no effect and always return.

use katval_ir::Name;
use katval_ir::bril::{Function, Op, Program};
use petgraph::algo::toposort;
use rustc_hash::{FxHashMap, FxHashSet};

/// The functions with no cycle, output or use of memory that call only others of their kind.
pub(crate) fn pure_functions(program: &Program) -> FxHashSet<Name> {
    let mut callers: FxHashMap<&Name, Vec<&Name>> = FxHashMap::default();
    let mut open_calls: FxHashMap<&Name, usize> = FxHashMap::default();
    let mut ready = Vec::new();
    for function in program.functions.iter().filter(|function| is_pure_but_for_calls(function)) {
        for instr in function.instrs() {
            if let Op::Call(callee) = &instr.op {
                callers.entry(callee).or_default().push(&function.name);
                *open_calls.entry(&function.name).or_default() += 1;
            }
        }
        if !open_calls.contains_key(&function.name) {
            ready.push(&function.name);
        }
    }

    let mut pure = FxHashSet::default();
    while let Some(name) = ready.pop() {
        pure.insert(name.clone());
        for caller in callers.remove(name).unwrap_or_default() {
            let open = open_calls.entry(caller).or_insert(1);
            *open -= 1;
            if *open == 0 {
                ready.push(caller);
            }
        }
    }
    pure
}

fn is_pure_but_for_calls(function: &Function) -> bool {
    function
        .instrs()
        .map(|instr| instr.op.effects())
        .all(|it| it.calls || !(it.prints || it.uses_heap))
        && toposort(function.cfg.graph(), None).is_ok()
}
