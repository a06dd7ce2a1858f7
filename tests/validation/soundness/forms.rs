//! Finds the forms that a program has, so that the test can tell what it covered.

use katval_ir::analysis::{Dominators, Loops};
use katval_ir::bril::{Function, Instr, Op, Program, Type};
use katval_ir::{BlockId, Exit, Name};

type Test = fn(&Function, &Program) -> bool;

/// Each form, and whether a function has it.
pub(super) const FORMS: [(&str, Test); 12] = [
    ("self recursion", |function, _| calls(function, &function.name)),
    ("mutual recursion", |function, program| {
        let mut others = program.functions.iter().filter(|other| other.name != function.name);
        others.any(|other| calls(function, &other.name) && calls(other, &function.name))
    }),
    ("call in tail position", |function, _| {
        blocks(function).any(|block| {
            let (block, itself) = (&function.cfg[block], Op::Call(function.name.clone()));
            let last = block.instrs.last().filter(|last| last.op == itself);
            last.is_some_and(|last| *block.exit() == Exit::Return(last.dest))
        })
    }),
    ("pointer stored", |function, _| {
        function.instrs().any(|it| it.op == Op::Load && it.ty.and_then(Type::pointee).is_some())
    }),
    ("pointer returned", |function, _| function.returns.and_then(Type::pointee).is_some()),
    ("pointer freed by a callee", |function, _| {
        let frees = |var| function.instrs().any(|it| it.op == Op::Free && it.args[0] == var);
        function.params.iter().any(|param| frees(param.var))
    }),
    ("pointer passed twice", |function, program| {
        function.instrs().any(|instr| {
            let last = callee(instr).and_then(|name| program.function(name)?.params.last());
            matches!(instr.args[..], [.., p, q] if p == q)
                && last.is_some_and(|param| param.ty.pointee().is_some())
        })
    }),
    ("allocation in a loop", |function, _| instrs_in_loops(function).any(|it| it.op == Op::Alloc)),
    ("phi", |function, _| function.instrs().any(|it| matches!(it.op, Op::Phi(_)))),
    ("speculation", |function, _| function.instrs().any(|it| it.op == Op::Speculate)),
    ("select", |function, _| function.instrs().any(|it| it.op == Op::Select)),
    ("float", |function, _| function.instrs().any(|it| it.ty == Some(Type::FLOAT))),
];

/// The forms that either program has.
pub(super) fn forms(programs: &[Program; 2]) -> impl Iterator<Item = &'static str> {
    let has = |test: Test| programs.iter().any(|it| it.functions.iter().any(|f| test(f, it)));
    FORMS.into_iter().filter(move |&(_, test)| has(test)).map(|(name, _)| name)
}

pub(super) fn callee(instr: &Instr) -> Option<&Name> {
    if let Op::Call(name) = &instr.op { Some(name) } else { None }
}

pub(super) fn calls(caller: &Function, name: &Name) -> bool {
    caller.instrs().any(|instr| callee(instr) == Some(name))
}

pub(super) fn blocks(function: &Function) -> impl Iterator<Item = BlockId> + use<> {
    function.cfg.layout().to_vec().into_iter()
}

pub(super) fn instrs_in_loops(function: &Function) -> impl Iterator<Item = &Instr> {
    let loops = Loops::new(&function.cfg, &Dominators::new(&function.cfg));
    let inside = blocks(function).filter(move |&block| loops.around(block).is_some());
    inside.flat_map(|block| &function.cfg[block].instrs)
}

/// Visits every call in `function`.
pub(super) fn for_each_call(function: &mut Function, mut visit: impl FnMut(&mut Instr)) {
    for block in blocks(function) {
        function.cfg[block]
            .instrs
            .iter_mut()
            .filter(|it| callee(it).is_some())
            .for_each(&mut visit);
    }
}
