//! The interface that built-in passes and other people's share.

use katval_ir::bril::{Arith, Function, Op, Program};
use katval_ir::{Name, flow};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::inline;
use crate::values::purity::pure_functions;

/// An optimisation that rewrites one function at a time.
pub trait Pass {
    /// What reports call the pass.
    fn name(&self) -> &str;

    /// Rewrites a well-typed Bril function, keeping its name and signature.
    fn run(&self, function: &mut Function, context: &Context);

    /// Rewrites a flow program. A pass that has no meaning there leaves it alone.
    fn run_flow(&self, _program: &mut flow::Program) {}

    /// `program` with the pass run on each function. Nothing is validated.
    fn apply(&self, program: &Program) -> Program {
        let context = Context::new(program);
        let mut result = program.clone();
        for function in &mut result.functions {
            self.run(function, &context);
        }
        result
    }
}

/// The pass called `name` that runs `rewrite` on each function.
pub fn pass_fn(name: &str, rewrite: impl Fn(&mut Function)) -> impl Pass {
    FnPass(name, rewrite)
}

struct FnPass<'a, F>(&'a str, F);

impl<F: Fn(&mut Function)> Pass for FnPass<'_, F> {
    fn name(&self) -> &str {
        self.0
    }

    fn run(&self, function: &mut Function, _: &Context) {
        self.1(function);
    }
}

/// What a pass may know of the rest of the program.
#[derive(Clone, Debug)]
pub struct Context {
    pure: FxHashSet<Name>,
    inlinable: FxHashMap<Name, Function>,
    reads_float_bits: bool,
}

impl Context {
    /// The facts about `program`.
    pub fn new(program: &Program) -> Context {
        let mut instrs = program.functions.iter().flat_map(Function::instrs);
        let reads_float_bits = instrs.any(|instr| instr.op == Op::Arith(Arith::FloatToBits));
        Context {
            pure: pure_functions(program),
            inlinable: inline::candidates(program),
            reads_float_bits,
        }
    }

    /// Whether `function` prints nothing, leaves memory alone, and never runs for ever.
    pub fn is_pure(&self, function: &str) -> bool {
        self.pure.contains(function)
    }

    /// Whether the program can tell one NaN from another.
    pub fn reads_float_bits(&self) -> bool {
        self.reads_float_bits
    }

    /// The function called `name`, if it may be inlined.
    pub(crate) fn inlinable(&self, name: &str) -> Option<&Function> {
        self.inlinable.get(name)
    }

    /// Whether the result of `op` depends on its operands alone, and is all that it does
    /// unless it fails.
    pub(crate) fn is_computation(&self, op: &Op) -> bool {
        op.effects().is_pure() || matches!(op, Op::Call(callee) if self.is_pure(callee))
    }

    /// Whether `op` may print or never end.
    pub(crate) fn is_observable(&self, op: &Op) -> bool {
        op.effects().prints && !self.is_computation(op)
    }
}
