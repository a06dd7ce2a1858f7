//! Runs two programs on random inputs, to see whether they differ.

use fastrand::Rng;
use katval_ir::bril::{Function, Interpreter, Limits, Literal, Outcome, Program, Type};

/// How long `before` may run. Random programs that end on small arguments seldom take half as long.
const STEPS: u64 = 4000;

/// A call on which `before` commits no error, and `after` does something else. Each function is
/// tried on this many `inputs`, or else `only_main` is.
pub(crate) fn difference(
    programs: [&Program; 2],
    only_main: bool,
    inputs: usize,
    rng: &mut Rng,
) -> Option<String> {
    let counts = |function: &&Function| {
        &*function.name == "main" || (!only_main && programs[1].function(&function.name).is_some())
    };
    let (direct, driven): (Vec<_>, Vec<_>) = (programs[0].functions.iter().filter(counts))
        .partition(|it| it.params.iter().all(|param| param.ty.pointee().is_none()));
    let drivers: Vec<Function> = driven.into_iter().map(driver).collect();
    let programs = programs.map(|program| {
        let mut program = program.clone();
        program.functions.extend_from_slice(&drivers);
        program
    });
    let interpreters = programs.each_ref().map(Interpreter::new);
    let mut calls =
        direct.into_iter().chain(&drivers).flat_map(|it| std::iter::repeat_n(it, inputs));
    calls.find_map(|function| {
        let args: Vec<Literal> = function.params.iter().map(|it| argument(it.ty, rng)).collect();
        (!agree(&interpreters, &function.name, &args))
            .then(|| format!("@{}{args:?}", function.name))
    })
}

fn agree(interpreters: &[Interpreter; 2], function: &str, args: &[Literal]) -> bool {
    let run = |side: usize, steps| {
        let (mut limits, mut output) = (Limits::default(), String::new());
        (limits.steps, limits.cells, limits.detect_endless) = (steps, 1 << 16, true);
        (interpreters[side].run(function, args, &limits, &mut output).outcome, output)
    };
    let (old, old_output) = run(0, STEPS);
    if !matches!(old, Outcome::Returned(_) | Outcome::Endless { .. }) {
        return true;
    }
    let (new, new_output) = run(1, 10 * STEPS);
    // The output of a run may be continued only if it was cut short, or prints for ever.
    let may_reach = |outcome: &Outcome, output: &str, longer: &str| {
        matches!(outcome, Outcome::Limit(_) | Outcome::Endless { prints: true })
            && longer.starts_with(output)
    };
    (old == new || matches!(new, Outcome::Limit(_)))
        && (old_output == new_output
            || may_reach(&old, &old_output, &new_output)
            || may_reach(&new, &new_output, &old_output))
}

/// A function that calls `callee` on arrays, which its last arguments may make one or overlap. It
/// returns a table of the arrays and of any pointer that comes back, so that they are compared.
fn driver(callee: &Function) -> Function {
    let (mut params, mut args, mut arrays) =
        (String::new(), String::new(), ["p", "q"].iter().cycle());
    for (index, param) in callee.params.iter().enumerate() {
        if param.ty.pointee().is_some() {
            args += &format!(" {}", arrays.next().unwrap());
        } else {
            params += &format!("a{index}: {}, ", param.ty);
            args += &format!(" a{index}");
        }
    }
    let call = format!("call @{}{args};", callee.name);
    let call = match callee.returns {
        Some(ty) if ty.pointee().is_some() => format!("r: {ty} = {call} store last r;"),
        Some(ty) => format!("r: {ty} = {call} print r;"),
        None => call,
    };
    let array = |name: &str, first: i64| {
        let store =
            |k| format!("v: int = const {}; store at v; at: ptr<int> = ptradd at one;", first + k);
        let stores: String = (0..4).map(store).collect();
        format!("{name}: ptr<int> = alloc four; at: ptr<int> = id {name}; {stores}")
    };
    let source = format!(
        "@drive.{}({params}same: bool, shifted: bool): ptr<ptr<int>> {{
           one: int = const 1; four: int = const 4; {} {}
           table: ptr<ptr<int>> = alloc four; store table p;
           last: ptr<ptr<int>> = ptradd table one; store last q; last: ptr<ptr<int>> = ptradd last one;
           q: ptr<int> = select same p q; next: ptr<int> = ptradd q one;
           q: ptr<int> = select shifted next q; {call} ret table;
         }}",
        callee.name,
        array("p", -1),
        array("q", 4),
    );
    Program::read(&source).unwrap().functions.remove(0)
}

fn argument(ty: Type, rng: &mut Rng) -> Literal {
    const INTS: [i64; 6] = [i64::MIN, i64::MIN + 1, i64::MAX, i64::MAX - 1, 1 << 32, -(1 << 62)];
    const FLOATS: [f64; 8] = [0.0, -0.0, 1.0, -2.5, 0.1, 1e308, f64::INFINITY, f64::NAN];
    match ty {
        Type::BOOL => Literal::Bool(rng.bool()),
        Type::FLOAT => Literal::float(FLOATS[rng.usize(..FLOATS.len())]),
        Type::CHAR => Literal::Char(rng.alphanumeric()),
        _ if rng.u8(..5) == 0 => Literal::Int(INTS[rng.usize(..INTS.len())]),
        _ => Literal::Int(rng.i64(-3..9)),
    }
}

#[test]
fn the_oracle_sees_leaks_aliases_and_endless_recursion() {
    let differs = |before: &str, after: &str| {
        let [before, after] = [before, after].map(|body| {
            Program::read(&format!("@f(n: int, p: ptr<int>, q: ptr<int>) {{ {body} }}")).unwrap()
        });
        difference([&before, &after], false, 40, &mut Rng::with_seed(0)).is_some()
    };
    let (reload, recurse) = ("store q n; x: int = load p;", "call @f n p q;");
    assert!(differs(&format!("{reload} print x;"), "x: int = load p; store q n; print x;"));
    assert!(!differs(reload, "store q n;"));
    for other in ["", "store p n;", "free q;", "store q n; r: ptr<int> = alloc n;", recurse] {
        assert!(differs("store q n;", other), "{other}");
    }
    assert!(differs(recurse, "") && differs(recurse, &format!("print n; {recurse}")));
    assert!(!differs(recurse, ".top: jmp .top;"));
}
