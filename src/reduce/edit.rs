//! The ways to make a program smaller. None need keep its meaning, or even leave it well-typed.

use std::ops::Range;

use katval_ir::bril::{Function, Instr, Literal, Op, Program, Type, Var};
use katval_ir::{BlockId, Edge, Exit};

use super::tidy;

/// A change to the function at an index of the program.
pub(super) struct Edit(usize, Change);

/// Instructions are numbered through their function, in written order.
enum Change {
    DropFunction,
    DropParam(usize),
    /// Print the result and return nothing.
    DropResult,
    /// Rename the function, so that any interpreter can run what is left.
    MakeMain,
    /// Always follow this edge, or with none, end the function.
    Exit(BlockId, Option<Edge>),
    /// Send what goes to a block straight on along this edge.
    Bypass(BlockId, Edge),
    /// Leave a block for where this edge of its successor leads, which opens a loop.
    Skip(BlockId, Edge),
    /// Print the result of the instruction at this index of a block, and end the function there.
    Observe(BlockId, usize),
    DropInstrs(Range<usize>),
    MakeConstant(usize, Literal),
    /// Delete an instruction, and use this variable in place of its destination.
    Forward(usize, Var),
    /// Replace an argument of an instruction, or with none, delete it.
    Argument(usize, usize, Option<Var>),
    DropLabels,
}

/// The edits of a program, by family, the boldest first.
pub(super) const FAMILIES: [fn(&Program) -> Vec<Edit>; 7] = [
    |program| each_function(program, |_| vec![Change::DropFunction]),
    |program| each_function(program, exits),
    |program| each_function(program, deletions),
    |program| each_function(program, observations),
    |program| each_function(program, replacements),
    |program| each_function(program, arguments),
    |program| each_function(program, trimmings),
];

fn each_function(program: &Program, changes: fn(&Function) -> Vec<Change>) -> Vec<Edit> {
    let functions = program.functions.iter().enumerate().rev();
    functions
        .flat_map(|(index, it)| changes(it).into_iter().map(move |it| Edit(index, it)))
        .collect()
}

fn exits(function: &Function) -> Vec<Change> {
    let ways_out = |&block: &BlockId| {
        let edges = function.cfg.successors(block).map(|(edge, _)| edge);
        let changes = edges
            .flat_map(move |edge| [Change::Bypass(block, edge), Change::Exit(block, Some(edge))]);
        let skips = [Edge::True, Edge::False].map(|edge| Change::Skip(block, edge));
        [Change::Exit(block, None)].into_iter().chain(skips).chain(changes)
    };
    function.cfg.layout().iter().flat_map(ways_out).collect()
}

fn deletions(function: &Function) -> Vec<Change> {
    let count = function.instrs().count();
    let lengths = std::iter::successors(Some(count.max(1)), |&n| (n > 1).then(|| n.div_ceil(2)));
    let runs = |length| (0..count).step_by(length).rev().map(move |start| start..start + length);
    lengths.flat_map(runs).map(Change::DropInstrs).collect()
}

fn observations(function: &Function) -> Vec<Change> {
    let within = |&block: &BlockId| {
        (0..function.cfg[block].instrs.len()).map(move |index| Change::Observe(block, index))
    };
    function.cfg.layout().iter().flat_map(within).collect()
}

pub(super) fn plain_values(ty: Type) -> Vec<Literal> {
    match ty {
        Type::INT => vec![Literal::Int(0), Literal::Int(1)],
        Type::BOOL => vec![Literal::Bool(false), Literal::Bool(true)],
        Type::FLOAT => vec![Literal::float(0.0), Literal::float(1.0)],
        Type::CHAR => vec![Literal::Char('a')],
        _ => Vec::new(),
    }
}

fn replacements(function: &Function) -> Vec<Change> {
    let mut changes = Vec::new();
    for (number, instr) in function.instrs().enumerate().filter(|(_, instr)| instr.dest.is_some()) {
        let stand_ins = instr.args.iter().copied().chain(stand_ins(function, number));
        changes.extend(stand_ins.map(|var| Change::Forward(number, var)));
        let values = instr.ty.map(plain_values).unwrap_or_default();
        changes.extend(values.into_iter().map(|value| Change::MakeConstant(number, value)));
    }
    changes
}

fn arguments(function: &Function) -> Vec<Change> {
    let mut changes = Vec::new();
    for (number, instr) in function.instrs().enumerate() {
        for position in 0..instr.args.len() {
            let choices = stand_ins(function, number)
                .map(Some)
                .chain((instr.op == Op::Print && instr.args.len() > 1).then_some(None));
            changes.extend(choices.map(|var| Change::Argument(number, position, var)));
        }
    }
    changes
}

/// A few variables that are likely to have values at an instruction.
fn stand_ins(function: &Function, number: usize) -> impl Iterator<Item = Var> {
    const FEW: usize = 4;
    let written: Vec<Var> = function.instrs().take(number).filter_map(|instr| instr.dest).collect();
    function
        .params
        .iter()
        .map(|param| param.var)
        .take(FEW)
        .chain(written.into_iter().rev().take(FEW))
}

fn trimmings(function: &Function) -> Vec<Change> {
    let params = (0..function.params.len()).map(Change::DropParam);
    let is_runnable =
        function.returns.is_none() && function.params.iter().all(|it| it.ty.pointee().is_none());
    params
        .chain([Change::DropResult, Change::DropLabels])
        .chain(is_runnable.then_some(Change::MakeMain))
        .collect()
}

impl Edit {
    /// The edited program, first without the code that is then dead and then with it, since that
    /// may be what a pass gets wrong.
    pub(super) fn results(&self, program: &Program) -> [Program; 2] {
        let mut edited = program.clone();
        let Edit(index, change) = self;
        let name = &program.functions[*index].name;
        change.apply_to_calls(&mut edited, name);
        if &**name == "main" {
            change.apply_to_sample(&mut edited.sample_args);
        }
        match change {
            Change::DropFunction => _ = edited.functions.remove(*index),
            _ => change.apply(&mut edited.functions[*index]),
        }
        edited.functions.iter_mut().for_each(tidy::repair);
        let mut lean = edited.clone();
        lean.functions.iter_mut().for_each(tidy::remove_dead_code);
        [lean, edited]
    }
}

impl Change {
    /// Keeps the `# ARGS:` line in step with a change to `main`.
    fn apply_to_sample(&self, sample: &mut Option<Vec<String>>) {
        match (self, sample.as_mut()) {
            (Change::DropFunction, _) => *sample = None,
            (&Change::DropParam(position), Some(args)) if position < args.len() => {
                args.remove(position);
                sample.take_if(|args| args.is_empty());
            }
            _ => {}
        }
    }

    fn apply_to_calls(&self, program: &mut Program, callee: &str) {
        for function in &mut program.functions {
            tidy::retain_instrs(function, |_, instr| {
                if !matches!(&instr.op, Op::Call(name) if **name == *callee) {
                    return true;
                }
                match *self {
                    Change::DropFunction => {
                        let value = instr.ty.and_then(|ty| plain_values(ty).pop());
                        return value.map(|value| make_constant(instr, value)).is_some();
                    }
                    Change::DropParam(position) if position < instr.args.len() => {
                        _ = instr.args.remove(position)
                    }
                    Change::MakeMain => instr.op = Op::Call("main".into()),
                    Change::DropResult => (instr.dest, instr.ty) = (None, None),
                    _ => {}
                }
                true
            });
        }
    }

    fn apply(&self, function: &mut Function) {
        let cfg = &mut function.cfg;
        match *self {
            Change::DropFunction => {}
            Change::MakeMain => function.name = "main".into(),
            Change::DropParam(position) => _ = function.params.remove(position),
            Change::DropResult => {
                function.returns = None;
                for block in cfg.layout().to_vec() {
                    if let &Exit::Return(value) = cfg[block].exit() {
                        cfg[block].instrs.extend(value.map(|it| Instr::effect(Op::Print, &[it])));
                        cfg.set_end(block);
                    }
                }
            }
            Change::Exit(block, edge) => match edge.and_then(|edge| cfg.target(block, edge)) {
                Some(target) => cfg.set_fall(block, target),
                None => cfg.set_end(block),
            },
            Change::Bypass(block, edge) => {
                let ways_in: Vec<_> = cfg.predecessors(block).collect();
                if let Some(target) = cfg.target(block, edge) {
                    ways_in.into_iter().for_each(|(way, from)| cfg.redirect(from, way, target));
                }
            }
            Change::Skip(block, edge) => {
                if let Some(target) =
                    cfg.target(block, Edge::Always).and_then(|next| cfg.target(next, edge))
                {
                    cfg.set_fall(block, target);
                }
            }
            Change::Observe(block, index) => {
                let instrs = &mut cfg[block].instrs;
                instrs.truncate(index + 1);
                let result = instrs[index].dest;
                instrs.retain(|instr| instr.op != Op::Print);
                instrs.extend(result.map(|dest| Instr::effect(Op::Print, &[dest])));
                cfg.set_end(block);
            }
            Change::DropInstrs(ref numbers) => {
                tidy::retain_instrs(function, |at, _| !numbers.contains(&at))
            }
            Change::MakeConstant(number, value) => {
                edit_instr(function, number, |it| make_constant(it, value))
            }
            Change::Forward(number, var) => forward(function, number, var),
            Change::Argument(number, position, var) => {
                edit_instr(function, number, |instr| match var {
                    Some(var) => instr.args[position] = var,
                    None => _ = instr.args.remove(position),
                })
            }
            Change::DropLabels => tidy::drop_idle_labels(function),
        }
    }
}

fn make_constant(instr: &mut Instr, value: Literal) {
    instr.op = Op::Const(value);
    instr.args.clear();
}

fn edit_instr(function: &mut Function, number: usize, mut edit: impl FnMut(&mut Instr)) {
    tidy::retain_instrs(function, |at, instr| {
        if at == number {
            edit(instr);
        }
        true
    });
}

fn forward(function: &mut Function, number: usize, new: Var) {
    let old = function.instrs().nth(number).and_then(|instr| instr.dest);
    let rename = |var: &mut Var| *var = if Some(*var) == old { new } else { *var };
    tidy::retain_instrs(function, |at, instr| {
        instr.args.iter_mut().chain(&mut instr.dest).for_each(rename);
        at != number
    });
    for block in function.cfg.layout().to_vec() {
        function.cfg[block].exit_operand_mut().into_iter().for_each(rename);
    }
}
