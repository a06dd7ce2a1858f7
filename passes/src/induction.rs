//! `induction`: computes linear functions of a loop's counter by addition, and removes counters
//! that run in step with another or that nothing needs any more.

use cranelift_entity::EntitySet;
use katval_ir::analysis::Loops;
use katval_ir::bril::{Arith, Function, Instr, Literal, Op, Type, Var};
use rustc_hash::FxHashMap;

use crate::graph::loops::add_preheaders;
use crate::values::counters::{Counter, SimpleLoop};
use crate::values::numbering::Numbering;
use crate::values::ssa::{Ssa, Value};
use crate::values::webs;
use crate::{Context, dce};

/// The longest chain of operations from a counter that is followed.
const MAX_STEPS: usize = 8;

pub(crate) fn run(function: &mut Function, context: &Context) -> bool {
    add_preheaders(&mut function.cfg);
    webs::separately(function, |function| {
        let merged = each_loop(function, merge_twins);
        let changed = each_loop(function, reduce_strength) || merged;
        if changed {
            dce::sweep(function, |op| dce::is_removable(op, context));
        }
        changed
    })
}

/// What a rewrite of one loop may consult.
struct Site<'a> {
    target: &'a SimpleLoop<'a>,
    numbering: &'a Numbering<'a>,
    maybe_undefined: &'a EntitySet<Value>,
}

fn each_loop(function: &mut Function, rewrite: fn(&mut Function, &Site) -> bool) -> bool {
    let ssa = Ssa::new(function);
    let (numbering, maybe_undefined) = (&Numbering::of_arithmetic(&ssa), &ssa.maybe_undefined());
    let loops = Loops::new(&function.cfg, &ssa.dominators);
    let mut changed = false;
    for natural in loops.iter() {
        if let Some(target) = &SimpleLoop::new(function, numbering, &loops, natural) {
            changed |= rewrite(function, &Site { target, numbering, maybe_undefined });
        }
    }
    changed
}

/// Reads one counter in place of any other with the same start and step.
fn merge_twins(
    function: &mut Function,
    &Site { target, numbering, maybe_undefined }: &Site,
) -> bool {
    let ssa = numbering.ssa;
    let mut firsts = FxHashMap::default();
    let mut changed = false;
    for twin in target.counters.iter().rev().filter(|it| !maybe_undefined.contains(it.start)) {
        let first = *firsts.entry((twin.start, twin.advance, twin.step)).or_insert(twin);
        let pairs = [(twin.current, first.current), (twin.next, first.next)];
        for (old, new) in pairs.into_iter().filter(|(old, new)| old != new) {
            for &user in &ssa[old].users {
                let Some(holder) = numbering.holder(new, user) else { continue };
                let args = ssa.args_mut(function, user).iter_mut().zip(&ssa[user].operands);
                for (arg, _) in args.filter(|&(_, &operand)| operand == old) {
                    (*arg, changed) = (holder, true);
                }
            }
        }
    }
    changed
}

/// One operation on the way from a counter to a linear function of it.
#[derive(Clone, Copy)]
enum Step {
    /// `x op invariant`, for `add`, `sub` or `mul`.
    With(Arith, Value),
    /// `x + x`
    Double,
    /// `ptradd invariant x`, which ends a chain.
    Index(Value),
}

#[derive(Clone)]
struct Linear {
    counter: Counter,
    steps: Vec<Step>,
    /// What an iteration saves by not computing it, a multiplication counting double.
    cost: usize,
}

/// Gives its own variable to each costly linear function that every iteration computes for some
/// other use than another such function.
fn reduce_strength(function: &mut Function, site: &Site) -> bool {
    let (ssa, target) = (site.numbering.ssa, site.target);
    let mut linear = FxHashMap::default();
    for &counter in target.counters.iter().filter(|it| !site.maybe_undefined.contains(it.current)) {
        let own = |steps| Linear { counter, steps, cost: 0 };
        linear.insert(counter.current, own(vec![]));
        linear.insert(counter.next, own(vec![Step::With(counter.advance, counter.step)]));
    }
    let every_iteration = target.natural.own_blocks.iter();
    let every_iteration =
        every_iteration.filter(|&&block| ssa.dominators.dominates(block, target.latch));
    let values: Vec<Value> = every_iteration.flat_map(|&block| ssa.instrs(block)).collect();
    for &value in &values {
        if let Some(found) = extend(site, &linear, value) {
            linear.entry(site.numbering.of(value)).or_insert(found);
        }
    }

    let mut running = FxHashMap::default();
    let form = |value| linear.get(&site.numbering.of(value));
    for value in values {
        let Some(found) = form(value).filter(|found| found.cost > 1) else { continue };
        if ssa[value].users.iter().any(|&user| form(user).is_none()) {
            let Some(ty) = ssa[value].ty else { continue };
            let entry = running.entry(site.numbering.of(value));
            let var = *entry.or_insert_with(|| keep_running(function, site, found, ty));
            ssa.replace(function, value, Op::Id, &[var]);
        }
    }
    !running.is_empty()
}

/// `value` as one more step from a known linear function.
fn extend(site: &Site, linear: &FxHashMap<Value, Linear>, value: Value) -> Option<Linear> {
    let ssa = site.numbering.ssa;
    let &[left, right] = &ssa[value].operands[..] else { return None };
    let (left, right) = (site.numbering.of(left), site.numbering.of(right));
    let fixed =
        |operand| site.target.is_invariant(operand) && !site.maybe_undefined.contains(operand);
    let (from, step) = match *ssa.op(value)? {
        Op::Arith(Arith::Add) if left == right => (left, Step::Double),
        Op::Arith(op @ (Arith::Add | Arith::Sub | Arith::Mul)) if fixed(right) => {
            (left, Step::With(op, right))
        }
        Op::Arith(op @ (Arith::Add | Arith::Mul)) if fixed(left) => (right, Step::With(op, left)),
        Op::PtrAdd if fixed(left) => (right, Step::Index(left)),
        _ => return None,
    };
    let mut found = linear.get(&from).filter(|from| from.steps.len() < MAX_STEPS)?.clone();
    found.cost += if matches!(step, Step::With(Arith::Mul, _)) { 2 } else { 1 };
    found.steps.push(step);
    Some(found).filter(|found| fixed(found.counter.step))
}

/// A new variable of type `ty` that equals `linear` from the header to the end of the latch.
fn keep_running(function: &mut Function, site: &Site, linear: &Linear, ty: Type) -> Var {
    let target = site.target;
    let int = |function: &mut Function, op, args: [Var; 2]| {
        target.prepare(function, Type::INT, Op::Arith(op), &args)
    };
    let mut value = linear.counter.var;
    // The stride is a private copy, since the loop may overwrite the variable that it came from.
    let step = target.fetch(function, linear.counter.step);
    let mut stride = target.prepare(function, Type::INT, Op::Id, &[step]);
    let mut advance = Op::Arith(linear.counter.advance);
    for &step in &linear.steps {
        match step {
            Step::Double => {
                [value, stride] = [value, stride].map(|x| int(function, Arith::Add, [x, x]))
            }
            Step::With(op, operand) => {
                let operand = target.fetch(function, operand);
                value = int(function, op, [value, operand]);
                if op == Arith::Mul {
                    stride = int(function, op, [stride, operand]);
                }
            }
            Step::Index(array) => {
                let array = target.fetch(function, array);
                value = target.prepare(function, ty, Op::PtrAdd, &[array, value]);
                if std::mem::replace(&mut advance, Op::PtrAdd) == Op::Arith(Arith::Sub) {
                    let zero = target.prepare(function, Type::INT, Op::Const(Literal::Int(0)), &[]);
                    stride = int(function, Arith::Sub, [zero, stride]);
                }
            }
        }
    }
    function.cfg[target.latch].instrs.push(Instr::value(value, ty, advance, &[value, stride]));
    value
}
