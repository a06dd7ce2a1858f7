//! Changes to a function and its callers. Each is right for `main` if the callers happen to allow it.

use fastrand::Rng;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Program, Type};
use katval_ir::{Exit, Name};

use super::faults::{constant, pick, prepend, some_literal};
use super::forms::{blocks, callee, for_each_call};

/// Changes the function at an index in `after`, and perhaps in `before`. `None` if it does not apply.
pub(super) type Change = fn(&mut [Program; 2], usize, &mut Rng) -> Option<()>;

pub(super) const CHANGES: [(&str, Change); 8] = [
    ("constant propagated", |[_, after], index, rng| fix_parameter(after, index, rng).map(drop)),
    ("parameter dropped", |[_, after], index, rng| drop_parameter(after, index, rng)),
    ("parameters reordered", |[_, after], index, rng| reorder_parameters(after, index, rng)),
    ("result dropped", |[_, after], index, rng| drop_result(after, index, rng)),
    ("function specialised", |[_, after], index, rng| specialise(after, index, rng)),
    ("function renamed", |[_, after], index, _| rename(after, index)),
    ("range assumed", assume_range),
    ("pointers assumed apart", assume_apart),
];

fn for_each_call_to(program: &mut Program, name: &Name, mut visit: impl FnMut(&mut Instr)) {
    for function in &mut program.functions {
        for_each_call(function, |call| {
            if callee(call) == Some(name) {
                visit(call);
            }
        });
    }
}

/// A constant that the last call to `name` may have at `position`.
fn passed_constant(program: &Program, name: &Name, position: usize) -> Option<Literal> {
    program.functions.iter().rev().find_map(|caller| {
        let arg =
            *caller.instrs().filter(|it| callee(it) == Some(name)).last()?.args.get(position)?;
        caller.instrs().find_map(|instr| match instr.op {
            Op::Const(value) if instr.dest == Some(arg) => Some(value),
            _ => None,
        })
    })
}

/// Overwrites a parameter with a constant, and gives its position.
fn fix_parameter(program: &mut Program, index: usize, rng: &mut Rng) -> Option<usize> {
    let Function { name, params, .. } = &program.functions[index];
    let known =
        (0..params.len()).rev().find_map(|at| Some((at, passed_constant(program, name, at)?)));
    let (position, value) = known.filter(|_| rng.u8(..5) > 0).or_else(|| {
        let at = rng.choice(0..params.len())?;
        Some((at, some_literal(params[at].ty, rng)?))
    })?;
    let fixed = constant(params[position].var, value);
    prepend(&mut program.functions[index], vec![fixed]);
    Some(position)
}

fn drop_parameter(program: &mut Program, index: usize, rng: &mut Rng) -> Option<()> {
    let position = fix_parameter(program, index, rng)?;
    program.functions[index].params.remove(position);
    for_each_call_to(program, &program.functions[index].name.clone(), |call| {
        call.args.remove(position);
    });
    Some(())
}

/// Swaps two parameters. If their types are alike, a call may be forgotten.
fn reorder_parameters(program: &mut Program, index: usize, rng: &mut Rng) -> Option<()> {
    let Function { name, params, .. } = &mut program.functions[index];
    let second = rng.choice(1..params.len())?;
    params.swap(second - 1, second);
    let (name, are_alike) = (name.clone(), params[second - 1].ty == params[second].ty);
    for_each_call_to(program, &name, |call| {
        if !are_alike || rng.u8(..4) > 0 {
            call.args.swap(second - 1, second);
        }
    });
    Some(())
}

/// Has the callers take a constant for the result.
fn drop_result(program: &mut Program, index: usize, rng: &mut Rng) -> Option<()> {
    let function = &mut program.functions[index];
    let (name, value) = (function.name.clone(), some_literal(function.returns?, rng)?);
    function.returns = None;
    for block in blocks(function) {
        if matches!(function.cfg[block].exit(), Exit::Return(_)) {
            function.cfg.set_return(block, None);
        }
    }
    for caller in &mut program.functions {
        while let Some((block, at)) =
            pick(caller, rng, |it| callee(it) == Some(&name) && it.dest.is_some())
        {
            let instrs = &mut caller.cfg[block].instrs;
            let result = constant(instrs[at].dest.take()?, value);
            instrs[at].ty = None;
            instrs.insert(at + 1, result);
        }
    }
    Some(())
}

/// Sends one call of `main`, and perhaps the recursive ones, to a copy with a parameter less.
fn specialise(program: &mut Program, index: usize, rng: &mut Rng) -> Option<()> {
    let mut copy = program.functions[index].clone();
    let (general, special) = (copy.name.clone(), Name::from(format!("{}.special", copy.name)));
    program.function(&special).is_none().then_some(())?;
    let main = program.functions.last_mut()?;
    let (block, at) = pick(main, rng, |it| callee(it) == Some(&general))?;
    main.cfg[block].instrs[at].op = Op::Call(special.clone());
    copy.name = special.clone();
    for_each_call(&mut copy, |call| {
        if callee(call) == Some(&general) && rng.bool() {
            call.op = Op::Call(special.clone());
        }
    });
    let index = program.functions.len() - 1;
    program.functions.insert(index, copy);
    drop_parameter(program, index, rng).or(Some(()))
}

fn rename(program: &mut Program, index: usize) -> Option<()> {
    let new = Name::from(format!("{}.renamed", program.functions[index].name));
    let old = std::mem::replace(&mut program.functions[index].name, new.clone());
    for_each_call_to(program, &old, |call| call.op = Op::Call(new.clone()));
    Some(())
}

/// The function at `index` of `after`, and the one of that name in `before`, if their parameters agree.
fn both([before, after]: &mut [Program; 2], index: usize) -> Option<[&mut Function; 2]> {
    let new = &mut after.functions[index];
    let old = before.functions.iter_mut().find(|old| old.name == new.name)?;
    let types = |function: &Function| Vec::from_iter(function.params.iter().map(|param| param.ty));
    (types(old) == types(new)).then_some([old, new])
}

/// `before` prints whether the first argument is below a limit, and `after` prints that it is.
fn assume_range(programs: &mut [Program; 2], index: usize, rng: &mut Rng) -> Option<()> {
    let value = Literal::Int(rng.i64(3..7));
    for (function, assumes) in both(programs, index)?.into_iter().zip([false, true]) {
        let first = function.params.first().filter(|param| param.ty == Type::INT)?.var;
        let [limit, below] = ["limit", "below"].map(|stem| function.vars.fresh(stem));
        let test = match assumes {
            true => constant(below, Literal::Bool(true)),
            false => Instr::value(below, Type::BOOL, Op::Arith(Arith::Lt), &[first, limit]),
        };
        prepend(function, vec![constant(limit, value), test, Instr::effect(Op::Print, &[below])]);
    }
    Some(())
}

/// `before` stores through one pointer and then loads through another, and `after` loads first.
fn assume_apart(programs: &mut [Program; 2], index: usize, _: &mut Rng) -> Option<()> {
    for (function, assumes) in both(programs, index)?.into_iter().zip([false, true]) {
        let &[.., p, q] = &function.params[..] else { return None };
        p.ty.pointee().and(q.ty.pointee())?;
        let [stored, loaded] = ["stored", "loaded"].map(|stem| function.vars.fresh(stem));
        let mut instrs = vec![
            constant(stored, Literal::Int(77)),
            Instr::effect(Op::Store, &[p.var, stored]),
            Instr::value(loaded, Type::INT, Op::Load, &[q.var]),
            Instr::effect(Op::Print, &[loaded]),
        ];
        instrs[1..3].rotate_left(usize::from(assumes));
        prepend(function, instrs);
    }
    Some(())
}
