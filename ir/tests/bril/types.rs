//! The type check.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::Path;

use fastrand::Rng;
use katval_ir::Exit;
use katval_ir::bril::{Function, Instr, Op, Program, Type, Var};

use crate::{main_of, random_body};

#[test]
fn what_only_a_run_can_fault_is_accepted() {
    for body in [
        "x: int = const 1; y: int = add x x; x: bool = const true; br x .a .a; .a:",
        "u: int = undef; v: float = id u; set w v; w: bool = get; b: bool = not w;",
        "b: bool = not x; x: int = const 1;",
        "ret; x: bool = add y z; call @nowhere;",
        "n = const 1; p: ptr<int> = alloc n; q = ptradd p n; x = load q; y = add x n;",
        "x = const 1; b = const true; br b .a .b; .a: x: float = const 1.5; .b: print x;",
    ] {
        assert_eq!(main_of(body).check_types(), Ok(()), "{body}");
    }
    assert_eq!(Program::read("@f: int { nop; }").unwrap().check_types(), Ok(()));
}

#[test]
fn signatures_and_declarations_are_enforced() {
    for (source, message) in [
        ("@f {} @f {}", "defined twice"),
        ("@f(x: int, x: int) {}", "declared twice"),
        ("@f { call @g; }", "no function `@g`"),
        ("@f(x: int) { call @f; }", "takes 1 argument"),
        ("@f(x: int) { b = const true; call @f b; }", "`b` is bool"),
        ("@f(p: ptr<int>, q: ptr<bool>) { call @f q q; }", "`q` is ptr<bool>"),
        ("@f { x: int = call @f; }", "returns nothing"),
        ("@f: int { call @f; }", "needs a destination"),
        ("@f: int { x: bool = call @f; }", "returns int, not bool"),
        ("@f: int { ret; }", "must return int"),
        ("@f(x: int) { ret x; }", "no return type"),
        ("@f(x: int): bool { ret x; }", "`x` is int"),
        ("@f { x: int = const true; }", "gives bool, not int"),
        ("@f(x: int) { b: int = lt x x; }", "gives bool, not int"),
        ("@f(x: int) { p = alloc x; }", "needs a pointer type"),
        ("@f(x: int) { .top: y = add x x; x = lt y y; jmp .top; }", "on one path and"),
    ] {
        let error = Program::read(source).unwrap().check_types().unwrap_err();
        assert!(error.message.contains(message), "{source}: {error}");
    }
}

/// The type in each variable, or with `true`, in its shadow. Those with no value are absent.
type Types = BTreeMap<(Var, bool), Type>;

/// Runs `instr` on types. Nothing comes back on a type error.
fn step(instr: &Instr, types: &mut Types) -> Option<()> {
    let arg = |index: usize| types.get(&(instr.args[index], false)).copied();
    let agree =
        |x: Option<Type>, y: Option<Type>| x.zip(y).is_none_or(|(x, y)| x == y).then_some(());
    let pointee = || arg(0).map_or(Some(None), |ty| ty.pointee().map(Some));
    let result = match &instr.op {
        Op::Const(value) => Some(value.ty()),
        Op::Arith(op) => {
            op.operands().iter().enumerate().try_for_each(|(at, &ty)| agree(arg(at), Some(ty)))?;
            Some(op.result())
        }
        Op::Id | Op::Set(_) => arg(0),
        Op::Get => types.get(&(instr.dest?, true)).copied(),
        Op::Alloc => agree(arg(0), Some(Type::INT)).map(|()| instr.ty)?,
        Op::PtrAdd => pointee().and(agree(arg(1), Some(Type::INT))).map(|()| arg(0))?,
        Op::Load | Op::Free => pointee()?,
        Op::Store => agree(pointee()?, arg(1)).map(|()| None)?,
        _ => None,
    };
    agree(result, instr.ty)?;
    let place =
        if let Op::Set(var) = instr.op { Some((var, true)) } else { instr.dest.zip(Some(false)) };
    if let Some(place) = place {
        types.remove(&place);
        types.extend(result.map(|ty| (place, ty)));
    }
    Some(())
}

/// Tries every path, one combination of types at a time.
fn no_path_is_ill_typed(function: &Function) -> bool {
    let cfg = &function.cfg;
    let mut pending = vec![(cfg.entry(), Types::new())];
    let mut seen = HashSet::new();
    while let Some((block, mut types)) = pending.pop() {
        if !seen.insert((block, types.clone())) {
            continue;
        }
        if cfg[block].instrs.iter().any(|instr| step(instr, &mut types).is_none()) {
            return false;
        }
        if let &Exit::Branch(var) = cfg[block].exit()
            && types.get(&(var, false)).is_some_and(|&ty| ty != Type::BOOL)
        {
            return false;
        }
        pending.extend(cfg.successors(block).map(|(_, next)| (next, types.clone())));
    }
    true
}

#[test]
fn the_check_agrees_with_trying_every_path() {
    let lines = [
        "$ = const 1",
        "$: bool = const true",
        "$: int = undef",
        "$ = id $",
        "$: int = id $",
        "$ = add $ $",
        "set $ $",
        "$ = get",
        "$: bool = get",
        "br $ ^ ^",
        "br c ^ ^",
        "jmp ^",
        "$: ptr<int> = alloc $",
        "$ = load $",
        "$: bool = load $",
        "$ = ptradd $ $",
        "free $",
        "$: ptr<bool> = ptradd $ $",
        "store $ $",
    ];
    let mut rng = Rng::with_seed(2);
    let mut counts = [0, 0];
    for _ in 0..30_000 {
        let body = random_body(&mut rng, &lines, &["x", "y", "z"]);
        let program = main_of(&body);
        let (accepted, sound) =
            (program.check_types().is_ok(), no_path_is_ill_typed(&program.functions[0]));
        // The check does not know that a pointer and a value never meet on one path.
        assert!(accepted == sound || (sound && body.contains("store")), "{accepted}:\n{body}");
        counts[usize::from(accepted)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 3000), "{counts:?}");
}

#[test]
#[ignore = "reads ../shared"]
fn the_corpus_is_well_typed() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/bril");
    let entries = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files =
        entries(corpus.join("optimised")).chain([corpus.join("programs")]).flat_map(entries);
    let programs: Vec<_> = files.filter(|path| path.extension().unwrap() == "bril").collect();
    assert_eq!(programs.len(), 951 + 124);
    for path in programs {
        let program = Program::read(&fs::read_to_string(&path).unwrap()).unwrap();
        assert_eq!(program.check_types(), Ok(()), "{}", path.display());
    }
}
