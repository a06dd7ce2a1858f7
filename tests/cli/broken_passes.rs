//! Each pass with a mistake that real compilers have made. All are refuted, on programs where the
//! built-in pass is proved.

use katval::ir::analysis::{Dominators, Loops};
use katval::ir::bril::{Arith, Function, Instr, Literal, Op, Program, Var};
use katval::ir::{BlockId, Edge, Exit};
use katval::passes::Builtin;
use katval::verifier::bril::{Difference, Validation};
use katval::{Pass, apply_validated, assert_proved, pass_fn};

#[track_caller]
fn assert_refuted(broken: &dyn Pass, source: &str, difference: Difference) {
    let name = broken.name().split(':').next().unwrap();
    assert_proved(&name.parse::<Builtin>().unwrap(), source);

    let program = Program::read(source).unwrap();
    let applied = apply_validated(broken, &program, None);
    assert_eq!(applied.program.to_text(), program.to_text());
    match &applied.rejected[0].validation {
        Validation::Refuted(refutation) => assert_eq!(refutation.difference, difference),
        _ => panic!("{}", applied.rejected[0]),
    }
}

/// A pass that rewrites the instructions of each block.
fn local(name: &str, rewrite: impl Fn(&mut Vec<Instr>)) -> impl Pass {
    pass_fn(name, move |function| {
        for block in function.cfg.layout().to_vec() {
            rewrite(&mut function.cfg[block].instrs);
        }
    })
}

/// A pass that rewrites each instruction in view of those before it in its block, nearest first.
fn peephole(
    name: &str,
    rewrite: impl Fn(&mut Instr, &mut dyn Iterator<Item = &Instr>),
) -> impl Pass {
    local(name, move |instrs| {
        for index in 0..instrs.len() {
            let (earlier, rest) = instrs.split_at_mut(index);
            rewrite(&mut rest[0], &mut earlier.iter().rev());
        }
    })
}

fn become_copy(instr: &mut Instr, source: Option<Var>) {
    if let Some(source) = source {
        (instr.op, instr.args) = (Op::Id, [source][..].into());
    }
}

/// The preheader, header and body of a function's `while` loop.
fn while_loop(function: &Function) -> [BlockId; 3] {
    let dominators = Dominators::new(&function.cfg);
    let loops = Loops::new(&function.cfg, &dominators);
    let header = loops.iter().next().unwrap().header;
    [dominators.parent(header).unwrap(), header, function.cfg.target(header, Edge::True).unwrap()]
}

/// `main` with a loop over `i`, from `start` while `i test n`.
fn counting(test: &str, body: &str) -> String {
    format!(
        "@main(start: int, n: int, k: int) {{ one: int = const 1; i: int = id start;
         .head: more: bool = {test} i n; br more .body .done;
         .body: {body} i: int = add i one; jmp .head;
         .done: }}"
    )
}

#[test]
fn dce_drops_a_call_that_prints() {
    let broken = pass_fn("dce", |function| {
        let read: Vec<Var> = function.instrs().flat_map(|instr| instr.args.clone()).collect();
        let entry = function.cfg.entry();
        function.cfg[entry].instrs.retain(|instr| instr.dest.is_none_or(|it| read.contains(&it)));
    });
    let source = "@log(x: int): int { print x; ret x; }
        @main(x: int) { y: int = call @log x; z: int = add x x; }";
    assert_refuted(&broken, source, Difference::Output);
}

#[test]
fn cse_overlooks_a_changed_operand() {
    let broken = peephole("cse", |instr, mut earlier| {
        let same = (&mut earlier).find(|it| it.op == instr.op && it.args == instr.args);
        become_copy(instr, same.and_then(|it| it.dest));
    });
    let source = "@main(a: int, b: int) {
        x: int = mul a b; y: int = mul a b; a: int = add a b; z: int = mul a b; print x y z; }";
    assert_refuted(&broken, source, Difference::Output);
}

#[test]
fn copy_prop_uses_a_stale_copy() {
    let broken = peephole("copy-prop", |instr, earlier| {
        let copies: Vec<_> = earlier.filter(|it| it.op == Op::Id).collect();
        for arg in &mut instr.args {
            *arg = copies.iter().find(|it| it.dest == Some(*arg)).map_or(*arg, |it| it.args[0]);
        }
    });
    let source =
        "@main(a: int, b: int) { t: int = id a; a: int = id b; b: int = id t; print a b; }";
    assert_refuted(&broken, source, Difference::Output);
}

#[test]
fn simplify_rounds_a_quotient_down() {
    let broken = peephole("simplify", |instr, earlier| {
        let earlier: Vec<_> = earlier.collect();
        let source = |&arg: &Var| Some(&earlier.iter().find(|it| it.dest == Some(arg))?.op);
        if instr.op == Op::Arith(Arith::Div)
            && let [Some(&Op::Const(Literal::Int(x))), Some(&Op::Const(Literal::Int(y)))] =
                [source(&instr.args[0]), source(&instr.args[1])]
        {
            instr.op = Op::Const(Literal::Int(x.div_euclid(y)));
            instr.args.clear();
        }
    });
    let source = "@main { x: int = const -7; y: int = const 2; q: int = div x y; print q; }";
    assert_refuted(&broken, source, Difference::Output);
}

#[test]
fn licm_hoists_from_a_loop_that_may_not_run() {
    let broken = pass_fn("licm", |function| {
        let [preheader, _, body] = while_loop(function);
        let written: Vec<Var> = function.cfg[body].instrs.iter().filter_map(|it| it.dest).collect();
        let is_invariant = |it: &mut Instr| it.args.iter().all(|arg| !written.contains(arg));
        let hoisted: Vec<_> = function.cfg[body].instrs.extract_if(.., is_invariant).collect();
        function.cfg[preheader].instrs.extend(hoisted);
    });
    assert_refuted(&broken, &counting("lt", "q: int = div n k; print q i;"), Difference::Error);
}

#[test]
fn induction_takes_the_counter_to_start_at_zero() {
    let broken = pass_fn("induction", |function| {
        let [preheader, _, body] = while_loop(function);
        let product = function.cfg[body].instrs.remove(0);
        let (sum, ty) = (product.dest.unwrap(), product.ty.unwrap());
        function.cfg[preheader].instrs.push(Instr::value(sum, ty, Op::Const(Literal::Int(0)), &[]));
        let step = Instr::value(sum, ty, Op::Arith(Arith::Add), &[sum, product.args[1]]);
        function.cfg[body].instrs.push(step);
    });
    assert_refuted(&broken, &counting("lt", "j: int = mul i k; print j;"), Difference::Output);
}

/// Writes through two pointers that are one cell if `alias`, and reads through the first.
const ALIASING: &str = "@main(a: int, b: int, alias: bool) {
    one: int = const 1; p: ptr<int> = alloc one; other: ptr<int> = alloc one;
    q: ptr<int> = id other; br alias .same .go;
  .same: q: ptr<int> = id p;
  .go: store p a; store q b; x: int = load p; print x; free p; free other; }";

#[test]
fn schedule_starts_a_load_before_a_store_to_its_cell() {
    let broken = local("schedule", |instrs| {
        for index in 1..instrs.len() {
            let (above, load) = (&instrs[index - 1], &instrs[index]);
            if load.op == Op::Load && above.dest.is_none() && !above.args.contains(&load.args[0]) {
                instrs.swap(index - 1, index);
            }
        }
    });
    assert_refuted(&broken, ALIASING, Difference::Output);
}

#[test]
fn load_store_misses_an_alias() {
    let broken = peephole("load-store", |instr, mut earlier| {
        if instr.op == Op::Load {
            let store = (&mut earlier).find(|it| it.op == Op::Store && it.args[0] == instr.args[0]);
            become_copy(instr, store.map(|it| it.args[1]));
        }
    });
    assert_refuted(&broken, ALIASING, Difference::Output);
}

#[test]
fn unroll_loses_the_remainder() {
    let broken = pass_fn("unroll", |function| {
        let [_, _, body] = while_loop(function);
        function.cfg[body].instrs.extend_from_within(..);
    });
    assert_refuted(&broken, &counting("lt", "print i;"), Difference::Output);
}

#[test]
fn bounds_check_is_off_by_one() {
    let broken = pass_fn("bounds-check", |function| {
        let [_, header, body] = while_loop(function);
        let operands = |block: BlockId| function.cfg[block].instrs.last().map(|it| &it.args);
        if operands(body) == operands(header) {
            function.cfg.set_fall(body, function.cfg.target(body, Edge::True).unwrap());
        }
    });
    let check = "inside: bool = lt i n; br inside .access .done; .access: print i;";
    assert_refuted(&broken, &counting("le", check), Difference::Output);
}

#[test]
fn sentinel_writes_past_an_array_with_no_spare_cell() {
    let source = include_str!("../../fixtures/passes/sentinel.bril").replace("add n one", "id n");
    assert_refuted(&"sentinel:array".parse::<Builtin>().unwrap(), &source, Difference::Error);
}

#[test]
fn simplify_cfg_removes_an_empty_loop_that_never_ends() {
    let broken = pass_fn("simplify-cfg", |function| {
        let cfg = &mut function.cfg;
        for block in cfg.layout().to_vec() {
            let spins =
                cfg[block].instrs.is_empty() && cfg.target(block, Edge::True) == Some(block);
            if spins && matches!(cfg[block].exit(), Exit::Branch(_)) {
                cfg.set_fall(block, cfg.target(block, Edge::False).unwrap());
            }
        }
    });
    let source = "@main(stuck: bool) { .spin: br stuck .spin .done; .done: }";
    assert_refuted(&broken, source, Difference::Termination);
}
