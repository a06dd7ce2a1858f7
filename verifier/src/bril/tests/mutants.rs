//! Small, careless programs are changed at random. Where a change is proved, no run may show it.

use std::array::from_fn;

use fastrand::Rng;
use katval_ir::bril::{Interpreter, Limits, Literal, Outcome, Program};

use crate::bril::{Options, validate};

/// Instructions for any function. Nothing gives `z` a value at first.
const SCALAR: &str = "x: int = add x one; x: int = sub x one; x: int = add x y; y: int = mul x y;
    y: int = id x; x: int = id z; z: int = id y; z: int = div x y; z: int = div one x;
    z: int = undef; set z x; set z z; z: int = get; c: bool = lt x y; c: bool = eq x one;
    c: bool = not c; br c .a .b; br c .b .c; br c .c .d; br c .d .a; jmp .c; jmp .d;
    z: int = call @scalar x y; y: int = call @scalar y one; print x; print z";
/// Instructions for the functions that have pointers.
const MEMORY: &str = "store p x; store q y; store q one; y: int = load p; z: int = load q;
    q: ptr<int> = ptradd p one; q: ptr<int> = ptradd p y; q: ptr<int> = id p; free q;
    q: ptr<int> = alloc one; z: int = call @memory x y p q; y: int = call @memory y x q p";

/// How each function starts and ends.
const FRAMES: [(&str, &str); 3] = [
    ("@scalar(x: int, y: int): int {", "ret x; }"),
    ("@memory(x: int, y: int, p: ptr<int>, q: ptr<int>): int {", "ret y; }"),
    (
        "@main(x: int, y: int) { n: int = const 3; p: ptr<int> = alloc n; q: ptr<int> = id p;
         store p y;",
        "z: int = load p; print x y z; free p; }",
    ),
];
const LABELS: [&str; 4] = ["a", "b", "c", "d"];

/// The instructions under each label of each function.
type Bodies = [[Vec<&'static str>; LABELS.len()]; FRAMES.len()];

fn instruction(rng: &mut Rng, function: usize) -> &'static str {
    let pool = if function > 0 && rng.bool() { MEMORY } else { SCALAR };
    rng.choice(pool.split(';').collect::<Vec<_>>()).unwrap()
}

/// A program that does not always fail, since any change to one that does is right.
fn bodies(rng: &mut Rng) -> Bodies {
    loop {
        let bodies = from_fn(|function| {
            from_fn(|_| (0..rng.usize(..4)).map(|_| instruction(rng, function)).collect())
        });
        let args = [rng.i64(0..3), rng.i64(0..3)];
        if !matches!(run(&program(&bodies), args, 500).0, Outcome::Error(_)) {
            return bodies;
        }
    }
}

fn mutate(rng: &mut Rng, bodies: &mut Bodies) {
    let function = rng.usize(..FRAMES.len());
    let blocks = &mut bodies[function];
    let from = &mut blocks[rng.usize(..LABELS.len())];
    let moved = match rng.choice(0..from.len()) {
        Some(at) if rng.bool() => from.remove(at),
        Some(at) => from[at],
        None => instruction(rng, function),
    };
    if let Some(to) = blocks.get_mut(rng.usize(..=LABELS.len())) {
        to.insert(rng.usize(..=to.len()), moved);
    }
}

fn program(bodies: &Bodies) -> Program {
    let mut text = String::new();
    for ((head, tail), blocks) in FRAMES.iter().zip(bodies) {
        text += &format!("{head} one: int = const 1; c: bool = lt y x;\n");
        for (label, block) in LABELS.iter().zip(blocks) {
            text += &format!(".{label}:\n");
            text.extend(block.iter().map(|instruction| format!("{instruction};\n")));
        }
        text += tail;
    }
    Program::read(&text).unwrap()
}

fn run(program: &Program, args: [i64; 2], steps: u64) -> (Outcome, String) {
    let (mut limits, mut output) = (Limits::default(), String::new());
    (limits.steps, limits.detect_endless) = (steps, true);
    let run = Interpreter::new(program).run("main", &args.map(Literal::Int), &limits, &mut output);
    (run.outcome, output)
}

fn differ(before: &Program, after: &Program, args: [i64; 2]) -> bool {
    let (old, expected) = run(before, args, 500);
    let (new, output) = run(after, args, 5000);
    match (old, new) {
        (Outcome::Returned(_), Outcome::Returned(_)) => output != expected,
        (Outcome::Endless { .. }, Outcome::Endless { .. } | Outcome::Limit(_)) => {
            !output.starts_with(&expected) && !expected.starts_with(&output)
        }
        (Outcome::Returned(_) | Outcome::Endless { .. }, _) => true,
        _ => false,
    }
}

#[test]
fn no_run_tells_apart_programs_that_are_proved() {
    const ARGS: [i64; 6] = [0, 1, 2, -1, i64::MAX, i64::MIN];
    let (mut proved, mut different) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut bodies = bodies(rng);
        let before = program(&bodies);
        (0..rng.usize(1..4)).for_each(|_| mutate(rng, &mut bodies));
        let after = program(&bodies);
        let is_proved = validate(&before, &after, &Options::default().proof_only()).is_proved();
        let mut inputs = ARGS.into_iter().flat_map(|x| ARGS.map(|y| [x, y]));
        let witness = inputs.find(|&args| differ(&before, &after, args));
        assert!(!is_proved || witness.is_none(), "seed {seed} on {witness:?}");
        proved += usize::from(is_proved);
        different += usize::from(witness.is_some());
    }
    assert!(proved > 50 && different > 20, "{proved} proved, {different} different");
}
