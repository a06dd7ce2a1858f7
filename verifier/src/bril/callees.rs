//! What a call to each function may do, in either program.

use indexmap::IndexMap;
use katval_ir::bril::{Function, Op, Program, Var};
use katval_ir::{BlockId, Exit};
use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::symbolic::callee::{Effects, Summary};

/// Longer functions are taken to be able to fail.
const MAX_INFALLIBLE_SIZE: usize = 1000;

#[derive(Clone)]
pub(crate) struct Callee<'p> {
    /// The function in `before` and in `after`.
    pub(crate) functions: [Option<&'p Function>; 2],
    pub(crate) effects: Effects,
    /// Whether either program has a call to it.
    pub(crate) is_called: bool,
}

impl Callee<'_> {
    pub(super) fn summary(&self, name: &str, needs_contract: bool) -> Summary {
        let returns = self.functions[0].map(|function| function.returns);
        Summary { name: name.into(), effects: self.effects, returns, needs_contract }
    }
}

/// The functions of both programs by name, numbered in the order they first appear.
pub(crate) type Callees<'p> = IndexMap<&'p str, Callee<'p>, FxBuildHasher>;

/// Both programs share one call graph, so a call that always returns cannot lead back to its caller
/// by way of either. That keeps the proofs of functions from resting on each other in a circle.
pub(crate) fn summarise<'p>(programs: [&'p Program; 2]) -> Callees<'p> {
    let mut callees = Callees::default();
    for (side, program) in programs.into_iter().enumerate() {
        for function in &program.functions {
            let new =
                Callee { functions: [None; 2], effects: Effects::default(), is_called: false };
            let callee = callees.entry(&function.name).or_insert(new);
            callee.functions[side] = Some(function);
            callee.effects.absorb(own_effects(function));
        }
    }
    let mut calls = DiGraph::<(), ()>::new();
    for callee in callees.values_mut() {
        callee.effects.may_fail = callee.functions[0].is_none_or(may_fail);
        calls.add_node(());
    }
    for caller in calls.node_indices() {
        let functions = callees[caller.index()].functions;
        for name in functions.into_iter().flatten().flat_map(called_by) {
            // A call to a function that does not exist is unreachable, by the type check.
            if let Some((number, _, callee)) = callees.get_full_mut(name) {
                callee.is_called = true;
                calls.add_edge(caller, NodeIndex::new(number), ());
            }
        }
    }
    for group in kosaraju_scc(&calls) {
        let mut effects = Effects { may_loop: group.len() > 1, ..Effects::default() };
        for &caller in &group {
            effects.may_loop |= calls.contains_edge(caller, caller);
            for function in calls.neighbors(caller).chain([caller]) {
                effects.absorb(callees[function.index()].effects);
            }
        }
        group.iter().for_each(|function| callees[function.index()].effects = effects);
    }
    callees
}

/// The callee of each call in `function`.
pub(crate) fn called_by(function: &Function) -> impl Iterator<Item = &str> {
    function.instrs().filter_map(|instr| match &instr.op {
        Op::Call(name) => Some(&**name),
        _ => None,
    })
}

fn own_effects(function: &Function) -> Effects {
    let effects = || function.instrs().map(|instr| instr.op.effects()).filter(|it| !it.calls);
    Effects {
        uses_memory: effects().any(|it| it.uses_heap),
        stores: effects().any(|it| it.writes_cells),
        reshapes: effects().any(|it| it.reshapes_heap),
        prints: effects().any(|it| it.prints),
        may_loop: toposort(function.cfg.graph(), None).is_err(),
        may_fail: false,
    }
}

fn may_fail(function: &Function) -> bool {
    let cfg = &function.cfg;
    // The failures of callees are added along the call graph.
    let is_safe = |op: &Op| op.effects().is_total() || op.effects().calls;
    let Ok(order) = toposort(cfg.graph(), None) else { return true };
    if function.instrs().count() + order.len() > MAX_INFALLIBLE_SIZE {
        return true;
    }
    let params = function.params.iter().map(|param| param.var).collect();
    let mut assigned: FxHashMap<BlockId, FxHashSet<Var>> =
        [(cfg.entry(), params)].into_iter().collect();
    for block in order {
        let Some(mut here) = assigned.remove(&block) else { continue };
        for instr in &cfg[block].instrs {
            if !is_safe(&instr.op) || !instr.args.iter().all(|arg| here.contains(arg)) {
                return true;
            }
            here.extend(instr.dest);
        }
        let is_bare_return = matches!(cfg[block].exit(), Exit::End | Exit::Return(None));
        if cfg[block].exit_operand().is_some_and(|var| !here.contains(var))
            || (is_bare_return && function.returns.is_some())
        {
            return true;
        }
        for (_, next) in cfg.successors(block) {
            assigned.entry(next).or_insert_with(|| here.clone()).retain(|var| here.contains(var));
        }
    }
    false
}
