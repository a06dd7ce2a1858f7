//! The reader against a direct interpreter of statements, and the printer against the reader.

use fastrand::Rng;

use super::{Cond, Effect, Program};
use crate::{Edge, Exit};

const CONDS: [&str; 5] =
    ["a", "!P(x, f(y))", "a & (b | !c)", "!(a | b) | Q() & true", "(a & b) & c"];
const EFFECTS: [&str; 5] = ["p", "q", "x := y", "y := g(x, f(0))", "é := c()"];
const STEPS: usize = 40;

enum Tree {
    Effect(&'static str),
    Halt,
    If(&'static str, Vec<Tree>, Vec<Tree>),
    While(&'static str, Vec<Tree>),
}

fn pick(rng: &mut Rng, choices: [&'static str; 5]) -> &'static str {
    choices[rng.usize(..5)]
}

fn random_body(rng: &mut Rng, depth: usize) -> Vec<Tree> {
    let statement = |rng: &mut Rng| match rng.usize(..if depth == 0 { 7 } else { 14 }) {
        0 => Tree::Halt,
        1..7 => Tree::Effect(pick(rng, EFFECTS)),
        7..9 => Tree::While(pick(rng, CONDS), random_body(rng, depth - 1)),
        _ => Tree::If(pick(rng, CONDS), random_body(rng, depth - 1), random_body(rng, depth - 1)),
    };
    (0..rng.usize(..4)).map(|_| statement(rng)).collect()
}

fn source(body: &[Tree]) -> String {
    let statement = |tree: &Tree| match tree {
        Tree::Effect(text) => (*text).to_owned(),
        Tree::Halt => "halt".to_owned(),
        Tree::While(cond, body) => format!("while {cond} {{ {} }}", source(body)),
        Tree::If(cond, yes, no) => {
            let otherwise = match no[..] {
                [] => String::new(),
                [Tree::If(..)] => format!(" else {}", source(no)),
                _ => format!(" else {{ {} }}", source(no)),
            };
            format!("if {cond} {{ {} }}{otherwise}", source(yes))
        }
    };
    body.iter().map(statement).collect::<Vec<_>>().join("; ")
}

/// Appends what runs to `trace`, with `coin` deciding the branches. `None` once the run has ended.
fn run_tree(body: &[Tree], coin: &mut Rng, trace: &mut Vec<String>) -> Option<()> {
    let note = |text: &str, trace: &mut Vec<String>| {
        trace.push(text.to_owned());
        (trace.len() < STEPS).then_some(())
    };
    body.iter().try_for_each(|tree| match tree {
        Tree::Effect(text) => note(text, trace),
        Tree::Halt => None,
        Tree::If(cond, yes, no) => {
            note(cond, trace)?;
            run_tree(if coin.bool() { yes } else { no }, coin, trace)
        }
        Tree::While(cond, body) => loop {
            note(cond, trace)?;
            if !coin.bool() {
                return Some(());
            }
            run_tree(body, coin, trace)?;
        },
    })
}

fn run_graph(program: &Program, seed: u64) -> Vec<String> {
    let (mut coin, mut trace) = (Rng::with_seed(seed), Vec::new());
    let mut at = Some(program.cfg.entry());
    for _ in 0..STEPS * 20 {
        let Some(block) = at else { break };
        trace.extend(program.cfg[block].instrs.iter().map(ToString::to_string));
        let mut edge = Edge::Always;
        if let Exit::Branch(cond) = program.cfg[block].exit() {
            trace.push(cond.to_string());
            edge = if coin.bool() { Edge::True } else { Edge::False };
        }
        at = program.cfg.target(block, edge);
    }
    trace.truncate(STEPS);
    trace
}

fn assert_round_trip(text: &str) {
    let program = Program::parse(text).unwrap();
    let printed = program.to_string();
    let again = Program::parse(&printed).unwrap();
    assert_eq!(again.to_string(), printed, "{text}");
    for seed in 0..8 {
        assert_eq!(run_graph(&again, seed), run_graph(&program, seed), "{text}");
    }
}

#[test]
fn the_graph_runs_as_the_statements_do() {
    for seed in 0..1000 {
        let body = random_body(&mut Rng::with_seed(seed), 3);
        let text = source(&body);
        let mut expected = Vec::new();
        run_tree(&body, &mut Rng::with_seed(seed), &mut expected);
        assert_eq!(run_graph(&Program::parse(&text).unwrap(), seed), expected, "{text}");
        assert_round_trip(&text);
    }
}

#[test]
fn gotos_survive_printing() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let lines = (0..5).map(|label| {
            let (cond, to, other) = (pick(&mut rng, CONDS), rng.usize(..5), rng.usize(..5));
            let exit = match rng.usize(..6) {
                0 => format!("goto l{to}"),
                1 => format!("if {cond} goto l{to}"),
                2 => format!("if {cond} goto l{to} else goto l{other}"),
                3 => format!("if {cond} {{ p }} else goto l{to}"),
                4 => format!("if {cond} goto l{to} else {{ q }}"),
                _ => String::new(),
            };
            format!("l{label}: {} {exit}\n", pick(&mut rng, EFFECTS))
        });
        assert_round_trip(&lines.collect::<String>());
    }
}

#[test]
fn a_goto_may_enter_a_loop() {
    let program = Program::parse("goto in; while a { p; in: q } r").unwrap();
    let expected =
        "  goto in\nl1:\n  if a goto l2 else goto l3\nl2:\n  p\nin:\n  q\n  goto l1\nl3:\n  r\n";
    assert_eq!(program.to_string(), expected);
}

#[test]
fn statements_nest_without_limit() {
    let text = "while a { p ".repeat(50_000) + &"}".repeat(50_000);
    assert_eq!(Program::parse(&text).unwrap().statements().count(), 50_000);
}

#[test]
fn errors_point_at_their_cause() {
    let deep = format!("if {}a {{}}", "!".repeat(1000));
    for (text, culprit, message) in [
        ("again: goto agian", "agian", "there is no label `agian`; did you mean `again`?"),
        ("l: p; l: q", "l", "defined twice"),
        ("while a { p", "{", "never closed"),
        ("p }", "}", "closes nothing"),
        ("x = y", "=", "assign with `:=`"),
        ("x := y + 1", "+", "no operators"),
        ("if a then p", "then", "a body goes in braces"),
        ("if a and b { p }", "and", "joined by `!`, `&` and `|`"),
        ("do { p } while a", "{", "only `if`, `else` and `while`"),
        ("done := true", "true", "use numerals"),
        ("p // first", "/", "starts with `#`"),
        ("p(x)", "(", "takes no arguments"),
        ("x := f(y z)", "z", "expected `,` or `)`"),
        (&deep, "!", "nested more than 200 deep"),
    ] {
        let error = Program::parse(text).unwrap_err();
        assert_eq!(&text[error.span.range()], culprit, "{text}");
        assert!(error.message.contains(message), "{}", error.message);
    }
}

#[test]
fn conditions_and_runs_are_read_alone() {
    assert_eq!(Cond::parse("¬a ∧ P(x) || 0").unwrap().to_string(), "!a & P(x) | false");
    assert!(Cond::parse("a b").is_err());
    assert_eq!(Effect::parse_run("z := y; y := 0").unwrap().len(), 2);
    assert!(Effect::parse_run("").is_err());
}
