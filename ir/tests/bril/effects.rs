//! The table of effects says of each operation exactly what the interpreter is seen to do.

use katval_ir::bril::{Arith, Cell, Interpreter, Limits, Literal, Outcome, Program};

const CALLEE: &str = "@callee(p: ptr<int>, x: int): int {
    old: int = load p; print x; store p x; leak: ptr<int> = alloc x; ret old; }";
const SETUP: &str = "zero: int = const 0; one: int = const 1; minus: int = const -1;
    yes: bool = const true; half: float = const 0.5; letter: char = const 'a';
    p: ptr<int> = alloc one; store p content; outside: ptr<int> = ptradd p one;";
const VARS: [&str; 8] = ["zero", "one", "minus", "yes", "half", "letter", "p", "outside"];
const OPCODES: [&str; 16] = [
    "const 1",
    "id",
    "call @callee",
    "print",
    "nop",
    "alloc",
    "free",
    "load",
    "store",
    "ptradd",
    "set r",
    "get",
    "undef",
    "select yes",
    "phi .a",
    "commit",
];

/// The well-typed programs in which `@f` runs `opcode` once, and then prints any result.
fn uses(opcode: &str) -> Vec<Program> {
    let pairs = VARS.iter().flat_map(|x| VARS.map(|y| format!("{x} {y}")));
    let all_args = pairs.chain(VARS.map(String::from)).chain([String::new()]);
    let ends = all_args.flat_map(|args| {
        let (bare, assigned) =
            (format!("{opcode} {args}; nop;"), format!("{opcode} {args}; print r;"));
        [bare, format!("r = {assigned}"), format!("r: ptr<int> = {assigned}")]
    });
    let texts =
        ends.map(|end| format!("@f(content: int): ptr<int> {{ {SETUP} {end} ret p; }} {CALLEE}"));
    texts
        .filter_map(|text| Program::read(&text).ok())
        .filter(|it| it.check_types().is_ok())
        .collect()
}

#[test]
fn each_operation_has_the_effects_that_its_runs_show() {
    for opcode in OPCODES.into_iter().chain(Arith::ALL.iter().map(|op| op.name())) {
        let programs = uses(opcode);
        let [mut fails, mut reads, mut writes, mut reshapes, mut prints] = [false; 5];
        let mut stated = None;
        for program in &programs {
            let instrs: Vec<_> = program.functions[0].instrs().collect();
            let [.., tested, last] = instrs[..] else { panic!("{opcode}") };
            let effects = *stated.insert(tested.op.effects());
            let outputs = [7, 8].map(|content| {
                let (content, mut output) = (Literal::Int(content), String::new());
                let interpreter = Interpreter::new(program);
                match interpreter.run("f", &[content], &Limits::default(), &mut output).outcome {
                    Outcome::Returned(left) => {
                        writes |= left.heap != [[Cell::Scalar(content)]];
                        reshapes |= left.heap.len() + left.leaked != 1;
                        prints |= output.lines().count() > usize::from(tested.dest.is_some());
                    }
                    Outcome::Error(error) if error.span == last.span => {
                        assert!(effects.is_pseudo, "the result of `{opcode}` is no value");
                    }
                    Outcome::Error(_) => fails = true,
                    other => panic!("{opcode}: {other:?}"),
                }
                output
            });
            reads |= outputs[0] != outputs[1];
        }
        let it = stated.unwrap_or_else(|| panic!("no use of `{opcode}` is well typed"));
        assert_eq!(
            [it.can_fail, it.uses_heap, it.writes_cells, it.reshapes_heap, it.prints],
            [fails, reads || writes || reshapes, writes, reshapes, prints],
            "{opcode}"
        );
    }
}
