//! Tests of reading, printing, type-checking and interpreting Bril.

mod arguments;
mod effects;
mod generate;
mod interpret;
mod invariants;
mod lowering;
mod syntax;
mod types;

use fastrand::Rng;
use katval_ir::bril::{Interpreter, Limits, Outcome, Program};

/// What `main` prints on the program's sample arguments, and how it ends.
fn run(program: &Program, limits: &Limits) -> (String, Outcome) {
    let words = program.sample_args.clone().unwrap_or_default();
    let args = program.function("main").unwrap().parse_args(&words).unwrap();
    let mut output = String::new();
    let run = Interpreter::new(program).run("main", &args, limits, &mut output);
    (output, run.outcome)
}

fn main_of(body: &str) -> Program {
    Program::read(&format!("@main {{ {body} }}")).unwrap()
}

/// Four blocks of random `lines`, in which `$` stands for one of `vars` and `^` for a label.
fn random_body(rng: &mut Rng, lines: &[&str], vars: &[&str]) -> String {
    let mut body = String::new();
    for block in 0..4 {
        body += &format!(".l{block}:\n");
        for _ in 0..rng.usize(..4) {
            for c in rng.choice(lines).unwrap().chars() {
                match c {
                    '$' => body += rng.choice(vars).unwrap(),
                    '^' => body += &format!(".l{}", rng.usize(..4)),
                    _ => body.push(c),
                }
            }
            body += ";\n";
        }
    }
    body
}
